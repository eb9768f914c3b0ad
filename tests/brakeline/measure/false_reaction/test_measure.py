from math import asin, atan2, hypot, pi, sin, sqrt

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.assess.false_reaction import timeline
from brakeline.measure.false_reaction.measure import measure_false_reaction
from brakeline.model.batch import Batch
from brakeline.model.rules.load import load_rules
from tests.support.false_reaction import TIME_S, WIDTH_M, between, curve, on_circle, part

SPEED_MPS = 29 / 3.6
NAN = np.full_like(TIME_S, np.nan)


def measure_all(runs, scenario="C", **described):
    edition = load_rules().editions["false_reaction"]["r152-rev2"]
    row = {
        "vehicle_width_m": WIDTH_M,
        "target_length_m": 4.0,
        "target_width_m": 1.7,
        "pedal_moves_itself": 0.0,
    }
    row |= {"target_kind": "pedestrian" if scenario == "C" else None, "ordinary_driver": None} | described
    frame = pl.DataFrame(
        [row] * len(runs), schema_overrides=dict.fromkeys(("target_kind", "ordinary_driver"), pl.String)
    )
    channels = {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}
    batch = Batch(frame, channels, np.array([len(run["time_s"]) for run in runs]))
    return measure_false_reaction(batch, edition, edition.scenarios[scenario]).to_dicts()


def measure(run, scenario="C", **described):
    return measure_all([run], scenario, **described)[0]


def leaves(x_m, y_m, radius_m):
    """A point keeps its distance from the circle's centre: the gap and turn as it passes the left side."""
    from_centre_m = hypot(x_m, y_m + radius_m)
    gap_m = sqrt(from_centre_m**2 - (radius_m + WIDTH_M / 2) ** 2)
    return gap_m, atan2(x_m, y_m + radius_m) - asin(gap_m / from_centre_m)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(15, 40), st.floats(9, 16), st.floats(-0.5, 0.5))
def test_a_pedestrian_clears_when_its_centre_passes_the_side(radius_m, x_m, y_m):
    facts = measure(curve(radius_m=radius_m, target=(x_m, y_m)))
    gap_m, turned = leaves(x_m, y_m, radius_m)
    assert facts["reason"] is None
    assert facts["clearing_ttc"] == pytest.approx(gap_m / SPEED_MPS, abs=0.002)
    assert facts["clearing_time_s"] == pytest.approx(10 + turned * radius_m / SPEED_MPS, abs=0.002)
    # A step of the wheel is smoothed over 0.2 s, so it is found up to 0.1 s early.
    assert 9.9 <= facts["steering_time_s"] <= 10
    assert facts["steering_ttc"] == pytest.approx(x_m / SPEED_MPS + 10 - facts["steering_time_s"], abs=0.001)


def test_a_waiting_car_enters_the_path_and_clears_with_its_last_corner():
    facts = measure(curve(radius_m=12, target=(14, -3.3), target_heading_deg=TIME_S * 0 + 180), "A")
    gap_m, turned = leaves(12, -3.3 - 0.85, 12)
    assert facts["clearing_ttc"] == pytest.approx((gap_m - 1.7 * sin(turned)) / SPEED_MPS, abs=0.002)
    assert (facts["manoeuvre"], facts["end_reason"]) == (0, "target_passed")


def lead_turning_off():
    place, heading_deg = on_circle(2.5, 2.0)
    lead = {"target_x_m": place.real + 25, "target_y_m": place.imag, "target_heading_deg": heading_deg}
    return curve(radius_m=1e9, target_speed_kph=TIME_S * 0 + 9, **lead)


