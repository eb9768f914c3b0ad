"""Make strategies of the functions that users mark with `@brakeline.strategy`."""

from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

from brakeline.assess.model import Run, Settled
from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.case import AVOIDED, MITIGATED, NOT_ACTIVATED
from brakeline.model.plugins import STRATEGY, Addition, Plugins
from brakeline.model.rounding import tidy
from brakeline.study.strategies import STRATEGIES, CaseRuns, Strategy, every_speed

_MOST_RUNS = 100  # of one case


class DrivenCase(NamedTuple):
    """What a user's strategy is given."""

    rates: list[float]  # of the used runs, in driving order: two or three
    runs: list[Run]  # those runs, with `outcome`, `speed_reduction_kph` and `impact_speed_kph`
    rate: float  # the case's rate now
    predata_kph: float | None  # the speed reduction that the maker declared


def user_strategies(plugins: Plugins) -> dict[str, Strategy]:
    """Give the plug-ins' strategies by name. They keep the speeds as they were driven."""
    return {
        name: Strategy(_UserRule(addition), every_speed, 0, meaning=addition.summary.rstrip(".。"))
        for name, addition in plugins.of_kind(STRATEGY, STRATEGIES).items()
    }


class _UserRule:
    """A rule for repeats that asks the user's function, and checks its answer."""

    def __init__(self, addition: Addition) -> None:
        self._addition = addition

    def __call__(self, current: Settled, predata_kph: float | None, threshold_kph: float) -> CaseRuns:
        assert current.deciding
        rates = [run.reduction_rate for run in current.used]
        case = DrivenCase(list(rates), list(current.used), current.deciding.reduction_rate, predata_kph)
        try:
            answer = self._addition.function(case)
        except (Exception, SystemExit) as error:
            raise BrakelineError(
                message(
                    "{place}: the strategy {name} failed on a case with the rates {rates} and the pre-data "
                    "{predata} ({cause}). Correct it: a case has two or three runs, and may lack pre-data.",
                    place=self._addition.place(error),
                    name=self._addition.name,
                    rates=rates,
                    predata=predata_kph,
                    cause=f"{type(error).__name__}: {error}",
                )
            ) from None
        if not (checked := _rate_and_runs(answer)):
            raise BrakelineError(
                message(
                    "{place}: the strategy {name} returned {answer} for a case with the rates {rates}. "
                    "Return a rate from 0 to 1 and a whole number of runs from 0 to {most}.",
                    place=self._addition.place(),
                    name=self._addition.name,
                    answer=repr(answer)[:80],
                    rates=rates,
                    most=_MOST_RUNS,
                )
            )
        rate, runs = checked
        used = current.used[: max(runs, 1)]
        return CaseRuns(Settled(used, _run_with(rate, [*used, *current.used])), runs)


def _rate_and_runs(answer: Any) -> tuple[float, int] | None:
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        return None
    rate, runs = answer
    if isinstance(runs, tuple | list):  # the runs themselves, such as `case.runs`
        runs = len(runs)
    if not isinstance(rate, Real) or not isinstance(runs, Real):
        return None
    rate, runs = tidy(float(rate)), float(runs)
    return (rate, int(runs)) if 0 <= rate <= 1 and 0 <= runs <= _MOST_RUNS and runs.is_integer() else None


def _run_with(rate: float, runs: Sequence[Run]) -> Run:
    """Give the run that has this rate. A rate that none has, such as a mean, is an avoidance only at 1."""
    nearest = min(runs, key=lambda run: abs(run.reduction_rate - rate))
    if nearest.reduction_rate == rate:
        return nearest
    outcome = {1.0: AVOIDED, 0.0: NOT_ACTIVATED}.get(rate, MITIGATED)
    return nearest._replace(reduction_rate=rate, outcome=outcome)
