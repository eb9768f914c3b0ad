"""All editions of all protocols, and the choice among them."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from zoneinfo import ZoneInfo

from brakeline.model.rules.model import Edition, Scenario

JAPAN = ZoneInfo("Asia/Tokyo")


def fiscal_year(day: date) -> int:
    """Give the Japanese fiscal year of a day. It begins on 1 April."""
    return day.year - (day.month < 4)


@dataclass(frozen=True)
class RuleBook:
    """Every edition of every protocol."""

    editions: dict[str, dict[str, Edition]]  # by protocol, then by name

    def edition(self, protocol: str, first_run_on: date, pinned: str | None = None) -> Edition:
        """Pick the edition of an assessment. Runs older than every edition use the first."""
        if pinned:
            return self.editions[protocol][pinned]
        dated = {e.in_force_from: e for e in self.editions[protocol].values() if e.in_force_from}
        return dated[max((day for day in dated if day <= first_run_on), default=min(dated))]

    def all_editions(self) -> list[Edition]:
        """Give the editions of all protocols."""
        return [edition for by_name in self.editions.values() for edition in by_name.values()]

    def scenarios(self, protocol: str) -> dict[str, Scenario]:
        """Give the scenarios that any edition of the protocol has."""
        return self._scenarios[protocol]

    def scenario(self, edition: Edition, name: str) -> Scenario:
        """Give the edition's scenario, or another edition's for a run that is off its plan."""
        return edition.scenarios.get(name) or self.scenarios(edition.protocol)[name]

    def lightings(self, protocol: str) -> tuple[str, ...]:
        """Give the lightings that any edition of the protocol has."""
        return self._lightings[protocol]

    def variants(self, protocol: str) -> tuple[str, ...]:
        """Give the names of the partial tests that any edition of the protocol has."""
        partials = [e.partial_tests for e in self.editions[protocol].values() if e.partial_tests]
        return tuple(dict.fromkeys(name for partial in partials for name in partial.variants))

    # These two are asked for several times for each run.
    @cached_property
    def _scenarios(self) -> dict[str, dict[str, Scenario]]:
        return {
            protocol: {name: scenario for e in editions.values() for name, scenario in e.scenarios.items()}
            for protocol, editions in self.editions.items()
        }

    @cached_property
    def _lightings(self) -> dict[str, tuple[str, ...]]:
        return {
            protocol: tuple(dict.fromkeys(name for e in editions.values() for name in e.lightings))
            for protocol, editions in self.editions.items()
        }
