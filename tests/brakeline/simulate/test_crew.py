from collections import Counter
from dataclasses import replace

import numpy as np

from brakeline.model.rules.load import load_rules
from brakeline.simulate.crew import Crew
from brakeline.simulate.fleet import invent_car


def valid_runs(protocol, edition, sees_ttc_s, **declared):
    rng = np.random.default_rng(1)
    car = invent_car(0, True, rng)
    system = {"delay_s": 0.15, "ramp_s": 0.3, "decel_mps2": 9.0, "warning_lead_s": 1.0}
    character = replace(car.character, sees_ttc_s=sees_ttc_s, scatter_s=0.01, lapse_share=0, **system)
    vehicle = replace(car.vehicle, **{"has_fcws": True, "fcws_same_as_aebs": False} | declared)
    car = replace(car, character=character, vehicle=vehicle, gives_predata=False)
    crew = Crew(car, load_rules().editions[protocol][edition], rng)
    crew.assess()
    return [run.case for run in crew.drives if not run.mishap]


def speeds(runs, scenario, system="AEBS", lighting=None):
    wanted = (lighting, scenario, system, "base")
    return [run.test_speed_kph for run in runs if (*run[:3], run.variant) == wanted]


def test_a_car_that_avoids_everything_at_night_takes_36_runs_in_18_cases():
    runs = valid_runs("pedestrian_night", "2019", 2.4)
    assert list(Counter(runs).values()) == [2] * 18
    assert {(run.variant, run.test_speed_kph) for run in runs[-8:]} == {("wrap25", 45), ("fast", 45)}


def test_and_18_runs_under_the_single_run_proposal():
    assert len(valid_runs("pedestrian_night", "2024-proposal", 2.4)) == 18


def test_a_blind_car_stops_at_two_impacts_of_40():
    runs = valid_runs("pedestrian_night", "2019", 0.0)
    assert speeds(runs, "CPF", lighting="lit") == [30, 30, 35, 35, 40, 40]
    assert {run.system for run in runs} == {"AEBS"}


def test_the_crew_goes_back_after_a_failed_jump_and_drives_fcws_where_the_warning_was_early():
    # A car ahead is seen 0.4 s late.
    # Braking from TTC 0.81 s stops the car from 9 m/s² x 2 x (0.81 - 0.15) = 43 km/h at most.
    runs = valid_runs("car", "2016", 0.96 + 0.4)
    assert speeds(runs, "CCRs") == [10, 20, 30, 40, 50, 45]
    assert speeds(runs, "CCRs", "FCWS")[0] == 50  # a jump from the avoidance that AEBS gave at 40


def test_by_day_the_child_is_driven_in_both_scenarios():
    runs = valid_runs("pedestrian_day", "2019", 2.4)
    assert [(run.scenario, run.variant, run.test_speed_kph) for run in runs if run.variant != "base"] == [
        ("CPN", "wrap25", 40),
        ("CPN", "fast", 40),
        ("CPN", "child", 40),
        ("CPNO", "child", 40),
    ]


def test_speeds_credited_under_the_regulation_are_not_driven():
    runs = valid_runs("bicycle", "2024", 2.4, un_r152_02=True)
    assert speeds(runs, "CBF") == [10, 10, 50, 50, 60, 60]
    assert speeds(runs, "CBL") == [40, 40, 50, 50, 60, 60]
