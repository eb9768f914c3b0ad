"""What real sensors and drivers do to a run. All runs go through the suites once, together.

Unless a run says otherwise it drives at 50.2 km/h (13.944 m/s), and brakes at 8 m/s² from 4.4 s, 0.6 s out.
Then v² = 194.45 - 133.87, so it hits at 7.783 m/s (28.0 km/h), at 5.170 s.
"""

from math import sqrt

import numpy as np
import pytest
from pytest import approx

from tests.support.jobs import only, put, validated
from tests.support.runs import log, rows, write

TIME_S = np.arange(901) / 100
HIT = ("valid", None, None, 28.0)
AVOIDED = ("valid", None, None, None)


def plain(scenario="CPF", **options):
    return log(scenario, **{"brake_ttc_s": 0.6} | options)


def during(from_s, to_s=99.0):
    return (from_s - 1e-9 <= TIME_S) & (to_s - 1e-9 > TIME_S)


def changed(columns, **channels):
    """Each keyword gives a channel's samples and their new value."""
    for name, (where, value) in channels.items():
        columns[name] = np.where(where, value, columns.get(name, 0.0))
    return columns


def stopping(short_m, scenario="CPF", **options):
    """It would stop this far short of the target; a negative distance is a hit."""
    closing_mps = (40.2 - 20 * (scenario == "CCRm")) / 3.6
    return log(scenario, 40, brake_ttc_s=(closing_mps**2 / 16 + short_m) / closing_mps, **options)


def pushed(columns, from_gap_m, most_m=9.0):
    """The box is driven ahead of the bumper, and stays this far from it."""
    half_m = 0.25 if columns["scenario"] == "CPF" else 4.023 / 2
    push_m = np.maximum.accumulate(columns["vut_x_m"] + from_gap_m + half_m - columns["target_x_m"]).clip(
        0, most_m
    )
    if columns["scenario"] != "CPF":
        columns["target_speed_kph"] = np.where(
            np.diff(push_m, prepend=0) > 0, columns["vut_speed_kph"], columns["target_speed_kph"]
        )
    return columns | {"target_x_m": columns["target_x_m"] + push_m}


def impact_kph(over_m):
    return approx(3.6 * sqrt(16 * over_m), abs=0.11)


def held(columns, body, every):
    """The body's channels are updated only at every nth row."""
    updated = np.arange(len(columns["time_s"])) // every * every
    return columns | {name: values[updated] for name, values in columns.items() if name.startswith(body)}


def blank(columns, body, every):
    """The body's channels have a value only at every nth row."""
    updated = np.arange(len(columns["time_s"])) % every == 0
    return columns | {
        n: np.where(updated, values, np.nan) for n, values in columns.items() if n.startswith(body)
    }


def pedal(force_n, from_s=4.3, **options):
    return changed(
        plain(**options), brake_pedal_mm=(during(from_s), 30), brake_force_n=(during(from_s), force_n)
    )


def clocked(time_s, **options):
    columns = plain(**options)
    return columns | {"time_s": time_s(columns["time_s"], np.random.default_rng(3))}


def jitter(time_s, rng):
    return time_s + rng.uniform(-0.004, 0.004, len(time_s))


def lost(columns, from_s, to_s=99.0, frozen=False):
    names = ("target_x_m", "target_y_m", "target_speed_kph")
    last = round(from_s * 100) - 1
    return changed(
        columns, **{n: (during(from_s, to_s), columns[n][last] if frozen else np.nan) for n in names}
    )


def settling(columns, creeps=False):
    stood = columns["vut_speed_kph"] < 0.6
    creep_m = np.cumsum(stood) * 0.6 / 360 * creeps
    return changed(columns, vut_speed_kph=(stood, 0.6)) | {"vut_x_m": columns["vut_x_m"] + creep_m}


def running_up(*glitches):
    """The cyclist gains 2 km/h a second, so it enters its band (14.45 km/h) at 2.0 s."""
    columns = plain("CBF")
    speed_kph = np.minimum(14.45 + 2 * (TIME_S - 2), 15)
    for from_s, to_s, by_kph in glitches:
        speed_kph += by_kph * during(from_s, to_s)
    speed_kph = speed_kph.clip(0)
    travelled_m = np.cumsum(speed_kph.clip(max=17)) / 360
    return columns | {"target_speed_kph": speed_kph, "target_y_m": travelled_m - travelled_m[500]}


def signed(columns):
    return columns | {"target_speed_kph": -columns["target_speed_kph"]}


def foul(checks, impact=28.0):
    return ("foul", checks, None, impact)


