import tomllib
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pytest

from brakeline.io.formats.raw import RawLog
from brakeline.io.tracks.apply import LOGGED_AT, apply_profile
from brakeline.io.tracks.profile import read_profile
from brakeline.prepare.drafts.profile import draft_profile
from brakeline.prepare.starter.folder import start_folder
from tests.support.recordings import as_csv, channels, driving, hit, one_after_another, standing

# For each of our channels, its heading in the export. Columns that must not be taken come first.
EXPORTS = {
    "OxTS": (
        ["Velocity north (m/s)", "Acceleration Xv (m/s²)", "Speed horizontal (m/s)", "Altitude (m)"],
        {
            "time_s": "Time (s)",
            "vut_latitude_deg": "Latitude (deg)",
            "vut_longitude_deg": "Longitude (deg)",
            "vut_speed_kph": "Velocity forward (m/s)",
            "vut_accel_mps2": "Acceleration forward (m/s²)",
            "vut_yaw_rate_dps": "Angular rate down (deg/s)",
            "vut_heading_deg": "Heading (deg)",
        },
    ),
    "RT-Range": (
        ["VelLateral", "Range1VelForward"],
        {
            "vut_x_m": "PosLocalX",
            "vut_y_m": "PosLocalY",
            "vut_speed_kph": "VelForward",
            "vut_accel_mps2": "AccelForward",
            "vut_yaw_rate_dps": "AngRateZ",
            "target_range_x_m": "Range1PosForward",
            "target_range_y_m": "Range1PosLateral",
            "target_speed_kph": "Target1Speed2D",
        },
    ),
    "OxTS with tags": (
        ["[Tag 1 SN Range]Target 1 range horizontal (m)"],
        {
            "time_s": "[Tag 0 SN1 Real-Time]Time (GPS s)",
            "vut_speed_kph": "[Tag 0 SN1 Real-Time]Velocity forward (km/h)",
            "target_range_x_m": "[Tag 1 SN Range]Target 1 range forward (m)",
            "target_range_y_m": "[Tag 1 SN Range]Target 1 range lateral (m)",
        },
    ),
    "ADMA": (
        [
            "GNSS_Time_msec",
            "GNSS_Lat_Abs",
            "INS_Lat_Abs_POI1",
            "INS_Pos_Rel_X",
            "INS_Pos_Rel_Y",
            "Acc_Body_X",
        ],
        {
            "time_s": "INS_Time_msec",
            "vut_latitude_deg": "INS_Lat_Abs",
            "vut_longitude_deg": "INS_Long_Abs",
            "vut_speed_kph": "INS_Vel_Hor_X",
            "vut_accel_mps2": "Acc_Hor_X",
            "vut_yaw_rate_dps": "Rate_Hor_Z",
            "vut_heading_deg": "INS_Yaw",
            "target_range_x_m": "Long_Delta_Distance",
            "target_range_y_m": "Lat_Delta_Distance",
            "target_speed_kph": "Target_Forward_Velocity",
        },
    ),
    "a lab's own": (
        ["radar.speed", "target.accel"],
        {
            "time_s": "時刻",
            "vut_x_m": "自車位置X [m]",
            "vut_y_m": "PosY_VUT",
            "vut_speed_kph": "ego_speed_mps",
            "vut_accel_mps2": "CAN1::Ax",
            "steering_rate_dps": "SWA_Rate",
            "target_x_m": "ダミーX座標",
            "target_y_m": "gps.tgt.pos_y",
            "target_speed_kph": "Vel_Ped",
        },
    ),
    "VBOX": (
        ["Lat accel [g]", "RelSpd-tg1", "X_Accel [g]", "_velocity"],
        {
            "time_s": "UTC Time",
            "vut_x_m": "Pos_X [m]",
            "vut_speed_kph": "Velocity [kmh]",
            "vut_accel_mps2": "Long accel [g]",
            "target_range_x_m": "LngRsv-tg1",
            "target_range_y_m": "LatRsv-tg1",
            "target_speed_kph": "Spd-tg1",
        },
    ),
    "AB Dynamics": (
        ["Speed", "Lateral velocity", "SR Angle", "Target lateral velocity"],
        {
            "vut_x_m": "X position",
            "vut_speed_kph": "Forward velocity",
            "vut_yaw_rate_dps": "Yaw velocity",
            "steering_rate_dps": "SR Velocity",
            "brake_pedal_mm": "BR Position",
            "brake_force_n": "Brake force (unfiltered)",
            "target_x_m": "Target reference X position",
            "target_speed_kph": "Target forward velocity",
            "fcw_active": "FCW Audio (V)",
        },
    ),
}


