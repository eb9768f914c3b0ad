"""Whether the 95% intervals hold the truth as often as they claim."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import binomtest

from brakeline.study.counting import millionths
from brakeline.study.intervals import (
    INTERVAL_COLUMNS,
    INTERVAL_SUMS,
    mean_interval,
    most_outside,
    with_intervals,
)
from tests.brakeline.study.programmes import AVOIDS, Car, ccrs, finished, pick, row, studied

# For each population: the share of weak cars, the mean size of their error, and how to draw that size.
POPULATIONS = {
    "one car in four, normal": (
        0.25,
        0.5 * np.sqrt(2 / np.pi),
        lambda rng, shape: abs(rng.normal(0, 0.5, shape)),
    ),
    "one car in ten, exponential": (0.1, 1.0, lambda rng, shape: rng.exponential(1.0, shape)),
    "every car, exponential": (1.0, 0.7, lambda rng, shape: rng.exponential(0.7, shape)),
}


def coverage(population, vehicles, programmes=2000):
    """The share of simulated programmes whose intervals hold the true saving, mean error and mean size.

    A strong car takes 36 runs, saves 18 and keeps its score. A weak one takes 36 + k runs and 18 + k, with k
    uniform from 4 to 28, and its error has either sign.
    """
    (weak_share, mean_size, draw), random = POPULATIONS[population], np.random.default_rng(1)
    shape = programmes * vehicles
    weak = random.random(shape) < weak_share
    more, error = weak * random.integers(4, 29, shape), pl.col("score_error")
    cars = pl.DataFrame(
        {
            "programme": np.arange(shape) // vehicles,
            "runs_current": 36 + more,
            "runs_strategy": 18 + more,
            "score_error": weak * draw(random, shape) * random.choice([-1, 1], shape),
        }
    )
    sums = (
        cars.with_columns(INTERVAL_SUMS)
        .group_by("programme")
        .agg(
            pl.col("^runs_.*$", "^.*_squares$", "saved_by_current").sum(),
            pl.col("saved_share_min").min(),
            pl.col("saved_share_max").max(),
            vehicles=pl.len(),
            worst_error=error.abs().max(),
            error_sum=millionths(error).sum(),
            size_sum=millionths(error.abs()).sum(),
        )
    )
    low, high = with_intervals(sums).select(INTERVAL_COLUMNS).to_numpy().reshape(-1, 3, 2).transpose(2, 0, 1)
    truth = np.array([100 * 18 / (36 + 16 * weak_share), 0.0, mean_size * weak_share])
    return ((low <= truth) & (truth <= high)).mean(axis=0)


@pytest.mark.parametrize("population", POPULATIONS)
@pytest.mark.parametrize("vehicles", [10, 12, 30, 62])
def test_the_intervals_cover_the_truth(population, vehicles):
    assert coverage(population, vehicles).min() >= 0.92


@pytest.mark.parametrize("ones", [0, 1, 5, 12])
def test_for_zeros_and_ones_it_is_the_clopper_pearson_interval(ones):
    limits = mean_interval(*np.array([[12.0], [ones], [ones], [0], [1]]))
    assert np.concatenate(limits) == pytest.approx(binomtest(ones, 12).proportion_ci(), abs=1e-6)


def test_the_limit_on_vehicles_outside_has_its_closed_form():
    assert most_outside(0, 62) == pytest.approx(1 - 0.05 ** (1 / 62))
    assert most_outside(9, 10) == pytest.approx(0.95 ** (1 / 10))


def programme(count):
    return [finished({ccrs(30): (0.5, 1, 1) if n % 2 else AVOIDS}, name=f"V{n:03}") for n in range(count)]


def summary(cars):
    return row(studied(*cars)["study_summary"], strategy="single", fiscal_year=None)


def test_with_many_vehicles_the_interval_is_close_to_students():
    # 200 errors, half 0 and half -0.5: -0.25 ± 1.972 x 0.2506 / √200.
    limits = pick(summary(programme(200)), "score_error_mean_low", "score_error_mean_high")
    assert limits == pytest.approx((-0.285, -0.215), abs=0.02)


def test_vehicles_that_are_all_alike_leave_room_for_doubt():
    found = summary([finished({ccrs(30): AVOIDS}, name=f"V{n}") for n in range(10)])
    assert pick(found, "abs_error_mean_low", "abs_error_mean_high") == pytest.approx(
        (0, 2 * (1 - 0.025**0.1)), abs=1e-6
    )
    assert found["run_reduction_pct_low"] < 50 < found["run_reduction_pct_high"]


def test_nine_finished_vehicles_have_no_interval_however_many_are_unfinished():
    found = summary([*programme(9), *(Car({ccrs(30): AVOIDS}, name=f"U{n}") for n in range(5))])
    assert pick(found, "vehicles", "abs_error_mean_low", "abs_error_mean_high") == (14, None, None)
