"""One profile serves a whole log, the vehicle's log, the target's log and a log of ranges."""

import pyarrow as pa
import pytest

from brakeline.errors import BrakelineError, Reject
from brakeline.io.formats.read import read_log
from brakeline.io.tracks.apply import apply_profile, went_through
from brakeline.io.tracks.fit import missing_channels
from brakeline.io.tracks.profile import read_profile
from tests.support import loggers

PROFILE = """
[channels]
time_s = "T"
vut_x_m = "X"
vut_y_m = "Y"
vut_speed_kph = "V"
vut_accel_mps2 = "A"
target_x_m = "TX"
target_y_m = "TY"
target_speed_kph = "TV"
target_range_x_m = { column = "LngRsv-tg1", offset = 2 }
target_range_y_m = { column = "LatRsv-tg1", sign = -1 }
[target_log]
time_s = "Clock"
target_x_m = "East"
target_y_m = "North"
target_speed_kph = "Speed"
[target_log.frame]
origin_x_m = 100
"""
VEHICLE = {"T [s]": 1, "X [m]": 2, "Y [m]": 3, "V [m/s]": 10, "A [m/s2]": 0}
OF_VEHICLE = {"time_s": 1, "vut_x_m": 2, "vut_y_m": 3, "vut_speed_kph": 36, "vut_accel_mps2": 0}
TARGET = {"TX [m]": 4, "TY [m]": 5, "TV [km/h]": 6}
OF_TARGET = {"target_x_m": 4, "target_y_m": 5, "target_speed_kph": 6}


def applied(row, profile=PROFILE):
    profile = read_profile(profile.encode(), "t.toml")
    table = apply_profile(pa.Table.from_pylist([row]), profile)
    assert went_through(table, profile)
    return table.to_pylist()[0]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (VEHICLE | TARGET, OF_VEHICLE | OF_TARGET),
        (VEHICLE, OF_VEHICLE),
        ({"T [s]": 1} | TARGET, {"time_s": 1} | OF_TARGET),
        ({"Clock [s]": 1, "East [m]": 104, "North [m]": 5, "Speed [km/h]": 6}, {"time_s": 1} | OF_TARGET),
        (
            VEHICLE | {"LngRsv-tg1 [m]": 30, "LatRsv-tg1 [m]": 1, "TV [km/h]": 6},
            OF_VEHICLE | {"target_range_x_m": 32, "target_range_y_m": -1, "target_speed_kph": 6},
        ),
    ],
)
def test_each_kind_of_log(row, expected):
    assert applied(row) == expected
    assert missing_channels(expected) == []


def test_a_target_that_lacks_one_column_is_not_dropped():
    with pytest.raises(Reject, match="'TY', which the log lacks"):
        applied(VEHICLE | {"TX [m]": 4, "TV [km/h]": 6})


def test_a_standing_target_does_not_make_a_strange_log_the_targets():
    with pytest.raises(Reject, match="'X', which the log lacks"):
        applied({"T [s]": 1}, PROFILE.replace('"TX"', "{ value = 0 }").replace('"TY"', "{ value = 0 }"))


def test_a_second_vbox_is_told_by_its_path(tmp_path):
    profile = read_profile(f'{loggers.VBO_PROFILE}[target_log]\nfiles = "Platform/*.vbo"'.encode(), "t.toml")
    assert profile.for_file("telemetry/east/car/a.vbo") is profile
    log = loggers.write_files(tmp_path, {"a.vbo": loggers.vbo()})
    table = read_log(log, profile.for_file("telemetry/east/platform/a.VBO"))
    assert set(table.column_names) == {"time_s", "logged_at", *OF_TARGET}
    assert table["target_x_m"][100].as_py() == pytest.approx(loggers.SPEED_MPS, abs=1e-3)


def test_a_warning_that_steps_down():
    profile = 'channels.fcw_active = { column = "FCW Audio", below = 2.5 }'
    assert [applied({"FCW Audio (V)": volts}, profile)["fcw_active"] for volts in (5, 0.1)] == [0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('target_log.vut_x_m = "x"', "not a channel of the target"),
        ('target_log.target_x_m = { column = "x", unit = "g" }', r"in \[target_log\].*cannot be converted"),
        ('channels.target_range_x_m = "r"\ntarget_to_centre.forward_m = 2', "does not apply to a range"),
        ('channels.fcw_active = { column = "a", above = 3, below = 2 }', "no value is above 3"),
    ],
)
def test_settings_that_would_do_nothing_or_harm(text, message):
    with pytest.raises(BrakelineError, match=message):
        read_profile(text.encode(), "t.toml")
