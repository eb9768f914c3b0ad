"""What is left of an unfinished assessment: the fewest and most runs, and the best score still possible."""

from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from itertools import product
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
from brakeline.model.rules.model import Variant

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
    best = _best_results(assessed, open_cases)
    sides = product(assessed.assessment.edition.lightings or (None,), SYSTEMS)
    return {side: _outlook(assessed, side, open_cases, best) for side in sides}


def _outlook(
    assessed: Assessed, side: Side, open_cases: Set[Case], best: Mapping[Case, CaseResult]
) -> Outlook:
    edition, (lighting, system) = assessed.assessment.edition, side
    fewest = most = 0
    rates: dict[Case, float | None] = {}
    for scenario in edition.scenarios:
        ladder = edition.ladders[lighting, scenario, system]
        if to_drive := _to_drive(assessed, ladder, open_cases):
            fewest += int(_ShortestWay(assessed, ladder, to_drive).runs_from(0, False))
            most += sum(_most_runs(assessed, case) for case in to_drive)
        rates |= {case: best[case].rate for case in ladder}
    for case, result in assessed.results.items():
        if case.variant != BASE and case.side == side:
            rates[case] = result.rate
    points = fsum(assessed.max_points.get(case, 0.0) * (rate or 0.0) for case, rate in rates.items())
    partials = list(_open_partial_tests(assessed, side, open_cases))
    return Outlook(
        fewest + sum(partial.fewest for partial in partials),
        most + sum(partial.most for partial in partials),
        tidy(points + fsum(partial.points for partial in partials)),
    )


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


class _ShortestWay:
    """Finds the shortest way up a ladder: by jumps, or by two hard impacts that end the scenario."""

    def __init__(self, assessed: Assessed, ladder: Sequence[Case], to_drive: dict[Case, bool]) -> None:
        self._assessed, self._ladder, self._to_drive = assessed, ladder, to_drive
        self._scenario = assessed.assessment.edition.scenarios[ladder[0].scenario]
        self._known: dict[tuple[int, bool], float] = {}

    def runs_from(self, step: int, below_avoided: bool) -> float:
        """Count the fewest runs that finish the ladder from this step on."""
        if step >= len(self._ladder):
            return 0
        case = self._ladder[step]
        if case not in self._to_drive:
            return self.runs_from(step + 1, self._assessed.result(case).avoided)
        if (step, below_avoided) not in self._known:
            self._known[step, below_avoided] = min(self._ways(step, below_avoided))
        return self._known[step, below_avoided]

    def _ways(self, step: int, below_avoided: bool) -> Iterator[float]:
        """Count the runs of each way to go on: avoid the case, hit, end the scenario, or jump over it."""
        assessed, ladder, case = self._assessed, self._ladder, self._ladder[step]
        may_come_from_aebs = self._to_drive[case]
        yield (0 if may_come_from_aebs else self._runs_to_avoid(case)) + self.runs_from(step + 1, True)
        yield _fewest_runs(assessed, case) + self.runs_from(step + 1, False)
        # A case that was begun is finished even above the end of the scenario.
        begun_above = sum(assessed.result(other).basis == INCOMPLETE for other in ladder[step + 1 :])
        yield self._runs_to_end(case) + begun_above
        if below_avoided and self._may_jump_over(step):
            yield self._runs_to_avoid(ladder[step + 1]) + self.runs_from(step + 2, True)

    def _may_jump_over(self, step: int) -> bool:
        ladder = self._ladder
        if not self._scenario.may_pass or step + 1 == len(ladder) or self._assessed.result(ladder[step]).used:
            return False
        # Between two settled cases, an open one is known not to be passed.
        return ladder[step - 1] in self._to_drive or ladder[step + 1] in self._to_drive

    def _runs_to_avoid(self, case: Case) -> float:
        result = self._assessed.result(case)
        if case not in self._to_drive:
            return 0 if result.avoided else inf
        if result.used:
            return _runs_until_two(result.used, sum(run.avoided for run in result.used))
        return _fewest_runs(self._assessed, case)

    def _runs_to_end(self, case: Case) -> float:
        used, scoring = self._assessed.result(case).used, self._assessed.assessment.scoring
        if self._scenario.closing_speed_kph(case.test_speed_kph) < scoring.stop_impact_kph:
            return inf
        if self._to_drive[case]:
            return 0
        if not used and _most_runs(self._assessed, case) == 1:
            return inf
        return _runs_until_two(used, sum(hit_hard(run, scoring) for run in used))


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
    edition, (lighting, system) = assessed.assessment.edition, side
    for scenario in edition.scenarios:
        # While base cases are open, the representative speed may move, and a pass or a copy with it.
        may_move = any(
            case[:2] == (lighting, scenario) and case.system in (AEBS, system) for case in open_cases
        )
        for name, variant in edition.variants(scenario).items():
            at_each_speed = [case.with_variant(name) for case in edition.ladders[lighting, scenario, system]]
            yield from _left_of_partial_test(assessed, variant, at_each_speed, may_move)


def _left_of_partial_test(
    assessed: Assessed, variant: Variant, at_each_speed: Sequence[Case], may_move: bool
) -> Iterator[_Partial]:
    listed = [case for case in at_each_speed if case in assessed.results]
    bases = {assessed.results[case].basis for case in listed}
    if bases & {DRIVEN, INCOMPLETE}:
        for case in listed:
            if assessed.results[case].basis == INCOMPLETE:
                yield _Partial(1, _most_runs(assessed, case), assessed.max_points.get(case, 0.0))
        return
    if not may_move and NOT_TESTED not in bases:
        return
    cases = at_each_speed if may_move else listed
    points = max(assessed.max_points.get(case, 0.0) for case in cases)
    is_fcws = cases[0].system == FCWS
    if is_fcws and not assessed.assessment.vehicle.tests_fcws:
        yield _Partial(0, 0, points)
        return
    may_pass = PASSED in bases or (may_move and variant.passed_if_base_avoided)
    may_copy = is_fcws and (may_move or _is_owed(assessed, cases[0].under(AEBS)))
    fewest = 0 if may_pass or may_copy else _fewest_runs(assessed, cases[0])
    yield _Partial(fewest, max(_most_runs(assessed, case) for case in cases), points)


def _is_owed(assessed: Assessed, case: Case) -> bool:
    return case in assessed.results and assessed.results[case].basis in (NOT_TESTED, INCOMPLETE)
