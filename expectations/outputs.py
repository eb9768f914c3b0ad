"""The suite that guards the tables. If it fails, the fault is Brakeline's and nothing is published."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from brakeline.assess.model import DRIVEN, FROM_AEBS, INCOMPLETE, NOT_TESTED, PASSED, REGULATION
from brakeline.model.case import AVOIDED, FALSE_REACTION, NOT_ACTIVATED, OUTCOMES
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.scores import SCORES
from expectations.adapter import between, run_suite

_ROUNDING = 1e-6
Measure = tuple[pl.Series, float | None, float | None]  # values, and the least and greatest allowed


class OutputError(RuntimeError):
    """The tables contradict themselves."""


def check_outputs(tables: Mapping[str, pl.DataFrame], sources: pl.Series) -> list[dict[str, Any]]:
    """Check the tables, and give a record of each expectation. They must account for all `sources`."""
    measures = (
        _runs(tables["runs"]) | _scoring(tables["cases"], tables["scores"]) | _study(tables["study_vehicles"])
    )
    repeats = [
        _count_repeats(frame.select(TABLES[name].key))
        for name, frame in tables.items()
        if frame.height and name != "rejects"
    ]
    measures["tables.repeated_keys"] = (pl.Series(repeats), 0, 0)
    seen = pl.concat([tables[name]["source"] for name in ("runs", "rejects", "notices")]).unique()
    measures["sources.accounted_for"] = (sources.is_in(seen.implode()), 1, 1)
    columns = _distinct_values(measures)
    suite = [between(name, low, high) for name, (_, low, high) in measures.items()]
    failures, records = [], []
    for name, result in sorted(run_suite("outputs", suite, columns).items()):
        if result.unexpected.any():
            failures.append(f"{name} is {columns[name][result.unexpected][0]:g}")
        records.append(
            {
                "column": name,
                "low_limit": result.low,
                "high_limit": result.high,
                "evaluated": len(measures[name][0]),
                "unexpected": int(result.unexpected.sum()),
            }
        )
    if failures:
        raise OutputError(
            f"The tables failed their own checks, so nothing is published: {'; '.join(failures)}."
        )
    return records


def _count_repeats(keys: pl.DataFrame) -> int:
    """Keys whose hashes all differ cannot repeat, and hashes are far quicker to count."""
    if keys.hash_rows().n_unique() == keys.height:
        return 0
    return keys.height - keys.n_unique()


def _distinct_values(measures: Mapping[str, Measure]) -> dict[str, NDArray[np.float64]]:
    """Give each value once, since equal values get one verdict. A null would pass, so it becomes infinity."""
    distinct = {}
    for name, (series, _, _) in measures.items():
        distinct[name] = series.cast(pl.Float64).fill_nan(None).fill_null(np.inf).unique().to_numpy()
    height = max(map(len, distinct.values()))
    return {
        name: np.pad(values, (0, height - len(values)), constant_values=np.nan)
        for name, values in distinct.items()
    }


def _measured(
    table: str, frame: pl.DataFrame, **measures: tuple[pl.Expr, float | None, float | None]
) -> dict[str, Measure]:
    values = frame.select(expression.alias(name) for name, (expression, _, _) in measures.items())
    return {f"{table}.{name}": (values[name], low, high) for name, (_, low, high) in measures.items()}


def _runs(runs: pl.DataFrame) -> dict[str, Measure]:
    outcome, rate, status = pl.col("outcome"), pl.col("reduction_rate"), pl.col("status")
    # A backfill carries over rows of a release that is older than the `measured_` columns.
    measured_status = pl.coalesce("measured_status", status)
    is_as_measured = (status == measured_status) & (rate == pl.coalesce("measured_reduction_rate", rate))
    lost_kph = pl.col("initial_speed_kph") - pl.col("impact_speed_kph").fill_null(0)
    return _measured(
        "runs",
        runs.select("protocol", "failed_checks", "used_as", "review", "^.*(kph|rate|status|outcome)$").filter(
            pl.col("protocol") != FALSE_REACTION
        ),
        reduction_rate=(rate, 0, 1),
        reduction_less_speed_lost=(pl.col("speed_reduction_kph") - lost_kph, -_ROUNDING, _ROUNDING),
        outcome_fits_speeds=(
            outcome.is_in(OUTCOMES)
            & ((outcome == AVOIDED) == pl.col("impact_speed_kph").is_null())
            & ((outcome != AVOIDED) | (rate == 1))
            & ((outcome != NOT_ACTIVATED) | (rate == 0)),
            1,
            1,
        ),
        status_fits_checks=(
            ((measured_status == "valid") == pl.col("failed_checks").is_null())
            & ((status == "valid") | pl.col("used_as").is_null()),
            1,
            1,
        ),
        only_reviews_change_results=(pl.col("review").is_not_null() | is_as_measured, 1, 1),
    )


def _scoring(cases: pl.DataFrame, scores: pl.DataFrame) -> dict[str, Measure]:
    basis, rate = pl.col("basis"), pl.col("reduction_rate")
    summed = cases.group_by(SCORES.key).agg(of_cases=pl.col("points").sum())
    return _measured(
        "cases",
        cases,
        reduction_rate=(pl.when(basis == INCOMPLETE).then(0.0).otherwise(rate), 0, 1),
        points_less_earned=(
            pl.col("points") - pl.col("max_points") * rate.fill_null(0),
            -_ROUNDING,
            _ROUNDING,
        ),
        basis_fits_runs=(
            pl.when(basis.is_in([DRIVEN, INCOMPLETE]))
            .then(pl.col("runs_used").is_between(1, 3))
            .otherwise(basis.is_in([REGULATION, PASSED, FROM_AEBS, NOT_TESTED]) & (pl.col("runs_used") == 0)),
            1,
            1,
        ),
    ) | _measured(
        "scores",
        scores.join(summed, on=SCORES.key, how="full", nulls_equal=True),
        points_less_cases=(pl.col("points") - pl.col("of_cases"), -_ROUNDING, _ROUNDING),
        points_missed=(pl.col("max_points") - pl.col("points"), -_ROUNDING, None),
    )


def _study(vehicles: pl.DataFrame) -> dict[str, Measure]:
    return _measured(
        "study_vehicles",
        vehicles,
        runs_strategy=(pl.col("runs_strategy"), 0, None),
        score_error=(pl.col("score_error"), None, None),
    )
