"""Measured events and speeds against closed-form kinematics."""

from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.support.jobs import VEHICLES, measure, only, put
from tests.support.runs import log, rows, write


def measured(data, columns):
    write(data, "run.parquet", columns)
    return only(measure(data)[0])


def test_braking_into_a_pedestrian(data):
    # 50.2 km/h is 13.944 m/s. From 0.6 s out it has 8.367 m: v² = 194.45 - 133.87, v = 7.783 m/s = 28.0 km/h.
    run = measured(data, log(brake_ttc_s=0.6, warn_ttc_s=1.5))
    assert (run["outcome"], run["initial_speed_kph"], run["impact_speed_kph"]) == ("mitigated", 50.2, 28.0)
    assert (run["speed_reduction_kph"], run["reduction_rate"]) == (22.2, 0.44)
    assert run["start_time_s"] == approx(1.0)
    assert run["fcw_time_s"] == approx(3.5)
    assert run["ttc_at_warning_s"] == approx(1.5)
    assert run["aebs_time_s"] == approx(4.4, abs=0.06)
    assert run["impact_time_s"] == approx(4.4 + (13.9444 - 7.7832) / 8, abs=2e-4)
    assert run["closest_gap_m"] == 0


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    scenario=st.sampled_from(["CPF", "CPN", "CBL", "CCRs", "CCRm"]),
    speed_kph=st.floats(40, 60),
    brake_ttc_s=st.floats(0.2, 1.6),
    decel_mps2=st.floats(7, 10),
    rate_hz=st.sampled_from([100, 200, 250]),
)
def test_impact_speed_and_gap_follow_from_energy(
    tmp_path_factory, scenario, speed_kph, brake_ttc_s, decel_mps2, rate_hz
):
    data = tmp_path_factory.mktemp("data")
    put(data, "vehicles.csv", VEHICLES)
    columns = log(
        scenario, speed_kph=speed_kph, brake_ttc_s=brake_ttc_s, decel_mps2=decel_mps2, rate_hz=rate_hz
    )
    closing_mps = (speed_kph - {"CBL": 15, "CCRm": 20}.get(scenario, 0)) / 3.6
    spare_m = closing_mps * brake_ttc_s - closing_mps**2 / (2 * decel_mps2)
    run = measured(data, columns)
    assert run["exact_initial_kph"] == approx(closing_mps * 3.6)
    if spare_m < -0.3:
        assert run["exact_impact_kph"] == approx(3.6 * sqrt(-2 * decel_mps2 * spare_m), abs=0.01)
    elif spare_m > 0.01:
        assert (run["outcome"], run["reduction_rate"]) == ("avoided", 1.0)
        assert run["closest_gap_m"] == approx(spare_m, abs=0.01)


def test_no_braking_is_not_activated_though_the_impact_jolts_the_sensor(data):
    columns = log()
    columns["vut_accel_mps2"][(columns["time_s"] >= 5.0) & (columns["time_s"] < 5.4)] = -15
    run = measured(data, columns)
    assert (run["outcome"], run["aebs_time_s"], run["reduction_rate"]) == ("not_activated", None, 0.0)
    assert run["initial_speed_kph"] == run["impact_speed_kph"] == 50.2


def test_crossing_the_path_behind_the_target_is_no_contact(data):
    # Its trailing end clears the bumper's end (0.85 m) when its centre is at 1.15 m, 0.35 m before it is due.
    run = measured(data, log(target_y_due_m=1.5))
    assert (run["outcome"], run["end_reason"], run["initial_speed_kph"]) == (
        "avoided",
        "target_cleared",
        50.2,
    )
    assert run["end_time_s"] == approx(5 - 0.35 / (5 / 3.6), abs=1e-6)


