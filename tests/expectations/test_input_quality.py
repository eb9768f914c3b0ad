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


def glitch(channel, where, value, scenario="CPF", **options):
    columns = log(scenario, **options)
    columns[channel][where] = value
    return columns


def pushed_short_of_its_box():
    """The real target stands 30 cm before its box, so it is pushed along and the box is never reached."""
    columns = log("CCRs", 10, brake_ttc_s=0.12, decel_mps2=1.0)
    columns["target_x_m"] += np.maximum(columns["vut_x_m"] + 0.3, 0)
    speed_kph = np.gradient(columns["target_x_m"], 0.01) * 3.6
    return columns | {"target_speed_kph": np.convolve(speed_kph, np.ones(9) / 9, "same").round(1) * 1.02}


FAULTS = {
    "speed drops out to zero": (glitch("vut_speed_kph", slice(300, 303), 0), "speed jumps by 50.2"),
    "target speed spikes": (glitch("target_speed_kph", slice(300, 303), 99, "CCRm"), "speed jumps by 79"),
    "target loses its fix": (glitch("target_x_m", slice(480, None), 9999), "target jumps"),
    "vehicle loses its y": (glitch("vut_y_m", slice(490, None), 9999, brake_ttc_s=0.6), "target jumps"),
    "target in another frame": (glitch("target_x_m", slice(None), 3.25), "3 m from the crossing line"),
    "pushed without contact": (pushed_short_of_its_box(), "as if hit"),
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
    "leaps into the box": (glitch("vut_x_m", slice(470, None), 0.2), "position jumps by 4.3"),
    "speed spikes at contact": (glitch("vut_speed_kph", slice(496, 499), 70), "speed jumps by 19.8"),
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
