"""95% intervals by a seeded bootstrap over vehicles, since one vehicle's runs are not independent."""

from math import sqrt

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from brakeline.model.tables.study import STUDY_SUMMARY
from brakeline.study.counting import MICRO, millionths

SEED = 0
RESAMPLES = 1000
MIN_VEHICLES = 10  # with 5, an interval holds the truth only about 7 times in 10
_DRAWS_AT_ONCE = 250_000
_STATISTICS = ("run_reduction_pct", "score_error_mean", "abs_error_mean")
_COLUMNS = (*STUDY_SUMMARY.key, *(f"{name}_{end}" for name in _STATISTICS for end in ("low", "high")))


def intervals(vehicles: pl.DataFrame) -> pl.DataFrame:
    """From `study_vehicles`, the interval columns of `study_summary` with its key."""
    ordered = vehicles.sort("strategy", "vehicle_id").select(
        *STUDY_SUMMARY.key, "runs_current", "runs_strategy", error=millionths(pl.col("score_error"))
    )
    all_years = ordered.with_columns(fiscal_year=pl.lit(None, pl.Int64))
    groups = pl.concat([ordered, all_years]).partition_by("protocol", "system", "fiscal_year", as_dict=True)
    rows = []
    for (protocol, system, year), group in groups.items():
        # Every strategy has the same vehicles, so one set of resamples serves them all.
        strategies = group["strategy"].unique(maintain_order=True).to_list()
        if group.height >= MIN_VEHICLES * len(strategies):
            values = (group[name].to_numpy().reshape(len(strategies), -1) for name in ordered.columns[-3:])
            for strategy, limits in zip(strategies, bootstrap(*values).tolist(), strict=True):
                rows.append((protocol, system, strategy, year, *limits))
    return pl.DataFrame(rows, {name: STUDY_SUMMARY.schema[name] for name in _COLUMNS}, orient="row")


def bootstrap(
    runs_current: NDArray[np.int64], runs_strategy: NDArray[np.int64], error_millionths: NDArray[np.int64]
) -> NDArray[np.float64]:
    """From a row per strategy and a column per vehicle, a row per strategy of each statistic's two limits."""
    strategies, count = runs_current.shape
    values = np.concatenate([runs_current, runs_strategy, error_millionths, np.abs(error_millionths)])
    current, strategy, error, size = _resampled_sums(values).reshape(4, strategies, RESAMPLES)
    statistics = np.stack([100 * (current - strategy) / current, error / count / MICRO, size / count / MICRO])
    # Plain percentiles are too narrow for few vehicles. This widens them as Student's t would.
    tail = ndtr(sqrt(count / (count - 1)) * stdtrit(count - 1, 0.025))
    limits = np.quantile(statistics, [tail, 1 - tail], axis=-1)
    return limits.transpose(2, 1, 0).reshape(strategies, -1)


def _resampled_sums(values: NDArray[np.int64]) -> NDArray[np.float64]:
    """Sums of whole numbers are exact in floating point, so they do not depend on the machine."""
    count, random = values.shape[1], np.random.default_rng(SEED)
    numbers, step = values.astype(np.float64), max(1, _DRAWS_AT_ONCE // count)
    sums = []
    for start in range(0, RESAMPLES, step):
        size = min(step, RESAMPLES - start)
        draws = random.integers(count, size=(size, count)) + count * np.arange(size)[:, None]
        times_drawn = np.bincount(draws.ravel(), minlength=size * count).reshape(size, count)
        sums.append(numbers @ times_drawn.T.astype(np.float64))
    return np.concatenate(sums, axis=1)
