"""The estimate of how far a retest by the median of three would move a score."""

from itertools import product
from math import sqrt

import numpy as np
import polars as pl
import pytest

from benchmarks.retest_noise import estimate_and_truth
from brakeline.model.tables.replays import STUDY_CASES
from brakeline.study.noise import retest_noise, unsteady_cases
from tests.brakeline.study.programmes import AVOIDS, Car, ccrs, finished, pick, row, studied

NOISE = ("retest_noise", "retest_noise_low", "retest_noise_high")


def estimated(triples):
    """Each vehicle has one case worth a point. Its third run is driven only if the first two differ."""
    triples = np.asarray(triples, float)
    cases = pl.DataFrame(
        {
            "vehicle_id": [f"V{number}" for number in range(len(triples))],
            "rate_first": triples[:, 0],
            "rate_second": triples[:, 1],
            "rate_current": np.median(triples, axis=1),
            "runs_current": 2 + (triples[:, 0] != triples[:, 1]),
            "max_points": 1.0,
        }
    )
    return retest_noise(unsteady_cases(STUDY_CASES.conform_stored(cases)), len(triples))


@pytest.mark.parametrize("one_in", [2, 4, 20])
def test_runs_that_avoid_or_fail_outright_against_the_closed_form(one_in):
    """Every sequence in its exact proportion. A median fails with q = 3p² - 2p³, and varies by q(1 - q)."""
    runs, p = [0] + [1] * (one_in - 1), 1 / one_in
    q = 3 * p**2 - 2 * p**3
    noise, low, high = estimated(list(product(runs, repeat=3)) * (8000 // one_in**3))
    assert noise == pytest.approx(sqrt(2 * q * (1 - q)), rel=0.14)
    assert low < sqrt(2 * q * (1 - q)) < high


def test_runs_that_scatter_normally_against_the_closed_form():
    """The median of three standard normal values has the variance 1 - sqrt(3) / pi."""
    noise, low, high = estimated(np.random.default_rng(0).normal(0.5, 0.1, (4000, 3)))
    truth = 0.1 * sqrt(2 * (1 - sqrt(3) / np.pi))
    assert noise == pytest.approx(truth, rel=0.06)
    assert low < truth < high


def test_the_simulators_own_retests_lie_in_the_interval():
    (noise, low, high), truth = estimate_and_truth(seed=0)
    assert low < truth < high
    assert noise == pytest.approx(truth, rel=0.25)


def test_two_hard_impacts_count_without_a_third_run():
    # Their gap is 0.15 points, and the lower of two varies by a third of its square.
    verdict = row(studied(finished({ccrs(45): (0.1, 0)}))["study_verdicts"], fiscal_year=None)
    assert pick(verdict, *NOISE) == (pytest.approx(0.15 * sqrt(2 / 3), abs=1e-6), None, None)


def test_steady_vehicles_leave_room_for_noise_and_unfinished_ones_do_not_count():
    steady = [finished({ccrs(40): AVOIDS}, name=f"V{number}") for number in range(10)]
    verdict = row(
        studied(*steady, Car({ccrs(40): (0, 1, 0)}, name="open"))["study_verdicts"], fiscal_year=None
    )
    # By Clopper and Pearson, up to 1 - 0.025^(1/10) of vehicles could have the noise of 1 point.
    highest = sqrt((1 - 0.025**0.1) * 2 / 1.5)
    assert pick(verdict, *NOISE) == pytest.approx((0, 0, highest), abs=1e-5)
