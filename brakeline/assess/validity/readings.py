"""A check's measured values for some runs, rounded as the test methods say, ready to be judged."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from brakeline.io.settings import Settings
from brakeline.model.batch import Floats, Mask
from brakeline.model.facts.checks import CHECKS, value_columns
from brakeline.model.facts.registry import FACTS
from brakeline.model.rounding import round_half_up
from brakeline.model.rules.model import Check


@dataclass(frozen=True)
class Readings:
    """One check's values for some runs."""

    name: str
    check: Check
    values: Floats  # 2 by runs: the lowest and the highest; NaN where unknown
    times_s: Floats
    reference: Floats  # what the limits count from
    applies: Mask

    @property
    def judged(self) -> Floats:
        """What the suite sees: null, which it passes, for "does not apply", and infinity for "unknown"."""
        deviation = round_half_up(self.values - self.reference, 6)
        return np.where(self.applies, np.where(np.isnan(deviation), np.inf, deviation), np.nan)

    def limit(self, bound: float | None) -> Floats:
        """Return a limit for each run, in the unit of the measured values."""
        return round_half_up(self.reference + (np.nan if bound is None else bound), 6)


def read_check(runs: pl.DataFrame, name: str, check: Check) -> Readings:
    """Collect a check's values from the runs' facts. The fact `<check>_exempt` lifts it for a run."""
    checked, present = CHECKS[name], set(runs.columns)

    def numbers(fact: str) -> Floats:
        if FACTS[fact].name not in present:  # no run gave it
            return np.full(runs.height, np.nan)
        return runs[fact].cast(pl.Float64).to_numpy()

    values = round_half_up(np.array([numbers(fact) for fact in value_columns(name)]), check.decimals)
    times_s = np.full(values.shape, np.nan)
    if checked.over_span:
        times_s[:] = numbers(f"{name}_min_at_s"), numbers(f"{name}_max_at_s")
    elif checked.timed:
        times_s[:] = numbers(f"{name}_at_s")

    applies = np.ones(runs.height, bool)
    if checked.exemptible:
        applies &= numbers(f"{name}_exempt") != 1
    if checked.opt_in is not None:
        applies &= numbers(f"{name}_applies") == 1
    if check.severity != "foul":
        applies &= ~np.isnan(values[0])
    if name != "test_plan":
        applies &= runs["attempt"].is_null().to_numpy()  # a sheet row was judged valid when it was driven
    reference = numbers(checked.relative_to) if checked.relative_to else np.zeros(runs.height)
    return Readings(name, check, values, times_s, reference, applies)


def with_waivers(readings: Readings, runs: pl.DataFrame, settings: Settings) -> Readings:
    """Lift the check where a track waives it. A waiver excuses a missing value, never a bad one."""
    unknown = readings.applies & np.isnan(readings.values[0])
    if settings.profiles and unknown.any():
        waiving = []
        for track in set(runs["track"]):
            profile = settings.profile(track)
            if profile and readings.name in profile.waived_checks:
                waiving.append(track)
        readings.applies[unknown & runs["track"].is_in(waiving).fill_null(False).to_numpy()] = False
    return readings
