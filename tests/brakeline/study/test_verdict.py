"""Which strategy is recommended, and the tables that say why."""

import polars as pl
import pytest

from brakeline.model.case import Case
from brakeline.study.advice import advise
from brakeline.study.verdict import Criteria, decide
from tests.brakeline.study.programmes import AVOIDS, Car, ccrs, finished, pick, replayed, row, studied


def compared(strategy, runs, within=20, worst=0.5, full=None, **changes):
    """A row of `study_comparison` for 20 vehicles that take 1,000 runs now."""
    return {
        "strategy": strategy,
        "vehicles": 20,
        "tolerated_points": 1.0,
        "tolerance_inclusive": False,
        "tolerance_on_total": False,
        "points_basis": "published",
        "score_error_rms": 0.1,
        "runs_current": 1000,
        "runs_current_mean": 50,
        "runs_strategy": runs,
        "runs_strategy_mean": runs / 20,
        "run_reduction_pct": 100 - runs / 10,
        "vehicles_within_tolerance": within,
        "vehicles_within_in_any_order": within,
        "judged_error_min": -worst,
        "judged_error_max": 0.0,
        "judged_worst_error": worst,
        "worst_error": worst,
        "full_worst_error": full or worst,
        "full_error_bound": full or worst,
    } | changes


def verdict(*rows, **criteria):
    return decide(rows, Criteria(**criteria))


def advice(*rows, left_out=0, **criteria):
    decided = verdict(*rows, **criteria)
    record = decided._asdict() | {
        "acceptable": ";".join(decided.acceptable),
        "vehicles": 20,
        "vehicles_left_out": left_out,
        "min_vehicles": Criteria(**criteria).min_vehicles,
        "outside_limit_pct": 14.0,
        "retest_noise": 0.2,
        "retest_noise_low": 0.15,
        "retest_noise_high": 0.3,
    }
    return advise(record, rows)


ROWS = (compared("single", 600), compared("single_unchecked", 400, 19, 1.5), compared("coarse", 900))


@pytest.mark.parametrize(
    ("share_pct", "strategy"), [(100, "single"), (95.1, "single"), (95, "single_unchecked")]
)
def test_the_acceptable_strategy_that_saves_far_the_most_is_recommended(share_pct, strategy):
    found = verdict(*ROWS, share_pct=share_pct)
    assert (found.recommended, found.cheapest, found.reason) == (strategy, strategy, "saves_most")


@pytest.mark.parametrize(("runs", "strategy"), [(450, "single"), (449, "coarse_single")])
def test_within_five_points_of_the_best_saving_the_smaller_whole_score_error_wins(runs, strategy):
    found = verdict(compared("single", 500, worst=0.8, full=1.6), compared("coarse_single", runs, full=2.0))
    assert (found.recommended, found.cheapest) == (strategy, "coarse_single")
    assert found.acceptable == ("single", "coarse_single")


def test_too_few_vehicles():
    found = verdict(*ROWS, min_vehicles=21)
    assert (found.verdict, found.recommended) == ("too_few_vehicles", None)
    assert advice(*ROWS, left_out=3, min_vehicles=21).limits[-1].endswith("are unfinished: 3.")


def test_a_strategy_that_saves_nothing_is_not_named():
    found = verdict(compared("coarse", 1000), ROWS[1])
    assert (found.verdict, found.recommended, found.nearest) == ("none_within", None, "single_unchecked")


@pytest.mark.parametrize("within", [20, 19])
def test_a_verdict_on_unofficial_points_says_so_in_its_own_sentence(within):
    for basis, words in (
        ("provisional", "provisional points"),
        ("published;user", "the user's points"),
        ("provisional;user", "provisional points and the user's"),
    ):
        (decision,) = advice(compared("single", 500, within, points_basis=basis)).decision
        assert decision.startswith(f"On {words}, ")
    assert "provisional" not in " ".join(advice(compared("single", 500, within)).sentences())