VERDICTS = {
    "driver brakes": (changed(plain(), brake_pedal_mm=(during(4.8), 30)), *foul("driver_brake")),
    "foot rests on the pedal": (changed(plain(), brake_pedal_mm=(during(0), 5)), *HIT),
    "driver brakes after the hit": (changed(plain(), brake_pedal_mm=(during(5.18), 30)), *HIT),
    "driver braked before the start": (changed(plain(), brake_pedal_mm=(during(0, 0.9), 30)), *HIT),
    "driver holds the car at 3 km/h": (
        changed(stopping(1), brake_pedal_mm=(stopping(1)["vut_speed_kph"] <= 3, 30)),
        *AVOIDED,
    ),
    "pedal moves itself": (changed(plain(vehicle_id="V2"), brake_pedal_mm=(during(4.3), 30)), *HIT),
    "car draws the pedal down": (pedal(force_n=20), *HIT),
    "foot pushes the pedal": (pedal(force_n=21, from_s=4.8), *foul("driver_brake")),
    "force outranks the vehicle's sheet": (
        pedal(force_n=21, from_s=4.8, vehicle_id="V2"),
        *foul("driver_brake"),
    ),
    "force is lost": (
        changed(pedal(force_n=0), brake_force_n=(during(4.6, 5), np.nan)),
        "unverified",
        "driver_brake",
        None,
        28.0,
    ),
    "walker at 25 Hz between blanks": (blank(plain(), "target_", 4), *foul("sample_rate")),
    "walker at 10 Hz between blanks": (blank(plain(), "target_", 10), *foul("sample_rate")),
    "vehicle at 100 Hz between blanks": (blank(plain(rate_hz=1000), "vut_", 10), *HIT),
    "standing car at 1 Hz": (blank(plain("CCRs"), "target_", 100), *HIT),
    "speed at 50 Hz between blanks": (blank(plain(), "vut_speed", 2), *foul("sample_rate")),
    "speed held at 10 Hz": (held(plain(), "vut_speed", 10), *foul("sample_rate")),
    "speed held at 100 Hz": (held(plain(rate_hz=1000), "vut_speed", 10), *HIT),
    "pedal is lost": (
        changed(plain(), brake_pedal_mm=(during(4.6, 5), np.nan)),
        "unverified",
        "driver_brake",
        None,
        28.0,
    ),
    "robot brakes": (
        changed(plain(system="FCWS", warn_ttc_s=0.65), brake_pedal_mm=(during(4.8), 30)),
        "valid",
        None,
        "robot_pedal_start",
        28.0,
    ),
    "stuck warning": (plain(system="FCWS", warn_ttc_s=9), "unverified", "warning_onset", None, 28.0),
    "stuck warning hides no foul": (
        changed(plain(system="FCWS", warn_ttc_s=9), vut_y_m=(during(3, 4), 0.1)),
        *foul("lateral_position;warning_onset"),
    ),
    "stuck warning in an AEBS run": (plain(warn_ttc_s=9), *HIT),
    "warning of the last run ends": (
        changed(plain(system="FCWS", warn_ttc_s=2), fcw_active=(during(0, 1.5), True)),
        *HIT,
    ),
    "pushed dummy": (pushed(stopping(-0.3), 0.04), "valid", None, "knocked_target", impact_kph(0.34)),
    "pushed slowly": (pushed(stopping(0.08), 0.14), "valid", None, "knocked_target", impact_kph(0.06)),
    "pushed car": (pushed(stopping(-0.3, "CCRs"), 0.04), "valid", None, "knocked_target", impact_kph(0.34)),
    "pushed moving car": (
        pushed(stopping(-0.3, "CCRm"), 0.04),
        "valid",
        None,
        "knocked_target",
        impact_kph(0.34),
    ),
    "pushed by 4 cm": (pushed(stopping(0.0), 0.04), "valid", None, "near_miss", None),
    "moves 20 cm from the bumper": (pushed(stopping(0.1), 0.2), *AVOIDED),
    "moves after the stop": (changed(stopping(0.1), target_x_m=(during(5.8), 0.4)), *AVOIDED),
    "5.5 cm short": (stopping(0.055), "valid", None, "near_miss", None),
    "6 cm short": (stopping(0.06), *AVOIDED),
    # Unbraked, the bumper's end (0.85 m) passes 4 cm behind the box's trailing end.
    "4 cm behind the walker": (log(target_y_due_m=1.19), "foul", "collision_point", "near_miss", None),
    "7 cm behind the walker": (log(target_y_due_m=1.22), *foul("collision_point", None)),
    "jittering clock": (clocked(jitter), *HIT),
    "jittering 90 Hz": (clocked(jitter, rate_hz=90), *foul("sample_rate")),
    "jitter and dropouts": (rows(clocked(jitter), np.arange(901) % 60 > 3), *HIT),
    "float32 time of day": (clocked(lambda time_s, _: (time_s + 70_000.003).astype(np.float32)), *HIT),
    "float32, widened": (clocked(lambda time_s, _: (time_s + 70_000).astype(np.float32).astype(float)), *HIT),
    "one row in 12 dropped": (rows(plain(), np.arange(901) % 12 > 0), *HIT),
    "50 Hz only within the run": (
        rows(plain(), ~during(1, 5.3) | (np.arange(901) % 2 == 0)),
        *foul("sample_rate"),
    ),
    "20 Hz before the run": (rows(plain(), during(0.9) | (np.arange(901) % 5 == 0)), *HIT),
    "vehicle held at 100 Hz": (held(plain(rate_hz=1000), "vut_", 10), *HIT),
    "walker held at 100 Hz": (held(plain(rate_hz=1000), "target_", 10), *HIT),
    "walker held at 50 Hz": (held(plain(), "target_", 2), *foul("sample_rate")),
    "car held at 10 Hz": (
        held(stopping(-0.3, "CCRm"), "target_", 10),
        "foul",
        "sample_rate",
        "unmoved_target",
        impact_kph(0.3),
    ),
    "standing car repeats": (plain("CCRs"), *HIT),
    "walker in steps of 2 cm": (plain() | {"target_y_m": (plain()["target_y_m"] * 50).round() / 50}, *HIT),
    "walker frozen for 0.03 s": (lost(plain(), 3, 3.03, frozen=True), *HIT),
    "lost 0.04 s before contact": (lost(plain(), 5.13), *HIT),
    "frozen 0.04 s before contact": (lost(plain(), 5.13, frozen=True), *HIT),
    # At 8.389 m/s the gap is 2.517 m at 4.7 s: v² = 70.37 - 40.27, which is 19.8 km/h, at 5.063 s.
    "moving car lost at contact": (lost(plain("CCRm", brake_ttc_s=0.3), 5.02), "valid", None, None, 19.8),
    "settles at 0.6 km/h": (settling(stopping(1, "CCRs")), *AVOIDED),
    "dummy walks into a settled car": (
        settling(stopping(-0.2, target_y_due_m=-3)),
        *foul("collision_point", None),
    ),
    "really creeps at 0.6 km/h": (settling(stopping(0.2, "CCRs"), creeps=True), "valid", None, None, 0.6),
    "noise in the run-up": (running_up((2.02, 2.04, -0.15)), *HIT),
    "spike in the run-up": (
        running_up((0, 1.5, -99), (1.2, 1.21, 101.2)),
        "valid",
        None,
        "wild_sample",
        28.0,
    ),
    "slows after the run-up": (running_up((2.6, 2.7, -0.6)), *foul("target_speed")),
    "overshoots the run-up": (running_up((2.1, 2.2, 1.2), (2.25, 2.28, -0.6)), *foul("target_speed")),
    "signed walker": (signed(plain("CPN")), *HIT),
    "signed car": (signed(plain("CCRm", brake_ttc_s=0.3)), "valid", None, "unmoved_target", 19.8),
    "child": (plain("CPN", target_kind="Child") | {"target_x_m": TIME_S * 0 + 0.149}, *HIT),
    "child at night": (plain(target_kind="child"), *foul("test_plan")),
}
REJECTED = {
    "lost 0.07 s before contact": lost(plain(), 5.10),
    "lost before a stop": lost(stopping(1), 5.0),
    "frozen for 0.2 s": lost(plain(), 3, 3.2, frozen=True),
    "frozen short of the path": lost(plain(), 3.5, frozen=True),
}


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    put(data, "vehicles.csv", "vehicle_id,width_mm,pedal_moves_itself\nV1,1800,\nV2,1800,true\n")
    logs = {name: columns for name, (columns, *_) in VERDICTS.items()} | REJECTED
    for number, (name, columns) in enumerate(logs.items()):
        write(data, f"{number}.parquet", columns | {"run_id": name})
    return validated(data)


