"""The scheme that drives a random sample of the maker's predictions, and scales them all by what it finds.

Its result depends on the draw, so it is given as a distribution and takes no part in the verdict.
"""

from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
import polars as pl
from numpy.typing import NDArray

from brakeline.assess.model import FROM_AEBS
from brakeline.model.case import AEBS, BASE
from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.schema import CASE, NUMBER
from brakeline.study.intervals import Floats
from brakeline.study.judging import ON_TOTAL

SAMPLED_PREDATA = "sampled_predata"


class SampleTerms(NamedTuple):
    """How the sample is drawn."""

    cases: int = 10  # of each vehicle and system
    draws: int = 1000
    seed: int = 0


def predicted_cases(study_cases: pl.DataFrame, cases: pl.DataFrame, rules: RuleBook) -> pl.DataFrame:
    """Give, once each, the driven base cases that have pre-data, with the rate that it predicts."""
    key = list(CASE)
    copies = cases.filter(basis=FROM_AEBS).with_columns(system=pl.lit(AEBS))
    predicted = (
        study_cases.filter(variant=BASE)
        .unique(key)
        .join(cases.select(*key, "predata_kph").drop_nulls("predata_kph"), key, nulls_equal=True)
        .join(copies.select(*key, copied_points="max_points"), key, how="left", nulls_equal=True)
        .sort(key)
    )
    closing_kph = [
        rules.scenarios(protocol)[scenario].closing_speed_kph(speed_kph)
        for protocol, scenario, speed_kph in predicted.select("protocol", "scenario", "test_speed_kph").rows()
    ]
    return predicted.with_columns(
        pl.col("copied_points").fill_null(0.0),
        rate_predicted=(pl.col("predata_kph") / pl.Series(closing_kph, dtype=NUMBER)).clip(0, 1),
    )


def sampled_scheme(
    predicted: pl.DataFrame, vehicles: pl.DataFrame, terms: SampleTerms
) -> dict[str, Any] | None:
    """Draw the scheme many times over the finished vehicles of one protocol and system.

    `predicted` holds their `predicted_cases`, and `vehicles` their rows of `study_vehicles`. Vehicles without
    pre-data cannot take part, and the result is None if none can.
    """
    finished = {row["vehicle_id"]: row for row in vehicles.filter("ladders_finished").iter_rows(named=True)}
    errors, within, runs_current, runs_saved = [], [], 0, 0
    for (vehicle_id,), cases in predicted.partition_by("vehicle_id", as_dict=True).items():
        if not (vehicle := finished.get(vehicle_id)):
            continue
        points = cases["max_points"].to_numpy()
        if vehicle["judged_on"] == ON_TOTAL:
            points = points + cases["copied_points"].to_numpy()
        # Each vehicle has a stream of its own, so that its draws do not depend on the selection.
        generator = np.random.default_rng([terms.seed, crc32(str(vehicle_id).encode())])
        error, runs = _draw(cases, points, terms, generator)
        tolerated = vehicle["tolerated_points"]
        errors.append(error)
        within.append(abs(error) <= tolerated if vehicle["tolerance_inclusive"] else abs(error) < tolerated)
        runs_current += vehicle["runs_current"]
        runs_saved += int(cases["runs_current"].sum()) - runs
    if not errors:
        return None
    return {
        "scheme": SAMPLED_PREDATA,
        **{f"sample_{name}": value for name, value in terms._asdict().items()},
        "vehicles": len(errors),
        "vehicles_without_predata": len(finished) - len(errors),
        "runs_current": runs_current,
        "runs_strategy": runs_current - runs_saved,
        "run_reduction_pct": 100 * runs_saved / runs_current,
        **_distribution(np.array(errors), np.array(within)),
    }


def _draw(
    cases: pl.DataFrame, points: Floats, terms: SampleTerms, generator: np.random.Generator
) -> tuple[Floats, int]:
    """Give one vehicle's score error in each draw, and the runs that a draw takes."""
    predicted, driven = cases["rate_predicted"].to_numpy(), cases["rate_first"].to_numpy()
    current_score = (points * cases["rate_current"].to_numpy()).sum()
    candidates = np.flatnonzero(predicted > 0)  # a prediction of nothing cannot be scaled
    if not candidates.size:
        return np.full(terms.draws, -current_score), 0
    shuffled = generator.permuted(np.tile(candidates, (terms.draws, 1)), axis=1)
    sample = shuffled[:, : terms.cases]
    factor = driven[sample].sum(axis=1) / predicted[sample].sum(axis=1)
    score = np.minimum(factor * (points * predicted).sum(), points.sum())
    return (score - current_score).round(9) + 0.0, sample.shape[1]


def _distribution(errors: Floats, within: NDArray[np.bool_]) -> dict[str, float]:
    """Describe errors that have a row for each vehicle and a column for each draw."""
    low, median, high = np.percentile(errors, [2.5, 50, 97.5])
    worst_median, worst_high = np.percentile(abs(errors).max(axis=0), [50, 95])
    figures = {
        "score_error_min": errors.min(),
        "score_error_p2_5": low,
        "score_error_median": median,
        "score_error_p97_5": high,
        "score_error_max": errors.max(),
        "score_error_rms": np.sqrt((errors**2).mean()),
        "worst_error_median": worst_median,
        "worst_error_p95": worst_high,
        "within_tolerance_pct": 100 * within.mean(),
        "draws_all_within_pct": 100 * within.all(axis=0).mean(),
    }
    return {name: round(float(value), 6) + 0.0 for name, value in figures.items()}
