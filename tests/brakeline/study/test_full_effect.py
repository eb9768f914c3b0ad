from hypothesis import given, settings

from brakeline.model.case import Case
from brakeline.study.strategies import STRATEGIES
from tests.brakeline.study.programmes import AVOIDS, Car, cars, ccrs, pick, replayed, row

ERRORS = ("score_error", "full_error_aebs", "full_error_fcws", "full_error_low", "full_error_high")
NO_FCWS = {"has_fcws": False}


def effect(car, strategy="single"):
    tables = replayed(car)
    missing = tables["study_missing"].filter(strategy=strategy).select("system", "test_speed_kph", "reason")
    found = row(tables["study_effects"], strategy=strategy)
    assert found["cases_missing"] == missing.height
    return pick(found, *ERRORS), found["cases_spared"], missing.rows()


def test_an_error_counts_twice_where_fcws_takes_the_aebs_result():
    assert effect(Car({ccrs(30): (0.2, 0.5, 0.5)}, declared=NO_FCWS)) == (
        (-0.3, -0.3, -0.3, -0.6, -0.6),
        0,
        [],
    )


def test_a_lost_pass_is_counted_and_bounded_but_not_invented():
    # 40 km/h loses 1 point in each system. 35 km/h, 2 points in each, would have had to be driven.
    car = Car({ccrs(30): AVOIDS, ccrs(40): (0.5, 1, 1)}, declared=NO_FCWS)
    assert effect(car) == ((-1, -1, -1, -6, -2), 0, [("AEBS", 35, "pass_lost")])


def test_a_lost_avoidance_calls_for_an_fcws_test_that_was_never_driven():
    assert effect(Car({ccrs(30): (0.5, 1, 1)})) == (
        (-0.5, -0.5, 0, -1.5, -0.5),
        0,
        [("FCWS", 30, "fcws_needed")],
    )


def test_a_lucky_avoidance_passes_the_speed_that_the_crew_went_back_for():
    # 40 km/h gains 2 x 0.5, and 35 km/h 2 x 0.2.
    car = Car({ccrs(30): AVOIDS, ccrs(40): (1, 0.5, 0.5), ccrs(35): (0.8, 0.8)}, declared=NO_FCWS)
    assert effect(car) == ((1, 1.4, 1.4, 2.8, 2.8), 1, [])


def test_a_lucky_avoidance_replaces_the_fcws_test():
    car = Car({ccrs(30): (1, 0.5, 0.5), ccrs(30, "FCWS"): (0.7, 0.7)})
    assert effect(car) == ((0.5, 0.5, 0.3, 0.8, 0.8), 1, [])


def test_a_case_that_carries_the_pass_of_a_spared_one_is_still_needed():
    # Both first runs at 40 km/h avoid. That passes FCWS 35, so FCWS 40 cannot be left to AEBS as well.
    lucky = (1, 0.5, 0.5)
    fcws = {ccrs(30, "FCWS"): AVOIDS, ccrs(35, "FCWS"): (0.5, 0.5), ccrs(40, "FCWS"): lucky}
    assert effect(Car({ccrs(40): lucky} | fcws)) == ((2, 1, 2, 3, 3), 1, [])


def test_one_hard_impact_does_not_end_a_scenario():
    # 50 km/h is worth 1 point in each system.
    car = Car({ccrs(45): (0, 0)}, declared=NO_FCWS)
    assert effect(car) == ((0, 0, 0, 0, 2), 0, [("AEBS", 50, "scenario_not_ended")])


def test_a_retest_changes_nothing():
    car = Car({ccrs(30): AVOIDS, ccrs(40): (0.5, 1, 1)}, {ccrs(40): 40})
    assert effect(car) == ((0, 0, 0, 0, 0), 0, [])


def test_coarse_single_infers_a_passed_speed_and_so_misses_nothing():
    # 35 km/h falls to 0.75 of its 2 points.
    car = Car({ccrs(30): AVOIDS, ccrs(40): (0.5, 1, 1)}, declared=NO_FCWS)
    assert effect(car, "coarse_single") == ((-1, -1.5, -1.5, -3, -3), 0, [])


def test_coarse_needs_the_kept_speeds_that_were_passed():
    # 40 km/h carries its own 2 points, half of 35's 2 and half of 45's 1.5, in each system.
    car = Car({ccrs(speed_kph): AVOIDS for speed_kph in (30, 35, 45, 50)}, declared=NO_FCWS)
    assert effect(car, "coarse") == ((0, 0, 0, -7.5, 0), 0, [("AEBS", 40, "pass_lost")])


def test_a_partial_test_loses_its_pass_with_its_base_case():
    cases = {Case("lit", "CPF", "AEBS", 45): (0.5, 1, 1)}
    missing = replayed(Car(cases, protocol="pedestrian_night", year=2018, declared=NO_FCWS))["study_missing"]
    assert missing.filter(strategy="single").select("variant", "reason").rows() == [("wrap75", "pass_lost")]


@settings(derandomize=True, deadline=None, max_examples=80)
@given(cars(settled=True))
def test_the_bounds_hold_the_error_and_meet_where_nothing_is_missing(car):
    effects = replayed(car)["study_effects"]
    assert sorted(effects["strategy"]) == sorted(STRATEGIES)
    for found in effects.to_dicts():
        assert found["full_error_low"] <= found["full_error"] <= found["full_error_high"]
        assert (found["full_error_low"] == found["full_error_high"]) == (found["cases_missing"] == 0)
