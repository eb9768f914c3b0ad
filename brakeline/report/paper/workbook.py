"""The workbook of the figures' data. Its columns have the names that the published tables have."""

from io import BytesIO

import polars as pl

from brakeline.messages import message, translate
from brakeline.model.tables.schema import CASE
from brakeline.report.paper import tables
from brakeline.report.paper.proposal import Proposal
from brakeline.report.spreadsheet import add_table, new_book
from brakeline.report.what_if import sentences
from brakeline.study.advice import cost_words
from brakeline.study.counting import Record

_OF_CASES = ("case_type", "rate_current", "rate_strategy", "runs_current", "runs_strategy", "score_error")
_OF_VEHICLES = ("score_error", "corrected_error", "judged_error", "judged_on", "within_tolerance")
_OF_GAPS = ("predata_gap_kph", "gap_size_kph", "under_threshold", "rate_first", "rate_current")
_OF_STRATEGIES = (
    *(
        "strategy",
        "vehicles",
        "runs_current",
        "runs_strategy",
        "run_reduction_pct",
        "days_saved",
        "yen_saved",
    ),
    *("judged_error_min", "judged_error_max", "vehicles_within_tolerance", "score_error_rms"),
)
_OF_VERDICT = ("retest_noise", "retest_noise_low", "retest_noise_high")


def paper_workbook(proposal: Proposal) -> bytes:
    """Give a worksheet for each figure and table, and a last one that says what they rest on."""
    verdict, content = proposal.comparison.verdict, BytesIO()
    labels = {name: pl.lit(verdict[name]) for name in ("points_basis", "simulated")}
    with new_book(content) as book:
        for name, rows in _scored_sheets(proposal).items():
            add_table(book, translate(name), rows.with_columns(**labels))
        for name, records in (
            (message("Single-run editions"), proposal.answer.follow_up),
            (message("Pre-data against results"), proposal.answer.predata_gaps),
        ):
            if records:
                add_table(book, translate(name), _frame(records))
        about = translate(message("About"))
        add_table(book, about, pl.DataFrame({about: list(map(translate, _about(proposal)))}))
    return content.getvalue()


def _scored_sheets(proposal: Proposal) -> dict[str, pl.DataFrame]:
    one, vehicle = proposal.comparison, ("vehicle_id", "fiscal_year", "strategy")
    noise = {name: pl.lit(one.verdict[name], pl.Float64) for name in _OF_VERDICT}
    sheets: dict[str, pl.DataFrame] = {
        message("1 Error by case"): proposal.cases.select(*CASE, "strategy", *_OF_CASES),
        message("1 Case types"): _frame(tables.type_rows(proposal)),
        message("2 Error by vehicle"): proposal.vehicles.select(*vehicle, *_OF_VEHICLES),
        message("3 Runs by vehicle"): proposal.vehicles.select(*vehicle, "runs_current", "runs_strategy"),
        message("3 Runs saved"): _frame(tables.run_rows(proposal)),
        message("4 Gaps from pre-data"): proposal.gaps.select(*CASE, *_OF_GAPS),
        message("5 Strategies"): _frame(one.shown).select(*_OF_STRATEGIES, **noise),
        message("Places and grades"): one.places,
    }
    if one.sampled:
        sheets[message("Sampled pre-data")] = _frame([one.sampled])
    return sheets


def _frame(records: list[Record]) -> pl.DataFrame:
    rows = [{name: _cell(value) for name, value in record.items()} for record in records]
    return pl.DataFrame(rows, infer_schema_length=None)


def _cell(value: object) -> object:
    return translate(value) if isinstance(value, str) else value


def _about(proposal: Proposal) -> list[str]:
    one = proposal.comparison
    return [
        *proposal.labels,
        f"{one.protocol} {one.system}, {proposal.strategy}",
        sentences.evidence(one),
        sentences.terms_of(one),
        cost_words(one.costs),
        *proposal.answer.notes,
        message("Release {release}", release=proposal.answer.release_id),
    ]
