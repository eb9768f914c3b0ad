import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.errors import Reject
from brakeline.io.tracks.apply import apply_profile
from brakeline.io.tracks.fit import CONVERTED
from brakeline.io.tracks.profile import read_profile
from tests.support.loggers import ROBOT_PROFILE, channels

NINE_IN_JAPAN = datetime(2023, 4, 1, tzinfo=UTC)
GEOGRAPHIC = """
frame = { origin_latitude_deg = 36, origin_longitude_deg = 140, bearing_deg = 90 }
channels.vut_latitude_deg = { column = "lat", unit = "deg" }
channels.vut_longitude_deg = { column = "lon", unit = "deg" }
"""


def applied(text, **columns):
    table = pa.table({name: v if isinstance(v, list | pa.Array) else [v] for name, v in columns.items()})
    row = apply_profile(table, read_profile(text.encode(), "t.toml")).to_pylist()[0]
    return {name: value for name, value in row.items() if not name.startswith("_antenna")}


@pytest.mark.parametrize(
    ("channel", "unit", "logged", "ours"),
    [
        ("vut_speed_kph", "m/s", 10, 36),
        ("vut_speed_kph", "mph", 50, 80.4672),
        ("vut_speed_kph", "knots", 10, 18.52),
        ("vut_accel_mps2", "g", -0.5, -4.903325),
        ("vut_yaw_rate_dps", "rad/s", math.pi, 180),
        ("vut_x_m", "mm", 1500, 1.5),
        ("brake_pedal_mm", "m", 0.02, 20),
        ("brake_force_n", "daN", 8, 80),
        ("throttle_pct", "fraction", 0.2, 20),
        ("time_s", "ms", 1230, 1.23),
        ("time_s", "hhmmss", 142619.86, 14 * 3600 + 26 * 60 + 19.86),
        ("time_s", "hhmmss", "14:26:19.86", 14 * 3600 + 26 * 60 + 19.86),
    ],
)
def test_units(channel, unit, logged, ours):
    row = applied(f'channels.{channel} = {{ column = "c", unit = "{unit}" }}', c=logged, unused=1)
    assert row == {channel: pytest.approx(ours)}


@pytest.mark.parametrize(
    "kind", [pa.int8(), pa.uint16(), pa.int64(), pa.float32(), pa.string(), pa.decimal128(25, 2)]
)
def test_any_column_type(kind):
    profile, column = (
        'channels.vut_speed_kph = { column = "v", unit = "m/s", sign = -1 }',
        pa.array([100]).cast(kind),
    )
    assert (
        applied(profile, v=column)
        == applied(profile, v=column.dictionary_encode())
        == {"vut_speed_kph": -360}
    )


def test_a_unit_comes_from_the_heading_but_never_from_the_values():
    assert applied('channels.vut_speed_kph = "speed"', **{"Speed [m/s]": 10}) == {"vut_speed_kph": 36}
    with pytest.raises(Reject, match="no stated unit"):
        applied('channels.vut_speed_kph = "v"', v=1.2)
    with pytest.raises(Reject, match="is in m/s, but is named or mapped as km/h"):
        applied('channels.vut_speed_kph = { column = "v", unit = "km/h" }', **{"v (m/s)": 1.2})


@pytest.mark.parametrize(
    ("unit", "logged"),
    [
        ("timestamp", "2023/4/1 9:00:00.00"),
        ("timestamp", "2023-04-01T02:00:00+02:00"),
        ("timestamp", datetime(2023, 4, 1, 9)),
        ("s", NINE_IN_JAPAN),
        ("unix_s", 1_680_307_200),
        ("unix_ms", 1_680_307_200_000),
        ("unix_ns", 1_680_307_200 * 10**9),
    ],
)
def test_absolute_time(unit, logged):
    row = applied(f'channels.time_s = {{ column = "t", unit = "{unit}" }}', t=logged)
    assert row == {"time_s": 1_680_307_200, "logged_at": NINE_IN_JAPAN}


def test_a_naive_time_is_in_the_tracks_zone():
    row = applied('time_zone = "Europe/Berlin"\nchannels.time_s = "t"', t=datetime(2023, 4, 1, 2))
    assert row["logged_at"] == NINE_IN_JAPAN
    assert applied("", time_s=timedelta(milliseconds=1500)) == {"time_s": 1.5}


@pytest.mark.parametrize(
    ("unit", "logged", "message"),
    [
        ("timestamp", ["2023-04-01 09:00:00Z", "2023-04-01 09:00:01"], "all with a zone or all without"),
        ("unix_s", 1_680_307_200_000, "outside 1981 to 2099"),
        ("hhmmss", 41275.5, "no HHMMSS"),
    ],
)
def test_doubtful_time_is_refused(unit, logged, message):
    with pytest.raises(Reject, match=message):
        applied(f'channels.time_s = {{ column = "t", unit = "{unit}" }}', t=logged)


