"""The speed at which the partial tests are driven."""

from collections.abc import Mapping, Sequence

from brakeline.assess.model import DRIVEN, INCOMPLETE, CaseResult
from brakeline.model.case import AEBS, BASE, FCWS, Case
from brakeline.model.rules.model import PartialTests


def representative_speed_kph(
    partial: PartialTests, ladder: Sequence[Case], results: Mapping[Case, CaseResult]
) -> float:
    """Give the speed of greatest social loss with enough reduction, else that of the best rate."""
    order = partial.social_loss_order_kph
    by_loss = sorted(
        ladder,
        key=lambda case: order.index(case.test_speed_kph) if case.test_speed_kph in order else len(order),
    )
    for case in by_loss:
        if (results[case].speed_reduction_kph or 0) >= partial.min_reduction_kph:
            return case.test_speed_kph
    return max(by_loss, key=lambda case: results[case].rate or 0).test_speed_kph


def partial_speed_kph(
    partial: PartialTests,
    ladder: Sequence[Case],
    results: Mapping[Case, CaseResult],
    driven: Mapping[Case, CaseResult],
) -> float:
    """Give the speed of a ladder's partial tests: that of the first one driven, else the representative one.

    An FCWS ladder without runs of its own follows the AEBS ladder.
    """
    if driven:
        return min(driven, key=lambda case: (driven[case].used[0].started_us, case)).test_speed_kph
    first = ladder[0]
    if first.system == FCWS and not any(results[case].basis in (DRIVEN, INCOMPLETE) for case in ladder):
        for case in results:
            is_aebs_partial = case.variant != BASE and case.ladder == first.under(AEBS).ladder
            if is_aebs_partial and first.at(case.test_speed_kph) in ladder:
                return case.test_speed_kph
    return representative_speed_kph(partial, ladder, results)
