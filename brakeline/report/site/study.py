"""The data of the decision and study pages."""

from collections import defaultdict
from typing import Any

import polars as pl

from brakeline.messages import LANGUAGES, parts_json, translate
from brakeline.model.case import AVOIDED
from brakeline.model.tables.schema import CASE
from brakeline.report.site.payload import Payload
from brakeline.report.tables import Tables
from brakeline.report.what_if import listings
from brakeline.report.what_if.listings import TextTable
from brakeline.study.advice import advise
from brakeline.study.follow_up import cases_with_runs, predata_gaps, single_run_years
from brakeline.study.places import place_changes, places
from brakeline.study.savings import Costs, cost_basis

_GROUP = ("protocol", "system", "fiscal_year")
_SIDE = (*_GROUP, "strategy", "ladders_finished")
_OF_VEHICLE = (
    "vehicle_id",
    "runs_current",
    "runs_strategy",
    "judged_error",
    "has_predata",
    "within_tolerance",
)
UNSPLIT, ALL_YEARS = pl.col("predata").is_null(), pl.col("fiscal_year").is_null()


def decision(tables: Tables) -> Payload:
    """Gather the verdicts with their advice. A single year's advice is its first sentence alone."""
    compared: dict[tuple[Any, ...], list[dict[str, Any]]] = defaultdict(list)
    for row in tables["study_comparison"].filter(UNSPLIT).iter_rows(named=True):
        compared[tuple(row[name] for name in _GROUP)].append(row)
    advice, findings = [], []
    for verdict in tables["study_verdicts"].iter_rows(named=True):
        group = {name: verdict[name] for name in _GROUP}
        rows = compared[tuple(group.values())]
        parts = advise(verdict, rows, in_words=True).parts()
        if verdict["fiscal_year"] is not None:
            parts = {"decision": parts["decision"]}
        elif rows:
            parts["judged"] = listings.judged_sentence(rows[0])
            findings += [row | cost_basis(verdict, Costs()).saving(row) for row in rows]
        for part, text in parts.items():
            advice.append(group | {"part": part, "text": text, "text_parts": parts_json(text)})
    return {
        "verdicts": tables["study_verdicts"].drop("message", "message_parts"),
        "findings": pl.DataFrame(findings, infer_schema_length=None),
        "advice": pl.DataFrame(advice, infer_schema_length=None),
    }


def study(tables: Tables) -> Payload:
    """Gather the study's tables. Cases are only counted, as a large programme has very many."""
    cases, outliers = tables["study_cases"], tables["study_outliers"]
    used = tables["runs"].filter(pl.col("used_as").is_not_null()).sort("used_as", maintain_order=True)
    first_contacts = cases.filter(pl.col("strategy") == "single", pl.col("first_outcome") != AVOIDED)
    gap_kph = pl.col("median_gap_kph").round(mode="half_away_from_zero").alias("gap_kph")
    return {
        "summary": _summary(tables),
        "split": tables["study_comparison"].filter(~UNSPLIT, ALL_YEARS),
        "sweep": tables["study_sweep"],
        "predata": tables["study_predata"],
        "first_runs": tables["study_first_runs"],
        "vehicles": tables["study_vehicles"].select(*_SIDE, *_OF_VEHICLE),
        "outliers": outliers,
        "outlier_runs": used.join(
            outliers, list(CASE), "semi", nulls_equal=True, maintain_order="left"
        ).select(*CASE, "key", "run_id", "reduction_rate"),
        "case_errors": cases.group_by(*_SIDE, "score_error", maintain_order=True).len("cases"),
        "median_gaps": first_contacts.group_by(*_SIDE, gap_kph, maintain_order=True).len("cases"),
        "places": _places(tables),
        **_follow_up(tables),
    }


def _places(tables: Tables) -> Payload:
    ranked = places(tables["totals"], tables["study_effects"], {})
    return {
        str(protocol): _worded(listings.places_listing(listings.in_order(place_changes(rows)), in_words=True))
        for (protocol,), rows in ranked.group_by("protocol", maintain_order=True)
    }


def _follow_up(tables: Tables) -> Payload:
    read = {name: tables[name] for name in ("cases", "totals", "runs", "vehicles", "study_cases")}
    driven = cases_with_runs(read, tables.rules)
    years = listings.in_order(single_run_years(driven, read))
    gaps = listings.in_order(predata_gaps(driven))
    return {
        "follow_up": _worded(listings.follow_up_listing(years, in_words=True)),
        "predata_gaps": _worded(listings.predata_listing(gaps, in_words=True)),
    }


def _worded(listing: TextTable) -> Payload | None:
    """Write a listing out in each language. One that has no rows is None."""
    if not listing.rows:
        return None
    return {
        language: {
            "title": translate(listing.title, language),
            "header": [translate(cell, language) for cell in listing.header],
            "lines": [[translate(cell, language) for cell in row] for row in listing.rows],
            "note": translate(listing.note, language),
            "text_columns": listing.text_columns,
        }
        for language in LANGUAGES
    }


def _summary(tables: Tables) -> pl.DataFrame:
    """Give each strategy's figures twice, by `scope`: over finished vehicles, and over all."""
    finished = tables["study_comparison"].filter(UNSPLIT)
    key = ["protocol", "strategy", "fiscal_year"]
    effects = tables["study_effect_summary"].select(*key, "full_error_min", "full_error_max")
    everyone = tables["study_summary"].join(effects, key, "left", nulls_equal=True, maintain_order="left")
    scopes = [finished.with_columns(scope=pl.lit("finished")), everyone.with_columns(scope=pl.lit("all"))]
    return pl.concat(scopes, how="diagonal")
