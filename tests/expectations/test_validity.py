"""Each tolerance, on both sides of its limit. All runs go through the suites once, together."""

import numpy as np
import pytest

from tests.support.jobs import only, put, validated
from tests.support.runs import log, write


def changed(channel, by, from_s=0.0, to_s=99.0, scenario="CPF", **options):
    columns = log(scenario, **{"brake_ttc_s": 0.6} | options)
    time_s = columns["time_s"]
    columns[channel] = columns[channel] + np.where((time_s >= from_s) & (time_s < to_s), by, 0)
    if channel == "target_speed_kph":  # the target really moves so, and arrives where it should
        along = "target_x_m" if scenario == "CBL" else "target_y_m"
        columns[along] = columns[along] + by / 3.6 * (time_s.clip(from_s, to_s) - to_s)
    return columns


def swerving(from_s, **options):
    """The vehicle moves 0.3 m to the left within 0.3 s."""
    columns = log(**{"brake_ttc_s": 0.6} | options)
    return columns | {"vut_y_m": (columns["time_s"] - from_s).clip(0, 0.3)}


def slowing_walker(from_s):
    """It slows from 5 to 1 km/h, so that it is over 0.5 m short when it is due."""
    columns = log(brake_ttc_s=0.6)
    slowed_s = (columns["time_s"] - from_s).clip(0)
    return columns | {
        "target_speed_kph": np.where(slowed_s > 0, 1.0, 5.0),
        "target_y_m": columns["target_y_m"] - 4 / 3.6 * slowed_s,
    }


def robot(throttle_s=1.0, pedal_s=1.2, speed_mmps=200, force_n=100, dip_s=0.0):
    """The vehicle declares D4 = 40 mm and F4 = 100 N. The warning is at 2.0 s and contact at 5.0 s."""
    columns = log(system="FCWS", warn_ttc_s=3.0)
    since_s = columns["time_s"] - 2.0
    pedal_mm = np.clip((since_s - pedal_s) * speed_mmps, 0, 41)
    force = pedal_mm / 41 * force_n - 40 * ((since_s >= 2) & (since_s < 2 + dip_s))
    return columns | {
        "throttle_pct": 20.0 * (since_s < throttle_s),
        "brake_pedal_mm": pedal_mm,
        "brake_force_n": force,
    }


def throttled(change_pct):
    columns = log(brake_ttc_s=0.6)
    return columns | {"throttle_pct": 20 + change_pct * (columns["time_s"] > 3)}


