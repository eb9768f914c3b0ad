"""A valid run is a right run, whatever one sensor did.

The hand-made runs drive at 50.2 km/h from a start at 1.0 s. They brake at 8 m/s² from 4.4 s, and hit at
28.0 km/h at 5.170 s. The others are drawn by the simulator, which knows their answers in closed form.
"""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from benchmarks.sensor_faults import IS_BEYOND_ONE_LOG, sweep
from brakeline.simulate.faults import TARGET_CLOCK, SensorFault, with_fault
from tests.support.jobs import VEHICLES, only, put, validated
from tests.support.runs import log, rows, write


def faulty(channel, kind, size, at_s=0.0, count=1, scenario="CPF", brake_ttc_s=0.6):
    fault = SensorFault(channel, kind, size, round(at_s * 100), count)
    return with_fault(log(scenario, brake_ttc_s=brake_ttc_s), fault)


def thrown_from_afar():
    """The vehicle's position is 1.5 m short throughout, so it seems to stop while the dummy flies away."""
    columns = log(brake_ttc_s=0.8, target_y_due_m=-0.15)  # 0.997 m too late: it hits at 3.99 m/s, at 5.444 s
    flown_m = 4.0 * (columns["time_s"] - 5.444).clip(0)
    return columns | {"vut_x_m": columns["vut_x_m"] - 1.5, "target_x_m": columns["target_x_m"] + flown_m}


def stepping_short():
    """It hits at 2.0 m/s, but a step of 0.4 m makes it seem to stop while the dummy flies away."""
    columns = faulty("vut_x_m", "step", -0.4, 3, brake_ttc_s=0.8536)
    return columns | {"target_x_m": columns["target_x_m"] + 3.0 * (columns["time_s"] - 5.64).clip(0)}


def on_a_grid(step_m, turned_deg=0.0):
    columns, turn = log(brake_ttc_s=0.6), np.exp(1j * np.radians(turned_deg))
    place_m = (columns["vut_x_m"] + 1j * columns["vut_y_m"]) * turn
    place_m = (place_m / step_m).round() * step_m / turn
    return columns | {"vut_x_m": place_m.real, "vut_y_m": place_m.imag}


WILD = {
    "speed before contact": (faulty("vut_speed_kph", "wild", 3, 5.16), "vut_speed_kph was +3.00 km/h"),
    "speed at activation": (faulty("vut_speed_kph", "wild", -4, 4.36, 2), "vut_speed_kph was -4.00 km/h"),
    "speed of zero": (faulty("vut_speed_kph", "wild", -50.2, 3), "2.00 s after the start"),
    "position in the box": (faulty("vut_x_m", "wild", 0.9, 5.1), "vut_x_m was +0.90 m"),
    "target's position": (faulty("target_y_m", "wild", -0.5, 5.0, 2), "target_y_m was -0.50 m"),
    "time": (faulty("time_s", "wild", 3600, 3), "time_s"),
}
LASTING = {
    "step": (faulty("vut_x_m", "step", 0.3, 3), "vut_x_m moves by +0.30 m that vut_speed_kph", "2.00 s"),
    "step into the box": (faulty("vut_x_m", "step", 0.6, 5.12), "vut_x_m moves by +0.60 m"),
    "slide": (faulty("vut_x_m", "slide", -0.2, 2, 150), "vut_x_m slides away", "0.20 m"),
    "late speed": (faulty("vut_speed_kph", "late", 0.3), "s late or smoothed against vut_x_m"),
    "slightly late speed": (faulty("vut_speed_kph", "late", 0.04), "vut_speed_kph is 0.04 s late"),
    "late position": (faulty("vut_x_m", "late", 0.03), "vut_x_m is 0.03 s late"),
    "smoothed speed": (faulty("vut_speed_kph", "smoothed", 0.11), "vut_speed_kph is 0.05 s late or smoothed"),
    "frozen speed": (faulty("vut_speed_kph", "frozen", 0.5, 5.1), "vut_accel_mps2 and vut_speed_kph part"),
    "target steps": (faulty("target_y_m", "step", 0.4, 4.8), "target_y_m moves by +0.40 m"),
    "target steps back": (faulty("target_x_m", "step", -0.4, 4.8), "target_x_m leaps across its course"),
    "accelerometer's offset": (faulty("vut_accel_mps2", "offset", -0.4), "vut_accel_mps2 is -0.4 m/s² off"),
    "late accelerometer": (
        faulty("vut_accel_mps2", "late", 0.1),
        "s late or smoothed against vut_speed_kph as braking",
    ),
    "step that hides a hit": (stepping_short(), "vut_x_m moves by -0.40 m", "as if the target were hit"),
    "target flies away": (thrown_from_afar(), "as if the target were hit"),
}
OTHERS = {
    "sound": log(brake_ttc_s=0.6),
    "wild before the start": faulty("vut_speed_kph", "wild", 3, 0.5),
    "step after contact": faulty("vut_x_m", "step", 0.5, 5.3),
    "steps of 5 cm": on_a_grid(0.05),
    "steps of 11 cm": on_a_grid(0.11, 35),
    "steps of 50 cm": on_a_grid(0.5),
    "one row in 12 dropped": rows(log(brake_ttc_s=0.6), np.arange(901) % 12 > 0),
    # It closes at 8.389 m/s, and needs 4.398 m of the 5.033 m. At 20 km/h, 0.15 s are 0.833 m.
    "late target clock": faulty(TARGET_CLOCK, "late", 0.15, scenario="CCRm"),
}


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    put(data, "vehicles.csv", VEHICLES)
    logs = {name: columns for name, (columns, *_) in (WILD | LASTING).items()} | OTHERS
    for number, (name, columns) in enumerate(logs.items()):
        write(data, f"{number}.parquet", columns | {"run_id": name})
    return validated(data)


