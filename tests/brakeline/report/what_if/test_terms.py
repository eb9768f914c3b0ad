"""Other points, rules, strategies and groups, tried on a release."""

from dataclasses import replace

import polars as pl
import pytest

from brakeline.errors import BrakelineError
from brakeline.model.plugins import find_plugins, load_plugins
from brakeline.model.rules.load import load_rules
from brakeline.report.what_if.answer import answer
from brakeline.report.what_if.exports import as_csv, as_json
from brakeline.report.what_if.other_rules import rules_with
from brakeline.report.what_if.question import Question
from brakeline.report.what_if.text import as_text
from brakeline.study.replay import ReplayTerms
from brakeline.study.strategies import STRATEGIES
from brakeline.study.user_strategies import user_strategies
from tests.brakeline.study.programmes import AVOIDS, ccrs, finished, pick, release_of, studied

TWO = (finished({ccrs(40): (0.8, 1, 1)}, {ccrs(40): 36}), finished({ccrs(40): AVOIDS}, name="V2"))
SCORING = 'protocol = "car"\n[scoring]\n'


@pytest.fixture(scope="module")
def release():
    return release_of(*TWO)


def written(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    return str(folder / name)


def figures(answered, strategy="single"):
    return next(row for row in answered.comparisons[0].finished if row["strategy"] == strategy)


def test_a_users_points_keep_their_label_in_every_format(release, tmp_path):
    sheet = written(tmp_path, "p.csv", "protocol,scenario,system,test_speed_kph,points\ncar,CCRs,AEBS,40,1\n")
    answered = answer(release, Question(points_file=sheet, min_vehicles=2))
    assert pick(figures(answered), "judged_error_min", "recommended") == (-0.2, True)
    assert "On the user's points, adopt" in as_text(answered, sweep=False, detail=False)
    assert '"published"' not in as_json(answered, sweep=True)
    assert all(",user," in line for line in as_csv(answered, sweep=False).splitlines()[1:])


def test_a_rule_file_sets_the_tolerance_and_points_which_are_then_the_users(release, tmp_path):
    text = SCORING + 'tolerated_error_points = { value = 2, unit = "points", assumed = "x" }\n'
    text += '[scenarios.CCRs]\npoints = { value = { 40 = 5 }, unit = "points", assumed = "x" }\n'
    found = figures(answer(release, Question(rules_files=(written(tmp_path, "r.toml", text),))))
    assert pick(found, "judged_error_min", "vehicles_within_tolerance", "points_basis") == (-2, 2, "user")


@pytest.mark.parametrize(
    ("text", "path"),
    [
        ('[checks]\nyaw_rate = { low = -2, high = 2, unit = "°/s", assumed = "x" }', "checks.yaw_rate"),
        ('[scoring]\nrate_of = { value = "test_speed", assumed = "x" }', "scoring.rate_of"),
    ],
)
def test_rules_that_bear_on_the_runs_themselves_are_refused(release, tmp_path, text, path):
    rules = written(tmp_path, "r.toml", f'protocol = "car"\n{text}\n')
    with pytest.raises(BrakelineError, match=rf"r\.toml changes .*{path}.* run the job"):
        answer(release, Question(rules_files=(rules,)))


def test_rule_files_go_over_the_releases_own_as_they_would_in_the_data_folder():
    own = {
        "a.toml": SCORING + 'retest_kph = { value = 7, unit = "km/h", assumed = "a" }\n'
        'warning_lead_s = { value = 2, unit = "s", assumed = "a" }\n',
        "b.toml": 'protocol = "car"\nedition = "ours"\nextends = "2014"\n',
    }
    tried = {
        "c.toml": SCORING
        + 'retest_kph = { value = 5, unit = "km/h", assumed = "the packaged value again" }\n',
        "d.toml": 'protocol = "car"\nedition = "next"\nextends = "ours"\n'
        'in_force_from = { value = 2015-04-01, assumed = "d" }\n',
    }
    own, tried = ({name: text.encode() for name, text in files.items()} for files in (own, tried))
    assert rules_with(load_rules(own), tried) == load_rules(own | tried)


def own_strategy(folder, body):
    code = f"import brakeline\n\n@brakeline.strategy\ndef mine(case):\n    return {body}\n"
    return user_strategies(load_plugins(find_plugins([written(folder, "mine.py", code)])))


@pytest.mark.parametrize(
    ("body", "runs", "total_error"),
    [
        ("case.rate, case.runs", 5, 0),
        ("sum(case.rates[:2]) / 2, 2", 4, -0.4),
        ("(case.predata_kph or 40) / 40, 0", 0, -0.4),
        ("case.runs[0].speed_reduction_kph / 40, 1", 2, -0.8),
    ],
)
def test_a_users_strategy_is_judged_like_the_others(release, tmp_path, body, runs, total_error):
    found = figures(answer(release, Question(strategies=("mine",)), own_strategy(tmp_path, body)), "mine")
    assert pick(found, "runs_strategy", "judged_error_min") == (runs, total_error)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (
            "case.rates[2], 3",
            r"line 5: the strategy mine failed on a case with the rates \[1.0, 1.0\].*IndexError",
        ),
        ("case.rate", "line 3: the strategy mine returned 1.0"),
        ("float('nan'), 1", "returned"),
        ("40, 1", "returned"),
        ("1, 1.5", "returned"),
    ],
)
def test_a_faulty_strategy_is_named_with_its_line(release, tmp_path, body, words):
    with pytest.raises(BrakelineError, match=words):
        answer(release, Question(), own_strategy(tmp_path, body))


def test_a_stored_strategy_that_is_unknown_is_compared_or_else_said_to_be_left_out():
    release = release_of(
        *TWO, **studied(*TWO, terms=ReplayTerms({"theirs": STRATEGIES["single"]} | STRATEGIES))
    )
    question = Question(strategies=("theirs", "coarse"), min_vehicles=2, tolerated_points=1)
    assert "Adopt theirs" in as_text(answer(release, question), sweep=True, detail=True)
    moved = answer(release, replace(question, threshold_kph=3))
    assert [row["strategy"] for row in moved.comparisons[0].finished] == ["coarse"]
    assert "strategy theirs is left out" in moved.notes[-1]


def test_by_takes_a_users_column_of_either_table_unless_it_varies_within_a_score(release):
    runs = release.table("runs").with_columns(sw_version=pl.when(vehicle_id="V1").then(pl.lit("1.0")))
    vehicles = pl.DataFrame({"vehicle_id": ["V1", "V2"], "maker": ["Z", "A"]})
    kept = release_of(*TWO, runs=runs, vehicles=vehicles)
    for column, expected in (("maker", [("A", 2), ("Z", 3)]), ("sw_version", [(None, 2), ("1.0", 3)])):
        groups = answer(kept, Question(by=column)).comparisons
        assert [(one.group, one.finished[0]["runs_current"]) for one in groups] == expected
    with pytest.raises(
        BrakelineError, match=r"outcome varies .* V1 car AEBS has values such as avoided, mitig"
    ):
        answer(kept, Question(by="outcome"))
    with pytest.raises(BrakelineError, match=r"has a column colour\. .*maker.*keep_columns"):
        answer(kept, Question(by="colour"))