def test_in_b_the_lead_car_makes_the_turn():
    facts = measure(lead_turning_off(), "B")
    # Square to the road after a quarter circle, its rear is on the centre line: 0.9 m more clears it.
    clears_s = (pi + 0.9) / 2.5
    assert facts["clearing_time_s"] == pytest.approx(10 + clears_s, abs=0.002)
    assert facts["clearing_ttc"] == pytest.approx((25 + 2 - 0.85) / SPEED_MPS - clears_s, abs=0.002)
    assert facts["steering_ttc"] == pytest.approx(23 / (SPEED_MPS - 2.5) + 0.1, abs=0.01)
    assert facts["lead_turn_speed"] == 9
    assert [words.split(",")[0] for _, words in timeline(facts)] == [
        "the lead car begins to turn",
        "overlap falls to 0%",
    ]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(-180, 180), st.sampled_from((1, -1)), st.booleans())
def test_the_frame_its_mirror_and_the_source_of_the_heading_do_not_matter(turn_deg, mirror, by_yaw_rate):
    run = curve(target=(12.0, 0.3))
    moved = dict(run, vut_yaw_rate_dps=mirror * run["vut_yaw_rate_dps"])
    moved["vut_heading_deg"] = NAN if by_yaw_rate else (mirror * run["vut_heading_deg"] + turn_deg) % 360
    for body in ("vut", "target"):
        place = (run[f"{body}_x_m"] + 1j * mirror * run[f"{body}_y_m"]) * np.exp(1j * np.radians(turn_deg))
        moved |= {f"{body}_x_m": place.real + 300, f"{body}_y_m": place.imag - 70}
    plain, other = measure_all([run, moved], target_kind="vehicle")
    for name in ("steering_ttc", "clearing_ttc", "clearing_time_s", "end_time_s", "reason"):
        assert other[name] == pytest.approx(plain[name], abs=0.01)


def test_a_run_is_measured_alike_in_any_company():
    runs = [
        part(curve(), to_s=10.2),
        curve(fcw_active=between(10.2, 11)),
        curve(radius_m=1e9),
        part(curve(), 9),
    ]
    assert measure_all(runs) == [measure(run) for run in runs]


def test_an_earlier_swerve_is_not_the_steering():
    swerve_deg = 2.5 * np.exp(-(((TIME_S - 5) / 0.3) ** 2))
    facts = measure(curve(vut_heading_deg=curve()["vut_heading_deg"] + swerve_deg))
    assert facts["steering_time_s"] == pytest.approx(9.95, abs=0.05)


@pytest.mark.parametrize("run", [curve(radius_m=1e9), curve(target=(10.0, 3.0))])
def test_no_turn_or_a_target_never_in_the_path_is_not_the_scenario(run):
    facts = measure(run)
    assert (facts["reason"], facts["clearing_time_s"], facts["manoeuvre"] > 0) == (None, None, True)


BRAKING, PEDAL = -between(6, 7, 3.0), between(6, 7, 20.0)
COASTING = -between(5, 6, 0.5)


@pytest.mark.parametrize(
    ("changes", "warned", "braked"),
    [
        ({}, False, False),
        ({"fcw_active": between(10.2, 10.3)}, True, False),
        ({"fcw_active": between(13, 14)}, False, False),
        ({"fcw_active": None}, None, False),
        ({"fcw_active": np.where(between(10, 10.2), np.nan, 0)}, None, False),
        ({"aebs_active": between(10.2, 10.3)}, False, True),
        ({"vut_accel_mps2": BRAKING}, False, False),
        ({"fcw_active": between(0, 10.3)}, None, False),
        ({"aebs_active": between(0, 16)}, False, False),
        ({"aebs_active": None}, False, False),
        ({"aebs_active": None, "vut_accel_mps2": BRAKING}, False, None),
        ({"aebs_active": NAN, "vut_accel_mps2": BRAKING, "brake_pedal_mm": NAN}, False, None),
        ({"aebs_active": None, "vut_accel_mps2": BRAKING, "brake_pedal_mm": PEDAL}, False, False),
        ({"aebs_active": None, "vut_accel_mps2": BRAKING + COASTING, "brake_pedal_mm": PEDAL}, False, False),
        ({"aebs_active": None, "vut_accel_mps2": BRAKING, "brake_pedal_mm": PEDAL * 0}, False, True),
        ({"aebs_active": None, "vut_accel_mps2": -between(6, 8, 3.0), "brake_pedal_mm": PEDAL}, False, True),
    ],
)
def test_what_counts_as_a_reaction_and_what_is_unknown(changes, warned, braked):
    facts = measure(curve(**changes))
    assert (facts["warned"], facts["braked"]) == (warned, braked)
    assert facts["reaction_logged"] == (None if None in (warned, braked) else 1)


