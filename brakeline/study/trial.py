"""One assessment under one strategy, with the set of cases held fixed as in the published study."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import fsum
from typing import NamedTuple

from brakeline.assess.model import DRIVEN, Assessed, Settled
from brakeline.model.case import Case
from brakeline.model.rounding import tidy
from brakeline.study.strategies import CaseRuns, SpeedGrid, Strategy


class ReplayedCase(NamedTuple):
    """One driven case under a strategy."""

    rate: float
    runs: int
    error: float  # points, strategy less current


@dataclass(frozen=True)
class Trial:
    """One assessment, replayed under one strategy."""

    assessed: Assessed
    current: Mapping[Case, Settled]  # the driven cases
    strategy: Strategy
    grid: SpeedGrid
    threshold_kph: float
    taken: Mapping[Case, CaseRuns]  # the driven cases that the strategy drives too

    @cached_property
    def replayed(self) -> dict[Case, ReplayedCase]:
        """Every driven case, with those at the speeds that the strategy drops."""
        results, points = self.assessed.results, self.assessed.max_points
        replayed = {}
        for case in self.current:
            taken = self.taken.get(case)
            if neighbours := self.grid.inferred.get(case):
                rate = tidy(fsum(map(self._rate_of, neighbours)) / len(neighbours))
            else:
                assert taken
                rate = taken.rate
            change = rate - (results[case].rate or 0.0)
            error = points.get(case, 0.0) * change + 0.0 if change else 0.0
            replayed[case] = ReplayedCase(rate, taken.runs if taken else 0, error)
        return replayed

    @cached_property
    def changed_rates(self) -> dict[Case, float]:
        """The new rate of each driven case that does not keep its own."""
        results = self.assessed.results
        return {case: one.rate for case, one in self.replayed.items() if one.rate != results[case].rate}

    def _rate_of(self, case: Case) -> float:
        if case in self.taken:
            return self.taken[case].rate
        return self.assessed.results[case].rate or 0.0

    def with_cases(self, changes: Mapping[Case, CaseRuns]) -> "Trial":
        """Give the trial as it would be if these cases had gone otherwise."""
        return replace(self, taken={**self.taken, **changes}) if changes else self

    def score_error(self, system: str) -> float:
        """Give the change in one system's points."""
        return tidy(fsum(self.replayed[case].error for case in self.changed_rates if case.system == system))

    def runs_for_passed(self, system: str) -> int:
        """Count one system's runs at the speeds that had been passed, and that the strategy must drive."""
        return sum(case.system == system for case in self.grid.unpassed) * self.strategy.runs_per_avoidance

    def runs(self, system: str) -> int:
        """Count all the runs of one system."""
        driven = sum(taken.runs for case, taken in self.taken.items() if case.system == system)
        return driven + self.runs_for_passed(system)

    @cached_property
    def influence(self) -> dict[Case, float]:
        """The points by which the score error moves per unit of each case's rate."""
        points: dict[Case, float] = defaultdict(float)
        for case in self.current:
            sources = self.grid.inferred.get(case, (case,))
            for source in sources:
                points[source] += self.assessed.max_points.get(case, 0.0) / len(sources)
        return points


def driven_cases(assessed: Assessed) -> dict[Case, Settled]:
    """Give the cases that the study replays: none unless the edition takes the median of three."""
    if assessed.assessment.scoring.repeats != "median_of_three":
        return {}
    return {
        case: assessed.settled[case] for case, result in assessed.results.items() if result.basis == DRIVEN
    }


def run_trial(
    assessed: Assessed,
    current: Mapping[Case, Settled],
    strategy: Strategy,
    grid: SpeedGrid,
    threshold_kph: float,
) -> Trial:
    """Replay the driven cases of an assessment under a strategy."""
    predata_kph = assessed.assessment.predata_kph
    taken = {
        case: strategy.repeats(settled, predata_kph.get(case), threshold_kph)
        for case, settled in current.items()
        if case not in grid.dropped
    }
    return Trial(assessed, current, strategy, grid, threshold_kph, taken)


def case_type(settled: Settled, has_predata: bool) -> str:
    """Give a case its type, A to H, as the night study defines them."""
    first, deciding = settled.used[0], settled.deciding
    assert deciding
    if first.avoided:
        if deciding.avoided:
            return "A" if settled.used[1].avoided else "B"
        return "E" if has_predata else "F"
    if has_predata:
        return "C"
    if first.reduction_rate == deciding.reduction_rate:
        return "D"
    return "G" if first.reduction_rate > deciding.reduction_rate else "H"
