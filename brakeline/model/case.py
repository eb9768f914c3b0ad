"""The words that name a case and the outcome of a run."""

from collections.abc import Mapping
from typing import NamedTuple

from brakeline.messages import joined, term

AEBS, FCWS = SYSTEMS = ("AEBS", "FCWS")
AVOIDED, MITIGATED, NOT_ACTIVATED = OUTCOMES = ("avoided", "mitigated", "not_activated")
MARKS = {AVOIDED: "○", MITIGATED: "△", NOT_ACTIVATED: "×"}
BASE = "base"
FALSE_REACTION = "false_reaction"
CASE_TYPES = "ABCDEFGH"  # of the run-count study


class Case(NamedTuple):
    """One test condition of a protocol. With a vehicle and a protocol it makes the case columns."""

    lighting: str | None
    scenario: str
    system: str
    test_speed_kph: float
    variant: str = BASE

    @property
    def side(self) -> tuple[str | None, str]:
        """The lighting and system, which together have one score."""
        return self.lighting, self.system

    @property
    def ladder(self) -> tuple[str | None, str, str]:
        """The key of its ladder in `Edition.ladders`."""
        return self.lighting, self.scenario, self.system

    def at(self, test_speed_kph: float) -> "Case":
        """Give the same case at another speed."""
        return Case(self.lighting, self.scenario, self.system, test_speed_kph, self.variant)

    def under(self, system: str) -> "Case":
        """Give the same case for another system."""
        return Case(self.lighting, self.scenario, system, self.test_speed_kph, self.variant)

    def with_variant(self, variant: str) -> "Case":
        """Give the same case as another partial test."""
        return Case(self.lighting, self.scenario, self.system, self.test_speed_kph, variant)

    def __str__(self) -> str:
        """Name the case, such as `lit CPF AEBS 40 km/h`. The name is a message, so it can be translated."""
        words = [self.scenario, self.system, f"{self.test_speed_kph:g} km/h"]
        if self.lighting:
            words.insert(0, term("lighting", self.lighting))
        if self.variant != BASE:
            words.append(term("variant", self.variant))
        return joined(filter(None, words), " ")


Predata = Mapping[str, Mapping[str, Mapping[Case, float]]]  # by vehicle and protocol
Points = Mapping[str, Mapping[Case, float]]  # by protocol