@pytest.mark.parametrize(
    ("rise_mps2", "pedal_mm", "moves_itself", "braked"),
    [
        (2.8, between(5, 9, 20.0), 0.0, None),
        (2.2, between(5, 9, 20.0), 0.0, False),
        (6.0, between(5, 9, 20.0) + between(7, 9, 25.0), 0.0, False),
        (6.0, between(5, 9, 20.0) + between(6.88, 9, 25.0), 0.0, False),
        (6.0, between(5, 9, 20.0) + between(7, 9, 25.0), 1.0, None),
    ],
    ids=["still pedal", "slight rise", "pressed harder", "brakes lag the pedal", "pedal moves itself"],
)
def test_braking_under_the_drivers_foot_is_unknown_without_the_flag(
    rise_mps2, pedal_mm, moves_itself, braked
):
    rising = np.clip((TIME_S - 7) / 0.2, 0, 1) * between(7, 8, rise_mps2)
    run = curve(aebs_active=None, vut_accel_mps2=-between(5, 9, 0.6) - rising, brake_pedal_mm=pedal_mm)
    assert measure(run, pedal_moves_itself=moves_itself)["braked"] == braked


@pytest.mark.parametrize(("radius_m", "ttc_s"), [(1e9, 10 / SPEED_MPS - 0.2), (22.0, None)])
def test_a_reaction_without_the_manoeuvre_gives_the_ttc_of_the_real_collision(radius_m, ttc_s):
    facts = measure(curve(radius_m=radius_m, fcw_active=between(10.2, 11)))
    assert facts["collision_ttc_s"] == pytest.approx(ttc_s)


def test_limits_end_at_a_reaction_and_the_log_may_too():
    facts = measure(part(curve(aebs_active=between(10.1, 12)), to_s=10.3))
    assert (facts["reason"], facts["braked"], facts["manoeuvre"]) == (None, True, 0)
    assert (facts["clearing_ttc"], facts["clearing_speed"]) == (None, 29)


@pytest.mark.parametrize(
    ("run", "scenario", "reason"),
    [
        (part(curve(), to_s=10.9), "C", "truncated"),
        (part(curve(), from_s=8), "C", "late_start"),
        (curve(target_y_m=np.where(between(9, 9.2), np.nan, 0)), "C", "gap"),
        (curve(vut_heading_deg=None, vut_yaw_rate_dps=None), "C", "missing_column"),
        (lead_turning_off() | {"target_heading_deg": NAN}, "B", "missing_column"),
        (curve(vut_heading_deg=-curve()["vut_heading_deg"]), "C", "bad_value"),
        (curve(vut_heading_deg=np.radians(curve()["vut_heading_deg"])), "C", "bad_value"),
        (curve(vut_heading_deg=curve()["vut_heading_deg"] + 2), "C", "bad_value"),
        (curve(vut_heading_deg=90 - curve()["vut_heading_deg"]), "C", "bad_value"),
    ],
)
def test_a_run_that_cannot_be_measured_is_rejected(run, scenario, reason):
    assert measure(run, scenario)["reason"] == reason


def test_a_target_that_the_scenario_does_not_take_is_rejected():
    assert "takes vehicle or pedestrian" in measure(curve(), target_kind="signboard")["message"]


@pytest.mark.parametrize(("given_", "driver"), [("P3", "P3"), ("true", "true"), ("False", None), ("0", None)])
def test_a_false_ordinary_driver_is_a_test_run(given_, driver):
    assert measure(curve(), ordinary_driver=given_)["ordinary_driver"] == driver
