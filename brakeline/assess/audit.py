"""Flag where an assessment departed from the procedure. A flag never changes a result."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from brakeline.assess.cases import warned_too_late
from brakeline.assess.ladder import in_reach
from brakeline.assess.model import DRIVEN, NOT_TESTED, REGULATION, Assessed
from brakeline.assess.partials import representative_speed_kph
from brakeline.assess.repeats import settle
from brakeline.model.case import AEBS, BASE, FCWS, Case


class Flag(NamedTuple):
    """A departure from the procedure, or a doubt, at one case."""

    case: Case
    flag: str
    message: str


def audit(assessed: Assessed) -> list[Flag]:
    """Give the flags of an assessment."""
    flags = [flag for case in assessed.valid_runs for flag in _in_case(assessed, case)]
    flags += [
        Flag(case, "not_a_case", "A run was accepted, but the edition has no such case, so it earns nothing.")
        for case, runs in assessed.assessment.runs.items()
        if case not in assessed.valid_runs and any(run.status == "valid" for run in runs)
    ]
    for ladder in assessed.assessment.edition.ladders.values():
        if any(case in assessed.valid_runs for case in ladder):
            flags += _in_ladder(assessed, ladder)
            flags += _ladder_order(assessed, ladder)
    for side in dict.fromkeys(case.side for case in assessed.valid_runs):
        begun = _in_driving_order(assessed, [c for c in assessed.valid_runs if c.side == side])
        flags += _scenario_order(assessed, [case for case in begun if case.variant == BASE])
        flags += _partial_order(assessed, begun)
    return flags


def _in_case(assessed: Assessed, case: Case) -> Iterator[Flag]:
    assessment, valid, result = assessed.assessment, assessed.valid_runs[case], assessed.results[case]
    if surplus := valid[len(result.used) :]:
        why = (
            "the case has the UN R152 credit"
            if result.basis == REGULATION
            else "the case was already settled"
        )
        yield Flag(case, "surplus_run", f"Not used, as {why}: {', '.join(run.run_id for run in surplus)}.")
    if not valid[0].from_sheet:
        yield from _against_sheet(assessed, case)
        if any(a.started_us == b.started_us for a, b in pairwise(valid)):
            yield Flag(case, "same_start_time", "Runs share one started_at, so they were ordered by run id.")
    elif [run.attempt for run in valid] != list(range(1, len(valid) + 1)):
        attempts = ", ".join(str(run.attempt) for run in valid)
        yield Flag(case, "attempt_missing", f"The sheets give attempts {attempts} only.")
    aebs = assessed.results.get(case.under(AEBS)) if case.system == FCWS else None
    if aebs and aebs.basis == DRIVEN and not aebs.avoided and warned_too_late(assessment, aebs):
        yield Flag(
            case,
            "fcws_already_settled",
            "The AEBS runs warned too late for the robot, so their result was to stand.",
        )
    if case.variant != BASE:
        partial, ladder = assessment.edition.partial_tests, assessment.edition.ladders[case.ladder]
        assert partial
        speed_kph = representative_speed_kph(partial, ladder, assessed.results)
        if speed_kph != case.test_speed_kph:
            yield Flag(
                case,
                "partial_speed",
                f"By the social-loss order in use, the representative speed is {speed_kph:g} km/h.",
            )


def _against_sheet(assessed: Assessed, case: Case) -> Iterator[Flag]:
    assessment = assessed.assessment
    rows = [run for run in assessment.runs[case] if run.from_sheet and run.status == "valid"]
    if not rows:
        return
    sheet, logged = (
        [
            (run.outcome, run.reduction_rate)
            for run in settle(runs, assessment.predata_kph.get(case), assessment.scoring).used
        ]
        for runs in (rows, assessed.valid_runs[case])
    )
    if sheet != logged:
        texts = [", ".join(f"{outcome} {rate:.2f}" for outcome, rate in runs) for runs in (logged, sheet)]
        yield Flag(
            case,
            "sheet_disagrees",
            f"Telemetry, which is used, gives {texts[0]}; the sheet gives {texts[1]}.",
        )


def _in_ladder(assessed: Assessed, ladder: Sequence[Case]) -> Iterator[Flag]:
    reach, results = in_reach(assessed, ladder), assessed.results
    driven = [case for case in ladder if case in assessed.valid_runs]
    for case in driven:
        if not assessed.assessment.vehicle.declares(case.scenario, case.system, case.test_speed_kph):
            yield Flag(
                case, "outside_declared_range", "It was driven outside the speeds that the maker declared."
            )
        elif case not in reach and not _jumped_over_the_end(assessed, reach, ladder, case):
            yield Flag(
                case,
                "after_end",
                "It was driven although two hard impacts at a lower speed had ended the scenario.",
            )
    for step, case in enumerate(reach):
        if results[case].basis == NOT_TESTED and case.test_speed_kph < driven[-1].test_speed_kph:
            # Just after a jump the skipped speed is still to come, which is no fault.
            jump_is_open = (
                step > 0
                and _may_jump(assessed, reach[step - 1])
                and reach[step + 1 : step + 2] == driven[-1:]
            )
            if not jump_is_open:
                yield Flag(
                    case,
                    "speed_skipped",
                    "A faster case was driven, but this one was neither driven nor passed.",
                )


def _jumped_over_the_end(
    assessed: Assessed, reach: Sequence[Case], ladder: Sequence[Case], case: Case
) -> bool:
    """The scenario may end at a skipped speed that the crew went back to."""
    if len(reach) < 2 or ladder[ladder.index(case) - 1] != reach[-1] or not _may_jump(assessed, reach[-2]):
        return False
    return _in_driving_order(assessed, [reach[-1], case]) != [reach[-1], case]


def _may_jump(assessed: Assessed, case: Case) -> bool:
    return assessed.results[case].avoided and assessed.assessment.edition.scenarios[case.scenario].may_pass


def _in_driving_order(assessed: Assessed, cases: Sequence[Case]) -> list[Case]:
    """Cases by their first run. Sheets give only dates, so theirs are left out."""
    timed = [
        case for case in cases if case in assessed.valid_runs and not assessed.valid_runs[case][0].from_sheet
    ]
    return sorted(timed, key=lambda case: (assessed.valid_runs[case][0].started_us, case.test_speed_kph))


def _ladder_order(assessed: Assessed, ladder: Sequence[Case]) -> Iterator[Flag]:
    highest = -1
    for case in _in_driving_order(assessed, ladder):
        step = ladder.index(case)
        goes_back = step == highest - 1 and step > 0 and _may_jump(assessed, ladder[step - 1])
        if step < highest and not goes_back:
            yield Flag(
                case,
                "ladder_order",
                f"It was driven after {ladder[highest].test_speed_kph:g} km/h, and no jump explains that.",
            )
        highest = max(highest, step)


def _scenario_order(assessed: Assessed, begun: Sequence[Case]) -> Iterator[Flag]:
    declared = assessed.assessment.vehicle.scenario_order
    left = set()
    for before, case in pairwise(begun):
        if before.scenario == case.scenario:
            continue
        left.add(before.scenario)
        if case.scenario in left:
            yield Flag(
                case, "scenario_order", f"{before.scenario} was begun before {case.scenario} was finished."
            )
        elif {before.scenario, case.scenario} <= set(declared) and declared.index(
            case.scenario
        ) < declared.index(before.scenario):
            yield Flag(
                case, "scenario_order", f"The maker declared {case.scenario} before {before.scenario}."
            )


def _partial_order(assessed: Assessed, begun: Sequence[Case]) -> Iterator[Flag]:
    partial = assessed.assessment.edition.partial_tests
    order = [BASE, *partial.variants] if partial else [BASE]
    for before, case in pairwise(begun):
        if order.index(case.variant) < order.index(before.variant):
            yield Flag(
                before, "partial_order", f"It was driven before {case}. The order is {', '.join(order)}."
            )
