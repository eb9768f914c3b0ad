"""What the procedure asks the crew to drive next."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from brakeline.assess.model import DRIVEN, INCOMPLETE, NOT_TESTED, REGULATION, Assessed, CaseResult
from brakeline.assess.repeats import ends_scenario
from brakeline.model.case import AEBS, BASE, FCWS, Case

_UNBEGUN = CaseResult(NOT_TESTED, 0.0)


class NextRun(NamedTuple):
    case: Case
    attempt: int
    reason: str


def next_runs(assessed: Assessed) -> list[NextRun]:
    """One run for each open ladder. The ladder that the crew is on comes first."""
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
            step.case[:3] != latest[:3],
            step.case.system != latest.system,
            order.index(step.case.scenario) if step.case.scenario in order else len(order),
        )
    )
    return [_with_foul(assessed, step) for step in due]


def in_reach(assessed: Assessed, ladder: Sequence[Case]) -> list[Case]:
    """The cases of a ladder within the maker's range, up to one that ended the scenario."""
    vehicle, scoring = assessed.assessment.vehicle, assessed.assessment.edition.scoring
    assert scoring
    reach = []
    for case in ladder:
        if vehicle.declares(case.scenario, case.system, case.test_speed_kph):
            reach.append(case)
        result = assessed.results.get(case, _UNBEGUN)
        if result.used and not result.avoided and ends_scenario(result.used, scoring):
            break
    return reach


def _next_on_ladder(assessed: Assessed, ladder: Sequence[Case]) -> NextRun | None:
    for case in ladder:
        if assessed.results.get(case, _UNBEGUN).basis == INCOMPLETE:
            return _repeat(assessed, case)
    if ladder[0].system == FCWS and not assessed.assessment.vehicle.tests_fcws:
        return None
    reach = in_reach(assessed, ladder)
    results = [assessed.results.get(case, _UNBEGUN) for case in reach]
    step = next((step for step, result in enumerate(results) if result.basis == NOT_TESTED), None)
    if step is None:
        return None
    case = reach[step]
    if any(result.basis == DRIVEN for result in results[step + 1 :]):
        return NextRun(
            case, 1, "It was skipped, and is not passed unless the speeds below and above are both avoided."
        )
    if step == 0:
        return NextRun(case, 1, "The ladder begins at the lowest or the declared speed.")
    below, below_kph = results[step - 1], reach[step - 1].test_speed_kph
    if case.system == FCWS and below.basis not in (DRIVEN, REGULATION):
        return NextRun(case, 1, "The AEBS result does not stand in for this FCWS case.")
    may_pass = assessed.assessment.edition.scenarios[case.scenario].may_pass
    if below.avoided and may_pass and step + 1 < len(reach) and results[step + 1].basis == NOT_TESTED:
        return NextRun(
            reach[step + 1],
            1,
            f"{below_kph:g} km/h was avoided, so {case.test_speed_kph:g} km/h may be passed.",
        )
    return NextRun(case, 1, f"It is the next speed after {below_kph:g} km/h.")


def _repeat(assessed: Assessed, case: Case) -> NextRun:
    used, scoring = assessed.results[case].used, assessed.assessment.edition.scoring
    assert scoring
    if len(used) == 2:
        reason = (
            f"The first two rates differ ({used[0].reduction_rate:.2f} and {used[1].reduction_rate:.2f})."
        )
    elif scoring.repeats == "median_of_three":
        reason = "A case takes at least two valid runs."
    else:
        reason = f"The first run is {scoring.retest_kph:g} km/h or more from the maker's pre-data."
    return NextRun(case, len(used) + 1, reason)


def _partial_tests(assessed: Assessed, unfinished: set[tuple[str | None, str]]) -> Iterator[NextRun]:
    partial = assessed.assessment.edition.partial_tests
    if not partial:
        return
    order = list(partial.variants)
    waiting = set(unfinished)
    cases = [case for case in assessed.results if case.variant != BASE]
    for case in sorted(cases, key=lambda case: (case.system, order.index(case.variant))):
        basis, side = assessed.results[case].basis, (case.lighting, case.system)
        wanted = case.system == AEBS or (
            assessed.assessment.vehicle.tests_fcws and (case.lighting, AEBS) not in waiting
        )
        if basis == INCOMPLETE:
            yield _repeat(assessed, case)
        elif basis == NOT_TESTED and wanted and side not in waiting:
            yield NextRun(
                case, 1, "The base cases are done; partial tests follow at the representative speed."
            )
        else:
            continue
        waiting.add(side)


def _with_foul(assessed: Assessed, step: NextRun) -> NextRun:
    runs = assessed.assessment.runs.get(step.case)
    if not runs or runs[-1].status == "valid":
        return step
    last = runs[-1]
    return step._replace(
        reason=f"Run {last.run_id} did not count ({last.status}: {last.failed_checks}). {step.reason}"
    )
