"""The test's own noise: how far a score would move if a vehicle were tested again by the median of three.

A third run is driven only where the first two differ, so the spread of a case's runs is biased, and to
resample them overstates a rare lapse many times over. The first two runs are always driven. So the estimate
rests on their gap, and on how freely the median falls within that gap among cases of the same kind.
docs/reference/study.md derives the factors, and `benchmarks/retest_noise.py` checks them.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from brakeline.model.tables.schema import CASE
from brakeline.study.intervals import mean_interval
from brakeline.study.verdict import MIN_VEHICLES

# A median's variance, over the part of it that the third run shows. The ratio depends on how runs scatter.
_RATIO, _LEAST_RATIO, _GREATEST_RATIO = 1.5, 1.25, 2.0
_LOWER_OF_TWO = 1 / 3  # the variance of the lower of two runs, over their squared gap
_LAPSE_GAP = 0.5  # rates this far apart are taken for a lapse, and nearer ones for scatter
_LEAST_EXTREME_POINTS = 1.0  # the noise of the vehicle that the upper limit adds, unless one had more


class RetestNoise(NamedTuple):
    """The root mean square change of one system's score on a retest, in points, and its 95% interval."""

    retest_noise: float = 0.0
    retest_noise_low: float | None = None
    retest_noise_high: float | None = None


def unsteady_cases(study_cases: pl.DataFrame) -> pl.DataFrame:
    """Give, once each and in a fixed order, the cases whose first two runs differ. Only they show noise."""
    first, second = pl.col("rate_first"), pl.col("rate_second")
    gap = (first - second).abs()
    return (
        study_cases.filter(gap > 0)
        .unique(list(CASE))
        .sort(list(CASE))
        .with_columns(
            gap_points=gap * pl.col("max_points"),
            median_place=((pl.col("rate_current") - pl.min_horizontal(first, second)) / gap).clip(0, 1),
            is_lapse=gap.round(6) >= _LAPSE_GAP,
        )
    )


def retest_noise(unsteady: pl.DataFrame, vehicles: int, with_interval: bool = True) -> RetestNoise:
    """Estimate the noise of some vehicles of one protocol and system, from their `unsteady_cases`."""
    # A retest differs from the test by the scatter of both.
    squares = 2 * _variances(unsteady)
    _, vehicle_numbers = np.unique(unsteady["vehicle_id"].to_numpy(), return_inverse=True)
    by_vehicle = np.bincount(vehicle_numbers, squares)
    estimate = round(sqrt(by_vehicle.sum() / vehicles), 6)
    if vehicles < MIN_VEHICLES or not with_interval:
        return RetestNoise(estimate)
    extreme = by_vehicle.max(initial=_LEAST_EXTREME_POINTS**2)
    sums = (vehicles, by_vehicle.sum(), (by_vehicle**2).sum(), 0.0, extreme)
    low, high = mean_interval(*map(np.asarray, sums))
    return RetestNoise(
        estimate, round(sqrt(low * _LEAST_RATIO / _RATIO), 6), round(sqrt(high * _GREATEST_RATIO / _RATIO), 6)
    )


def _variances(unsteady: pl.DataFrame) -> NDArray[np.float64]:
    """Give each case's share of the variance of its vehicle's score."""
    weights, places = unsteady["gap_points"].to_numpy() ** 2, unsteady["median_place"].to_numpy()
    has_third, is_lapse = unsteady["runs_current"].to_numpy() == 3, unsteady["is_lapse"].to_numpy()
    variances = _LOWER_OF_TWO * weights  # two hard impacts settle a case without a third run
    for kind in (has_third & is_lapse & (weights > 0), has_third & ~is_lapse & (weights > 0)):
        count = kind.sum()
        if count == 1:
            # One case cannot show where medians usually fall, so it is taken to go either way.
            variances[kind] = _RATIO * weights[kind] * (places[kind] - 0.5) ** 2
        elif count:
            # Each case is held against the others, which keeps a large one from explaining itself away.
            others = (places[kind].sum() - places[kind]) / (count - 1)
            variances[kind] = _RATIO * weights[kind] * (places[kind] - others) ** 2 * (count - 1) / count
    return variances