VERDICTS = {
    "plain": (log(), "valid", None),
    "speed 49.95": (log(speed_kph=49.95), "valid", None),
    "speed 49.94": (log(speed_kph=49.94), "foul", "vut_speed"),
    "speed 50.54": (log(speed_kph=50.54), "valid", None),
    "speed 50.55": (log(speed_kph=50.55), "foul", "vut_speed"),
    "lateral 0.054": (changed("vut_y_m", 0.054), "valid", None),
    "lateral -0.055": (changed("vut_y_m", -0.055), "foul", "lateral_position"),
    "swerve before the start": (changed("vut_y_m", 0.3, 0, 0.99), "valid", None),
    "swerve after activation": (swerving(4.45), "valid", None),
    "swerve with nothing acting": (
        changed("vut_y_m", 0.3, 4.45, brake_ttc_s=None),
        "foul",
        "lateral_position",
    ),
    "swerve after an FCWS warning": (
        swerving(3.1, system="FCWS", warn_ttc_s=2),
        "valid",
        None,
    ),
    "swerve after an AEBS warning": (changed("vut_y_m", 0.3, 3.1, warn_ttc_s=2), "foul", "lateral_position"),
    "walker 5.24": (log(target_kph=5.24), "valid", None),
    "walker 5.25": (log(target_kph=5.25), "foul", "target_speed"),
    "walker slow beyond 5 m": (changed("target_speed_kph", -1, 0, 1.35), "valid", None),
    "walker slow within 5 m": (changed("target_speed_kph", -1, 0, 1.5), "foul", "target_speed"),
    "cyclist in its run-up": (changed("target_speed_kph", -3, 0, 2, "CBF"), "valid", None),
    # It is 2.0 s of its set speed from the runway at 3.0 s.
    "cyclist up to speed in time": (changed("target_speed_kph", -3, 0, 2.9, "CBF"), "valid", None),
    "cyclist up to speed late": (changed("target_speed_kph", -3, 0, 3.1, "CBF"), "foul", "target_speed"),
    "walker slows after activation": (slowing_walker(4.5), "valid", None),
    "walker slows before it": (slowing_walker(4.0), "foul", "collision_point;target_speed"),
    "cyclist slows after it": (changed("target_speed_kph", -0.6, 2, 3, "CBF"), "foul", "target_speed"),
    "cyclist never up to speed": (
        changed("target_x_m", 0.3, scenario="CBF", target_kph=14),
        "foul",
        "target_speed",
    ),
    "cyclist 0.104 off path": (changed("target_x_m", 0.104, scenario="CBF"), "valid", None),
    "cyclist 0.105 off path": (changed("target_x_m", 0.105, scenario="CBF"), "foul", "target_path"),
    "no run-up ahead": (changed("target_speed_kph", -0.6, 0, 2, "CBL"), "foul", "target_speed"),
    "offset 0.154": (log("CCRs", target_y_due_m=0.154), "valid", None),
    "offset 0.155": (log("CCRs", target_y_due_m=0.155), "foul", "offset"),
    "point 55.4": (log(target_y_due_m=0.054 * 1.8), "valid", None),
    "point 55.6": (log(target_y_due_m=0.056 * 1.8), "foul", "collision_point"),
    "bicycle point 60.4": (log("CBF", target_y_due_m=0.104 * 1.8), "valid", None),
    "yaw 1.04": (changed("vut_yaw_rate_dps", 1.04), "valid", None),
    "yaw 1.06": (changed("vut_yaw_rate_dps", -1.06), "foul", "yaw_rate"),
    "yaw spike is filtered": (changed("vut_yaw_rate_dps", 3, 2, 2.005), "valid", None),
    "steering spike is not": (changed("steering_rate_dps", 15.05, 2, 2.005), "foul", "steering_rate"),
    "steering gap": (changed("steering_rate_dps", np.nan, 2, 2.2), "unverified", "steering_rate"),
    "steering gap after activation": (changed("steering_rate_dps", np.nan, 4.6, 5), "valid", None),
    "no yaw": (log(vut_yaw_rate_dps=None), "unverified", "yaw_rate"),
    "no yaw, waived": (log(vut_yaw_rate_dps=None, track="lenient"), "valid", None),
    "bad yaw, waived": (changed("vut_yaw_rate_dps", 2, track="lenient"), "foul", "yaw_rate"),
    "brakes 64.5": (log(brake_temp_c=64.5), "valid", None),
    "brakes 100.5": (log(brake_temp_c=100.5), "foul", "brake_temp"),
    "foul outranks unverified": (log(brake_temp_c=None, speed_kph=52), "foul", "brake_temp;vut_speed"),
    "50 Hz": (log(rate_hz=50), "foul", "sample_rate"),
    "65 km/h": (log(test_speed_kph=65), "foul", "test_plan"),
    "unlit CPFO 30": (log("CPFO", 30, lighting="unlit"), "foul", "test_plan"),
    "wrap25": (log(collision_point_pct=25, target_y_due_m=-0.45), "valid", None),
    "fast": (log(target_set_speed_kph=8), "valid", None),
    "fast CPFO": (log("CPFO", target_set_speed_kph=8), "foul", "test_plan"),
    "fast and wrap25": (
        log(target_set_speed_kph=8, collision_point_pct=25, target_y_due_m=-0.45),
        "foul",
        "test_plan",
    ),
    "video lost": (log(foul_reason="video lost"), "foul", "operator"),
    "blank foul reason": (log(foul_reason=" "), "valid", None),
}
WARNINGS = {
    "fair weather": (
        log(air_temp_c=40.0, wind_speed_mps=5.0, visibility_km=1.0, ambient_lx=0.9, crossing_point_lx=17.0),
        None,
    ),
    "foul weather": (
        log(air_temp_c=41.0, wind_speed_mps=6.0, visibility_km=0.5),
        "air_temp;visibility;wind_speed",
    ),
    "lamps": (
        log(ambient_lx=1.0, crossing_point_lx=18.0, crossing_min_lx=9.0, runway_max_lx=51.0),
        "ambient_light;crossing_light;crossing_point_light;runway_light",
    ),
    "lamps off": (log(lighting="unlit", crossing_point_lx=0.1), None),
    "obstruction right": (log("CPFO", obstruction_distance_m=14.72), None),
    "obstruction wrong": (
        log("CPFO", obstruction_distance_m=14.72, lighting="unlit"),
        "obstruction_distance",
    ),
    "load right": (log(test_mass_kg=1717.0, front_axle_pct=65.0), None),
    "load wrong": (log(test_mass_kg=1720.0, front_axle_pct=66.0), "added_mass;axle_split"),
    "opted out": (log("CBF", air_temp_c=4.0, ambient_lx=2000.0), "cold_opt_out;low_light_opt_out"),
    "not opted out": (log("CBF", air_temp_c=4.0, ambient_lx=2000.0, vehicle_id="V2"), None),
    "steady throttle": (throttled(1), None),
    "unsteady throttle": (throttled(5), "steady_throttle"),
    "good robot": (robot(), None),
    "late throttle": (robot(throttle_s=1.3), "robot_throttle_off"),
    "throttle never off": (robot(throttle_s=9), "robot_throttle_off"),
    "early pedal": (robot(pedal_s=1.1), "robot_pedal_start"),
    "slow pedal": (robot(speed_mmps=140), "robot_pedal_speed"),
    "brief dip in force": (robot(dip_s=0.15), None),
    "long dip in force": (robot(dip_s=0.3), "robot_force_excursion"),
    "high force": (robot(force_n=115), "robot_mean_force"),
}


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    put(
        data,
        "vehicles.csv",
        "vehicle_id,width_mm,robot_travel_mm,robot_force_n,delivery_mass_kg,delivery_front_axle_pct,"
        "opt_out_cold,opt_out_low_light\nV1,1800,40,100,1500,60,true,true\nV2,1800,,,,,,\n",
    )
    put(data, "tracks/lenient.toml", 'waived_checks = ["yaw_rate"]')
    for number, (name, (columns, *_)) in enumerate((VERDICTS | WARNINGS).items()):
        write(data, f"{number}.parquet", columns | {"run_id": name})
    return validated(data)


@pytest.mark.parametrize("name", VERDICTS)
def test_verdict(judged, name):
    run = only(judged["runs"], run_id=name)
    assert (run["status"], run["failed_checks"]) == VERDICTS[name][1:]


@pytest.mark.parametrize("name", WARNINGS)
def test_a_warning_leaves_the_run_valid(judged, name):
    run = only(judged["runs"], run_id=name)
    assert (run["status"], run["warnings"]) == ("valid", WARNINGS[name][1])


def test_a_failed_check_gives_value_limits_time_and_clause(judged):
    check = only(judged["checks"], run_id="cyclist slows after it")
    assert (check["measured"], check["low_limit"], check["high_limit"], check["time_s"]) == (
        14.4,
        14.5,
        15.5,
        2.0,
    )
    assert check["clause"] == "Bicycle method 6.1(5), table 2"


def test_partial_tests_are_told_by_their_settings(judged):
    assert [only(judged["runs"], run_id=name)["variant"] for name in ("wrap25", "fast", "plain")] == [
        "wrap25",
        "fast",
        "base",
    ]
