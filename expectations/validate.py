"""Judge measurements by the built-in suites and the user's fouls, and then apply the reviews."""

import polars as pl

from brakeline.assess.dated_ids import without_doubtful_ids
from brakeline.assess.reviews import apply_reviews
from brakeline.assess.validity.editions import with_editions
from brakeline.assess.validity.identity import without_repeats
from brakeline.assess.vehicles import published_runs
from brakeline.io.settings import Settings
from brakeline.measure.measurements import concat_measurements
from brakeline.model.tables.runs import CHECKS, RUNS
from brakeline.model.tables.schema import with_columns
from expectations.input_quality import reject_implausible
from expectations.user.findings import OtherVehicles, joined_checks, with_verdicts
from expectations.user.fouls import evaluate_fouls, foul_rows, vehicles_with_other_fouls
from expectations.validity import judge_runs

Verdicts = dict[str, pl.DataFrame]


def validate(measurements: pl.DataFrame, settings: Settings) -> Verdicts:
    """Give the verdicts on all the measurements of some vehicles. `runs` and `rejects` keep every fact."""
    tables = _judged(measurements, settings)
    if settings.foul_expectations:
        tables = _with_fouls(tables, _find_fouls(tables, None, settings))
    return _reviewed(tables, settings)


def validate_among(
    measurements: pl.DataFrame, others: OtherVehicles, settings: Settings
) -> tuple[pl.DataFrame, Verdicts]:
    """Validate as if the other vehicles were here too. Give the measurements validated, and the verdicts.

    Under an expectation such as uniqueness, a new run can make or lift a foul of another vehicle. That
    vehicle must be scored again, so its measurements are added.
    """
    while True:
        tables = _judged(measurements, settings)
        fouls = _find_fouls(tables, others, settings)
        is_other = pl.col("vehicle_id").is_in(others.runs["vehicle_id"].unique().implode())
        moved = vehicles_with_other_fouls(fouls.filter(is_other), others.checks)
        if not moved:
            return measurements, _reviewed(_with_fouls(tables, fouls.filter(~is_other)), settings)
        measurements = concat_measurements([measurements, others.measurements_of(moved)])
        stays = ~pl.col("vehicle_id").is_in(list(moved))
        others = others._replace(runs=others.runs.filter(stays), checks=others.checks.filter(stays))


def _judged(measurements: pl.DataFrame, settings: Settings) -> Verdicts:
    # Without this, a built-in fact could be taken for a user's column of the same name that has no value.
    own = [column.fact.name for column in settings.user_columns.of(RUNS.name)]
    measurements = with_columns(measurements, settings.facts.types(*own))
    rows, input_counts = reject_implausible(measurements.filter(pl.col("notice").is_null()))
    rows = with_editions(without_repeats(without_doubtful_ids(rows)), settings)
    usable = pl.col("reason").is_null()
    runs, checks, scenario_counts = judge_runs(rows.filter(usable), settings)
    return {
        "runs": runs,
        "rejects": rows.filter(~usable),
        "checks": checks,
        "expectations": pl.concat([input_counts, scenario_counts]),
    }


def _find_fouls(tables: Verdicts, others: OtherVehicles | None, settings: Settings) -> pl.DataFrame:
    # Reviews give some of the published columns. What they change is taken back for the expectations.
    runs = published_runs(_reviewed(tables, settings)["runs"], settings)
    checks = CHECKS.conform(tables["checks"])
    if others:
        stored = published_runs(with_columns(others.runs, RUNS.schema), settings)
        runs = pl.concat([runs, stored], how="diagonal_relaxed")
        checks = pl.concat([checks, CHECKS.conform_stored(others.checks)])
    return foul_rows(evaluate_fouls(runs, checks, settings))


def _with_fouls(tables: Verdicts, fouls: pl.DataFrame) -> Verdicts:
    checks = joined_checks(tables["checks"], fouls)
    return tables | {"runs": with_verdicts(tables["runs"], checks), "checks": checks}


def _reviewed(tables: Verdicts, settings: Settings) -> Verdicts:
    runs, reviews = apply_reviews(tables["runs"], settings)
    return tables | {"runs": runs, "reviews": reviews}
