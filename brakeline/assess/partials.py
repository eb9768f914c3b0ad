"""The speed at which the partial tests are driven."""

from collections.abc import Mapping

from brakeline.assess.model import DRIVEN, INCOMPLETE, Assessment, CaseResult
from brakeline.model.case import AEBS, BASE, FCWS, Case


def representative_speed_kph(
    assessment: Assessment, lighting: str | None, system: str, results: Mapping[Case, CaseResult]
) -> float:
    partial = assessment.edition.partial_tests
    assert partial
    order = partial.social_loss_order_kph
    ladder = sorted(
        assessment.edition.ladders[lighting, partial.scenario, system],
        key=lambda case: order.index(case.test_speed_kph) if case.test_speed_kph in order else len(order),
    )
    for case in ladder:
        if (results[case].speed_reduction_kph or 0) >= partial.min_reduction_kph:
            return case.test_speed_kph
    return max(ladder, key=lambda case: results[case].rate or 0).test_speed_kph


def partial_speed_kph(
    assessment: Assessment,
    lighting: str | None,
    system: str,
    results: Mapping[Case, CaseResult],
    driven: Mapping[Case, CaseResult],
) -> float:
    """The speed of the first partial run, if there is one. An undriven FCWS side follows the AEBS side."""
    if driven:
        return min(driven, key=lambda case: (driven[case].used[0].started_us, case)).test_speed_kph
    partial = assessment.edition.partial_tests
    assert partial
    ladder = assessment.edition.ladders[lighting, partial.scenario, system]
    if system == FCWS and not any(results[case].basis in (DRIVEN, INCOMPLETE) for case in ladder):
        for case in results:
            is_aebs_partial = case.variant != BASE and (case.lighting, case.system) == (lighting, AEBS)
            if is_aebs_partial and ladder[0].at(case.test_speed_kph) in ladder:
                return case.test_speed_kph
    return representative_speed_kph(assessment, lighting, system, results)
