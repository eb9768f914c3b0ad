import pytest

from brakeline.model.case import Case
from brakeline.study.replay import ReplayTerms
from brakeline.study.strategies import Strategy, Taken, every_speed
from tests.brakeline.study.programmes import AVOIDS, Car, ccrs, pick, replayed, row, studied

RESULT = ("rate_strategy", "runs_strategy", "score_error")


def case_row(tables, strategy, speed_kph):
    return row(tables["study_cases"], strategy=strategy, test_speed_kph=speed_kph)


def test_a_car_that_avoids_everything_at_night_takes_36_runs_and_18_under_single():
    cases = {
        Case(lighting, scenario, "AEBS", speed_kph): AVOIDS
        for lighting in ("lit", "unlit")
        for scenario in ("CPF", "CPFO")
        for speed_kph in ((40, 50) if (lighting, scenario) == ("unlit", "CPFO") else (30, 40, 50, 60))
    }
    for lighting in ("lit", "unlit"):
        cases |= {Case(lighting, "CPF", "AEBS", 45, variant): AVOIDS for variant in ("wrap25", "fast")}
    vehicles = replayed(Car(cases, protocol="pedestrian_night", year=2020))["study_vehicles"]
    assert vehicles.select("strategy", "cases", "runs_current", "runs_strategy", "score_error").rows() == [
        ("single", 18, 36, 18, 0),
        ("single_unchecked", 18, 36, 18, 0),
        ("single_with_predata", 18, 36, 36, 0),
        ("coarse", 18, 36, 36, 0),
        ("coarse_single", 18, 36, 18, 0),
        ("two_then_third", 18, 36, 36, 0),
    ]


@pytest.mark.parametrize(
    ("rates", "predata_kph", "kind"),
    [
        ((1, 1), None, "A"),
        ((1, 1, 0), 40, "A"),
        ((1, 0.5, 1), None, "B"),
        ((0, 1, 1), 40, "C"),
        ((0.5, 0.5), 0, "C"),
        ((0.5, 0.2, 0.9), None, "D"),
        ((1, 0.5, 0.5), 40, "E"),
        ((1, 0, 0.5), None, "F"),
        ((0.5, 0, 0), None, "G"),
        ((0, 1, 1), None, "H"),
    ],
)
def test_case_types(rates, predata_kph, kind):
    predata = {} if predata_kph is None else {ccrs(40): predata_kph}
    assert set(replayed(Car({ccrs(40): rates}, predata))["study_cases"]["case_type"]) == {kind}


@pytest.mark.parametrize(
    ("predata_kph", "expected"),
    [(None, (0.5, 1, -1)), (24.9, (0.5, 1, -1)), (25, (1, 3, 0)), (15.1, (0.5, 1, -1)), (15, (1, 3, 0))],
)
def test_single_retests_from_five_kph_either_way(predata_kph, expected):
    predata = {} if predata_kph is None else {ccrs(40): predata_kph}
    tables = replayed(Car({ccrs(40): (0.5, 1, 1)}, predata))
    assert pick(case_row(tables, "single", 40), *RESULT) == expected
    assert pick(case_row(tables, "single_unchecked", 40), *RESULT) == (0.5, 1, -1)


def test_a_retest_costs_three_runs_even_where_two_had_settled_the_case():
    tables = replayed(Car({ccrs(40): AVOIDS}, {ccrs(40): 30}))
    assert pick(case_row(tables, "single", 40), "runs_current", "runs_strategy") == (2, 3)


def test_coarse_takes_the_mean_of_the_neighbours():
    tables = replayed(Car({ccrs(30): AVOIDS, ccrs(35): (0.9, 0.9), ccrs(40): (0.2, 0.4, 0.6)}))
    assert pick(case_row(tables, "coarse", 35), *RESULT) == (0.7, 0, -0.4)
    assert pick(case_row(tables, "coarse", 40), *RESULT) == (0.4, 3, 0)
    assert pick(case_row(tables, "coarse_single", 35), *RESULT) == (0.6, 0, -0.6)
    assert pick(row(tables["study_vehicles"], strategy="coarse_single"), *RESULT[1:]) == (2, -1.0)


