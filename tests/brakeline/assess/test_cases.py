"""From runs to cases and points, worked out by hand."""

from datetime import date
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.assess.tabulate import assessment_tables
from tests.support.assessments import assessed, avoided, day, hit, night, twice
from tests.support.jobs import only


def result(runs, case=None, **options):
    case = case or night(40)
    found = assessed({case: runs}, **options).results[case]
    return found.basis, found.rate, len(found.used)


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ([avoided()], ("incomplete", None, 1)),
        (twice(), ("driven", 1.0, 2)),
        ([hit(0.3), hit(0.3)], ("driven", 0.3, 2)),
        ([hit(0.3), hit(0.31)], ("incomplete", None, 2)),
        ([hit(0.2, 40.0), hit(0.1, 45.0)], ("driven", 0.1, 2)),
        ([hit(0.2, 39.9), hit(0.1, 45.0)], ("incomplete", None, 2)),
        ([hit(0.2, 40.0), hit(0.1, 45.0), avoided()], ("driven", 0.2, 3)),
        ([hit(0.2), avoided(), hit(0.5), avoided()], ("driven", 0.5, 3)),
        ([avoided(), hit(0.1, status="foul"), hit(0.1, status="unverified"), avoided()], ("driven", 1.0, 2)),
        ([avoided(status="foul")], ("not_tested", 0.0, 0)),
        ([avoided(attempt=1), avoided(attempt=2), hit(0.4)], ("incomplete", None, 1)),
    ],
)
def test_median_of_three(runs, expected):
    assert result(runs) == expected


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 100), min_size=3, max_size=3))
def test_the_median_does_not_depend_on_the_order(hundredths):
    for order in permutations(hundredths):
        assert result([hit(n / 100) for n in order])[1] == sorted(hundredths)[1] / 100


@pytest.mark.parametrize(
    ("predata_kph", "runs", "expected"),
    [
        (None, [hit(0.5), avoided(), avoided()], ("driven", 0.5, 1)),
        (24.9, [hit(0.5)], ("driven", 0.5, 1)),
        (25.0, [hit(0.5)], ("incomplete", None, 1)),
        (15.0, [hit(0.5), hit(0.3), hit(0.4)], ("driven", 0.4, 3)),
        (40.0, [hit(0.5), hit(0.5)], ("driven", 0.5, 2)),
        (11.4, [hit(0.41, reduction_kph=16.4)], ("incomplete", None, 1)),  # 4.999... in binary
    ],
)
def test_single_run_with_the_retest(predata_kph, runs, expected):
    assert (
        result(runs, edition="pedestrian_night/2024-proposal", predata={night(40): predata_kph}) == expected
    )


def test_the_2013_draft_never_retests():
    case = day("CCRs", 40)
    assert result([hit(0.5)], case, edition="car/2013-draft", predata={case: 40.0}) == ("driven", 0.5, 1)


def bases(found, cases):
    return [found.results[case].basis for case in cases]


def test_a_case_is_passed_only_between_two_avoided_ones():
    found = assessed({night(30): twice(), night(40): twice(), night(50): [hit(0.5), hit(0.5)]})
    assert bases(found, map(night, (35, 45, 55))) == ["passed", "not_tested", "not_tested"]
    cbl = assessed({day("CBL", 40): twice(), day("CBL", 60): twice()}, "bicycle/2022")
    assert cbl.results[day("CBL", 50)].basis == "not_tested"


@pytest.mark.parametrize(
    ("vehicle", "basis"),
    [
        ({}, "driven"),
        ({"un_r152_02": True}, "regulation"),
        ({"type_designated_on": date(2024, 6, 30)}, "driven"),
        ({"type_designated_on": date(2024, 7, 1)}, "regulation"),
        ({"type_designated_on": date(2024, 7, 1), "un_r152_02": False}, "driven"),
        ({"manufactured_on": date(2026, 7, 1), "un_r152_02": False}, "driven"),
        ({"manufactured_on": date(2026, 6, 30)}, "driven"),
        ({"manufactured_on": date(2026, 7, 1)}, "regulation"),
        ({"manufactured_on": date(2027, 8, 31), "light_freight": True}, "driven"),
        ({"manufactured_on": date(2027, 9, 1), "light_freight": True}, "regulation"),
    ],
)
def test_r152_conformity(vehicle, basis):
    assert result([hit(0.5), hit(0.5)], day("CBF", 40), edition="bicycle/2024", **vehicle)[0] == basis


