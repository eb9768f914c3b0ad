"""Wrong units and frames are refused with their cause, never scored."""

import numpy as np
import pytest

from tests.support.jobs import VEHICLES, only, put, validated
from tests.support.runs import log, write


def scaled(**factors):
    columns = log(brake_ttc_s=0.6)
    return columns | {name: columns[name] * factor for name, factor in factors.items()}


def swapped():
    columns = log(brake_ttc_s=0.6)
    return columns | {"vut_x_m": columns["vut_y_m"], "vut_y_m": columns["vut_x_m"]}


def jumping():
    columns = log(brake_ttc_s=0.6)
    columns["vut_x_m"][300:] += 2
    return columns


FAULTS = {
    "speed in m/s": (scaled(vut_speed_kph=1 / 3.6), "advances 3."),
    "speed in mph": (scaled(vut_speed_kph=1 / 1.609), "advances 1.61 times"),
    "position in mm": (scaled(vut_x_m=1000), "vut_x_m advances"),
    "time in ms": (scaled(time_s=1000), "vut_x_m advances"),
    "x backward": (scaled(vut_x_m=-1), "advances -1.00 times"),
    "axes swapped": (swapped(), "advances 0.00 times"),
    "acceleration in g": (scaled(vut_accel_mps2=1 / 9.81), "vut_accel_mps2 is 0.10"),
    "braking positive": (scaled(vut_accel_mps2=-1), "vut_accel_mps2 is -1"),
    "dead accelerometer": (scaled(vut_accel_mps2=0), "vut_accel_mps2 is"),
    "y to the right": (scaled(target_y_m=-1), "other one"),
    "target in m/s": (scaled(target_speed_kph=1 / 3.6), "target moves along its course 3.6"),
    "lost fix": (jumping(), "jumps by 2 m"),
    "compass heading": (log() | {"vut_heading_deg": np.full(901, 90.0)}, "vut_heading_deg is 90"),
    "overflow": (scaled(vut_speed_kph=1e300), "vut_speed_kph peaks"),
}


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    put(data, "vehicles.csv", VEHICLES)
    write(
        data,
        "day.parquet",
        scaled() | {"run_id": "good"},
        *(run | {"run_id": name} for name, (run, _) in FAULTS.items()),
    )
    return validated(data)


@pytest.mark.parametrize("name", FAULTS)
def test_the_cause_is_named(judged, name):
    reject = only(judged["rejects"], run_id=name)
    assert reject["reason"] == "bad_value"
    assert FAULTS[name][1] in reject["message"]


def test_the_good_run_of_the_same_file_is_kept(judged):
    assert only(judged["runs"])["impact_speed_kph"] == 28.0