def test_a_dummy_that_walks_into_the_stopped_car_is_no_collision(data):
    # From 30.2 km/h the car stops 0.2 m past the crossing line, while the dummy is still 2 m off.
    stop_m = (30.2 / 3.6) ** 2 / 16
    run = measured(data, log(test_speed_kph=30, brake_ttc_s=(stop_m - 0.2) / (30.2 / 3.6), target_y_due_m=-3))
    assert (run["outcome"], run["end_reason"]) == ("avoided", "standstill")


def test_a_swept_back_corner_meets_the_box_later(data):
    put(
        data,
        "vehicles.csv",
        "vehicle_id,width_mm,"
        + ",".join(f"bumper_{p}_mm" for p in "abcdefg")
        + "\nV1,1900,-300,-200,-100,0,-100,-200,-300\n",
    )
    # The bumper falls back 1 in 3. A standing box's edge at y = 0.45 m is met 0.15 m after the nose passes.
    run = measured(data, log("CCRs", 36, speed_kph=36, target_y_due_m=0.45 + 1.712 / 2))
    assert run["impact_time_s"] == approx(5 + 0.15 / 10, abs=1e-6)


def test_the_bumper_turns_with_the_heading(data):
    columns = log("CCRs", 36, speed_kph=36)
    columns["vut_heading_deg"] = np.full(len(columns["time_s"]), 355.0)
    assert measured(data, columns)["impact_time_s"] == approx(5 - 0.85 * np.sin(np.radians(5)) / 10, abs=1e-6)


def test_a_graze_between_two_samples_is_contact(data):
    # The bicycle's tail leaves the bumper's end 2 ms after the nose reaches the line, between two samples.
    columns = log("CBF", 36, speed_kph=36, target_y_due_m=0.85 + 1.89 / 2 - 0.006 * 15 / 3.6)
    columns["vut_x_m"] -= 0.04
    assert measured(data, columns)["impact_time_s"] == approx(5.004)


def pulse(columns, from_s, to_s, decel_mps2):
    """A smooth half sine of deceleration."""
    time_s = columns["time_s"]
    inside = (time_s >= from_s) & (time_s <= to_s)
    columns["vut_accel_mps2"][inside] -= decel_mps2 * np.sin(
        np.pi * (time_s[inside] - from_s) / (to_s - from_s)
    )
    return columns


@pytest.mark.parametrize(
    ("length_s", "peak_mps2", "counts"),
    [(0.2, 1.5, False), (1.0, 0.9, False), (0.8, 1.5, True), (0.2, 3.0, True)],
    ids=["bump", "coasting", "held", "short and hard"],
)
def test_which_deceleration_is_activation(data, length_s, peak_mps2, counts):
    run = measured(data, pulse(log(brake_ttc_s=0.6), 2.0, 2.0 + length_s, peak_mps2))
    onset_s = 2.0 + length_s / np.pi * np.arcsin(0.3 / peak_mps2)
    assert run["aebs_time_s"] == (approx(onset_s, abs=0.01) if counts else approx(4.4, abs=0.06))


def jerk(peak_mps2, length_s, from_s=2.0, **channels):
    """A pulse that really takes speed off: 2/π x peak x length."""
    columns = pulse(log(), from_s, from_s + length_s, peak_mps2)
    lost_mps = np.cumsum(-columns["vut_accel_mps2"]) / 100
    columns["vut_speed_kph"] -= lost_mps * 3.6
    columns["vut_x_m"] -= np.cumsum(lost_mps) / 100
    return columns | channels


def coasting_before(columns):
    slowing = np.clip(columns["time_s"] - 2, -2, 0)
    return columns | {"vut_speed_kph": columns["vut_speed_kph"] - 1.2 * slowing}


