"""A trial carried through the whole assessment: passes, FCWS substitution and the end of a scenario."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from math import fsum
from typing import NamedTuple

from brakeline.assess.cases import resolve, stands_for_fcws
from brakeline.assess.ladder import in_reach
from brakeline.assess.model import (
    FROM_AEBS,
    INCOMPLETE,
    NOT_TESTED,
    PASSED,
    UNTESTED,
    Assessed,
    CaseResult,
    Run,
    Settled,
)
from brakeline.model.case import AEBS, BASE, FCWS, Case
from brakeline.model.rounding import tidy
from brakeline.study.correction import Correction
from brakeline.study.trial import Trial

Results = Mapping[Case, CaseResult]
_WHY_NEEDED = {PASSED: "pass_lost", FROM_AEBS: "fcws_needed", NOT_TESTED: "scenario_not_ended"}


class FullEffect(NamedTuple):
    """A strategy's effect on the whole score, in points. Cases never driven widen only the bounds."""

    full_error_aebs: float = 0.0
    full_error_fcws: float = 0.0
    full_error: float = 0.0
    full_error_low: float = 0.0
    full_error_high: float = 0.0
    full_corrected_error: float | None = None
    cases_spared: int = 0
    missing: tuple[tuple[Case, str], ...] = ()  # with the reason


def departures(trial: Trial) -> tuple[tuple[Case, tuple[Run, ...], Run], ...]:
    """Give the cases whose new result can reach the score. On one grid, equal ones have equal effects."""
    departed = []
    for case, (settled, _) in trial.taken.items():
        current = trial.current[case]
        assert settled.deciding and current.deciding
        if settled is not current and not (settled.deciding.avoided and current.deciding.avoided):
            departed.append((case, tuple(settled.used), settled.deciding))
    return tuple(departed)


def full_effect(trial: Trial, correction: Correction) -> FullEffect:
    """Assess again with the strategy's results, deciding passes and FCWS cases anew."""
    if not trial.grid.inferred and not departures(trial):
        return FullEffect(full_corrected_error=correction.total_error({}))
    before = trial.assessed
    after, spared = _reassess(trial)
    opened = _newly_in_reach(before, replace(before, results=after))
    unknown, missing = _never_driven(trial, after, opened)

    changed_rates: dict[Case, float] = {}
    errors: dict[str, list[float]] = {AEBS: [], FCWS: []}
    could_lose, could_gain = [], []
    for case, result in before.results.items():
        points, sources = before.max_points.get(case, 0.0), _sources(trial, case, opened)
        rate = 0.0
        for source in sources:
            if source in unknown:
                held = before.results[source].rate or 0.0
                could_lose.append(points / len(sources) * held)
                could_gain.append(points / len(sources) * (1 - held))
                rate += held
            else:
                rate += after.get(source, result).rate or 0.0
        rate /= len(sources)
        if change := rate - (result.rate or 0.0):
            changed_rates[case] = rate
            errors[case.system].append(points * change)
    aebs, fcws = fsum(errors[AEBS]), fsum(errors[FCWS])
    return FullEffect(
        full_error_aebs=tidy(aebs),
        full_error_fcws=tidy(fcws),
        full_error=tidy(aebs + fcws),
        full_error_low=tidy(aebs + fcws - fsum(could_lose)),
        full_error_high=tidy(aebs + fcws + fsum(could_gain)),
        full_corrected_error=correction.total_error(changed_rates),
        cases_spared=spared,
        missing=missing,
    )


def _sources(trial: Trial, case: Case, opened: Set[Case]) -> Sequence[Case]:
    """Give the cases whose mean rate this one takes: its neighbours on a coarse grid, or else itself."""
    if case in trial.grid.inferred and (trial.assessed.results[case].basis != NOT_TESTED or case in opened):
        return trial.grid.inferred[case]
    return (case,)


def _reassess(trial: Trial) -> tuple[Results, int]:
    """Give the results under the strategy, and count the driven cases that they would have made needless."""
    assessment, before = trial.assessed.assessment, trial.assessed.results
    settled = {case: Settled(old.used, None) for case, old in before.items() if old.basis == INCOMPLETE}
    settled |= {case: taken.settled for case, taken in trial.taken.items()}
    after = resolve(assessment, settled, assessment.lightings)
    improved = [case for case in trial.taken if after[case].avoided and not before[case].avoided]
    spared: list[Case] = []
    # AEBS comes first, since its results decide which FCWS cases are needed.
    for case in sorted(trial.taken, key=lambda case: case.system):
        if _newly_copied(trial.assessed, after, case) or any(
            _may_earn_pass(trial.assessed, other, case) for other in improved
        ):
            rest = {other: outcome for other, outcome in settled.items() if other != case}
            without = resolve(assessment, rest, assessment.lightings)
            result = without.get(case, UNTESTED)
            has_result = result.basis == PASSED or (
                result.basis == FROM_AEBS and _newly_copied(trial.assessed, without, case)
            )
            # A case on which the pass of a spared one rests is still needed.
            if has_result and all(without.get(other, UNTESTED).basis != NOT_TESTED for other in spared):
                settled, after = rest, without
                spared.append(case)
    return after, len(spared)


def _newly_copied(assessed: Assessed, after: Results, case: Case) -> bool:
    """Tell whether the AEBS result stands in for this FCWS case now, and did not before."""
    aebs = case.under(AEBS)
    return (
        case.system == FCWS
        and stands_for_fcws(assessed.assessment, after.get(aebs, UNTESTED))
        and not stands_for_fcws(assessed.assessment, assessed.result(aebs))
    )


def _may_earn_pass(assessed: Assessed, avoided: Case, case: Case) -> bool:
    """Whether a pass for the case could rest on this avoidance. `resolve` decides whether it does."""
    # An FCWS pass may also rest on an avoidance that is copied from AEBS.
    if avoided.variant != BASE or case.ladder not in (avoided.ladder, avoided.under(FCWS).ladder):
        return False
    if case.variant != BASE:
        return case.test_speed_kph == avoided.test_speed_kph
    ladder = assessed.assessment.edition.ladders[case.ladder]
    neighbour = avoided.under(case.system)
    return neighbour in ladder and abs(ladder.index(case) - ladder.index(neighbour)) == 1


def _newly_in_reach(before: Assessed, after: Assessed) -> set[Case]:
    opened: set[Case] = set()
    for ladder in before.assessment.edition.ladders.values():
        if ladder[0] in before.results and any(before.results[case].basis == NOT_TESTED for case in ladder):
            opened |= set(in_reach(after, ladder)).difference(in_reach(before, ladder))
    return opened


def _never_driven(
    trial: Trial, after: Results, opened: Set[Case]
) -> tuple[set[Case], tuple[tuple[Case, str], ...]]:
    """The cases whose result is unknown, and those among them that would surely have been driven."""
    before, tests_fcws = trial.assessed.results, trial.assessed.assessment.vehicle.tests_fcws
    lost = [
        case
        for case, result in after.items()
        if result.basis == NOT_TESTED
        and case not in trial.grid.dropped
        and case in before
        and (before[case].basis != NOT_TESTED or case in opened)
    ]
    unknown, missing = {case for case in lost if case.system == AEBS}, []
    for case in lost:
        # Whether an FCWS case must be driven depends on its AEBS result.
        if case.system == FCWS and case.under(AEBS) in unknown:
            unknown.add(case)
        elif case.system == AEBS or tests_fcws:
            unknown.add(case)
            missing.append((case, _WHY_NEEDED[before[case].basis]))
    return unknown, tuple(missing)
