from math import sqrt

import pytest

from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle
from brakeline.simulate.encounter import Encounter
from brakeline.simulate.motion import Motion, Ramp


def play(protocol, edition, name, speed_mps, *ramps):
    scenario = load_rules().editions[protocol][edition].scenarios[name]
    target_mps = scenario.target_speed_kph / 3.6
    motion = Motion(speed_mps, ramps)
    return Encounter(Vehicle("V", width_mm=1800), scenario, motion, 0, target_mps, 50, None).play()


def test_an_unbraked_car_hits_after_four_seconds():
    result = play("pedestrian_night", "2019", "CPF", 10.0)
    assert (result.outcome, result.ends_s, result.impact_kph) == (
        "not_activated",
        pytest.approx(4.0),
        pytest.approx(36.0),
    )


def test_impact_speed_follows_from_the_braking_distance():
    result = play("car", "2016", "CCRs", 15.0, Ramp(3.5, 1e-4, 8.0))
    assert result.impact_kph == pytest.approx(3.6 * sqrt(15**2 - 2 * 8 * 7.5), abs=0.01)


def test_a_target_that_has_cleared_the_bumper_is_avoided():
    # The car reaches the line after 4.57 s at 4.7 m/s; the bicycle cleared it at 4 + (0.85 + 0.945) / 4.167.
    result = play("bicycle", "2022", "CBF", 10.0, Ramp(2.42, 1e-4, 2.45))
    assert (result.outcome, result.ends_s) == ("avoided", pytest.approx(4.4308))
