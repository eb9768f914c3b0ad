"""Put what the user's suites found into `runs` and `checks`, and take it out again for the next job."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from brakeline.assess.reviewed_run import MEASURED
from brakeline.assess.validity.verdicts import with_status
from brakeline.io.suites.read import UserExpectation
from brakeline.messages import parts_json
from brakeline.model.tables.runs import CHECKS, RUNS
from brakeline.model.tables.schema import NUMBER, PARTS, TEXT

# Fouls come before reviews and scoring, which give these columns of `runs`.
DECIDED_LATER = ("used_as", "warning_known", "review", "review_reason", "reviewer", "reviewed_on", "video")
_CLAUSE = "suite: "
FROM_SUITE = pl.col("clause").str.starts_with(_CLAUSE).fill_null(False)
IS_SUITE_FOUL = FROM_SUITE & (pl.col("severity") == "foul")


class OtherVehicles(NamedTuple):
    """The published rows of the vehicles that a job has no other reason to score again."""

    runs: pl.DataFrame
    checks: pl.DataFrame
    measurements_of: Callable[[frozenset[str]], pl.DataFrame]


def check_rows(expectation: UserExpectation, runs: pl.DataFrame, severity: str, detail: str) -> pl.DataFrame:
    """Give a row of `checks` for each of these runs."""
    measured = pl.Series([None] * runs.height, dtype=NUMBER)
    if len(expectation.columns) == 1 and runs.schema[expectation.columns[0]].is_numeric():
        measured = runs[expectation.columns[0]].cast(NUMBER)
    values = {
        "check": pl.lit(expectation.check),
        "severity": pl.lit(severity),
        "measured": pl.lit(measured),
        "low_limit": pl.lit(_limit(expectation, "min_value"), NUMBER),
        "high_limit": pl.lit(_limit(expectation, "max_value"), NUMBER),
        "clause": pl.lit(_CLAUSE + expectation.suite_name),
        "detail": pl.lit(str.__str__(detail)),
        "detail" + PARTS: pl.lit(parts_json(detail), TEXT),
    }
    # A user's own column of `runs` may have the name of a column of `checks`.
    shared = [name for name in CHECKS.columns if name in RUNS.columns]
    return CHECKS.conform(runs.select(shared).with_columns(**values))


def _limit(expectation: UserExpectation, name: str) -> float | None:
    limit = expectation.configuration["kwargs"].get(name)
    is_range = expectation.type == "expect_column_values_to_be_between"
    return limit if is_range and isinstance(limit, int | float) else None


def joined_checks(*parts: pl.DataFrame) -> pl.DataFrame:
    """Join rows of `checks`. Where expectations share a name, a run keeps its first row under that name."""
    checks = pl.concat([CHECKS.from_rows([]), *map(CHECKS.conform_stored, parts)])
    return CHECKS.ordered(checks.unique(CHECKS.key, keep="first", maintain_order=True))


def with_verdicts(runs: pl.DataFrame, checks: pl.DataFrame) -> pl.DataFrame:
    """Give the runs with the `status`, `failed_checks` and `warnings` that follow from these checks alone."""
    numbered = runs.drop("status", "failed_checks", "warnings").with_row_index("row")
    found = CHECKS.conform_stored(checks).join(numbered.select(*RUNS.key, "row"), RUNS.key, nulls_equal=True)
    return with_status(numbered, [found])[0].select(runs.columns)


def with_warnings(runs: pl.DataFrame, checks: pl.DataFrame) -> pl.DataFrame:
    """Give the runs with the `warnings` of these checks."""
    return runs.with_columns(with_verdicts(runs, checks)["warnings"])


def without_suite_warnings(runs: pl.DataFrame, checks: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give published runs and checks as they were scored. Each job finds the suites' warnings anew."""
    checks = checks.filter(~FROM_SUITE | IS_SUITE_FOUL)
    return with_warnings(runs, checks), checks


def runs_as_measured(runs: pl.DataFrame, checks: pl.DataFrame) -> pl.DataFrame:
    """Give published runs as a `foul` expectation sees them: without reviews, and without suites' findings.

    Fresh and published runs both come through here, so a nightly job sees what a first job would.
    """
    is_reviewed = pl.col("review").is_not_null()
    lost_kph = pl.col("measured_initial_speed_kph") - pl.col("measured_impact_speed_kph").fill_null(0)
    measured = {name: pl.col(f"measured_{name}") for name in MEASURED}
    measured["speed_reduction_kph"] = lost_kph.round(1)
    runs = runs.with_columns(
        pl.when(is_reviewed).then(value).otherwise(name).alias(name) for name, value in measured.items()
    )
    runs = with_verdicts(runs, checks.filter(~FROM_SUITE)).with_columns(measured_status="status")
    return RUNS.ordered(runs.drop(DECIDED_LATER))
