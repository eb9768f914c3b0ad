from dataclasses import replace
from itertools import permutations, product
from math import sqrt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.study.replay import ReplayTerms
from brakeline.study.strategies import STRATEGIES
from tests.brakeline.study.programmes import AVOIDS, Car, cars, ccrs, pick, replayed, row, studied

LUCK = ("order_error_min", "order_error_max", "order_error_mean", "order_error_sd", "order_bias")


def test_luck_of_the_order():
    # The errors by first run are (0, -0.6, 0) at 30 km/h and (-0.6, 0, 0.6) at 40.
    tables = replayed(Car({ccrs(30): (1, 0.4, 1), ccrs(40): (0.2, 0.5, 0.8)}))
    found = row(tables["study_vehicles"], strategy="single")
    assert pick(found, *LUCK) == pytest.approx((-1.2, 0.6, -0.2, sqrt(0.08 + 0.24), -0.2 + 0.6))


def test_a_run_that_would_be_retested_brings_no_luck():
    tables = replayed(Car({ccrs(30): (1, 0.4, 1)}, {ccrs(30): 30}))
    assert pick(row(tables["study_vehicles"], strategy="single"), *LUCK) == (0, 0, 0, 0, 0)
    assert row(tables["study_vehicles"], strategy="single_unchecked")["order_error_min"] == -0.6


def test_luck_reaches_the_speeds_that_coarse_infers():
    # 30 km/h carries its own point and half of 35's two.
    tables = replayed(Car({ccrs(30): (1, 0.4, 1), ccrs(35): AVOIDS, ccrs(40): AVOIDS}))
    assert pick(row(tables["study_vehicles"], strategy="coarse_single"), *LUCK[:2]) == (-1.2, 0)
    assert pick(row(tables["study_vehicles"], strategy="coarse"), *LUCK[:2]) == (0, 0)


def test_early_stopping_biases_the_mean_by_the_closed_form():
    """Every sequence of runs that avoid with p = 3/4, in its exact proportion, stopped by the rule."""
    sequences = [runs[:2] if runs[0] == runs[1] else runs for runs in product((1, 1, 1, 0), repeat=3)]
    programme = [Car({ccrs(30): runs}, name=f"V{number}") for number, runs in enumerate(sequences)]
    found = row(studied(*programme)["study_summary"], strategy="single", fiscal_year=None)
    bias = 0.75 * 0.25 * (2 * 0.75 - 1) / 3
    assert found["order_bias"] == pytest.approx(bias, abs=1e-6)
    assert found["order_error_mean"] - found["score_error_mean"] == pytest.approx(bias, abs=1e-6)


def test_the_sweep_trades_runs_for_error():
    # The first runs lie 3 km/h and 20 km/h from pre-data, and would cost 0.1 and 1 point.
    car = Car({ccrs(30): (0.9, 1, 1), ccrs(40): (0.5, 1, 1)}, {ccrs(30): 30, ccrs(40): 40})
    sweep = studied(car)["study_sweep"]
    for threshold_kph, expected in {3: (6, 0), 4: (4, 0.1), 20: (4, 0.1), 30: (2, 1.1)}.items():
        found = row(sweep, strategy="single", fiscal_year=None, threshold_kph=threshold_kph)
        assert pick(found, "runs_strategy", "worst_error") == expected
    assert set(sweep.filter("in_rules")["threshold_kph"]) == {5}


@settings(derandomize=True, deadline=None, max_examples=40)
@given(cars(settled=True), st.sampled_from([1, 4, 8, 15, 30]))
def test_a_point_of_the_sweep_equals_a_replay_at_its_threshold(car, threshold_kph):
    direct = replayed(car, terms=ReplayTerms(threshold_kph=threshold_kph))["study_vehicles"]
    points = replayed(car)["study_thresholds"].filter(threshold_kph=threshold_kph)
    assert set(points["strategy"]) == {"single", "single_with_predata", "coarse_single"}
    for point in points.to_dicts():
        found = row(direct, system=point["system"], strategy=point["strategy"])
        assert pick(point, "runs_strategy", "score_error") == pytest.approx(
            pick(found, "runs_strategy", "score_error")
        )


def test_the_range_of_luck_is_that_of_replaying_every_order():
    rates = {ccrs(30): (1, 0.4, 0.9), ccrs(35): (0.2, 0.6, 1), ccrs(40): (0.1, 0.5, 0.8)}
    car = Car(rates, {ccrs(30): 29, ccrs(40): 18})
    orders = [dict(zip(rates, order, strict=True)) for order in product(*map(permutations, rates.values()))]
    every = replayed(*(replace(car, cases=cases, name=f"V{n}") for n, cases in enumerate(orders)))
    vehicles = replayed(car)["study_vehicles"]
    assert sorted(vehicles["strategy"]) == sorted(STRATEGIES)
    for found in vehicles.to_dicts():
        errors = every["study_vehicles"].filter(strategy=found["strategy"])["score_error"]
        expected = (errors.min(), errors.max(), errors.mean(), errors.std(ddof=0))
        assert pick(found, *LUCK[:4]) == pytest.approx(expected, abs=1e-9)
