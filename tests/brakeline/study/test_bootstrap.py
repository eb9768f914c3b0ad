import numpy as np
import pytest

from brakeline.study.bootstrap import bootstrap
from tests.brakeline.study.programmes import AVOIDS, Car, ccrs, pick, row, studied


def coverage(vehicles, programmes=400):
    """The share of simulated programmes whose intervals hold the true saving, mean error and mean size.

    Three cars in four take 36 runs, save 18 and keep their score. The others take 36 + k runs and 18 + k,
    with k uniform from 4 to 28, and their error is normal with a deviation of 0.5.
    """
    random = np.random.default_rng(1)
    truth = np.array([100 * 18 / (36 + 16 / 4), 0.0, 0.5 * np.sqrt(2 / np.pi) / 4])
    weak = random.random((programmes, vehicles)) < 0.25
    more = weak * random.integers(4, 29, weak.shape)
    errors = np.rint(weak * random.normal(0, 0.5e6, weak.shape)).astype(np.int64)
    held = []
    for extra, error in zip(more, errors, strict=True):
        low, high = bootstrap(36 + extra[None], 18 + extra[None], error[None]).reshape(3, 2).T
        held.append((low <= truth) & (truth <= high))
    return np.mean(held, axis=0)


@pytest.mark.parametrize(("vehicles", "least"), [(12, 0.78), (62, 0.9), (250, 0.92)])
def test_the_intervals_cover_the_truth_about_as_often_as_they_claim(vehicles, least):
    found = coverage(vehicles)
    assert found.min() >= least
    assert found.max() <= 0.985


def programme(count):
    return [Car({ccrs(30): (0.5, 1, 1) if n % 2 else AVOIDS}, name=f"V{n:02}") for n in range(count)]


def summary(cars):
    return row(studied(*cars)["study_summary"], strategy="single", fiscal_year=None)


def test_the_interval_of_a_mean_is_close_to_students():
    # 40 errors, half 0 and half -0.5: -0.25 ± 2.023 x 0.2532 / √40.
    limits = pick(summary(programme(40)), "score_error_mean_low", "score_error_mean_high")
    assert limits == pytest.approx((-0.331, -0.169), abs=0.013)


def test_vehicles_are_resampled_whole():
    # Cases differ within each car, but the cars are alike, so nothing is uncertain.
    cars = [Car({ccrs(30): AVOIDS, ccrs(40): (0.5, 1, 1)}, name=f"V{n}") for n in range(10)]
    assert pick(summary(cars), "run_reduction_pct_low", "run_reduction_pct_high") == (60, 60)


def test_nine_vehicles_have_no_interval():
    assert pick(summary(programme(9)), "abs_error_mean_low", "abs_error_mean_high") == (None, None)
