import numpy as np
import pytest

from benchmarks.fleet_fit import PUBLISHED, totals


def test_over_seeds_that_were_not_used_in_fitting_the_fleet_is_near_the_published_totals():
    # Each margin is about three standard errors of a mean of three seeds.
    programmes = [totals(seed) for seed in (101, 102, 103)]
    margins = {
        "cars at 36 runs": 7,
        "runs a car": 1.4,
        "type A": 35,
        "type B": 12,
        "type C": 32,
        "type H": 15,
    }
    for name, margin in margins.items():
        assert np.mean([one[name] for one in programmes]) == pytest.approx(PUBLISHED[name], abs=margin), name
