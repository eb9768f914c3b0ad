"""How a trial would move with another order of runs, or another retest threshold."""

from collections.abc import Iterator, Mapping, Sequence
from math import fsum, sqrt
from typing import NamedTuple

from brakeline.assess.model import Settled
from brakeline.model.case import Case
from brakeline.model.rounding import tidy
from brakeline.study.trial import Trial

SWEPT_KPH = (1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 15.0, 20.0, 30.0)


class OrderEffect(NamedTuple):
    """The score error over every choice of a first run for each case, in points."""

    least: float
    greatest: float
    mean: float
    deviation: float
    bias: float


def order_effect(
    trial: Trial, cases: Sequence[Case], influence: Mapping[Case, float], error: float
) -> OrderEffect:
    """Work out how the score error varies with which run of each case came first."""
    shifts = [shift for case in cases if (shift := _shifts(trial, case, influence[case]))]
    if not shifts:
        return OrderEffect(error, error, error, 0.0, 0.0)
    means = [fsum(shift) / len(shift) for shift in shifts]
    variance = fsum(
        (one - mean) ** 2 / len(shift) for shift, mean in zip(shifts, means, strict=True) for one in shift
    )
    # The first two runs are always driven. The third is there only because they differed.
    fair_mean = fsum(shift[0] + shift[1] for shift in shifts) / 2
    return OrderEffect(
        tidy(error + fsum(map(min, shifts))),
        tidy(error + fsum(map(max, shifts))),
        tidy(error + fsum(means)),
        tidy(sqrt(variance)),
        tidy(fsum(means) - fair_mean),
    )


def _shifts(trial: Trial, case: Case, points: float) -> list[float]:
    """The change in error with each run put first. Empty where all runs have one rate."""
    used, deciding = trial.current[case]
    if used[0].reduction_rate == used[1].reduction_rate == used[-1].reduction_rate:
        return []
    predata_kph = trial.assessed.assessment.predata_kph.get(case)
    orders = (Settled([run, *used[:place], *used[place + 1 :]], deciding) for place, run in enumerate(used))
    rates = [trial.strategy.repeats(order, predata_kph, trial.threshold_kph).rate for order in orders]
    return [points * (rate - rates[0]) for rate in rates]


def sweep(
    trial: Trial, cases: Sequence[Case], influence: Mapping[Case, float], runs: int, error: float
) -> Iterator[tuple[float, int, float]]:
    """Give each threshold with its runs and score error, from the trial's own runs and error."""
    repeats, predata_kph = trial.strategy.repeats, trial.assessed.assessment.predata_kph
    thresholds_kph = sorted({*SWEPT_KPH, trial.threshold_kph})
    # A case that is treated alike at both ends is treated so all the way between.
    moving = [
        (trial.current[case], declared_kph, trial.taken[case], influence[case])
        for case in cases
        if (declared_kph := predata_kph.get(case)) is not None
        and repeats(trial.current[case], declared_kph, thresholds_kph[0])
        != repeats(trial.current[case], declared_kph, thresholds_kph[-1])
    ]
    for threshold_kph in thresholds_kph:
        more_runs, more_error = 0, 0.0
        for current, declared_kph, taken, points in moving:
            other = repeats(current, declared_kph, threshold_kph)
            more_runs += other.runs - taken.runs
            more_error += points * (other.rate - taken.rate)
        yield threshold_kph, runs + more_runs, tidy(error + more_error) if more_error else error