def test_coarse_pays_for_a_kept_speed_that_was_passed():
    vehicles = replayed(Car({ccrs(30): AVOIDS, ccrs(35): AVOIDS, ccrs(45): AVOIDS}))["study_vehicles"]
    assert vehicles.select("runs_strategy", "runs_for_passed").rows() == [
        (3, 0),
        (3, 0),
        (6, 0),
        (4, 2),
        (2, 1),
        (6, 0),
    ]


def test_coarse_lets_cpno_45_stand_for_50():
    rates = {25: AVOIDS, 30: (0.8, 0.8), 35: (0.7, 0.7), 40: (0.6, 0.6), 45: (0.2, 0.2)}
    cases = {Case(None, "CPNO", "AEBS", speed_kph): runs for speed_kph, runs in rates.items()}
    coarse = replayed(Car(cases, protocol="pedestrian_day", year=2016))["study_cases"].filter(
        strategy="coarse"
    )
    assert coarse.select("rate_strategy", "runs_strategy").rows() == [
        (0.8, 0),
        (0.8, 2),
        (0.7, 0),
        (0.6, 2),
        (0.4, 2),
    ]


@pytest.mark.parametrize(("end_kph", "rate"), [({}, 0.4), ({("CCRs", "AEBS"): 45}, 0.8)])
def test_an_untested_neighbour_counts_as_zero_only_inside_the_declared_range(end_kph, rate):
    tables = replayed(Car({ccrs(40): (0.8, 0.8), ccrs(45): (0, 0)}, declared={"end_kph": end_kph}))
    assert case_row(tables, "coarse", 45)["rate_strategy"] == rate


def test_coarse_keeps_a_speed_that_has_no_neighbour():
    declared = {"start_kph": {("CCRs", "AEBS"): 35}, "end_kph": {("CCRs", "AEBS"): 35}}
    tables = replayed(Car({ccrs(35): (0.6, 0.6)}, declared=declared))
    assert pick(case_row(tables, "coarse", 35), *RESULT) == (0.6, 2, 0)


def test_incomplete_cases_and_single_run_editions_are_not_replayed():
    tables = replayed(Car({ccrs(30): (1, 0.5)}), Car({ccrs(30): AVOIDS}, name="V2", year=2016))
    assert tables["study_cases"].is_empty()
    assert tables["study_vehicles"].is_empty()


def test_a_new_strategy_is_one_function():
    def worse_of_two(current, predata_kph, threshold_kph):
        used = current.used[:2]
        return Taken(current._replace(used=used, deciding=min(used, key=lambda run: run.reduction_rate)), 2)

    terms = ReplayTerms({"worse_of_two": Strategy(worse_of_two, every_speed, runs_per_avoidance=2)})
    summary = studied(Car({ccrs(30): AVOIDS, ccrs(40): (1, 0.5, 1)}), terms=terms)["study_summary"]
    found = row(summary, strategy="worse_of_two", fiscal_year=None)
    assert pick(found, "run_reduction_pct", "score_error_min") == (20, -1)


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ((1, 1, 0), (1, 2, 0)),
        ((0.6, 0.4, 0.9), (0.4, 2, -0.4)),
        ((1, 0.5, 0.2), (0.2, 3, -0.6)),
        ((0.5, 1, 1), (1, 3, 0)),
    ],
)
def test_a_third_run_is_driven_only_where_just_one_of_two_had_contact_and_it_decides(rates, expected):
    assert pick(case_row(replayed(Car({ccrs(40): rates})), "two_then_third", 40), *RESULT) == expected


def test_single_with_predata_takes_one_run_only_where_pre_data_can_check_it():
    cases = {ccrs(20): (0.9, 1, 1), ccrs(30): (0.5, 1, 1), ccrs(40): (0.5, 1, 1), ccrs(50): AVOIDS}
    found = replayed(Car(cases, {ccrs(20): 20, ccrs(30): 30}))["study_cases"]
    chosen = found.filter(strategy="single_with_predata")
    assert chosen.select("rate_strategy", "runs_strategy").rows() == [(0.9, 1), (1, 3), (1, 3), (1, 2)]
