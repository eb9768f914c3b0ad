"""A check's measured values for some runs, rounded as the test methods say, ready to be judged."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from brakeline.io.settings import Settings
from brakeline.model.batch import Floats, Mask
from brakeline.model.facts.checks import CHECKS, value_columns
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
    present = set(runs.columns)

    def numbers(*columns: str) -> Floats:
        absent = np.full(runs.height, np.nan)
        return np.array([runs[c].cast(pl.Float64).to_numpy() if c in present else absent for c in columns])

    values = round_half_up(numbers(*value_columns(name)), check.decimals)
    relative_to = CHECKS[name].relative_to
    applies = numbers(f"{name}_exempt")[0] != 1
    if CHECKS[name].opt_in is not None:
        applies &= numbers(f"{name}_applies")[0] == 1
    if check.severity != "foul":
        applies &= ~np.isnan(values[0])
    if name != "test_plan":
        applies &= runs["attempt"].is_null().to_numpy()  # a sheet row was judged valid when it was driven
    reference = numbers(relative_to)[0] if relative_to else np.zeros(runs.height)
    times = (f"{name}_min_at_s", f"{name}_max_at_s") if CHECKS[name].over_span else (f"{name}_at_s",) * 2
    return Readings(name, check, values, numbers(*times), reference, applies)


def with_waivers(readings: Readings, runs: pl.DataFrame, settings: Settings) -> Readings:
    """Lift the check where a track waives it. A waiver excuses a missing value, never a bad one."""
    unknown = readings.applies & np.isnan(readings.values[0])
    if settings.profiles and unknown.any():
        profiles = {track: settings.profile(track) for track in set(runs["track"])}
        waiving = [
            track for track, profile in profiles.items() if profile and readings.name in profile.waived_checks
        ]
        readings.applies[unknown & runs["track"].is_in(waiving).fill_null(False).to_numpy()] = False
    return readings
