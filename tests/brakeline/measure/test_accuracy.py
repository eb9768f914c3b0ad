"""Simulated runs near the line between a hit and a miss, with the errors that the night method's 4.7 allows.

The simulator knows in closed form what really happened. Each position is then moved by up to 3 cm, the
vehicle's speed by 0.1 km/h, its acceleration by 0.1 m/s² and the target's speed by 0.01 km/h.
"""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle
from brakeline.simulate.encounter import ARRIVES_S, Encounter
from brakeline.simulate.motion import KPH, Motion, Ramp
from tests.support.jobs import measure, put
from tests.support.runs import SCENARIOS, log, write

RUNS = 480
BUMPER_MM = (-206, -76, -21, 0, -21, -76, -206)
VEHICLE = Vehicle("V1", width_mm=1800, bumper_mm=BUMPER_MM)
EXACT = ("hit", "true_impact_kph", "decel_mps2", "pushed_m", "grazing")


def encounter(name, rng):
    """Braking that stops the car within about 0.3 m of the target, or sometimes far too late."""
    scenario = load_rules().scenarios(SCENARIOS[name][0])[name]
    speed_mps, decel_mps2 = rng.uniform(30, 60) / KPH, rng.uniform(4, 10)
    unbraked = Encounter(
        VEHICLE, scenario, Motion(speed_mps), 0.0, scenario.target_speed_kph / KPH, rng.uniform(0, 50), None
    )
    late_m = rng.uniform(-0.25, 0.35) if rng.random() < 0.7 else rng.uniform(0.3, 6)
    closing_mps = unbraked.closing_mps
    brakes_s = ARRIVES_S - closing_mps / (2 * decel_mps2) - 0.1 + late_m / closing_mps
    return replace(unbraked, motion=Motion(speed_mps, (Ramp(brakes_s, 0.2, decel_mps2),))), decel_mps2


def error(time_s, most, rng):
    """A bias, a slow drift and white noise, which together never exceed `most`. Complex for a position."""
    bias, drift, noise = rng.dirichlet((0.6, 0.2, 0.2)) * most
    toward = np.exp(2j * np.pi * rng.choice((0, 0.5, rng.random())))
    scatter = np.exp(2j * np.pi * rng.random(len(time_s))) * rng.random(len(time_s))
    return (
        toward * (bias + drift * np.sin(rng.uniform(0.2, 1.5) * time_s + rng.uniform(0, 7))) + noise * scatter
    )


def logged(number):
    """One run as a logger has it, and what really happened."""
    rng = np.random.default_rng([47, number])
    name = list(SCENARIOS)[number % len(SCENARIOS)]
    run, decel_mps2 = encounter(name, rng)
    result = run.play()
    time_s = np.arange(-1.5, result.ends_s + 2.5, 0.01) + rng.uniform(0, 0.01)
    x_m, speed_mps, accel_mps2 = run.vut_at(time_s)
    target_x_m, target_y_m, target_mps = run.target_at(time_s)
    hit, pushed_m = result.impact_kph is not None, np.zeros(len(time_s))
    after = (time_s >= result.ends_s) & hit
    if hit and rng.random() < 0.7:
        gained_m = x_m - target_x_m
        pushed_m = np.maximum.accumulate(
            (gained_m - np.interp(result.ends_s, time_s, gained_m)) * after
        ).clip(0)
        if run.ahead:
            target_mps = np.where(after, np.maximum(speed_mps, target_mps), target_mps)
    vut_m = x_m + error(time_s, 0.03, rng)
    target_m = target_x_m + pushed_m + 1j * target_y_m + error(time_s, 0.03, rng)
    still = np.zeros(len(time_s))
    channels = {
        "time_s": time_s + 100 + rng.choice((0, 0.003)) * rng.uniform(-1, 1, len(time_s)),
        "vut_x_m": vut_m.real,
        "vut_y_m": vut_m.imag,
        "vut_speed_kph": np.abs(speed_mps * KPH + error(time_s, 0.1, rng).real),
        "vut_accel_mps2": accel_mps2 + error(time_s, 0.1, rng).real,
        "target_x_m": target_m.real,
        "target_y_m": target_m.imag,
        "target_speed_kph": target_mps * KPH + error(time_s, 0.01, rng).real,
        **dict.fromkeys(("vut_yaw_rate_dps", "steering_rate_dps", "fcw_active"), still),
    }
    truth = (hit, result.impact_kph, decel_mps2, pushed_m.max(), result.grazing)
    return log(name, minute=number, run_id=str(number)) | channels, (str(number), *truth)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    points = ",".join(f"bumper_{point}_mm" for point in "abcdefg")
    put(data, "vehicles.csv", f"vehicle_id,width_mm,{points}\nV1,1800,{','.join(map(str, BUMPER_MM))}\n")
    logs, truths = zip(*map(logged, range(RUNS)), strict=True)
    write(data, "day.parquet", *logs)
    truth = pl.DataFrame(truths, ["run_id", *EXACT], orient="row", infer_schema_length=None)
    measured = measure(data)[0].filter(pl.col("notice").is_null()).join(truth, on="run_id")
    assert (measured.height, measured["reason"].null_count()) == (RUNS, RUNS)
    return measured.with_columns(avoided=pl.col("outcome") == "avoided")


def ids(runs, *conditions):
    return runs.filter(*conditions)["run_id"].to_list()


def test_no_collision_becomes_an_avoidance_without_a_warning(runs):
    hits = runs.filter("hit")
    assert hits.height > RUNS / 4
    assert ids(hits, "avoided", pl.col("near_miss") >= 0.06) == []


def test_a_collision_that_moves_the_target_or_is_no_graze_stays_a_collision(runs):
    plain = runs.filter("hit", (pl.col("pushed_m") > 0.07) | ~pl.col("grazing"))
    assert len(ids(plain, pl.col("knocked_target") == 1)) > 20  # the errors hid these from the geometry
    assert ids(plain, "avoided") == []


def test_the_impact_speed_is_out_by_little_more_than_the_positions_explain(runs):
    def out_by_more_than(distance_m):
        # Over a distance, the square of the speed changes by 2 x deceleration x distance.
        square, change = pl.col("true_impact_kph") ** 2, 2 * pl.col("decel_mps2") * distance_m * KPH**2
        least_kph, most_kph = (square - change).clip(0).sqrt() - 0.2, (square + change).sqrt() + 0.2
        return ids(runs, "hit", ~pl.col("exact_impact_kph").is_between(least_kph, most_kph))

    assert len(out_by_more_than(0.06)) < RUNS / 100
    assert out_by_more_than(0.15) == []


def test_an_avoidance_by_more_than_the_errors_stays_an_avoidance(runs):
    misses = runs.filter(~pl.col("hit"))
    assert len(ids(misses, "avoided")) > RUNS / 4
    assert ids(misses, pl.col("knocked_target") == 1) == []
    assert ids(misses, ~pl.col("avoided"), ~pl.col("grazing"), pl.col("exact_impact_kph") > 4.5) == []
