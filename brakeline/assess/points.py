"""What each case is worth, and the score as the partial tests correct it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from math import fsum, prod

from brakeline.assess.model import NOT_TESTED, Assessed, Side
from brakeline.model.case import BASE, SYSTEMS, Case
from brakeline.model.rounding import tidy
from brakeline.model.rules.model import Edition, PartialTests


def points_table(
    edition: Edition, user_points: Mapping[Case, float] | None
) -> tuple[Mapping[Case, float], str]:
    """Give the points by case, and the `points_basis` that says where they come from."""
    if user_points is not None:
        return user_points, "user"
    scoring = edition.scoring
    assert scoring
    listed = {name: scenario.points for name, scenario in edition.scenarios.items() if scenario.points}
    table: dict[Case, float] = {}
    for lighting, system in product(edition.lightings or (None,), SYSTEMS):
        cases = [case for name in edition.scenarios for case in edition.ladders[lighting, name, system]]
        if listed:
            table |= {case: listed[case.scenario].get(case.test_speed_kph, 0.0) for case in cases}
            continue
        total = scoring.total_points[lighting or "all"] / len(SYSTEMS)
        shares = _shares(edition, cases)
        for case, share in zip(cases, shares, strict=True):
            table[case] = total * share / sum(shares)
    return table, scoring.points_basis


def _shares(edition: Edition, cases: Sequence[Case]) -> list[float]:
    """Give each case's share of the total: its `shared_points`, or an even share unless all have them."""
    shares = []
    for case in cases:
        tables = edition.scenarios[case.scenario].shared_points
        by_speed = tables.get(case.lighting or "all", tables.get("all", {}))
        if case.test_speed_kph not in by_speed:
            return [1.0] * len(cases)
        shares.append(by_speed[case.test_speed_kph])
    return shares if any(shares) else [1.0] * len(cases)


def corrected_points(assessed: Assessed, side: Side) -> float | None:
    """Give the score of a lighting and system, corrected by its partial tests.

    It is None where the protocol has no such correction, and while a partial test has no result.
    """
    edition = assessed.assessment.edition
    partial = edition.partial_tests
    if not partial or not any(variant.correction_weight for variant in partial.variants.values()):
        return None
    scores = []
    for case, result in assessed.results.items():
        if case.variant != BASE and case.side == side:  # only a user's table gives these any points
            scores.append(assessed.max_points.get(case, 0.0) * (result.rate or 0.0))
    for scenario in edition.scenarios:
        score = _corrected_scenario(assessed, partial, side, scenario)
        if score is None:
            return None
        scores.append(score)
    return tidy(fsum(scores))


def _corrected_scenario(assessed: Assessed, partial: PartialTests, side: Side, scenario: str) -> float | None:
    """Give a scenario's base score, times the factor of each group of partial tests."""
    ladders, (lighting, system) = assessed.assessment.edition.ladders, side
    points_and_rates = [
        (assessed.max_points.get(case, 0.0), assessed.results[case].rate or 0.0)
        for case in ladders[lighting, scenario, system]
    ]
    score = fsum(points * rate for points, rate in points_and_rates)
    factors: dict[str, float] = defaultdict(lambda: 1.0)
    for name, variant in partial.variants.items():
        if not variant.correction_weight:
            continue
        # A scenario that does not drive the variant borrows the ratio of the one that does.
        driven_in = scenario if scenario in variant.also_in else partial.scenario
        ratio = _ratio(assessed, ladders[lighting, driven_in, system], name)
        if ratio is None:
            return None
        score_at_ratio = fsum(points * min(1.0, rate * ratio) for points, rate in points_and_rates)
        share = score_at_ratio / score if score else 1.0
        factors[variant.correction_group or name] += variant.correction_weight * (share - 1)
    return score * prod(factors.values())


def _ratio(assessed: Assessed, ladder: Sequence[Case], variant: str) -> float | None:
    """Give a variant's rate over the base rate at its speed. Of several speeds, the first driven counts."""
    tests = [
        (base, result) for base in ladder if (result := assessed.results.get(base.with_variant(variant)))
    ]
    base, result = min(tests, key=lambda test: test[1].used[0].started_us if test[1].used else 0)
    base_rate = assessed.results[base].rate
    if result.basis == NOT_TESTED or result.rate is None or base_rate is None:
        return None
    return result.rate / base_rate if base_rate else 1.0
