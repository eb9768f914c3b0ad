"""Find the runs that the user's expectations make fouls."""

from collections.abc import Iterable

import polars as pl

from brakeline.assess.vehicles import published_runs
from brakeline.io.settings import Settings
from brakeline.io.suites.read import FOUL, UserExpectation
from brakeline.messages import joined, message
from brakeline.model.tables.runs import CHECKS
from expectations.user.evaluate import Evaluation, evaluate_all
from expectations.user.findings import IS_SUITE_FOUL, check_rows, joined_checks, runs_as_measured


def evaluate_fouls(runs: pl.DataFrame, checks: pl.DataFrame, settings: Settings) -> list[Evaluation]:
    """Run the `foul` expectations. `runs` are reviewed, and with `checks` they cover all vehicles."""
    if not settings.foul_expectations:
        return []
    return evaluate_all(
        settings.foul_expectations, {"runs": runs_as_measured(published_runs(runs, settings), checks)}
    )


def foul_rows(evaluations: Iterable[Evaluation]) -> pl.DataFrame:
    """Give a row of `checks` for each run that failed."""
    found = []
    for one in evaluations:
        found.append(check_rows(one.expectation, one.failing_rows, FOUL, failure_detail(one.expectation)))
    return joined_checks(*found)


def failure_detail(expectation: UserExpectation) -> str:
    """Say what a run failed, in the user's own words if the expectation has a description."""
    return expectation.configuration.get("description") or message(
        "{type} is not met for {columns}.", type=expectation.type, columns=joined(expectation.columns)
    )


def vehicles_with_other_fouls(fouls: pl.DataFrame, checks: pl.DataFrame) -> frozenset[str]:
    """Name the vehicles whose fouls from suites in `checks` differ from `fouls`."""
    before = CHECKS.conform_stored(checks.filter(IS_SUITE_FOUL))
    both = pl.concat([before, fouls])
    return frozenset(both.filter(both.is_unique())["vehicle_id"])
