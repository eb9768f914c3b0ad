"""The strategies. Each pairs a rule for repeating a case with a rule for choosing the speeds."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from brakeline.assess.model import INCOMPLETE, NOT_TESTED, PASSED, REGULATION, Assessed, Settled
from brakeline.assess.repeats import needs_retest
from brakeline.messages import message
from brakeline.model.case import AEBS, Case

COARSE_STEP_KPH = 10


class CaseRuns(NamedTuple):
    """What a strategy makes of one driven case."""

    settled: Settled
    runs: int

    @property
    def rate(self) -> float:
        """The case's rate under the strategy."""
        assert self.settled.deciding
        return self.settled.deciding.reduction_rate


Taken = CaseRuns  # its released name


class SpeedGrid(NamedTuple):
    """How a strategy departs from the ladder that was driven."""

    inferred: Mapping[Case, Sequence[Case]]  # each takes the mean of those cases' rates
    dropped: frozenset[Case]  # no run is spent on these
    unpassed: Sequence[Case]  # were passed, and would have to be driven


# From a case as it was settled, the maker's pre-data and the retest threshold, both in km/h.
RepeatRule = Callable[[Settled, float | None, float], CaseRuns]
SpeedRule = Callable[[Assessed], SpeedGrid]


def as_driven(current: Settled, predata_kph: float | None, threshold_kph: float) -> CaseRuns:
    """Keep the median of three."""
    return CaseRuns(current, len(current.used))


def first_run(current: Settled, predata_kph: float | None, threshold_kph: float) -> CaseRuns:
    """Take the first run, whatever it gave."""
    return CaseRuns(Settled(current.used[:1], current.used[0]), 1)


def first_run_or_retest(current: Settled, predata_kph: float | None, threshold_kph: float) -> CaseRuns:
    """Take the first run, or the median of three where it is far from the maker's pre-data."""
    if needs_retest(current.used[0], predata_kph, threshold_kph):
        return CaseRuns(current, 3)
    return first_run(current, predata_kph, threshold_kph)


def first_run_with_predata(current: Settled, predata_kph: float | None, threshold_kph: float) -> CaseRuns:
    """Take the first run where pre-data can check it, and the median of three elsewhere."""
    rule = as_driven if predata_kph is None else first_run_or_retest
    return rule(current, predata_kph, threshold_kph)


def two_runs_then_a_third(current: Settled, predata_kph: float | None, threshold_kph: float) -> CaseRuns:
    """Take the lower of two runs. If just one of them had contact, a third decides, as in UN R152."""
    if len(current.used) == 2:
        return CaseRuns(current, 2)
    first, second, third = current.used
    if first.avoided != second.avoided:
        return CaseRuns(Settled(current.used, third), 3)
    lower = second if second.reduction_rate < first.reduction_rate else first
    return CaseRuns(Settled([first, second], lower), 2)


def every_speed(assessed: Assessed) -> SpeedGrid:
    """Keep the ladder as it was driven."""
    return SpeedGrid({}, frozenset(), ())


def every_ten_kph(assessed: Assessed) -> SpeedGrid:
    """Keep only the multiples of 10 km/h, and infer the speeds between them."""
    inferred: dict[Case, Sequence[Case]] = {}
    dropped, unpassed = set(), []
    for ladder in assessed.assessment.edition.ladders.values():
        rated = [case for case in ladder if _has_rate(assessed, case)]
        # A top speed off the grid (CPNO's 45) is driven in place of the next multiple of ten.
        kept = [case for case in rated if _is_on_grid(case) or case is ladder[-1]]
        for case in rated:
            basis = assessed.results[case].basis
            if _is_on_grid(case):
                if basis == PASSED:
                    unpassed.append(case)
            elif basis != REGULATION and (neighbours := _neighbours(case, kept)):
                inferred[case] = neighbours
                if case is not ladder[-1]:
                    dropped.add(case)
    return SpeedGrid(inferred, frozenset(dropped), unpassed)


def _is_on_grid(case: Case) -> bool:
    return case.test_speed_kph % COARSE_STEP_KPH == 0


def _neighbours(case: Case, kept: Sequence[Case]) -> list[Case]:
    return [near for near in kept if abs(near.test_speed_kph - case.test_speed_kph) < COARSE_STEP_KPH]


def _has_rate(assessed: Assessed, case: Case) -> bool:
    """An untested speed scores 0, but outside the maker's range that says nothing of its neighbour."""
    result = assessed.results.get(case)
    if result is None or result.basis == INCOMPLETE:
        return False
    if result.basis != NOT_TESTED:
        return True
    vehicle = assessed.assessment.vehicle
    # Where FCWS only copies AEBS, it has the range of AEBS too.
    systems = (case.system,) if vehicle.tests_fcws else (case.system, AEBS)
    return all(vehicle.declares(case.scenario, system, case.test_speed_kph) for system in systems)


class Strategy(NamedTuple):
    """A way to drive fewer runs."""

    repeats: RepeatRule
    speeds: SpeedRule
    runs_per_avoidance: int  # the cost of a passed case that it has to drive
    uses_threshold: bool = False
    meaning: str = ""  # in the words of a recommendation


STRATEGIES = {
    "single": Strategy(
        first_run_or_retest,
        every_speed,
        runs_per_avoidance=1,
        uses_threshold=True,
        meaning=message("one run per case, and three where the first is far from the maker's pre-data"),
    ),
    "single_unchecked": Strategy(
        first_run, every_speed, runs_per_avoidance=1, meaning=message("one run per case, with no retest")
    ),
    "single_with_predata": Strategy(
        first_run_with_predata,
        every_speed,
        runs_per_avoidance=2,
        uses_threshold=True,
        meaning=message("one run where the maker gave pre-data, and the median of three elsewhere"),
    ),
    "coarse": Strategy(
        as_driven,
        every_ten_kph,
        runs_per_avoidance=2,
        meaning=message("the median of three, at every 10 km/h only"),
    ),
    "coarse_single": Strategy(
        first_run_or_retest,
        every_ten_kph,
        runs_per_avoidance=1,
        uses_threshold=True,
        meaning=message("one run per case with retests, at every 10 km/h only"),
    ),
    "two_then_third": Strategy(
        two_runs_then_a_third,
        every_speed,
        runs_per_avoidance=2,
        meaning=message("the lower of two runs, and a third that decides where just one had contact"),
    ),
}


def strategy_order(name: str) -> tuple[int, str]:
    """Give a key that sorts the built-in strategies first, as they are listed, and users' own by name."""
    names = list(STRATEGIES)
    return (names.index(name) if name in STRATEGIES else len(names)), name
