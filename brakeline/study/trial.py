"""One assessment under one strategy, with the set of cases held fixed as in the published study."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from math import fsum
from typing import NamedTuple

from brakeline.assess.model import DRIVEN, Assessed, Settled
from brakeline.model.case import Case
from brakeline.model.rounding import tidy
from brakeline.study.strategies import Grid, Strategy, Taken


class Replayed(NamedTuple):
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
    grid: Grid
    threshold_kph: float
    taken: Mapping[Case, Taken]  # the driven cases that the strategy drives too
    replayed: Mapping[Case, Replayed]  # all driven cases

    def influence(self) -> dict[Case, float]:
        """Give the points by which the score error moves per unit of each case's rate."""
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
    assessed: Assessed, current: Mapping[Case, Settled], strategy: Strategy, grid: Grid, threshold_kph: float
) -> Trial:
    """Replay the driven cases of an assessment under a strategy."""
    results, predata_kph = assessed.results, assessed.assessment.predata_kph
    taken = {
        case: strategy.repeats(settled, predata_kph.get(case), threshold_kph)
        for case, settled in current.items()
        if case not in grid.dropped
    }
    replayed = {}
    for case in current:
        if sources := grid.inferred.get(case):
            rates = [taken[near].rate if near in taken else results[near].rate or 0.0 for near in sources]
            rate = tidy(fsum(rates) / len(rates))
        else:
            rate = taken[case].rate
        change = rate - (results[case].rate or 0.0)
        error = change and assessed.max_points.get(case, 0.0) * change + 0.0
        replayed[case] = Replayed(rate, taken[case].runs if case in taken else 0, error)
    return Trial(assessed, current, strategy, grid, threshold_kph, taken, replayed)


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
