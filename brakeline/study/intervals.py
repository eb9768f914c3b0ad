"""95% intervals for a mean over vehicles, which also hold where most vehicles have no error at all.

A dozen vehicles often miss the rare large error, so a bootstrap of them is too narrow. Each limit here is
taken as if one more vehicle had been found at that extreme. The vehicles are weighted at random (a Bayesian
bootstrap), and the weighted mean is given the beta distribution that has its mean and variance. For values
of 0 and 1, this is exactly the Clopper-Pearson interval. It needs only sums, so the tallies are enough.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import betaincinv

from brakeline.study.counting import MICRO, SQUARED_STEPS, steps
from brakeline.study.verdict import MIN_VEHICLES

Floats = NDArray[np.float64]

INTERVAL_COLUMNS = tuple(
    f"{name}_{end}"
    for name in ("run_reduction_pct", "score_error_mean", "abs_error_mean")
    for end in ("low", "high")
)
_TAIL = 0.025
_LEAST_EXTREME_POINTS = 2.0  # the added vehicle's error, unless a larger one was seen
_MOST_SAVED = 2 / 3  # one run in place of three

_CURRENT = pl.col("runs_current")
_SAVED = _CURRENT - pl.col("runs_strategy")
# What `with_intervals` needs of each row of `study_vehicles`, beside its runs and its error.
INTERVAL_SUMS = (
    (_CURRENT * _CURRENT).alias("current_squares"),
    (_SAVED * _SAVED).alias("saved_squares"),
    (_SAVED * _CURRENT).alias("saved_by_current"),
    (steps(pl.col("score_error")) * steps(pl.col("score_error"))).alias("error_squares"),
    (_SAVED / _CURRENT).alias("saved_share_min"),
    (_SAVED / _CURRENT).alias("saved_share_max"),
)


def with_intervals(sums: pl.DataFrame) -> pl.DataFrame:
    """Add the interval columns to tallied groups of vehicles. They are null for too small a group."""

    def column(name: str) -> Floats:
        return sums[name].cast(pl.Float64).to_numpy()

    count, current = column("vehicles"), column("runs_current")
    share = 1 - column("runs_strategy") / current
    # The share saved is a ratio of two sums. It varies as the mean of these residuals does.
    residuals = (
        column("saved_squares")
        - 2 * share * column("saved_by_current")
        + share**2 * column("current_squares")
    )
    saved = mean_interval(
        count,
        count * share,
        count * share**2 + residuals * (count / current) ** 2,
        np.minimum(column("saved_share_min"), 0),
        np.maximum(column("saved_share_max"), _MOST_SAVED),
    )
    extreme = np.maximum(column("worst_error"), _LEAST_EXTREME_POINTS)
    squares = column("error_squares") / SQUARED_STEPS**2
    error = mean_interval(count, column("error_sum") / MICRO, squares, -extreme, extreme)
    size = mean_interval(count, column("size_sum") / MICRO, squares, 0 * extreme, extreme)
    limits = (100 * saved[0], 100 * saved[1], *error, *size)
    # Rounding hides the last digits of the beta quantile, which may differ between machines.
    return sums.with_columns(
        pl.Series(name, np.where(count >= MIN_VEHICLES, values.round(6), np.nan), nan_to_null=True)
        for name, values in zip(INTERVAL_COLUMNS, limits, strict=True)
    )


def mean_interval(
    count: Floats, total: Floats, squares: Floats, lowest: Floats, highest: Floats
) -> tuple[Floats, Floats]:
    """Give the limits for the mean of values between `lowest` and `highest`, from their sum and squares."""
    limits, span = [], highest - lowest
    for added, quantile in ((lowest, _TAIL), (highest, 1 - _TAIL)):
        mean = (total + added) / (count + 1)
        variance = ((squares + added**2) / (count + 1) - mean**2) / (count + 2)
        place = np.clip((mean - lowest) / span, 1e-12, 1 - 1e-12)
        weight = np.maximum(place * (1 - place) * span**2 / np.maximum(variance, 1e-18) - 1, 1)
        limits.append(lowest + span * betaincinv(place * weight, (1 - place) * weight, quantile))
    return limits[0], limits[1]


def most_outside(outside: int, vehicles: int) -> float:
    """Give the one-sided 95% Clopper-Pearson limit on the share of vehicles outside the tolerance."""
    return float(betaincinv(outside + 1, vehicles - outside, 0.95)) if outside < vehicles else 1.0
