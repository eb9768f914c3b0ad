"""The error that is held against the tolerance is that of the whole score."""

import polars as pl
import pytest

from brakeline.model.case import Case
from tests.brakeline.study.programmes import AVOIDS, Car, ccrs, finished, pick, replayed, row, studied

JUDGED = ("score_error", "corrected_error", "judged_error", "judged_on", "within_tolerance")


def lit_car(changes, predata=None, name="V1", year=2018):
    """It avoids everything under lamps, which earns 20 points, but for `changes`."""
    cases = {
        Case("lit", scenario, "AEBS", speed_kph): AVOIDS
        for scenario in ("CPF", "CPFO")
        for speed_kph in (30, 40, 50, 60)
    }
    cases |= {Case("lit", "CPF", "AEBS", 45, variant): AVOIDS for variant in ("wrap25", "fast")}
    cases = {case: rates for case, rates in (cases | changes).items() if rates}
    return Car(cases, predata or {}, name, "pedestrian_night", year)


def judged(car, strategy="single"):
    return pick(row(replayed(car)["study_vehicles"], strategy=strategy, system="AEBS"), *JUDGED)


WRAP25, FAST = (Case("lit", "CPF", "AEBS", 45, variant) for variant in ("wrap25", "fast"))


def test_a_changed_partial_test_is_judged_by_the_corrected_points():
    # With `wrap25` at 0, the 20 points are multiplied by 0.6 + 0.2.
    assert judged(lit_car({WRAP25: (0, 1, 1)})) == (0, -4, -4, "corrected", False)
    assert judged(lit_car({WRAP25: (0, 1, 1)}), "coarse") == (0, 0, 0, "score", True)


def test_the_larger_error_is_judged_where_the_correction_shrinks_it():
    # CPF 60 km/h is worth 1.5 points, and 0.8 of that once corrected.
    car = lit_car({WRAP25: (0, 0), Case("lit", "CPF", "AEBS", 60): (0.3, 1, 1)})
    assert judged(car) == pytest.approx((-1.05, -0.84, -1.05, "score", False))


def test_the_corrected_error_is_unknown_while_a_partial_test_is_owed():
    assert judged(lit_car({WRAP25: (0, 1, 1), FAST: ()})) == (0, None, 0, "score", True)


def test_a_lighting_that_owes_its_partial_tests_does_not_hide_the_other():
    car = lit_car({WRAP25: (0, 1, 1), Case("unlit", "CPF", "AEBS", 30): (0.5, 1, 1)}, year=2019)
    assert judged(car) == (-0.25, None, -4.25, "corrected", False)


def test_a_car_is_judged_by_both_systems_together():
    assert judged(finished({ccrs(40): (0.8, 1, 1)})) == (-0.4, None, -0.8, "total", False)


def test_errors_of_the_two_systems_may_cancel_in_the_total():
    car = Car({ccrs(40): (0.2, 0.5, 0.5), ccrs(40, "FCWS"): (0.9, 0.7, 0.7)})
    assert judged(car) == (-0.6, None, -0.2, "total", True)


def test_the_sweep_and_the_order_of_runs_are_judged_alike():
    # The first run lies 9 km/h from the pre-data, and 0.8 costs 0.2 x 0.2 x 20 points.
    tables = replayed(lit_car({WRAP25: (0.8, 1, 1)}, {WRAP25: 45}), lit_car({WRAP25: (1, 0, 1)}, name="V2"))
    swept = tables["study_thresholds"].filter(pl.col("threshold_kph") > 7, strategy="single", vehicle_id="V1")
    assert swept["judged_error"].to_list()[:2] == [0, -0.8]
    lucky = row(tables["study_vehicles"], strategy="single", vehicle_id="V2")
    assert pick(lucky, "judged_error", "order_judged_error") == (0, 4)


def test_one_such_vehicle_refuses_the_strategy_and_its_partial_test_is_named():
    sound = [lit_car({}, name=f"S{number}") for number in range(9)]
    tables = studied(*sound, lit_car({WRAP25: (0, 1, 1)}))
    assert row(tables["study_verdicts"], fiscal_year=None)["recommended"] is None
    outlier = row(tables["study_outliers"], strategy="single")
    assert pick(outlier, "variant", "judged_error") == ("wrap25", -4)
    # FCWS copies every AEBS avoidance, but would have to drive `wrap25` itself.
    assert row(tables["study_effects"], strategy="single", vehicle_id="V1")["full_corrected_error"] == -4


def test_fcws_that_copies_aebs_keeps_to_the_range_of_aebs_on_the_coarse_grid():
    assert judged(finished({ccrs(35): AVOIDS, ccrs(40): AVOIDS}), "coarse") == (0, None, 0, "total", True)
