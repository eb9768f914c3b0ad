"""What is left of an unfinished assessment: the fewest and most runs, and the best score still possible."""

from collections.abc import Collection, Iterator, Sequence, Set
from functools import cache
from math import fsum, inf
from typing import NamedTuple

from brakeline.assess.cases import resolve
from brakeline.assess.ladder import in_reach
from brakeline.assess.model import (
    DRIVEN,
    INCOMPLETE,
    NOT_TESTED,
    PASSED,
    Assessed,
    CaseResult,
    Run,
    Settled,
    Side,
)
from brakeline.assess.repeats import hit_hard
from brakeline.model.case import AEBS, AVOIDED, BASE, FCWS, SYSTEMS, Case
from brakeline.model.rounding import tidy

_AVOIDANCE = Run(0, "", 0, None, "valid", None, AVOIDED, None, 0.0, 1.0, False, None)


class Outlook(NamedTuple):
    """Bounds for one lighting and system, whatever the coming runs give. Only valid runs are counted."""

    runs_left_min: int
    runs_left_max: int
    reachable_points: float


class _Partial(NamedTuple):
    """A partial test that may still take runs."""

    fewest: int
    most: int
    points: float  # the most that it could add; only a user's table gives it any


def outlooks(assessed: Assessed, open_cases: Set[Case]) -> dict[Side, Outlook]:
    """Give the outlook of every lighting and system of the edition, begun or not."""
    edition, best = assessed.assessment.edition, _best_results(assessed, open_cases)
    found = {}
    for lighting in edition.lightings or (None,):
        for system in SYSTEMS:
            side = (lighting, system)
            ladders = [edition.ladders[lighting, name, system] for name in edition.scenarios]
            partials = list(_open_partial_tests(assessed, side, open_cases))
            to_drive = [_to_drive(assessed, ladder, open_cases) for ladder in ladders]
            fewest = sum(_fewest_on_ladder(assessed, *pair) for pair in zip(ladders, to_drive, strict=True))
            most = sum(_most_runs(assessed, case) for cases in to_drive for case in cases)
            rates = {case: best[case].rate for ladder in ladders for case in ladder} | {
                case: result.rate
                for case, result in assessed.results.items()
                if case.variant != BASE and case.side == side
            }
            points = fsum(assessed.max_points.get(case, 0.0) * (rate or 0.0) for case, rate in rates.items())
            found[side] = Outlook(
                fewest + sum(partial.fewest for partial in partials),
                most + sum(partial.most for partial in partials),
                tidy(points + fsum(partial.points for partial in partials)),
            )
    return found


def _best_results(assessed: Assessed, open_cases: Set[Case]) -> dict[Case, CaseResult]:
    """Assess again, with every open case ending as well as its runs so far allow."""
    assessment, settled = assessed.assessment, dict(assessed.settled)
    lightings = assessment.edition.lightings or (None,)
    if not open_cases and len(lightings) == len(assessment.lightings):
        return dict(assessed.results)
    for ladder in assessment.edition.ladders.values():
        for case in _to_drive(assessed, ladder, open_cases):
            used = assessed.result(case).used
            # The median of three cannot exceed the better of the first two.
            best = max(used, key=lambda run: run.reduction_rate) if len(used) == 2 else _AVOIDANCE
            settled[case] = Settled([_AVOIDANCE], best)
    return resolve(assessment, settled, lightings)


def _to_drive(assessed: Assessed, ladder: Sequence[Case], open_cases: Set[Case]) -> dict[Case, bool]:
    """Give the open cases that could take runs, and for each whether an AEBS result could still settle it."""
    cases = [case for case in ladder if case in open_cases]
    if not cases or ladder[0].system == AEBS:
        return dict.fromkeys(cases, False)
    reach = in_reach(assessed, ladder) if assessed.assessment.vehicle.tests_fcws else ()
    begun = {case for case in cases if assessed.result(case).basis == INCOMPLETE}
    return {
        case: case not in begun and case.under(AEBS) in open_cases
        for case in cases
        if case in begun or case in reach
    }


