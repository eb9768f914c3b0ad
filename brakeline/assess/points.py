"""What each case is worth."""

from collections.abc import Mapping

from brakeline.model.case import SYSTEMS, Case
from brakeline.model.rules.model import Edition


def points_table(
    edition: Edition, user_points: Mapping[Case, float] | None
) -> tuple[Mapping[Case, float], str]:
    """The points by case, and where they come from."""
    if user_points is not None:
        return user_points, "user"
    scoring = edition.scoring
    assert scoring
    table: dict[Case, float] = {}
    for lighting in edition.lightings or (None,):
        for system in SYSTEMS:
            cases = [case for name in edition.scenarios for case in edition.ladders[lighting, name, system]]
            for case in cases:
                listed = edition.scenarios[case.scenario].points
                if listed:
                    table[case] = listed.get(case.test_speed_kph, 0.0)
                else:
                    table[case] = scoring.total_points[lighting or "all"] / len(SYSTEMS) / len(cases)
    return table, scoring.points_basis
