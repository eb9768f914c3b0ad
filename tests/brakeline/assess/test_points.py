"""Points, their correction by the partial tests, and the total of a whole protocol."""

from math import fsum

import pytest

from brakeline.assess.points import points_table
from brakeline.assess.tabulate import assessment_tables
from brakeline.model.rules.load import load_rules
from tests.support.assessments import assessed, day, hit, night, twice
from tests.support.jobs import only


def tables(runs, **options):
    return assessment_tables([assessed(runs, **options)], {})


def score(runs, system="AEBS", **options):
    return only(tables(runs, **options)["scores"], system=system)


def at(rate):
    return [hit(rate), hit(rate)]


def table_of(protocol, edition, rule_file=None):
    rules = load_rules(
        {"rules/own.toml": f'protocol = "{protocol}"\n{rule_file}'.encode()} if rule_file else {}
    )
    return points_table(rules.editions[protocol][edition], None)


@pytest.mark.parametrize(
    ("protocol", "edition", "total"),
    [("pedestrian_night", "2018", 40), ("pedestrian_night", "2019", 55), ("pedestrian_day", "2019", 25)],
)
def test_the_pedestrian_tables_add_up_to_the_published_totals_without_scaling(protocol, edition, total):
    rules = load_rules().editions[protocol][edition]
    listed = [
        points for s in rules.scenarios.values() for t in s.shared_points.values() for points in t.values()
    ]
    points, basis = table_of(protocol, edition)
    assert (sum(listed), fsum(points.values()), basis) == (total, total, "provisional")


def test_each_system_earns_half_of_a_speeds_points():
    # Lit CPF is worth 2, 4, 6 and 6 points from 30 to 45 km/h. The incomplete case earns nothing.
    found = score({night(30): twice(), night(40): twice(), night(45): at(0.5), night(50): [hit(0.4)]})
    assert found["points"] == (2 + 4 + 6 + 6 * 0.5) / 2
    assert (found["max_points"], found["points_basis"], found["complete"]) == (20, "provisional", False)


def test_the_bicycle_total_is_split_evenly():
    assert set(table_of("bicycle", "2022")[0].values()) == {9 / 2 / (3 + 11 + 9)}


def test_the_users_table_replaces_the_whole_protocol():
    found = score({night(30): twice(), night(40): at(0.25)}, points={night(40): 3.0, night(60): 1.0})
    assert (found["points"], found["max_points"], found["points_basis"]) == (0.75, 4.0, "user")


def test_a_users_total_scales_the_table():
    own = 'scoring.total_points.lit = { value = 20, unit = "points", assumed = "x" }'
    assert table_of("pedestrian_night", "2019", own)[0][night(45)] == 1.5


def test_a_speed_that_the_table_lacks_brings_back_the_even_split():
    own = 'scenarios.CPNO.speeds_kph.all = { value = [25, 35, 45, 55], unit = "km/h", assumed = "x" }'
    assert set(table_of("pedestrian_day", "2019", own)[0].values()) == {25 / 2 / 15}


def test_a_users_points_in_a_rule_file_replace_the_table():
    own = "\n".join(
        f'scenarios.{name}.points = {{ value = {{ 45 = 7 }}, unit = "points", clause = "x" }}'
        for name in ("CPF", "CPFO")
    )
    points, basis = table_of("pedestrian_night", "2019", own)
    assert (points[night(45)], points[night(40)], basis) == (7, 0, "user")


def test_a_users_own_shares_are_labelled_as_the_users():
    speeds = ", ".join(f"{kph} = 5" for kph in range(25, 50, 5))
    own = f'scenarios.CPNO.shared_points.all = {{ value = {{ {speeds} }}, unit = "points", clause = "x" }}'
    points, basis = table_of("pedestrian_day", "2019", own)
    assert (points[day("CPNO", 25)], basis) == (pytest.approx(12.5 * 5 / 45), "user")


BASE_CASES = {night(40): twice(), night(45): at(0.5), night(45, "CPFO"): at(0.8)}
PARTIALS = {
    night(45, variant=name): at(rate) for name, rate in (("wrap25", 0.25), ("wrap75", 0.75), ("fast", 0))
}


def test_the_correction_by_hand():
    # The ratios are 0.5, 1.5 and 0. CPF earns 3 + 1.5 points; under wrap75 it earns 3 + 2.25, as a rate
    # stops at 1. CPFO earns 0.8, takes CPF's ratios, and under wrap75 earns 1.
    cpf = 4.5 * (0.6 + 0.2 * 0.5 + 0.2 * 5.25 / 4.5) * 0.9
    cpfo = 0.8 * (0.6 + 0.2 * 0.5 + 0.2 * 1 / 0.8) * 0.9
    found = score(BASE_CASES | PARTIALS)
    assert (found["points"], found["corrected_points"]) == pytest.approx((5.3, cpf + cpfo))


@pytest.mark.parametrize("fast_runs", [[], [hit(0.5)]])
def test_there_is_no_correction_while_a_partial_test_has_no_result(fast_runs):
    runs = {
        case: runs
        for case, runs in (BASE_CASES | PARTIALS | {night(45, variant="fast"): fast_runs}).items()
        if runs
    }
    assert score(runs)["corrected_points"] is None


def test_a_base_rate_of_zero_gives_a_ratio_of_one():
    assert score({night(40): twice(), night(45): at(0)} | PARTIALS)["corrected_points"] == 3


def test_by_day_each_scenario_takes_its_own_child():
    cpn, cpno = day("CPN", 40), day("CPNO", 40)
    runs = {cpn: twice(), cpno: twice(), cpno._replace(variant="child"): at(0)}
    runs |= {cpn._replace(variant=name): at(0.5) for name in ("wrap25", "fast", "child")}
    expected = (1.5 * (0.9 + 0.1 * 0.5) + 0.5 * 0.9) * (0.6 + 0.2 * 0.5 + 0.2) * (0.9 + 0.1 * 0.5)
    assert score(runs, edition="pedestrian_day/2016")["corrected_points"] == pytest.approx(expected)


def test_a_protocol_without_partial_tests_has_no_correction():
    assert score({day("CBF", 10): twice()}, edition="bicycle/2022")["corrected_points"] is None


def test_the_total_is_out_of_the_whole_protocol_while_a_lighting_is_owed():
    runs = {night(speed, scenario): twice() for scenario in ("CPF", "CPFO") for speed in (30, 40, 50, 60)}
    found = tables(runs | {night(45, variant=name): twice() for name in ("wrap25", "fast")})
    assert found["scores"].select("finished", "corrected_points").rows() == [(True, 20), (True, 20)]
    total = only(found["totals"])
    assert (total["points"], total["max_points"], total["reachable_points"]) == (40, 55, 55)
    assert (total["finished"], total["ladders_finished"], total["corrected_points"]) == (False, False, None)