def _fewest_on_ladder(assessed: Assessed, ladder: Sequence[Case], to_drive: dict[Case, bool]) -> int:
    """Find the shortest way up a ladder: by jumps, or by two hard impacts that end the scenario."""
    if not to_drive:
        return 0
    scenario = assessed.assessment.edition.scenarios[ladder[0].scenario]
    stop_kph = assessed.assessment.scoring.stop_impact_kph

    def to_avoid(case: Case) -> float:
        result = assessed.result(case)
        if case not in to_drive:
            return 0 if result.avoided else inf
        if result.used:
            return _runs_until_two(result.used, sum(run.avoided for run in result.used))
        return _fewest_runs(assessed, case)

    def to_end(case: Case) -> float:
        used = assessed.result(case).used
        if scenario.closing_speed_kph(case.test_speed_kph) < stop_kph:
            return inf
        if to_drive[case]:
            return 0
        if not used and _most_runs(assessed, case) == 1:
            return inf
        return _runs_until_two(used, sum(hit_hard(run, assessed.assessment.scoring) for run in used))

    @cache
    def fewest(step: int, below_avoided: bool) -> float:
        if step >= len(ladder):
            return 0
        case = ladder[step]
        if case not in to_drive:
            return fewest(step + 1, assessed.result(case).avoided)
        # A case that was begun is finished even above the end of the scenario.
        begun_above = sum(assessed.result(other).basis == INCOMPLETE for other in ladder[step + 1 :])
        ways = [
            (0 if to_drive[case] else to_avoid(case)) + fewest(step + 1, True),
            _fewest_runs(assessed, case) + fewest(step + 1, False),
            to_end(case) + begun_above,
        ]
        if below_avoided and scenario.may_pass and step + 1 < len(ladder) and not assessed.result(case).used:
            below, above = ladder[step - 1], ladder[step + 1]
            # Between two settled cases, an open one is known not to be passed.
            if below in to_drive or above in to_drive:
                ways.append(to_avoid(above) + fewest(step + 2, True))
        return min(ways)

    return int(fewest(0, False))


def _runs_until_two(used: Collection[Run], alike: int) -> float:
    """Count the runs until two of a case's three are of one kind, given how many are so far."""
    needed = max(2 - alike, 1)
    return needed if len(used) + needed <= 3 else inf


def _fewest_runs(assessed: Assessed, case: Case) -> int:
    begun = assessed.result(case).basis == INCOMPLETE
    return 2 if assessed.assessment.scoring.repeats == "median_of_three" and not begun else 1


def _most_runs(assessed: Assessed, case: Case) -> int:
    repeats, result = assessed.assessment.scoring.repeats, assessed.result(case)
    if result.basis == INCOMPLETE:
        return 3 - len(result.used)
    may_retest = repeats == "single_with_retest" and case in assessed.assessment.predata_kph
    return 3 if repeats == "median_of_three" or may_retest else 1


def _open_partial_tests(assessed: Assessed, side: Side, open_cases: Set[Case]) -> Iterator[_Partial]:
    assessment, (lighting, system) = assessed.assessment, side
    drives = system == AEBS or assessment.vehicle.tests_fcws
    for scenario in assessment.edition.scenarios:
        # While base cases are open, the representative speed may move, and a pass or a copy with it.
        may_move = any(
            case[:2] == (lighting, scenario) and case.system in (AEBS, system) for case in open_cases
        )
        for name, variant in assessment.edition.variants(scenario).items():
            speeds = [
                case.with_variant(name) for case in assessment.edition.ladders[lighting, scenario, system]
            ]
            listed = [case for case in speeds if case in assessed.results]
            bases = {assessed.results[case].basis for case in listed}
            if bases & {DRIVEN, INCOMPLETE}:
                for case in listed:
                    if assessed.results[case].basis == INCOMPLETE:
                        yield _Partial(1, _most_runs(assessed, case), assessed.max_points.get(case, 0.0))
            elif may_move or NOT_TESTED in bases:
                cases = speeds if may_move else listed
                may_pass = PASSED in bases or (may_move and variant.passed_if_base_avoided)
                may_copy = system == FCWS and (may_move or _is_owed(assessed, listed[0].under(AEBS)))
                yield _Partial(
                    drives * (0 if may_pass or may_copy else _fewest_runs(assessed, cases[0])),
                    drives * max(_most_runs(assessed, case) for case in cases),
                    max(assessed.max_points.get(case, 0.0) for case in cases),
                )


def _is_owed(assessed: Assessed, case: Case) -> bool:
    return case in assessed.results and assessed.results[case].basis in (NOT_TESTED, INCOMPLETE)