@pytest.mark.parametrize(
    ("error", "words"), [(0.1, "less than"), (0.16, "cannot be told"), (0.31, "more than")]
)
def test_an_error_is_called_less_or_more_than_the_noise_only_outside_its_interval(error, words):
    assert words in advice(compared("single", 500, score_error_rms=error)).noise[1]


def test_up_to_is_said_only_of_the_true_bound():
    text = " ".join(advice(compared("single", 500, full=1.46, full_error_bound=14.29)).sentences())
    assert (text.count("up to"), "up to 14.29" in text, "1.46" in text) == (1, True, True)


@pytest.fixture(scope="module")
def tables():
    """Nine sound cars with pre-data, one without that loses a point at 40 km/h, and one unfinished."""
    sound = [finished({ccrs(40): AVOIDS}, {ccrs(40): 40}, name=f"V{n}") for n in range(9)]
    unlucky = finished({ccrs(35): AVOIDS, ccrs(40): (0.5, 1, 1)}, name="unlucky")
    return studied(*sound, unlucky, Car({ccrs(40): (0, 1, 1)}, name="unfinished"))


def test_the_verdict_rests_on_the_finished_vehicles_and_the_summary_keeps_them_all(tables):
    found = row(tables["study_verdicts"], fiscal_year=None)
    names = ("recommended", "acceptable", "reason", "vehicles", "vehicles_left_out", "outside_limit_pct")
    assert pick(found, *names) == (
        "single_with_predata",
        "single_with_predata;coarse",
        "saves_most",
        10,
        1,
        26,
    )
    single = {"strategy": "single", "fiscal_year": None}
    assert pick(row(tables["study_summary"], **single), "vehicles", "worst_error") == (11, 2)
    assert pick(row(tables["study_comparison"], predata=None, **single), "vehicles", "worst_error") == (10, 1)
    assert set(tables["study_comparison"].filter("recommended")["strategy"]) == {"single_with_predata"}


def test_the_split_by_pre_data(tables):
    split = tables["study_comparison"].filter(
        pl.col("predata").is_not_null(), strategy="single", fiscal_year=2014
    )
    assert split.select("predata", "vehicles", "worst_error").rows() == [("with", 9, 0), ("without", 1, 1)]


def test_an_outlier_is_named_with_its_case_and_runs(tables):
    found = row(tables["study_outliers"], strategy="single")
    names = ("vehicle_id", "test_speed_kph", "vehicle_error", "has_predata", "cause", "run_ids", "run_rates")
    assert pick(found, *names) == ("unlucky", 40, -1, False, "first_run", "2; 3; 4", "0.5; 1.0; 1.0")


def test_the_first_runs_distance_from_the_median():
    cases = {ccrs(20): (0.5, 0.5), ccrs(30): (1, 0.5, 0.5), ccrs(40): (0.5, 1, 1), ccrs(50): (0.6, 0.4, 0.2)}
    found = row(studied(Car(cases))["study_first_runs"], fiscal_year=None)
    names = ("cases", "cases_off_median", "gap_mean_kph", "gap_off_mean_kph", "gap_max_kph")
    assert pick(found, *names) == (3, 2, (0 + 20 + 10) / 3, 15, 20)


def test_the_limit_itself_is_tolerated_for_cars_and_not_for_pedestrians():
    night = Car({Case("lit", "CPF", "AEBS", 30): (0, 1, 1)}, name="N", protocol="pedestrian_night", year=2019)
    found = replayed(Car({ccrs(30): (0.5, 1, 1)}), night)["study_vehicles"].filter(strategy="single")
    assert sorted(found.select("score_error", "within_tolerance").rows()) == [(-1, False), (-0.5, True)]


def test_a_changed_partial_test_has_no_error_but_is_not_unchanged():
    car = Car({Case("lit", "CPF", "AEBS", 45, "fast"): (0.5, 1, 1)}, protocol="pedestrian_night", year=2019)
    found = studied(car)
    assert pick(row(found["study_cases"], strategy="single"), "score_error", "unchanged") == (0, False)
    assert row(found["study_summary"], strategy="single", fiscal_year=None)["cases_unchanged"] == 0