def drafted(export):
    others, ours = EXPORTS[export]
    return draft_of({name: pa.array([], pa.float64()) for name in (*others, *ours.values())})


def draft_of(columns):
    return draft_profile(RawLog("CSV", pa.table(columns))).text()


@pytest.mark.parametrize("export", EXPORTS)
def test_the_usual_names_are_found(export):
    channels, expected = tomllib.loads(drafted(export))["channels"], EXPORTS[export][1]
    assert {name: channels[name]["column"] for name in expected} == expected


def test_signs_are_drafted_only_where_the_maker_fixes_them():
    rt_range, vbox = (tomllib.loads(drafted(export))["channels"] for export in ("RT-Range", "VBOX"))
    assert (rt_range["vut_yaw_rate_dps"]["sign"], rt_range["target_range_y_m"]["sign"]) == (-1, -1)
    assert (vbox["target_range_y_m"]["sign"], vbox["target_range_x_m"]["offset"]) == ("?", "?")


def test_absent_channels_that_validity_needs_are_listed():
    draft = drafted("OxTS")
    assert '# waived_checks = ["steering_rate"]' in draft
    assert "\n# steering_rate_dps = " in draft and "\n# vut_yaw_rate_dps" not in draft


RUN = channels(hit())
REST = {name: values for name, values in RUN.items() if name != "time_s"}
# 2023-09-01 10:00:00 UTC is 5 days and 10 hours into GPS week 2277, and GPS time was 18 s ahead.
START, WEEK, INTO_WEEK_S = datetime(2023, 9, 1, 10, tzinfo=UTC), 2277, 468_000
TICKS_MS = np.arange(len(RUN["time_s"])) * 10
IN_JAPAN = [START + timedelta(hours=9, milliseconds=int(ms)) for ms in TICKS_MS]
WEEKS = TICKS_MS * 0 + WEEK
CLOCKS = {
    "GPS seconds": {"GPS time": WEEK * 604_800 + INTO_WEEK_S + 18 + TICKS_MS / 1000},
    "OxTS": {"Time (GPS s)": WEEK * 604_800 + INTO_WEEK_S + 18 + TICKS_MS / 1000},
    "a week apart": {"week": WEEKS, "tow": INTO_WEEK_S + 18 + TICKS_MS / 1000},
    "ADMA, in UTC": {
        "GNSS_Time_Week": WEEKS * 0,
        "INS_Time_Week": WEEKS,
        "INS_Time_msec": INTO_WEEK_S * 1000 + TICKS_MS,
        "Leap_Seconds": WEEKS * 0 + 18,
    },
    "ROS": {"%time": (int(START.timestamp()) * 1000 + TICKS_MS) * 10**6},
    "beside the logger's own": {
        "Time (s)": TICKS_MS / 1000,
        "Unix time": START.timestamp() + TICKS_MS / 1000,
    },
    "milliseconds apart": {"Date&Time": [f"{at:%Y/%m/%d %T}" for at in IN_JAPAN], "ms": TICKS_MS % 1000},
    "all apart": {
        "日付": [f"{at:%Y/%m/%d}" for at in IN_JAPAN],
        "時刻": [f"{at:%T}" for at in IN_JAPAN],
        "msec": TICKS_MS % 1000,
    },
}


def read_by_its_draft(columns):
    return apply_profile(pa.table(columns), read_profile(draft_of(columns).encode(), "t.toml"))


@pytest.mark.parametrize("clock", CLOCKS)
def test_each_clock_is_drafted_whole(clock):
    instants = read_by_its_draft(CLOCKS[clock] | REST)[LOGGED_AT].to_pylist()
    after_s = [(instants[row] - START).total_seconds() for row in (0, 123)]
    assert after_s == pytest.approx([0, 1.23], abs=1e-5)


