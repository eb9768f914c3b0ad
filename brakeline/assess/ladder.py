"""How far a ladder reaches, and which of its cases are still open."""

from collections.abc import Sequence

from brakeline.assess.model import INCOMPLETE, NOT_TESTED, Assessed
from brakeline.assess.repeats import ends_scenario
from brakeline.model.case import AEBS, FCWS, Case


def in_reach(assessed: Assessed, ladder: Sequence[Case]) -> list[Case]:
    """Give the cases of a ladder within the maker's range, up to one that ended the scenario."""
    vehicle, scoring = assessed.assessment.vehicle, assessed.assessment.scoring
    reach = []
    for case in ladder:
        if vehicle.declares(case.scenario, case.system, case.test_speed_kph):
            reach.append(case)
        result = assessed.result(case)
        if result.used and not result.avoided and ends_scenario(result.used, scoring):
            break
    return reach


def open_cases(assessed: Assessed) -> set[Case]:
    """Give the base cases, of every lighting, whose result still depends on runs to come.

    They include the FCWS cases that will take the result of an open AEBS case.
    """
    vehicle = assessed.assessment.vehicle
    still_open: set[Case] = set()
    for (_, scenario, system), ladder in assessed.assessment.edition.ladders.items():
        still_open.update(case for case in ladder if assessed.result(case).basis == INCOMPLETE)
        untested = [case for case in ladder if assessed.result(case).basis == NOT_TESTED]
        if untested and (system == AEBS or vehicle.tests_fcws):
            still_open.update(set(untested).intersection(in_reach(assessed, ladder)))
        if system == FCWS:
            for case in untested:
                if case.under(AEBS) in still_open and vehicle.declares(scenario, system, case.test_speed_kph):
                    still_open.add(case)
    return still_open
