from datetime import date, timedelta

import pytest

from brakeline.errors import BrakelineError
from brakeline.model.rules.book import fiscal_year
from brakeline.model.rules.load import load_rules
from brakeline.model.rules.snapshot import rules_from_json, rules_to_json


@pytest.mark.parametrize(
    ("protocol", "day", "before", "from_then"),
    [
        ("pedestrian_night", date(2018, 4, 1), "2018", "2018"),
        ("pedestrian_night", date(2019, 4, 1), "2018", "2019"),
        ("pedestrian_night", date(2025, 4, 1), "2019", "2019"),
        ("pedestrian_day", date(2016, 4, 1), "2016", "2016"),
        ("pedestrian_day", date(2019, 4, 1), "2016", "2019"),
        ("bicycle", date(2022, 4, 1), "2022", "2022"),
        ("bicycle", date(2024, 5, 2), "2022", "2024"),
        ("car", date(2013, 4, 1), "2013-draft", "2013-draft"),
        ("car", date(2014, 4, 1), "2013-draft", "2014"),
        ("car", date(2016, 4, 1), "2014", "2016"),
        ("car", date(2025, 4, 1), "2016", "2016"),
    ],
)
def test_both_sides_of_each_date(protocol, day, before, from_then):
    assert [load_rules().edition(protocol, on).edition for on in (day - timedelta(1), day)] == [
        before,
        from_then,
    ]


def test_a_pin_overrides_the_date_and_the_fiscal_year_turns_in_april():
    assert (
        load_rules().edition("pedestrian_night", date(2018, 5, 1), "2024-proposal").scoring.repeats
        == "single_with_retest"
    )
    assert (fiscal_year(date(2021, 3, 31)), fiscal_year(date(2021, 4, 1))) == (2020, 2021)


def test_the_snapshot_keeps_every_value():
    assert rules_from_json(rules_to_json(load_rules())) == load_rules()


def users(text):
    return load_rules({"rules/mine.toml": text.encode()})


def test_a_file_without_an_edition_changes_them_all():
    rules = users(
        'protocol = "bicycle"\nscenarios.CBF.target_length_m = { value = 1.7, unit = "m", '
        'assumed = "measured" }'
    )
    assert [e.scenarios["CBF"].target_length_m for e in rules.editions["bicycle"].values()] == [1.7, 1.7]
    assert rules.editions["bicycle"]["2024"].sources["scenarios.CBF.target_length_m"] == "Assumed: measured"


def test_a_new_edition_inherits_all_but_the_date():
    rules = users(
        'protocol = "bicycle"\nedition = "2027"\nextends = "2024"\n'
        'in_force_from = { value = 2027-04-01, clause = "1" }\nscoring.repeats = { value = "one_run", '
        'clause = "6" }'
    )
    new = rules.edition("bicycle", date(2027, 4, 1))
    assert (new.edition, new.scoring.repeats, new.regulation.scenario) == ("2027", "one_run", "CBF")
    assert rules.edition("bicycle", date(2027, 3, 31)).edition == "2024"


def test_a_users_points_are_labelled_as_the_users():
    rules = users(
        'protocol = "car"\nscenarios.CCRm.points = { value = { 35 = 4.0 }, unit = "points", clause = "x" }'
    )
    assert rules.editions["car"]["2016"].scoring.points_basis == "user"
    rules = users(
        'protocol = "car"\nedition = "2013-draft"\nscenarios.CCRm.points = { value = { 35 = 4.0 }, '
        'unit = "points", clause = "x" }'
    )
    assert rules.editions["car"]["2016"].scoring.points_basis == "user"


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("protocol = ", "not valid TOML"),
        ('edition = "x"', "names no protocol"),
        ('protocol = "bycicle"', "has no dated edition"),
        ('protocol = "car"\nscoring.retest_kph = 4', "scoring.retest_kph is bare"),
        ('protocol = "car"\nscoring.retest_kph = { value = 4, unit = "km/h" }', "has no ground"),
        (
            'protocol = "car"\nscoring.retest_kph = { value = 4, unit = "m/s", clause = "x" }',
            "must be given in km/h",
        ),
        (
            'protocol = "car"\nscoring.retest_kph = { value = -4, unit = "km/h", clause = "x" }',
            "greater than 0",
        ),
        ('protocol = "car"\nscoring.retst = { value = 4, clause = "x" }', "scoring.retst"),
        (
            'protocol = "car"\nchecks.mood = { high = 1, unit = "", clause = "x" }',
            "nothing measures the check mood",
        ),
        ('protocol = "car"\nchecks.offset = { high = 150, unit = "mm", clause = "x" }', 'measured in "m"'),
        ('protocol = "car"\nedition = "x"\nextends = "1999"', "cannot extend 1999"),
        ('protocol = "car"\nedition = "x"\nextends = "x"', "cannot extend x"),
        (
            'protocol = "car"\nedition = "x"\nextends = "2016"\nin_force_from = { value = 2016-04-01, '
            'clause = "x" }',
            "on one day",
        ),
    ],
)
def test_a_bad_rule_file_is_named_with_its_fault(text, told):
    with pytest.raises(BrakelineError, match=f"rules/mine.toml.*{told}"):
        users(text)


OWN_PROTOCOL = """protocol = "wall"
edition = "1"
extends = "collision"
in_force_from = { value = 2020-01-01, assumed = "x" }
scoring.repeats = { value = "one_run", assumed = "x" }
scoring.points_basis = { value = "user", assumed = "x" }
scoring.rate_of = { value = "initial_speed", assumed = "x" }
scoring.tolerated_error_points = { value = 1, unit = "points", assumed = "x" }
scoring.total_points.all = { value = 1, unit = "points", assumed = "x" }
scenarios.W.approach = { value = "ahead", assumed = "x" }
scenarios.W.speeds_kph.all = { value = [10], unit = "km/h", assumed = "x" }
scenarios.W.target_speed_kph = { value = 0, unit = "km/h", assumed = "x" }
scenarios.W.target_length_m = { value = 1, unit = "m", assumed = "x" }
scenarios.W.target_width_m = { value = 1, unit = "m", assumed = "x" }
"""


@pytest.mark.parametrize(
    "line",
    [
        "",
        'no_checks = { value = false, assumed = "x" }',
        'checks.vut_speed = { high = 1, unit = "km/h", severity = "warning", assumed = "x" }',
    ],
)
def test_a_new_protocol_without_tolerances_is_refused(line):
    with pytest.raises(BrakelineError, match=r"mine\.toml \(wall 1\): the scenario W has no checks"):
        users(OWN_PROTOCOL + line)


@pytest.mark.parametrize(
    "line",
    [
        'no_checks = { value = true, assumed = "x" }',
        'scenarios.W.checks.vut_speed = { high = 1, unit = "km/h", assumed = "x" }',
    ],
)
def test_a_new_protocol_has_a_tolerance_or_says_that_it_has_none(line):
    rules = users(OWN_PROTOCOL + line)
    assert "W" in rules_from_json(rules_to_json(rules)).scenarios("wall")