@pytest.mark.parametrize(
    ("columns", "line"),
    [
        ({"(column 1)": TICKS_MS / 1000}, {"column": 1, "unit": "s"}),
        ({"(column 1)": TICKS_MS // 10}, {"column": "?", "unit": "?"}),  # a count of the rows
        ({"Time": TICKS_MS}, {"column": "Time", "unit": "?"}),
        ({"Time": 1.3e9 + TICKS_MS / 1000}, {"column": "Time", "unit": "?"}),  # 2011, or 2021 as GPS time
        ({"Time": 190_001 + TICKS_MS / 1000}, {"column": "Time", "unit": "?"}),  # seconds, or 19:00:01
        ({"t": TICKS_MS / 1000, "GPS time": 1.3e9 + TICKS_MS // 1000}, {"column": "t", "unit": "s"}),
    ],
)
def test_a_unit_of_time_is_filled_in_only_if_no_other_is_possible(columns, line):
    assert tomllib.loads(draft_of(columns | REST))["channels"]["time_s"] == line


def test_units_that_the_motion_proves():
    columns = {
        "time_s": RUN["time_s"],
        "x": RUN["vut_x_m"],
        "y": RUN["vut_y_m"],
        "v": RUN["vut_speed_kph"] / 3.6,
        "ax": RUN["vut_accel_mps2"] / -9.80665,
        "yaw_rate": RUN["vut_yaw_rate_dps"],
    }
    lines = tomllib.loads(draft_of(columns))["channels"]
    names = ("vut_x_m", "vut_speed_kph", "vut_accel_mps2", "vut_yaw_rate_dps")
    assert [lines[name]["unit"] for name in names] == ["m", "m/s", "g", "?"]
    assert lines["vut_accel_mps2"]["sign"] == -1
    in_feet = tomllib.loads(draft_of(columns | {"x": RUN["vut_x_m"] / 0.3048}))["channels"]
    assert [in_feet[name]["unit"] for name in names] == ["?"] * 4


def test_a_row_for_each_value():
    columns = {
        "time_s": np.tile(RUN["time_s"], len(REST)),
        "signal": np.repeat(list(REST), len(TICKS_MS)),
        "reading": np.concatenate(list(REST.values())),
    }
    assert read_by_its_draft(columns)["vut_speed_kph"].to_numpy() == pytest.approx(RUN["vut_speed_kph"])


def test_a_new_loggers_evening_gets_a_row_for_each_approach(tmp_path):
    """Three runs, 40 s apart with the way back, on a runway that points north-east, in ADMA's names."""
    runs = (hit("CBF", 40), hit("CBNO", 30), hit("CBL", 50))
    between = (standing(5), driving(10.0, -25.0, 21, y_m=4.0), standing(5))
    night = one_after_another(*(part for run in runs for part in (*between, channels(run))))
    columns = {
        "INS_Time_msec": INTO_WEEK_S * 1000 + np.round(night["time_s"] * 1000),
        "INS_Time_Week": night["time_s"] * 0 + WEEK,
        "Leap_Seconds": night["time_s"] * 0 + 18,
        "INS_Vel_Hor_X": night["vut_speed_kph"] / 3.6,
        "Acc_Hor_X": night["vut_accel_mps2"] / 9.80665,
        "Target_Forward_Velocity (m/s)": night["target_speed_kph"] / 3.6,
    }
    for body, latitude, longitude in (
        ("vut", "INS_Lat_Abs", "INS_Long_Abs"),
        ("target", "Target_Latitude (deg)", "Target_Longitude (deg)"),
    ):
        place = (night[f"{body}_x_m"] + 1j * night[f"{body}_y_m"]) * np.exp(1j * np.pi / 4)
        columns |= {latitude: 36 + place.imag / 110_959, longitude: 140 + place.real / 90_164}
    (tmp_path / "night.csv").write_text(as_csv(columns))
    start_folder(tmp_path / "data", "en", [tmp_path / "night.csv"])
    header, *cells = openpyxl.load_workbook(tmp_path / "data/runlogs/runlog.xlsx").active.values
    rows = [dict(zip(header, row, strict=True)) for row in cells]
    assert [(row["run_id"], row["scenario"], row["test_speed_kph"]) for row in rows] == [
        ("night-1", "CBF", 40),
        ("night-2", "CBNO", 30),
        ("night-3", "CBL", 50),
    ]
    after_s = [(row["started_at"] - datetime(2023, 9, 1, 19)).total_seconds() for row in rows]
    assert after_s == pytest.approx([32, 72, 112], abs=1.01)
    assert "toward 225 and 45" in (tmp_path / "data/tracks/main.toml").read_text(encoding="utf-8")
