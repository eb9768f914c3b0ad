"""The strategies. Each pairs a rule for repeating a case with a rule for choosing the speeds."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from brakeline.assess.model import INCOMPLETE, NOT_TESTED, PASSED, REGULATION, Assessed, Settled
from brakeline.assess.repeats import needs_retest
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
        kept = [case for case in rated if case.test_speed_kph % COARSE_STEP_KPH == 0 or case is ladder[-1]]
        for case in rated:
            speed_kph, basis = case.test_speed_kph, assessed.results[case].basis
            if speed_kph % COARSE_STEP_KPH == 0:
                if basis == PASSED:
                    unpassed.append(case)
            elif basis != REGULATION:
                neighbours = [near for near in kept if abs(near.test_speed_kph - speed_kph) < COARSE_STEP_KPH]
                if neighbours:
                    inferred[case] = neighbours
                    if case is not ladder[-1]:
                        dropped.add(case)
    return SpeedGrid(inferred, frozenset(dropped), unpassed)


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
        meaning="one run per case, and three where the first is far from the maker's pre-data",
    ),
    "single_unchecked": Strategy(
        first_run, every_speed, runs_per_avoidance=1, meaning="one run per case, with no retest"
    ),
    "single_with_predata": Strategy(
        first_run_with_predata,
        every_speed,
        runs_per_avoidance=2,
        uses_threshold=True,
        meaning="one run where the maker gave pre-data, and the median of three elsewhere",
    ),
    "coarse": Strategy(
        as_driven, every_ten_kph, runs_per_avoidance=2, meaning="the median of three, at every 10 km/h only"
    ),
    "coarse_single": Strategy(
        first_run_or_retest,
        every_ten_kph,
        runs_per_avoidance=1,
        uses_threshold=True,
        meaning="one run per case with retests, at every 10 km/h only",
    ),
}
