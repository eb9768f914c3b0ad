"""What the procedure asks the crew to drive next."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

from brakeline.assess.ladder import in_reach
from brakeline.assess.model import DRIVEN, FROM_AEBS, INCOMPLETE, NOT_TESTED, Assessed, Assessment, Side
from brakeline.assess.repeats import hit_hard
from brakeline.messages import joined, message, term, terms
from brakeline.model.case import AEBS, BASE, FCWS, Case


class NextRun(NamedTuple):
    """A run that the crew can drive now, and why."""

    case: Case
    attempt: int
    reason: str
    caution: bool = False  # the reason begins with a caution


def next_runs(assessed: Assessed) -> list[NextRun]:
    """Give one run for each open ladder. The ladder that the crew is on comes first."""
    assessment = assessed.assessment
    due: list[NextRun] = []
    open_ladders = set()
    for (lighting, scenario, system), ladder in assessment.edition.ladders.items():
        # An AEBS result may yet settle an FCWS case, so the FCWS ladder waits for it.
        waits = system == FCWS and (lighting, scenario, AEBS) in open_ladders
        begun = any(case in assessed.valid_runs for case in ladder)
        if (begun or not waits) and (step := _next_on_ladder(assessed, ladder)):
            due.append(step)
            open_ladders.add((lighting, scenario, system))
    due += _partial_tests(assessed, {(lighting, system) for lighting, _, system in open_ladders})
    if not due:
        return due
    latest = max(assessment.runs, key=lambda case: (assessment.runs[case][-1].started_us, case[1:]))
    order = assessment.vehicle.scenario_order
    due.sort(
        key=lambda step: (
            step.case.lighting != latest.lighting,
            step.case.ladder != latest.ladder,
            step.case.system != latest.system,
            order.index(step.case.scenario) if step.case.scenario in order else len(order),
        )
    )
    return [_with_caution(assessed, _with_foul(assessed, step)) for step in due]


def rebedding_note(assessment: Assessment) -> str | None:
    """Say from which dates a pause since the vehicle's last test allows its brakes to be bedded in again."""
    last_day, allowed = assessment.last_tested_on, sorted(assessment.scoring.rebedding_stops.items())
    if last_day is None or not allowed:
        return None
    sentences = [message("The vehicle was last tested on {last_day}.", last_day=last_day)]
    for days, stops in allowed:
        first_day = last_day + timedelta(days=days)
        sentences.append(
            message(
                "From {first_day}, clause 5.2 allows up to {stops} stops to bed the brakes in again.",
                first_day=first_day,
                stops=stops,
            )
        )
    return joined(sentences, " ")


def _next_on_ladder(assessed: Assessed, ladder: Sequence[Case]) -> NextRun | None:
    for case in ladder:
        if assessed.result(case).basis == INCOMPLETE:
            return _repeat(assessed, case)
    if ladder[0].system == FCWS and not assessed.assessment.vehicle.tests_fcws:
        return None
    reach = in_reach(assessed, ladder)
    for step, case in enumerate(reach):
        if assessed.result(case).basis == NOT_TESTED:
            return _first_run(assessed, reach, step)
    return None


def _first_run(assessed: Assessed, reach: Sequence[Case], step: int) -> NextRun:
    """Give the run that begins the lowest untested case, or that jumps over it."""
    case, results = reach[step], [assessed.result(case) for case in reach]
    if any(result.basis == DRIVEN for result in results[step + 1 :]):
        return NextRun(
            case,
            1,
            message("It was skipped, and is not passed unless the speeds below and above are both avoided."),
        )
    if step == 0:
        return NextRun(case, 1, message("The ladder begins at the lowest or the declared speed."))
    below, below_kph = results[step - 1], reach[step - 1].test_speed_kph
    may_pass = assessed.assessment.edition.scenarios[case.scenario].may_pass
    if below.avoided and may_pass and step + 1 < len(reach) and results[step + 1].basis == NOT_TESTED:
        return NextRun(
            reach[step + 1],
            1,
            message(
                "{below_kph:g} km/h was avoided, so {test_speed_kph:g} km/h may be passed.",
                below_kph=below_kph,
                test_speed_kph=case.test_speed_kph,
            ),
        )
    if below.basis == FROM_AEBS:
        return NextRun(case, 1, message("The AEBS result does not stand in for this FCWS case."))
    return NextRun(case, 1, message("It is the next speed after {below_kph:g} km/h.", below_kph=below_kph))


def _repeat(assessed: Assessed, case: Case) -> NextRun:
    used, scoring = assessed.results[case].used, assessed.assessment.scoring
    if len(used) == 2:
        first, second = (run.reduction_rate for run in used)
        reason = message(
            "The first two rates differ ({first:.2f} and {second:.2f}).", first=first, second=second
        )
    elif scoring.repeats == "median_of_three":
        reason = message("A case takes at least two valid runs.")
    else:
        reason = message(
            "The first run is {retest_kph:g} km/h or more from the maker's pre-data.",
            retest_kph=scoring.retest_kph,
        )
    return NextRun(case, len(used) + 1, reason)


def _partial_tests(assessed: Assessed, unfinished: set[Side]) -> Iterator[NextRun]:
    partial = assessed.assessment.edition.partial_tests
    if not partial:
        return
    order = list(partial.variants)
    waiting = set(unfinished)
    cases = [case for case in assessed.results if case.variant != BASE]
    for case in sorted(cases, key=lambda case: (case.system, order.index(case.variant))):
        basis, side = assessed.results[case].basis, case.side
        wanted = case.system == AEBS or (
            assessed.assessment.vehicle.tests_fcws and (case.lighting, AEBS) not in waiting
        )
        if basis == INCOMPLETE:
            yield _repeat(assessed, case)
        elif basis == NOT_TESTED and wanted and side not in waiting:
            yield NextRun(
                case, 1, message("The base cases are done; partial tests follow at the representative speed.")
            )
        else:
            continue
        waiting.add(side)


def _with_foul(assessed: Assessed, step: NextRun) -> NextRun:
    runs = assessed.assessment.runs.get(step.case)
    if not runs or runs[-1].status == "valid":
        return step
    last = runs[-1]
    if last.failed_checks:
        why = message(
            "Run {run_id} did not count ({status}: {checks}).",
            run_id=last.run_id,
            status=term("verdict", last.status),
            checks=terms("check", last.failed_checks),
        )
    else:  # only a review makes a run a foul without a failed check
        why = message("Run {run_id} was voided by a review.", run_id=last.run_id)
    return step._replace(reason=joined([why, step.reason], " "))


def _with_caution(assessed: Assessed, step: NextRun) -> NextRun:
    """Warn of a hard impact below. With one run per case, the second that ends a scenario never comes."""
    scoring, case = assessed.assessment.scoring, step.case
    if scoring.repeats == "median_of_three" or case.variant != BASE:
        return step
    impacts = []
    for slower in assessed.assessment.edition.ladders[case.ladder]:
        if slower.test_speed_kph < case.test_speed_kph:
            hard = [run for run in assessed.result(slower).used if hit_hard(run, scoring)]
            impacts += [(slower.test_speed_kph, run.impact_speed_kph) for run in hard]
    if not impacts:
        return step
    speed_kph, impact_kph = impacts[-1]
    caution = message(
        "Caution: the run at {speed_kph:g} km/h hit at {impact_kph:.1f} km/h. Two such impacts would "
        "end the scenario, but this edition drives only one run. Weigh the risk of damage before a "
        "faster run.",
        speed_kph=speed_kph,
        impact_kph=impact_kph,
    )
    return step._replace(reason=joined([caution, step.reason], " "), caution=True)
