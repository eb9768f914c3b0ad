"""The data of the decision and study pages."""

import polars as pl

from brakeline.model.case import AVOIDED
from brakeline.model.tables.schema import CASE
from brakeline.report.site.payload import Payload
from brakeline.report.site.tables import Tables

_GROUP = ("protocol", "system", "fiscal_year")
_SIDE = (*_GROUP, "strategy", "ladders_finished")
_OF_VEHICLE = (
    "vehicle_id",
    "runs_current",
    "runs_strategy",
    "score_error",
    "has_predata",
    "within_tolerance",
)
UNSPLIT, ALL_YEARS = pl.col("predata").is_null(), pl.col("fiscal_year").is_null()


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
    }


def _summary(tables: Tables) -> pl.DataFrame:
    """Give each strategy's figures twice, by `scope`: over finished vehicles, and over all."""
    finished = tables["study_comparison"].filter(UNSPLIT)
    key = ["protocol", "strategy", "fiscal_year"]
    effects = tables["study_effect_summary"].select(*key, "full_error_min", "full_error_max")
    inclusive = pl.col("tolerance_inclusive")
    rules = (
        tables["study_vehicles"]
        .group_by("protocol")
        .agg(pl.when(inclusive.n_unique() == 1).then(inclusive.first()))
    )
    everyone = (
        tables["study_summary"]
        .join(effects, key, "left", nulls_equal=True, maintain_order="left")
        .join(rules, "protocol", "left", maintain_order="left")
    )
    scopes = [finished.with_columns(scope=pl.lit("finished")), everyone.with_columns(scope=pl.lit("all"))]
    return pl.concat(scopes, how="diagonal")
