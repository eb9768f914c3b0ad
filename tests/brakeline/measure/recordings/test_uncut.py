"""A file with one description gives its one run, whatever else it holds."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.false_reaction import curve
from tests.support.jobs import VEHICLES, measure, only, put, validated
from tests.support.recordings import (
    HIT_KPH,
    channels,
    descriptors,
    driving,
    hit,
    one_after_another,
    outcome,
    standing,
)
from tests.support.runs import write

NO_APPROACH = {
    "standing": standing(8),
    "reversing": driving(5, -15, 12),
    "reversing fast toward the start": driving(-20, -50, 6),
    "the way back": driving(30, -50, 10, y_m=12),
    "beside the runway": driving(-90, 50, 9, y_m=4),
    "a false start": driving(-150, 50, 4),
    "creeping up to the line": driving(-12, 6, 8),
    "no fix": standing(3) | {"vut_x_m": np.full(300, np.nan), "target_y_m": np.full(300, np.nan)},
}


def uncut(*stretches, run=None):
    return descriptors(run or hit()) | one_after_another(*stretches)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(*[st.lists(st.sampled_from(list(NO_APPROACH)), max_size=3)] * 2)
def test_nothing_outside_the_run_changes_it(tmp_path_factory, before, after):
    data = tmp_path_factory.mktemp("data")
    put(data, "vehicles.csv", VEHICLES)
    stretches = [*map(NO_APPROACH.get, before), hit(), *map(NO_APPROACH.get, after)]
    write(data, "run.parquet", uncut(*stretches))
    run = only(measure(data)[0])
    before_s = sum(len(NO_APPROACH[name]["time_s"]) for name in before) / 100
    assert (run["reason"], run["initial_speed_kph"], run["impact_speed_kph"]) == (None, 50.2, HIT_KPH)
    assert run["recording_offset_s"] == pytest.approx(before_s + 1, abs=1e-3)


def test_a_slow_pass_is_noted_and_two_runs_are_never_chosen_between(data):
    write(data, "a.parquet", uncut(driving(-60, 20, 14), standing(5), hit()))
    assert outcome(data) == ({"a": HIT_KPH}, [], ["other_approach"])
    write(data, "a.parquet", uncut(hit(brake_ttc_s=2), standing(20), hit()))
    reject = only(measure(data)[0])
    assert reject["reason"] == "ambiguous"
    assert "1.0 s (50.2 km/h), 30.0 s (50.2 km/h)" in reject["message"]


def test_a_second_run_is_seen_even_if_the_vehicle_never_stopped(data):
    write(data, "a.parquet", uncut(hit(brake_ttc_s=None, duration_s=6), driving(14, -50, 10, y_m=3), hit()))
    assert outcome(data) == ({}, ["ambiguous"], [])


def test_a_bad_run_gets_its_foul(data):
    off_the_runway = hit(minute=1) | {"vut_y_m": np.full(901, 2.5)}
    write(data, "slow.parquet", uncut(driving(5, -15, 12), hit(speed_kph=30)))
    write(data, "wide.parquet", uncut(driving(-5, -15, 8), off_the_runway, run=off_the_runway))
    runs = validated(data)["runs"]
    assert "vut_speed" in only(runs, run_id="slow")["failed_checks"]
    assert "lateral_position" in only(runs, run_id="wide")["failed_checks"]


def test_ttc_that_falls_again_within_the_run_is_no_second_approach(data):
    # At 10 km/h the vehicle drops to 6.5 for a moment, which raises TTC above 4 s, and then goes on.
    run = hit("CPN", 10, brake_ttc_s=None, duration_s=12)
    speed_kph = np.interp(run["time_s"], [2.0, 2.2, 2.6, 3.2], [10.2, 6.0, 6.0, 10.2])
    x_m = run["vut_x_m"][0] + np.cumsum(speed_kph) / 360
    write(data, "a.parquet", run | {"vut_speed_kph": speed_kph, "vut_x_m": x_m})
    assert only(measure(data)[0])["approach_number"] == 1


def test_noise_at_the_start_is_one_approach(data):
    run = hit("CCRm", 35)
    run["vut_speed_kph"] = run["vut_speed_kph"] + 0.1 * (-1) ** np.arange(901)
    write(data, "a.parquet", run)
    assert only(measure(data)[0])["start_time_s"] == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    ("at", "expected"), [(100, ({"a": HIT_KPH}, [], ["faulty_samples"])), (1300, ({}, ["bad_value"], []))]
)
def test_text_in_a_number_costs_only_the_run_that_it_lies_in(data, at, expected):
    columns = uncut(standing(10), hit())
    cells = [str(value) for value in columns["vut_y_m"]]
    cells[at] = "#REF!"
    write(data, "a.parquet", columns | {"vut_y_m": pa.array(cells)})
    assert outcome(data) == expected


def test_a_log_cut_by_hand_is_a_copy_of_the_uncut_one(data):
    columns = uncut(standing(10), hit(), standing(10)) | {"run_id": "7"}
    write(data, "a.parquet", columns)
    write(data, "b.parquet", columns | {name: v[1000:1901] for name, v in channels(columns).items()})
    assert only(validated(data)["rejects"])["reason"] == "duplicate"


def test_all_that_is_missing_is_named_at_once(data):
    write(data, "a.parquet", hit(vut_y_m=None, vehicle_id=None, system=None, lighting=None))
    message = only(measure(data)[0])["message"]
    assert all(name in message for name in ("vut_y_m", "vehicle_id", "system", "lighting"))


def test_a_false_reaction_run_is_found_after_the_way_back(data):
    run = curve()
    still = {name: np.zeros(1000) for name in run} | {"target_x_m": np.full(1000, 10.0)}
    back = still | {"vut_x_m": 60 - np.arange(1000) * 29 / 360, "vut_y_m": np.full(1000, 3.5)}
    back |= {"vut_speed_kph": np.full(1000, 29.0), "vut_heading_deg": np.full(1000, 180.0)}
    case = descriptors(hit()) | {"protocol": "false_reaction", "scenario": "C", "test_speed_kph": None}
    write(data, "tidy.parquet", case | run)
    waiting = still | {"vut_x_m": np.full(1000, run["vut_x_m"][0])}
    write(data, "uncut.parquet", case | one_after_another(back, waiting, run, waiting, back))
    tidy, uncut = measure(data)[0].sort("run_id").rows(named=True)
    assert (tidy["reason"], uncut["reason"]) == (None, None)
    assert uncut["steering_time_s"] == pytest.approx(30, abs=0.11)
    for name in ("steering_ttc_s", "clearing_ttc_s", "approach_speed_kph"):
        assert uncut[name] == pytest.approx(tidy[name])