@pytest.mark.parametrize(
    ("columns", "counts"),
    [
        (jerk(2.0, 0.2), True),
        (jerk(0.8, 1.5), True),
        (jerk(0.65, 1.5), False),
        (jerk(1.0, 0.2), False),
        (jerk(0.8, 1.5, throttle_pct=np.full(901, 15.0)), True),
        (jerk(0.8, 1.5, throttle_pct=15.0 * (np.arange(901) < 200)), False),
        (coasting_before(jerk(2.0, 0.2)), False),
    ],
    ids=["jerk", "gentle", "under 0.7", "loses 0.46 km/h", "throttle held", "throttle released", "coasting"],
)
def test_a_jerk_or_gentle_braking_counts_if_it_takes_speed_off(data, columns, counts):
    run = measured(data, columns)
    assert (run["aebs_time_s"] is not None, run["outcome"]) == (
        counts,
        "mitigated" if counts else "not_activated",
    )


def test_the_flag_makes_gentle_braking_count_and_the_pedal_makes_hard_braking_not(data):
    gentle = pulse(log(), 2.0, 3.0, 0.6)
    gentle["aebs_active"] = (gentle["time_s"] > 2.4) & (gentle["time_s"] < 2.6)
    assert measured(data, gentle)["aebs_time_s"] == approx(2 + 1 / 6, abs=0.005)
    by_foot = log(brake_ttc_s=0.6)
    by_foot["brake_pedal_mm"] = np.where(by_foot["time_s"] > 4.2, 30.0, 0.0)
    assert measured(data, by_foot)["aebs_time_s"] is None


@pytest.mark.parametrize(("scenario", "initial_kph"), [("CPF", 44.4), ("CBF", 50.2)])
def test_fcws_initial_speed_when_braking_precedes_the_warning(data, scenario, initial_kph):
    # By the warning, 0.2 s of 8 m/s² have taken off 5.76 km/h. For bicycles the earlier moment counts.
    run = measured(data, log(scenario, brake_ttc_s=0.6, warn_ttc_s=0.4, system="FCWS"))
    assert run["initial_speed_kph"] == initial_kph


def test_collision_point_counts_from_the_side_the_target_comes_from(data):
    assert measured(data, log(target_y_due_m=-0.45, brake_ttc_s=2))["collision_point"] == approx(25)
    assert measured(data, log("CPN", target_y_due_m=-0.45))["collision_point"] == approx(75)


def dropout(channel, from_s, samples):
    columns = log(brake_ttc_s=0.6)
    gone = np.arange(round(from_s * 100), round(from_s * 100) + samples)
    if channel is None:
        return rows(columns, np.delete(np.arange(901), gone))
    columns[channel][gone] = np.nan
    return columns


@pytest.mark.parametrize("channel", [None, "time_s", "vut_speed_kph", "vut_accel_mps2", "target_y_m"])
@pytest.mark.parametrize(
    ("from_s", "samples", "reason"),
    [(3, 5, None), (3, 6, "gap"), (0.2, 50, None), (6, 90, None), (0.9, 20, "gap")],
)
def test_dropouts(data, channel, from_s, samples, reason):
    run = measured(data, dropout(channel, from_s, samples))
    assert run["reason"] == reason
    assert reason or run["impact_speed_kph"] == 28.0


@pytest.mark.parametrize(
    ("keep", "reason"),
    [
        (slice(101, None), "late_start"),
        (slice(100, None), None),
        (slice(510), "truncated"),
        (slice(50), "truncated"),
        (slice(1), "truncated"),
    ],
)
def test_logs_that_are_cut(data, keep, reason):
    assert measured(data, rows(log(brake_ttc_s=0.6), keep))["reason"] == reason


def test_a_missing_warning_channel_is_unknown_not_silence(data):
    assert measured(data, log(fcw_active=None))["warning_known"] is False
    assert measured(data, log())["warning_known"] is True
    assert measured(data, log(fcw_active=None, system="FCWS"))["reason"] == "missing_column"


