"""Flag where an assessment departed from the procedure. A flag never changes a result."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from brakeline.assess.cases import warned_too_late
from brakeline.assess.ladder import in_reach
from brakeline.assess.model import DRIVEN, NOT_TESTED, REGULATION, Assessed, Run
from brakeline.assess.partials import representative_speed_kph
from brakeline.assess.repeats import settle
from brakeline.messages import joined, message, term
from brakeline.model.case import AEBS, BASE, FCWS, Case


class Flag(NamedTuple):
    """A departure from the procedure, or a doubt, at one case."""

    case: Case
    flag: str
    message: str


def audit(assessed: Assessed) -> list[Flag]:
    """Give the flags of an assessment."""
    flags = [flag for case in assessed.valid_runs for flag in _in_case(assessed, case)]
    for case, runs in assessed.assessment.runs.items():
        if case not in assessed.valid_runs and any(run.status == "valid" for run in runs):
            text = message("A run was accepted, but the edition has no such case, so it earns nothing.")
            flags.append(Flag(case, "not_a_case", text))
    for ladder in assessed.assessment.edition.ladders.values():
        if any(case in assessed.valid_runs for case in ladder):
            flags += _in_ladder(assessed, ladder)
            flags += _ladder_order(assessed, ladder)
    for side in dict.fromkeys(case.side for case in assessed.valid_runs):
        begun = _in_driving_order(assessed, [case for case in assessed.valid_runs if case.side == side])
        flags += _scenario_order(assessed, [case for case in begun if case.variant == BASE])
        flags += _partial_order(assessed, begun)
    return flags


def _in_case(assessed: Assessed, case: Case) -> Iterator[Flag]:
    yield from _surplus_runs(assessed, case)
    if assessed.valid_runs[case][0].from_sheet:
        yield from _missing_attempts(assessed, case)
    else:
        yield from _against_sheet(assessed, case)
        yield from _same_start_times(assessed, case)
    if case.system == FCWS:
        yield from _needless_fcws_runs(assessed, case)
    if case.variant != BASE:
        yield from _partial_speed(assessed, case)


def _surplus_runs(assessed: Assessed, case: Case) -> Iterator[Flag]:
    result = assessed.results[case]
    surplus = assessed.valid_runs[case][len(result.used) :]
    if not surplus:
        return
    runs = joined(run.run_id for run in surplus)
    if result.basis == REGULATION:
        yield Flag(
            case, "surplus_run", message("Not used, as the case has the UN R152 credit: {runs}.", runs=runs)
        )
    else:
        yield Flag(
            case, "surplus_run", message("Not used, as the case was already settled: {runs}.", runs=runs)
        )


def _missing_attempts(assessed: Assessed, case: Case) -> Iterator[Flag]:
    numbers = [run.attempt for run in assessed.valid_runs[case]]
    if numbers != list(range(1, len(numbers) + 1)):
        attempts = joined(map(str, numbers))
        yield Flag(
            case, "attempt_missing", message("The sheets give attempts {attempts} only.", attempts=attempts)
        )


def _same_start_times(assessed: Assessed, case: Case) -> Iterator[Flag]:
    if any(one.started_us == other.started_us for one, other in pairwise(assessed.valid_runs[case])):
        yield Flag(
            case, "same_start_time", message("Runs share one started_at, so they were ordered by run id.")
        )


def _needless_fcws_runs(assessed: Assessed, case: Case) -> Iterator[Flag]:
    aebs = assessed.results.get(case.under(AEBS))
    if aebs and aebs.basis == DRIVEN and not aebs.avoided and warned_too_late(assessed.assessment, aebs):
        text = message("The AEBS runs warned too late for the robot, so their result was to stand.")
        yield Flag(case, "fcws_already_settled", text)


def _partial_speed(assessed: Assessed, case: Case) -> Iterator[Flag]:
    edition = assessed.assessment.edition
    assert edition.partial_tests
    speed_kph = representative_speed_kph(
        edition.partial_tests, edition.ladders[case.ladder], assessed.results
    )
    if speed_kph != case.test_speed_kph:
        text = message(
            "By the social-loss order in use, the representative speed is {speed_kph:g} km/h.",
            speed_kph=speed_kph,
        )
        yield Flag(case, "partial_speed", text)


def _against_sheet(assessed: Assessed, case: Case) -> Iterator[Flag]:
    assessment = assessed.assessment
    rows = [run for run in assessment.runs[case] if run.from_sheet and run.status == "valid"]
    if not rows:
        return
    of_sheet = settle(rows, assessment.predata_kph.get(case), assessment.scoring).used
    of_logs = assessed.settled[case].used
    if _results(of_sheet) != _results(of_logs):
        logged, sheet = _results_in_words(of_logs), _results_in_words(of_sheet)
        text = message(
            "Telemetry, which is used, gives {logged}; the sheet gives {sheet}.",
            logged=logged,
            sheet=sheet,
        )
        yield Flag(case, "sheet_disagrees", text)


def _results(runs: Sequence[Run]) -> list[tuple[str, float]]:
    return [(run.outcome, run.reduction_rate) for run in runs]


def _results_in_words(runs: Sequence[Run]) -> str:
    return joined(term("outcome", outcome) + f" {rate:.2f}" for outcome, rate in _results(runs))


def _in_ladder(assessed: Assessed, ladder: Sequence[Case]) -> Iterator[Flag]:
    reach, results = in_reach(assessed, ladder), assessed.results
    driven = [case for case in ladder if case in assessed.valid_runs]
    for case in driven:
        if not assessed.assessment.vehicle.declares(case.scenario, case.system, case.test_speed_kph):
            yield Flag(
                case,
                "outside_declared_range",
                message("It was driven outside the speeds that the maker declared."),
            )
        elif case not in reach and not _jumped_over_the_end(assessed, reach, ladder, case):
            yield Flag(
                case,
                "after_end",
                message("It was driven although two hard impacts at a lower speed had ended the scenario."),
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
                    message("A faster case was driven, but this one was neither driven nor passed."),
                )


def _jumped_over_the_end(
    assessed: Assessed, reach: Sequence[Case], ladder: Sequence[Case], case: Case
) -> bool:
    """Tell whether a case came before the skipped speed below it, at which the scenario then ended."""
    if len(reach) < 2 or ladder[ladder.index(case) - 1] != reach[-1] or not _may_jump(assessed, reach[-2]):
        return False
    return _in_driving_order(assessed, [reach[-1], case]) != [reach[-1], case]


def _may_jump(assessed: Assessed, case: Case) -> bool:
    return assessed.results[case].avoided and assessed.assessment.edition.scenarios[case.scenario].may_pass


def _in_driving_order(assessed: Assessed, cases: Sequence[Case]) -> list[Case]:
    """Sort cases by their first run. Sheets give only dates, so theirs are left out."""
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
                message(
                    "It was driven after {test_speed_kph:g} km/h, and no jump explains that.",
                    test_speed_kph=ladder[highest].test_speed_kph,
                ),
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
                case,
                "scenario_order",
                message(
                    "{later} was begun before {earlier} was finished.",
                    later=before.scenario,
                    earlier=case.scenario,
                ),
            )
        elif before.scenario in declared and case.scenario in declared[: declared.index(before.scenario)]:
            yield Flag(
                case,
                "scenario_order",
                message(
                    "The maker declared {first} before {second}.", first=case.scenario, second=before.scenario
                ),
            )


def _partial_order(assessed: Assessed, begun: Sequence[Case]) -> Iterator[Flag]:
    partial = assessed.assessment.edition.partial_tests
    order = [BASE, *partial.variants] if partial else [BASE]
    for before, case in pairwise(begun):
        if order.index(case.variant) < order.index(before.variant):
            variants = joined(term("variant", name) for name in order)
            yield Flag(
                before,
                "partial_order",
                message(
                    "It was driven before {case}. The order is {variants}.", case=case, variants=variants
                ),
            )
