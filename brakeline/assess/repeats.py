"""How a case's valid runs, in driving order, settle it."""

from collections.abc import Sequence

from brakeline.assess.model import Run, Settled
from brakeline.model.rounding import tidy
from brakeline.model.rules.model import Scoring


def settle(runs: Sequence[Run], predata_kph: float | None, scoring: Scoring) -> Settled:
    """Pick the runs that a case uses, and the deciding one, by the edition's rule for repeats."""
    if scoring.repeats == "median_of_three" or (
        scoring.repeats == "single_with_retest" and needs_retest(runs[0], predata_kph, scoring.retest_kph)
    ):
        return median_of_three(runs, scoring)
    return Settled(runs[:1], runs[0])


def needs_retest(first: Run, predata_kph: float | None, threshold_kph: float) -> bool:
    """Tell whether a first run lies so far from the maker's pre-data that it is repeated."""
    return predata_kph is not None and tidy(abs(first.speed_reduction_kph - predata_kph)) >= threshold_kph


def median_of_three(runs: Sequence[Run], scoring: Scoring) -> Settled:
    """Take the median of the first three runs, or of two that already settle the case."""
    used = runs[:3]
    ranked = sorted(used, key=lambda run: (run.reduction_rate, run.avoided, run.speed_reduction_kph))
    if len(used) == 3:
        return Settled(used, ranked[1])
    if len(used) == 2 and (used[0].reduction_rate == used[1].reduction_rate or ends_scenario(used, scoring)):
        return Settled(used, ranked[0])
    return Settled(used, None)


def ends_scenario(runs: Sequence[Run], scoring: Scoring) -> bool:
    """Tell whether one case's runs hold the two hard impacts that end a scenario."""
    return sum(hit_hard(run, scoring) for run in runs) >= 2


def hit_hard(run: Run, scoring: Scoring) -> bool:
    """Tell whether a run's impact was fast enough to count toward the end of its scenario."""
    return (run.impact_speed_kph or 0) >= scoring.stop_impact_kph