@pytest.mark.parametrize("name", WILD)
def test_a_wild_sample_is_mended_and_named(judged, name):
    run = only(judged["runs"], run_id=name)
    assert (run["status"], run["warnings"]) == ("valid", "wild_sample")
    assert (run["initial_speed_kph"], run["impact_speed_kph"]) == (50.2, 28.0)
    assert WILD[name][1] in only(judged["checks"], run_id=name)["detail"]


@pytest.mark.parametrize("name", LASTING)
def test_a_lasting_disagreement_names_its_sensor_and_is_no_foul(judged, name):
    run = only(judged["runs"], run_id=name)
    assert (run["status"], run["failed_checks"]) == ("unverified", "sensor_agreement")
    check = only(judged["checks"], run_id=name, check="sensor_agreement")
    assert [words for words in LASTING[name][1:] if words not in check["detail"]] == [], check["detail"]


def test_the_check_gives_the_time_of_a_step(judged):
    assert only(judged["checks"], run_id="step")["time_s"] == approx(3.0)


@pytest.mark.parametrize(
    "name", ["sound", "wild before the start", "step after contact", "steps of 5 cm", "one row in 12 dropped"]
)
def test_a_sound_run_is_not_held_back(judged, name):
    run = only(judged["runs"], run_id=name)
    assert (run["status"], run["warnings"], run["impact_speed_kph"]) == ("valid", None, approx(28, abs=0.15))


@pytest.mark.parametrize(("name", "step"), [("steps of 11 cm", "0.11 m"), ("steps of 50 cm", "0.50 m")])
def test_coarse_positions_are_refused(judged, name, step):
    reject = only(judged["rejects"], run_id=name)
    assert reject["reason"] == "bad_value"
    assert f"stored in steps of {step}" in reject["message"]


def test_a_hit_without_a_knock_is_warned_of(judged):
    run = only(judged["runs"], run_id="late target clock")
    assert (run["outcome"], run["warnings"]) == ("mitigated", "unmoved_target")
    assert "0.20 m into the box" in only(judged["checks"], run_id="late target clock")["detail"]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return sweep(tmp_path_factory.mktemp("sweep"), seed=20, encounters=42, faults_each=24)


def described(runs):
    return runs.select(
        "scenario", "channel", "kind", "size", "sample", "impact_kph", "impact_speed_kph"
    ).rows()


def test_every_sound_run_is_valid_and_right(swept):
    sound = swept.filter(pl.col("kind").is_null())
    assert (sound.height, set(sound["fate"])) == (42, {"valid, right"})
    assert {"avoided", "mitigated"} <= set(sound["outcome"])


def test_no_wild_sample_costs_a_run(swept):
    wild = swept.filter(kind="wild")
    assert wild.height > 50
    assert described(wild.filter(pl.col("fate") != "valid, right")) == []


def test_no_fault_that_a_log_shows_gives_a_valid_wrong_run(swept):
    shown = swept.filter(~IS_BEYOND_ONE_LOG)
    assert shown.filter(fate="unverified").height > 100
    assert described(shown.filter(fate="wrong, silent")) == []