def test_a_run_measures_the_same_alone_and_among_others(data, tmp_path):
    random = np.random.default_rng(1)
    runs = []
    for n in range(12):
        run = log(
            ("CPF", "CBL")[n % 2],
            brake_ttc_s=random.uniform(0.3, 1.5),
            warn_ttc_s=2.0 if n % 3 else None,
            system=("AEBS", "FCWS")[n % 4 > 1],
            rate_hz=(100, 200)[n > 8],
            duration_s=random.uniform(7, 12),
            run_id=f"r{n}",
        )
        for channel in ("vut_accel_mps2", "vut_yaw_rate_dps"):
            run[channel] += random.normal(0, 0.2, len(run["time_s"]))
        runs.append(
            run | dict.fromkeys(("brake_pedal_mm", "brake_force_n", "throttle_pct"), run["time_s"] * 10)
            if n > 4
            else run
        )
    put(data, "vehicles.csv", "vehicle_id,width_mm,robot_travel_mm,robot_force_n\nV1,1800,40,50\n")
    write(data, "run.parquet", *runs)
    together = measure(data)[0]
    for run in runs:
        alone = {name: value for name, value in measured(data, run).items() if value is not None}
        among = {
            name: value for name, value in only(together, run_id=run["run_id"]).items() if value is not None
        }
        assert alone | {"stamp": ""} == among | {"stamp": ""}


@pytest.mark.parametrize("scenario", ["CCRs", "CCRm", "CPF"])
@pytest.mark.parametrize("afterward", ["pushed", "link lost"])
def test_what_the_impact_does_to_the_target_does_not_count(data, scenario, afterward):
    columns = log(scenario, brake_ttc_s=0.3)
    closing_mps = (50.2 - 20 * (scenario == "CCRm")) / 3.6
    rear_m = columns["target_x_m"] - (0.25 if scenario == "CPF" else 4.023 / 2)
    after = columns["vut_x_m"] >= rear_m
    after |= np.cumsum(after) > 0
    if afterward == "pushed":
        columns["target_x_m"][after] += (columns["vut_x_m"] - rear_m + 0.01)[after]
        columns["target_speed_kph"][after] = columns["vut_speed_kph"][after]
    else:
        for channel in ("target_x_m", "target_y_m", "target_speed_kph"):
            columns[channel][after] = np.nan
    run = measured(data, columns)
    assert run["reason"] is None
    assert run["exact_impact_kph"] == approx(3.6 * sqrt(closing_mps**2 - 16 * 0.3 * closing_mps), abs=0.01)


def test_a_hard_impact_neither_brakes_nor_swerves_beforehand(data):
    columns = log()
    columns["vut_x_m"] += 0.07
    columns["vut_accel_mps2"][500:505], columns["vut_yaw_rate_dps"][500:505] = -30, 5
    columns["vut_speed_kph"][500:] -= np.minimum(np.arange(1, 402), 5) * 1.08
    run = measured(data, columns)
    assert (run["outcome"], run["impact_speed_kph"], run["aebs_time_s"]) == ("not_activated", 50.2, None)
    assert max(run["yaw_rate_max"], -run["yaw_rate_min"]) < 1


@pytest.mark.parametrize(
    ("scenario", "channel", "where", "value", "reason"),
    [
        ("CCRm", "vut_x_m", slice(80), np.nan, None),
        ("CCRm", "vut_x_m", slice(150), np.nan, "gap"),
        ("CPF", "vut_x_m", slice(50), 0, None),
        ("CPF", "vut_x_m", 30, 0, None),
        ("CPF", "vut_y_m", slice(50, 102), np.nan, None),
    ],
)
def test_the_lead_in_does_not_matter(data, scenario, channel, where, value, reason):
    columns = log(scenario, 35, brake_ttc_s=1)
    columns[channel][where] = value
    run = measured(data, columns)
    assert run["reason"] == reason
    assert reason or run["start_time_s"] == approx(1)


def test_an_absurd_clock_does_not_break_the_filter(data):
    columns = log()
    assert measured(data, columns | {"time_s": columns["time_s"] * 1e-9})["sample_rate"] == approx(1e11)
