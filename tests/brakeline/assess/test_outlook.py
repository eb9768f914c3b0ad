"""The runs that are left of an assessment, and the score that it can still reach."""

from random import Random

import pytest

from brakeline.assess.next_runs import next_runs
from brakeline.assess.tabulate import assessment_tables
from brakeline.model.rules.load import load_rules
from tests.support.assessments import assessed, avoided, day, hit, night, twice
from tests.support.jobs import only


def outlook(runs, edition, **options):
    total = only(assessment_tables([assessed(runs, edition, **options)], {})["totals"])
    return total["runs_left_min"], total["runs_left_max"], total["reachable_points"]


def test_a_night_assessment_after_its_first_case():
    # Fewest: lit CPF 35 and 40, lit CPFO 30 to 40, unlit CPF 30 to 40 and unlit CPFO 40, each ended by two
    # hard impacts at 40 km/h; then wrap25 and fast in each lighting. Most: 23 base cases and 6 partial tests.
    fewest, most = 2 * (2 + 3 + 3 + 1 + 4), 3 * (23 + 6)
    assert outlook({night(30): twice()}, "pedestrian_night/2019", has_fcws=False) == (fewest, most, 55)
    assert outlook({night(30): twice()}, "pedestrian_night/2019") == (fewest, 2 * most, 55)


def test_with_one_run_per_case_only_pre_data_can_call_for_more():
    # CCRs 15 to 50 takes four runs by jumps, or eight. CCRm 35 to 60 takes four, or six.
    runs, options = {day("CCRs", 10): [avoided()]}, {"has_fcws": False}
    assert outlook(runs, "car/2016", **options)[:2] == (8, 14)
    assert outlook(runs, "car/2016", predata={day("CCRs", 20): 20.0}, **options)[:2] == (8, 16)


def test_what_is_lost_cannot_be_reached():
    # Each system loses half of 30 km/h's point, at least 0.3 of 35 km/h's two, and 2018 has no unlit cases.
    runs = {night(30): [hit(0.5)] * 2, night(35): [hit(0.7), hit(0.2)]}
    assert outlook(runs, "pedestrian_night/2018", has_fcws=False)[2] == pytest.approx(40 - 2 * (0.5 + 0.6))


@pytest.mark.parametrize("seed", range(16))
def test_whatever_the_runs_give_the_bounds_hold(seed):
    random = Random(seed)
    edition = ("pedestrian_night/2019", "pedestrian_day/2019", "bicycle/2022", "car/2016")[seed % 4]
    protocol, name = edition.split("/")
    rules = load_rules().editions[protocol][name]
    avoids = random.choice([0.1, 0.6, 0.95])
    options = {
        "has_fcws": random.random() < 0.7,
        "predata": {case: 40.0 for case in sorted(rules.cases, key=str) if random.random() < 0.5},
    }
    case, runs, history = next(iter(rules.ladders.values()))[0], {}, []
    while case:
        rate, lead_s = random.choice([0.0, 0.2, 0.5]), random.choice([None, 2.0])
        impact_kph = rules.scenarios[case.scenario].closing_speed_kph(case.test_speed_kph) * (1 - rate)
        run = avoided() if random.random() < avoids else hit(rate, impact_kph, warning_lead_s=lead_s)
        runs = runs | {case: [*runs.get(case, ()), run]}
        history.append(assessed(runs, edition, **options))
        case = next((step.case for step in next_runs(history[-1])), None)
    totals = assessment_tables(history, {})["totals"].to_dicts()
    for left, total in enumerate(reversed(totals)):
        assert total["runs_left_min"] <= left <= total["runs_left_max"]
        assert total["points"] <= total["reachable_points"] >= totals[-1]["points"]
        assert (
            total["finished"] == (left == 0) == (total["runs_left_min"] == 0) == (total["runs_left_max"] == 0)
        )
    assert totals[-1]["reachable_points"] == totals[-1]["points"]
