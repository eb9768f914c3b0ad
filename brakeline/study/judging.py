"""Which error of a trial is held against the tolerance: of the points, the corrected points or the total."""

from collections.abc import Mapping
from typing import NamedTuple

from brakeline.assess.model import Assessed
from brakeline.model.rounding import tidy
from brakeline.model.rules.model import Edition
from brakeline.study.correction import Correction
from brakeline.study.full_effect import FullEffect, departures, full_effect
from brakeline.study.trial import Trial

ON_SCORE, ON_CORRECTED, ON_TOTAL = "score", "corrected", "total"


class Judgement(NamedTuple):
    """One system's errors under a strategy, in points. The fields are columns of `study_vehicles`."""

    score_error: float
    corrected_error: float | None
    judged_error: float
    judged_on: str
    within_tolerance: bool


def limits_the_total(edition: Edition) -> bool:
    """Tell whether an edition's tolerance is on both systems together."""
    stated = edition.scoring.tolerance_on_total if edition.scoring else None
    # Rules that were stored before this value existed lack it. Only the car test had such a limit.
    return edition.protocol == "car" if stated is None else stated


class Judge:
    """Judges the trials of one assessment. Trials with the same results are worked out once."""

    def __init__(self, assessed: Assessed) -> None:
        self._scoring = assessed.assessment.scoring
        self._on_total = limits_the_total(assessed.assessment.edition)
        self._correction = Correction(assessed)
        self._effects: dict[object, FullEffect] = {}

    def full_effect(self, trial: Trial) -> FullEffect:
        """Give the trial's effect on both systems, with passes and FCWS decided anew."""
        key = (trial.strategy.speeds, departures(trial))
        if key not in self._effects:
            self._effects[key] = full_effect(trial, self._correction)
        return self._effects[key]

    def judge(self, trial: Trial, system: str) -> Judgement:
        """Give one system's errors, and hold the largest of those that count against the tolerance."""
        score_error = trial.score_error(system)
        if self._on_total:
            error, judged_on = self.full_effect(trial).full_error, ON_TOTAL
        else:
            error, judged_on = score_error, ON_SCORE
        corrected = self._correction.errors(trial.changed_rates, system)
        if any(value is not None for value in corrected.values()):
            # A lighting that still owes a partial test must not hide what is known of the other.
            known_so_far = _known_so_far(trial, system, corrected)
            if abs(known_so_far) > abs(error):
                error, judged_on = known_so_far, ON_CORRECTED
        corrected_error = None if None in corrected.values() else _known_so_far(trial, system, corrected)
        return Judgement(score_error, corrected_error, error, judged_on, self._is_within(error))

    def _is_within(self, error: float) -> bool:
        tolerated = self._scoring.tolerated_error_points
        return abs(error) <= tolerated if self._scoring.tolerance_inclusive else abs(error) < tolerated


def _known_so_far(trial: Trial, system: str, corrected: Mapping[str | None, float | None]) -> float:
    """Add up the lightings' corrected errors. One that has none gives the error of its points."""
    total = 0.0
    for lighting, error in corrected.items():
        if error is None:
            side = (lighting, system)
            error = sum(trial.replayed[case].error for case in trial.changed_rates if case.side == side)
        total += error
    return tidy(total)