def test_origin_heading_and_antenna():
    # The runway runs along the logger's +y from (100, 200). The antenna is 10 m along it and 1 m to its left.
    profile = "frame = { origin_x_m = 100, origin_y_m = 200, heading_deg = 90 }\n"
    profile += "antenna_to_nose = { forward_m = 2, left_m = -0.5 }"
    assert applied(profile, vut_x_m=99, vut_y_m=210) == pytest.approx({"vut_x_m": 12, "vut_y_m": 0.5})
    turned_left = applied(profile, vut_x_m=99, vut_y_m=210, vut_heading_deg=180)
    assert turned_left == pytest.approx({"vut_x_m": 10.5, "vut_y_m": 3, "vut_heading_deg": 90})


def test_a_target_offset_follows_its_heading_and_the_mirror():
    profile = "frame.mirror = true\ntarget_to_centre.forward_m = { length = 0.5 }"
    target = {"target_x_m": 5, "target_y_m": -4, "length": 2}
    assert applied(profile, **target, target_heading_deg=90, vut_yaw_rate_dps=1) == pytest.approx(
        {"target_x_m": 5, "target_y_m": 3, "target_heading_deg": -90, "vut_yaw_rate_dps": -1}
    )
    with pytest.raises(Reject, match="needs the target's heading"):
        applied(profile, **target)


def test_latitude_and_longitude():
    # At 36° N, WGS 84's degrees of longitude and latitude are 90,163.7 m and 110,959.0 m long.
    profile = GEOGRAPHIC + 'channels.vut_heading_deg = { column = "h", unit = "deg", compass = true }'
    row = applied(profile, lat=36.0001, lon=140.001, h=80)
    assert row == pytest.approx({"vut_x_m": 90.1637, "vut_y_m": 11.0959, "vut_heading_deg": 10}, abs=0.001)
    assert math.isnan(applied(GEOGRAPHIC, lat=0, lon=0)["vut_x_m"])
    with pytest.raises(Reject, match="compass = true or false"):
        applied(profile.replace(", compass = true", ""), lat=36, lon=140, h=80)


@pytest.mark.parametrize(("lat", "lon"), [(140, 36), (36, -140), (-36, -40), (2160, 8400)])
def test_swapped_or_mis_signed_degrees_are_refused(lat, lon):
    with pytest.raises(Reject, match="not swapped"):
        applied(GEOGRAPHIC, lat=lat, lon=lon)


def test_axes_may_be_exchanged_by_name():
    row = applied('channels = { vut_x_m = "vut_y_m", vut_y_m = "vut_x_m" }', vut_x_m=1, vut_y_m=2)
    assert row == {"vut_x_m": 2, "vut_y_m": 1}


def test_a_mapped_column_must_be_there_unless_optional():
    assert applied('channels.fcw_active = { column = "Buzzer", optional = true }', time_s=0) == {"time_s": 0}
    with pytest.raises(Reject, match="Did you mean 'Buzzer1'"):
        applied('channels.fcw_active = "Buzzer"', Buzzer1=0)


def test_descriptors_pass_through_or_are_mapped():
    row = applied(
        'descriptors = { run_id = "No", test_speed_kph = "Set" }',
        No="01",
        vehicle_id="007",
        **{"Set [m/s]": 10},
    )
    assert row == {"run_id": "01", "vehicle_id": "007", "test_speed_kph": 36}


def test_a_profile_is_not_applied_to_a_converted_or_another_loggers_file():
    table = pa.table(channels())
    shifted = read_profile(
        b"antenna_to_nose.forward_m = 2\nchannels.aebs_active = {column='a', optional=true}", "t"
    )
    assert apply_profile(table, shifted)["vut_x_m"][0].as_py() == 2
    assert apply_profile(table.replace_schema_metadata(CONVERTED), shifted)["vut_x_m"][0].as_py() == 0
    assert apply_profile(table, read_profile(ROBOT_PROFILE.encode(), "t"))["vut_x_m"][0].as_py() == 0


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(-360, 360), st.lists(st.integers(0, 620), min_size=2, max_size=5))
def test_a_frame_keeps_distances_and_rows_are_independent(heading_deg, rows):
    profile = read_profile(
        f"frame = {{ origin_x_m = 7, heading_deg = {heading_deg}, mirror = true }}".encode(), "t"
    )
    table = pa.table(channels())
    part = apply_profile(table.take(rows), profile)
    assert part == apply_profile(table, profile).take(rows)

    def distance(t):
        return np.hypot(*(t[f"vut_{axis}_m"].to_numpy() - t[f"target_{axis}_m"].to_numpy() for axis in "xy"))

    assert distance(part) == pytest.approx(distance(table.take(rows)))
