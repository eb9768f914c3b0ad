"""How other rates would move the corrected points, in which the partial tests count."""

from collections.abc import Mapping
from dataclasses import replace

from brakeline.assess.model import Assessed, Side
from brakeline.assess.points import corrected_points
from brakeline.model.case import SYSTEMS, Case
from brakeline.model.rounding import tidy


class Correction:
    """The corrected points of one assessment, as they are and with other rates."""

    def __init__(self, assessed: Assessed) -> None:
        self._assessed = assessed
        self._lightings = assessed.assessment.lightings
        self._known: dict[tuple[Side, tuple[tuple[Case, float], ...]], float | None] = {}

    def errors(self, rates: Mapping[Case, float], system: str) -> dict[str | None, float | None]:
        """Give, by lighting, the change in one system's corrected points. It is None where they are."""
        return {lighting: self._error((lighting, system), rates) for lighting in self._lightings}

    def total_error(self, rates: Mapping[Case, float]) -> float | None:
        """Give the change in both systems together, or None unless all of it is known."""
        total = 0.0
        for system in SYSTEMS:
            for error in self.errors(rates, system).values():
                if error is None:
                    return None
                total += error
        return tidy(total)

    def _error(self, side: Side, rates: Mapping[Case, float]) -> float | None:
        before = self._points(side, ())
        if before is None:
            return None
        after = self._points(side, tuple((case, rate) for case, rate in rates.items() if case.side == side))
        return None if after is None else after - before

    def _points(self, side: Side, rates: tuple[tuple[Case, float], ...]) -> float | None:
        if (side, rates) not in self._known:
            results = dict(self._assessed.results)
            for case, rate in rates:
                results[case] = results[case]._replace(rate=rate)
            self._known[side, rates] = corrected_points(replace(self._assessed, results=results), side)
        return self._known[side, rates]
