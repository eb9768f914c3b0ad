"""How a trial would move with another order of runs, or another retest threshold."""

from collections.abc import Iterator, Mapping, Sequence
from math import fsum, sqrt
from typing import NamedTuple

from brakeline.assess.model import Settled
from brakeline.model.case import Case
from brakeline.model.rounding import tidy
from brakeline.study.strategies import CaseRuns
from brakeline.study.trial import Trial

SWEPT_KPH = (1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0, 15.0, 20.0, 30.0)

# By the number of runs. The first of them only swaps the two runs that are always driven.
_OTHER_ORDERS: dict[int, list[tuple[int, ...]]] = {
    2: [(1, 0)],
    3: [(1, 0, 2), (0, 2, 1), (1, 2, 0), (2, 0, 1), (2, 1, 0)],
}

# What a strategy makes of a case in each order of its runs, beginning with the order as driven.
Orders = Mapping[Case, Sequence[CaseRuns]]


class OrderEffect(NamedTuple):
    """The score error over every order of each case's runs. The fields are columns."""

    order_error_min: float
    order_error_max: float
    order_error_mean: float
    order_error_sd: float
    order_bias: float


def other_orders(trial: Trial) -> Orders:
    """Put each case's runs in every order. Only the cases whose rate depends on that are given."""
    orders = {}
    for case, as_driven in trial.taken.items():
        used, deciding = trial.current[case]
        if used[0].reduction_rate == used[1].reduction_rate == used[-1].reduction_rate:
            continue
        predata_kph = trial.assessed.assessment.predata_kph.get(case)
        results = [as_driven]
        for order in _OTHER_ORDERS[len(used)]:
            reordered = Settled([used[place] for place in order], deciding)
            results.append(trial.strategy.repeats(reordered, predata_kph, trial.threshold_kph))
        if any(result.rate != as_driven.rate for result in results):
            orders[case] = results
    return orders


def order_effect(trial: Trial, orders: Orders, system: str) -> OrderEffect:
    """Work out how one system's score error varies with the order of each case's runs."""
    lowest, highest, means, variances, fair_means = [], [], [], [], []
    for case, results in orders.items():
        if case.system != system:
            continue
        shifts = [trial.influence[case] * (result.rate - results[0].rate) for result in results]
        mean = fsum(shifts) / len(shifts)
        lowest.append(min(shifts))
        highest.append(max(shifts))
        means.append(mean)
        variances.append(fsum((shift - mean) ** 2 for shift in shifts) / len(shifts))
        # The first two runs are always driven. The third is there only because they differed.
        fair_means.append((shifts[0] + shifts[1]) / 2)
    error = trial.score_error(system)
    return OrderEffect(
        tidy(error + fsum(lowest)),
        tidy(error + fsum(highest)),
        tidy(error + fsum(means)),
        tidy(sqrt(fsum(variances))),
        tidy(fsum(means) - fsum(fair_means)),
    )


def extreme_orders(trial: Trial, orders: Orders) -> list[Trial]:
    """Give the trial with every case in its least favourable order, and in its most favourable."""
    return [
        trial.with_cases({case: pick(results, key=_rate) for case, results in orders.items()})
        for pick in (min, max)
    ]


def _rate(result: CaseRuns) -> float:
    return result.rate


def sweep(trial: Trial) -> Iterator[tuple[float, Trial]]:
    """Give each threshold with its trial. Neighbouring thresholds that come to the same share one."""
    repeats, predata_kph = trial.strategy.repeats, trial.assessed.assessment.predata_kph
    thresholds_kph = sorted({*SWEPT_KPH, trial.threshold_kph})

    def at(case: Case, threshold_kph: float) -> CaseRuns:
        return repeats(trial.current[case], predata_kph[case], threshold_kph)

    # A case that is treated alike at both ends is treated so all the way between.
    moving = [
        case
        for case in trial.taken
        if case in predata_kph and at(case, thresholds_kph[0]) != at(case, thresholds_kph[-1])
    ]
    for threshold_kph in thresholds_kph:
        results = {case: at(case, threshold_kph) for case in moving}
        if any(result != trial.taken[case] for case, result in results.items()):
            trial = trial.with_cases(results)
        yield threshold_kph, trial
