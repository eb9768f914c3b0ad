import tomllib

import pyarrow as pa
import pytest

from brakeline.prepare.profile_draft import draft_profile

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
    return draft_profile(pa.schema([(name, pa.float64()) for name in (*others, *ours.values())]), ())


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