@pytest.mark.parametrize("name", VERDICTS)
def test_verdict(judged, name):
    assert judged["rejects"].filter(run_id=name)["message"].to_list() == []
    run = only(judged["runs"], run_id=name)
    assert (run["status"], run["failed_checks"], run["warnings"], run["impact_speed_kph"]) == VERDICTS[name][
        1:
    ]


@pytest.mark.parametrize("name", REJECTED)
def test_a_target_that_is_lost_for_longer_is_a_gap(judged, name):
    assert only(judged["rejects"], run_id=name)["reason"] == "gap"


def test_a_stuck_flag_is_no_warning_and_no_silence(judged):
    for name in ("stuck warning", "stuck warning in an AEBS run"):
        run = only(judged["runs"], run_id=name)
        assert (run["fcw_time_s"], run["warning_known"]) == (None, False)
    assert only(judged["runs"], run_id="warning of the last run ends")["fcw_time_s"] == approx(3.0)


def test_a_held_body_counts_at_its_own_rate(judged):
    assert only(judged["checks"], run_id="car held at 10 Hz", check="sample_rate")["measured"] == 10
    assert only(judged["runs"], run_id="vehicle held at 100 Hz")["sample_rate"] == approx(100)


def test_a_moved_pedal_without_its_force_names_the_remedy(judged):
    assert "pedal_moves_itself" in only(judged["checks"], run_id="driver brakes")["detail"]
    assert only(judged["checks"], run_id="foot pushes the pedal")["detail"] is None


def test_a_child_has_its_own_variant_and_box(judged):
    run = only(judged["runs"], run_id="child")
    assert (run["variant"], run["target_length_m"], run["target_width_m"]) == ("child", 0.711, 0.298)
