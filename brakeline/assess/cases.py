"""Give every case of an assessment its basis and its rate."""

from collections.abc import Mapping, Sequence

from brakeline.assess.model import (
    DRIVEN,
    FROM_AEBS,
    INCOMPLETE,
    NOT_TESTED,
    PASSED,
    REGULATION,
    UNTESTED,
    Assessed,
    Assessment,
    CaseResult,
    Run,
    Settled,
)
from brakeline.assess.partials import partial_speed_kph
from brakeline.assess.points import points_table
from brakeline.assess.repeats import settle
from brakeline.model.case import AEBS, AVOIDED, BASE, FCWS, Case
from brakeline.model.rounding import tidy


def assess(assessment: Assessment) -> Assessed:
    """Work out the result and the points of every case."""
    edition = assessment.edition
    # A reviewer may accept a run that is no case of the edition. It is flagged, and earns nothing.
    valid_runs = {
        case: valid
        for case, runs in assessment.runs.items()
        if case in edition.cases and (valid := _counting(runs))
    }
    settled = {
        case: settle(runs, assessment.predata_kph.get(case), assessment.scoring)
        for case, runs in valid_runs.items()
    }
    results = resolve(assessment, settled, assessment.lightings)
    return Assessed(assessment, valid_runs, settled, results, *points_table(edition, assessment.user_points))


def _counting(runs: Sequence[Run]) -> list[Run]:
    """Give the valid runs: from telemetry where there are any, else from sheets."""
    valid = [run for run in runs if run.status == "valid"]
    return [run for run in valid if not run.from_sheet] or valid


def resolve(
    assessment: Assessment, settled: Mapping[Case, Settled], lightings: Sequence[str | None]
) -> dict[Case, CaseResult]:
    """Give the result of every case in these lightings, from the results of the driven ones."""
    results: dict[Case, CaseResult] = {}
    # A scenario's AEBS ladder comes before its FCWS ladder, which may borrow from it.
    ladders = [ladder for key, ladder in assessment.edition.ladders.items() if key[0] in lightings]
    for ladder in ladders:
        results.update(_ladder(assessment, ladder, settled, results))
    for ladder in ladders:
        if assessment.edition.variants(ladder[0].scenario):
            results.update(_partial_tests(assessment, ladder, settled, results))
    return results


def _ladder(
    assessment: Assessment,
    ladder: Sequence[Case],
    settled: Mapping[Case, Settled],
    known: Mapping[Case, CaseResult],
) -> dict[Case, CaseResult]:
    vehicle, edition, name = assessment.vehicle, assessment.edition, ladder[0].scenario
    credited_kph = _speeds_credited_by_regulation(assessment, name)
    own: dict[Case, CaseResult] = {}
    for case in ladder:
        if case.test_speed_kph in credited_kph:
            own[case] = _credit(assessment, case, REGULATION)
        elif case in settled:
            own[case] = _driven(settled[case])
    results: dict[Case, CaseResult] = {}
    for step, case in enumerate(ladder):
        if case in own:
            results[case] = own[case]
        elif not vehicle.declares(name, case.system, case.test_speed_kph):
            results[case] = UNTESTED
        elif (
            edition.scenarios[name].may_pass
            and 0 < step < len(ladder) - 1
            and _passes_between(results[ladder[step - 1]], own.get(ladder[step + 1], UNTESTED))
        ):
            results[case] = _credit(assessment, case, PASSED)
        else:
            results[case] = _undriven(assessment, case, known)
    return results


def _speeds_credited_by_regulation(assessment: Assessment, scenario: str) -> Sequence[float]:
    regulation = assessment.edition.regulation
    if regulation and regulation.scenario == scenario and assessment.vehicle.meets_r152(regulation):
        return regulation.speeds_kph
    return ()


def _passes_between(below: CaseResult, above: CaseResult) -> bool:
    """Tell whether a case was jumped over. A jump from a copied AEBS result must land on a driven one."""
    return below.avoided and above.avoided and (below.basis != FROM_AEBS or above.basis == DRIVEN)


def _partial_tests(
    assessment: Assessment,
    ladder: Sequence[Case],
    settled: Mapping[Case, Settled],
    known: Mapping[Case, CaseResult],
) -> dict[Case, CaseResult]:
    partial, first = assessment.edition.partial_tests, ladder[0]
    assert partial
    driven = {
        case: _driven(outcome)
        for case, outcome in settled.items()
        if case.variant != BASE and case.ladder == first.ladder
    }
    base = first.at(partial_speed_kph(partial, ladder, known, driven))
    base_avoided = known[base].avoided and known[base].basis != FROM_AEBS
    found = dict(driven)
    for name, variant in assessment.edition.variants(first.scenario).items():
        case = base.with_variant(name)
        if not any(other.variant == name for other in driven):
            passed = variant.passed_if_base_avoided and base_avoided
            found[case] = _credit(assessment, case, PASSED) if passed else _undriven(assessment, case, known)
    return found


def _driven(settled: Settled) -> CaseResult:
    run = settled.deciding
    if run is None:
        return CaseResult(INCOMPLETE, None, used=settled.used)
    return CaseResult(DRIVEN, run.reduction_rate, run.outcome, run.speed_reduction_kph, settled.used)


def _credit(assessment: Assessment, case: Case, basis: str) -> CaseResult:
    closing_kph = assessment.edition.scenarios[case.scenario].closing_speed_kph(case.test_speed_kph)
    return CaseResult(basis, 1.0, AVOIDED, closing_kph)


def _undriven(assessment: Assessment, case: Case, known: Mapping[Case, CaseResult]) -> CaseResult:
    if case.system == FCWS:
        aebs = known.get(case.under(AEBS))
        if aebs and stands_for_fcws(assessment, aebs):
            return CaseResult(FROM_AEBS, *aebs[1:])
    return UNTESTED


def stands_for_fcws(assessment: Assessment, aebs: CaseResult) -> bool:
    """Tell whether an AEBS result makes the FCWS test of the same case needless."""
    if aebs.rate is None or aebs.basis == NOT_TESTED:
        return False
    return aebs.avoided or not assessment.vehicle.tests_fcws or warned_too_late(assessment, aebs)


def warned_too_late(assessment: Assessment, aebs: CaseResult) -> bool:
    """Tell whether, in every run with contact, the warning came too late for the robot to brake."""
    return all(
        run.warning_known and tidy(run.warning_lead_s or 0.0) <= assessment.scoring.warning_lead_s
        for run in aebs.used
        if not run.avoided
    )
