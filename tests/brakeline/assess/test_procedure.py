"""The next run to drive, and the flags for a crew that drove something else."""

from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.assess.audit import audit
from brakeline.assess.next_runs import next_runs, rebedding_note
from tests.support.assessments import assessed, avoided, day, hit, night, twice


def soft():
    return [hit(0.5), hit(0.5)]


def hard():
    return [hit(0.1, 45.0), hit(0.1, 45.0)]


def ladder(*steps):
    """In driving order: a speed or a case, then what makes its runs."""
    return {night(case) if isinstance(case, int) else case: make() for case, make in steps}


@pytest.mark.parametrize(
    ("runs", "case", "attempt"),
    [
        (ladder((30, lambda: [avoided()])), night(30), 2),
        (ladder((30, lambda: [avoided(), hit(0.5)])), night(30), 3),
        (ladder((30, twice)), night(40), 1),
        (ladder((30, soft)), night(35), 1),
        (ladder((30, twice), (40, soft)), night(35), 1),
        (ladder((30, twice), (40, soft), (35, twice)), night(45), 1),
        (ladder((30, soft), (35, twice), (45, twice), (55, twice)), night(60), 1),
        (ladder((30, twice), (40, twice), (50, hard)), night(45), 1),
        (ladder((30, twice), (40, twice), (50, hard), (45, soft)), night(30, "CPFO"), 1),
    ],
)
def test_the_next_run(runs, case, attempt):
    assert next_runs(assessed(runs))[0][:2] == (case, attempt)


def test_a_foul_is_repeated_and_the_reason_says_so():
    first = next_runs(assessed({night(30): [avoided(status="foul", failed_checks="yaw_rate")]}))[0]
    assert (first.case, first.attempt) == (night(30), 1)
    assert "foul: yaw_rate" in first.reason
    voided = next_runs(assessed({night(30): [avoided(status="foul", run_id="c")]}))[0]
    assert voided.reason.startswith("Run c was voided by a review.")


def test_the_ladder_keeps_to_the_declared_range():
    declared = {"start_kph": {("CPFO", "AEBS"): 40}, "end_kph": {("CPF", "AEBS"): 35}}
    due = [step.case for step in next_runs(assessed(ladder((30, twice)), **declared))]
    assert due[:2] == [night(35), night(40, "CPFO")]


def test_the_fcws_ladder_jumps_from_a_copied_avoidance():
    def warned():
        return [hit(0.5, warning_lead_s=2.0)] * 2

    runs = ladder((30, twice), (40, twice), (50, warned), (45, warned), (55, hard))
    (step,) = (step for step in next_runs(assessed(runs)) if step.case.system == "FCWS")
    assert step.case == night(50, system="FCWS")


@pytest.mark.parametrize(
    ("edition", "impact_kph", "caution"),
    [("2024-proposal", 40.0, True), ("2024-proposal", 39.9, False), ("2019", 40.0, False)],
)
def test_a_single_run_edition_cautions_before_a_faster_run_after_a_hard_impact(edition, impact_kph, caution):
    runs = {night(45): [hit(0.1, impact_kph), hit(0.5), hit(0.5)]}
    due = next_runs(assessed(runs, f"pedestrian_night/{edition}", start_kph={("CPF", "AEBS"): 45}))
    assert (due[0].case, due[0].caution) == (night(50), caution)
    assert due[0].reason.startswith("Caution: the run at 45 km/h hit at 40.0 km/h.") == caution
    assert not any(step.caution for step in due[1:])


def test_the_dates_from_which_the_brakes_may_be_bedded_in_again():
    assessment = replace(assessed(ladder((30, twice))).assessment, last_tested_on=date(2023, 9, 25))
    assert "From 2023-10-02, clause 5.2 allows up to 35 stops" in rebedding_note(assessment)
    assert "From 2023-10-09, clause 5.2 allows up to 50 stops" in rebedding_note(assessment)


def drive(edition, result_of):
    """A crew that always drives what it is told to."""
    runs = {night(30) if "night" in edition else day("CBL", 40): []}
    next(iter(runs.values())).append(result_of(next(iter(runs))))
    for _ in range(600):
        found = assessed(runs, edition)
        if not (due := next_runs(found)):
            return found
        runs.setdefault(due[0].case, []).append(result_of(due[0].case))
    raise AssertionError("the ladder never ends")


def test_a_car_that_avoids_everything_at_night_takes_18_cases_and_36_runs():
    runs = drive("pedestrian_night/2019", lambda case: avoided()).assessment.runs
    assert (len(runs), sum(map(len, runs.values()))) == (18, 36)
    assert (
        sum(
            map(len, drive("pedestrian_night/2024-proposal", lambda case: avoided()).assessment.runs.values())
        )
        == 18
    )


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.sampled_from(["pedestrian_night/2019", "bicycle/2022"]), st.randoms(use_true_random=True))
def test_following_next_runs_finishes_with_no_flag(edition, random):
    def result_of(case):
        if random.random() < 0.6:
            return avoided()
        rate = random.choice([0.0, 0.2, 0.5])
        return hit(rate, case.test_speed_kph * (1 - rate), warning_lead_s=random.choice([None, 2.0]))

    found = drive(edition, result_of)
    assert audit(found) == []
    assert all(result.rate is not None for result in found.results.values())


@pytest.mark.parametrize(
    ("runs", "flag", "case"),
    [
        (ladder((30, lambda: twice() + twice())), "surplus_run", night(30)),
        (ladder((35, twice)), "speed_skipped", night(30)),
        (ladder((30, soft), (40, twice)), "speed_skipped", night(35)),
        (ladder((30, twice), (40, soft), (45, soft)), "speed_skipped", night(35)),
        (ladder((30, soft), (40, twice), (35, twice)), "ladder_order", night(35)),
        (ladder((30, twice), (40, twice), (45, hard), (50, soft)), "after_end", night(50)),
        (ladder((30, twice), (night(30, "CPFO"), twice), (40, twice)), "scenario_order", night(40)),
        (
            ladder((30, twice), (40, twice), (night(30, variant="fast"), twice)),
            "partial_speed",
            night(30, variant="fast"),
        ),
        (
            ladder((30, twice), (night(30, variant="fast"), twice), (night(30, variant="wrap25"), twice)),
            "partial_order",
            night(30, variant="fast"),
        ),
        (
            ladder((30, soft), (night(30, system="FCWS"), soft)),
            "fcws_already_settled",
            night(30, system="FCWS"),
        ),
        (
            ladder((30, lambda: [*twice(), hit(0.5, attempt=1), hit(0.5, attempt=2)])),
            "sheet_disagrees",
            night(30),
        ),
        (ladder((30, lambda: [avoided(attempt=1), avoided(attempt=3)])), "attempt_missing", night(30)),
        (ladder((30, lambda: [avoided(started_us=5), avoided(started_us=5)])), "same_start_time", night(30)),
    ],
)
def test_each_flag(runs, flag, case):
    assert [(one.flag, one.case) for one in audit(assessed(runs))] == [(flag, case)]


def test_the_makers_declarations_are_audited():
    runs = ladder((30, twice), (night(30, "CPFO"), twice))
    flags = audit(assessed(runs, scenario_order=("CPFO", "CPF"), start_kph={("CPF", "AEBS"): 35}))
    assert {flag.flag for flag in flags} == {"outside_declared_range", "scenario_order"}