def test_the_r152_credit_is_for_2024_only_and_can_pass_a_neighbour():
    runs = {day("CBF", 10): twice()}
    cases = [day("CBF", 15), day("CBF", 20), day("CBF", 40, "FCWS"), day("CBF", 45)]
    assert bases(assessed(runs, "bicycle/2024", un_r152_02=True), cases) == [
        "passed",
        "regulation",
        "regulation",
        "not_tested",
    ]
    assert set(bases(assessed(runs, "bicycle/2022", un_r152_02=True), cases)) == {"not_tested"}


@pytest.mark.parametrize(
    ("aebs_runs", "vehicle", "expected"),
    [
        (twice(), {}, ("from_aebs", 1.0)),
        ([hit(0.5, warning_lead_s=1.2), hit(0.5)], {}, ("from_aebs", 0.5)),
        ([hit(0.5, warning_lead_s=1.21), hit(0.5)], {}, ("not_tested", 0.0)),
        ([hit(0.5, warning_known=False), hit(0.5)], {}, ("not_tested", 0.0)),
        ([hit(0.5, warning_lead_s=2.0)] * 2, {"has_fcws": False}, ("from_aebs", 0.5)),
        ([hit(0.5, warning_lead_s=2.0)] * 2, {"fcws_same_as_aebs": True}, ("from_aebs", 0.5)),
        ([avoided()], {}, ("not_tested", 0.0)),
        (twice(), {"end_kph": {("CPF", "FCWS"): 35}}, ("not_tested", 0.0)),
    ],
)
def test_when_the_aebs_result_stands_for_fcws(aebs_runs, vehicle, expected):
    assert assessed({night(40): aebs_runs}, **vehicle).results[night(40, system="FCWS")][:2] == expected


def partials(runs):
    found = assessed(runs).results
    return {
        (case.variant, case.test_speed_kph): one.basis
        for case, one in found.items()
        if case.variant != "base" and case.system == "AEBS"
    }


def test_partial_tests_are_at_the_representative_speed():
    weak = [hit(0.1, reduction_kph=4.9)] * 2
    assert partials({night(30): twice(), night(40): twice()}) == {
        ("wrap25", 40): "not_tested",
        ("wrap75", 40): "passed",
        ("fast", 40): "not_tested",
    }
    assert (
        partials({night(35): [hit(0.14, reduction_kph=5.0)] * 2, night(40): weak})["wrap75", 35]
        == "not_tested"
    )
    assert ("fast", 30) in partials({night(30): [hit(0.15, reduction_kph=4.5)] * 2, night(40): weak})
    assert partials({night(40): twice(), night(50, variant="fast"): twice()}) == {
        ("wrap25", 50): "not_tested",
        ("wrap75", 50): "not_tested",
        ("fast", 50): "driven",
    }


def test_by_day_each_scenario_has_its_own_representative_speed():
    runs = {day("CPN", 40): twice(), day("CPNO", 25): twice(), day("CPNO", 30): [hit(0.5)] * 2}
    found = assessed(runs, "pedestrian_day/2016").results
    assert {case[1:] for case in found if case.variant != "base" and case.system == "AEBS"} == {
        *(("CPN", "AEBS", 40, variant) for variant in ("wrap25", "wrap75", "fast", "child")),
        ("CPNO", "AEBS", 30, "child"),
    }


def fcws(speed_kph):
    return night(speed_kph, system="FCWS")


EARLY = [hit(0.5, warning_lead_s=2.0)] * 2


@pytest.mark.parametrize(
    ("above", "expected"),
    [
        ({fcws(50): twice()}, "passed"),
        ({fcws(50): EARLY}, "not_tested"),
        ({fcws(50): [avoided()]}, "not_tested"),
        ({night(50): twice()}, "not_tested"),  # two copied avoidances pass nothing
    ],
)
def test_an_fcws_jump_may_begin_from_a_copied_avoidance(above, expected):
    assert assessed({night(40): twice(), night(45): EARLY} | above).results[fcws(45)].basis == expected


def test_an_fcws_jump_may_not_land_on_a_copied_avoidance():
    runs = {fcws(40): twice(), night(45): EARLY, night(50): twice()}
    assert assessed(runs).results[fcws(45)].basis == "not_tested"


def test_an_accepted_run_that_is_no_case_is_flagged_and_earns_nothing():
    tables = assessment_tables([assessed({night(30): twice(), night(42): twice()})], {})
    assert tables["flags"].select("flag", "test_speed_kph").rows() == [("not_a_case", 42)]
    assert only(tables["scores"], system="AEBS")["points"] == 1
