"""The built-in facts together. A job that has facts of the user's own extends these registries."""

from brakeline.model.facts import described, judged, measured
from brakeline.model.facts.checks import CHECKS, facts_of_check
from brakeline.model.facts.fact import Fact, FactRegistry


def _facts_of_checks(package: str) -> list[Fact]:
    """Give the facts of the checks whose values come from one package."""
    facts = []
    for name, checked in CHECKS.items():
        if checked.given_by.startswith(f"brakeline.{package}."):
            facts += facts_of_check(name)
    return facts


# What a release keeps of each run, so that a later job can judge it again without reading its file.
STORED_FACTS = FactRegistry(
    [
        *described.DESCRIPTION,
        *described.ROW_KIND,
        *described.SET_UP,
        *measured.EVENTS,
        *measured.COLLISION,
        *measured.PLAUSIBILITY,
        *measured.FALSE_REACTION_FACTS,
        *_facts_of_checks("measure"),
    ]
)
FACTS = STORED_FACTS.extended([*_facts_of_checks("assess"), *judged.JUDGED, *judged.SCORED])
