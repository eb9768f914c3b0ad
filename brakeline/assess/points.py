"""What each case is worth, and the score as the partial tests correct it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import fsum, prod

from brakeline.assess.model import NOT_TESTED, Assessed, Side
from brakeline.model.case import BASE, SYSTEMS, Case
from brakeline.model.rounding import tidy
from brakeline.model.rules.model import Edition


def points_table(
    edition: Edition, user_points: Mapping[Case, float] | None
) -> tuple[Mapping[Case, float], str]:
    """Give the points by case, and the `points_basis` that says where they come from."""
    if user_points is not None:
        return user_points, "user"
    scoring = edition.scoring
    assert scoring
    table: dict[Case, float] = {}
    for lighting in edition.lightings or (None,):
        for system in SYSTEMS:
            cases = [case for name in edition.scenarios for case in edition.ladders[lighting, name, system]]
            listed = {
                name: scenario.points for name, scenario in edition.scenarios.items() if scenario.points
            }
            if listed:
                table |= {case: listed[case.scenario].get(case.test_speed_kph, 0.0) for case in cases}
            else:
                total = scoring.total_points[lighting or "all"] / len(SYSTEMS)
                shares = _shares(edition, cases)
                table |= {
                    case: total * share / sum(shares) for case, share in zip(cases, shares, strict=True)
                }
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
    edition, (lighting, system) = assessed.assessment.edition, side
    partial = edition.partial_tests
    weighted = {name: v for name, v in partial.variants.items() if v.correction_weight} if partial else {}
    if not partial or not weighted:
        return None
    corrected = [
        assessed.max_points.get(case, 0.0) * (result.rate or 0.0)
        for case, result in assessed.results.items()
        if case.variant != BASE and case.side == side
    ]
    for scenario in edition.scenarios:
        base = [
            (assessed.max_points.get(case, 0.0), assessed.results[case].rate or 0.0)
            for case in edition.ladders[lighting, scenario, system]
        ]
        score = fsum(points * rate for points, rate in base)
        factors: dict[str, float] = defaultdict(lambda: 1.0)
        for name, variant in weighted.items():
            # A scenario that does not drive the variant borrows the ratio of the one that does.
            driven_in = scenario if scenario in variant.also_in else partial.scenario
            ratio = _ratio(assessed, edition.ladders[lighting, driven_in, system], name)
            if ratio is None:
                return None
            share = fsum(points * min(1.0, rate * ratio) for points, rate in base) / score if score else 1.0
            factors[variant.correction_group or name] += variant.correction_weight * (share - 1)
        corrected.append(score * prod(factors.values()))
    return tidy(fsum(corrected))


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
