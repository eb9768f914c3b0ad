"""Straight-line motion in closed form: a steady speed, less ramps of deceleration."""

from dataclasses import dataclass
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
KPH = 3.6  # km/h in one m/s


class Ramp(NamedTuple):
    """Deceleration changes by `gain_mps2` at an even rate, and then holds."""

    begins_s: float
    lasts_s: float
    gain_mps2: float

    @property
    def ends_s(self) -> float:
        """When the change is complete."""
        return self.begins_s + self.lasts_s


@dataclass(frozen=True)
class Motion:
    """A speed at time 0, and the ramps that slow it."""

    speed_mps: float
    ramps: tuple[Ramp, ...] = ()  # in order, and not overlapping

    def time_at(self, speed_mps: float) -> float:
        """Return when the speed first falls to this value; infinity if it never does."""
        now_s, excess_mps, level_mps2 = 0.0, self.speed_mps - speed_mps, 0.0
        for begins_s, lasts_s, gain_mps2 in self.ramps:
            if level_mps2 * (begins_s - now_s) >= excess_mps:
                break
            excess_mps -= level_mps2 * (begins_s - now_s)
            lost_mps = (level_mps2 + gain_mps2 / 2) * lasts_s
            if lost_mps >= excess_mps:
                jerk = gain_mps2 / lasts_s
                return begins_s + (sqrt(level_mps2**2 + 2 * jerk * excess_mps) - level_mps2) / jerk
            now_s, excess_mps, level_mps2 = begins_s + lasts_s, excess_mps - lost_mps, level_mps2 + gain_mps2
        return now_s + excess_mps / level_mps2 if level_mps2 > 0 else inf

    def at(self, time_s: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the distance since time 0, the speed and the acceleration. A stopped car stays put."""
        stops_s = self.time_at(0.0)
        moving_s = np.minimum(time_s, stops_s)
        distance, speed = self.speed_mps * moving_s, np.full_like(moving_s, self.speed_mps)
        accel = np.zeros_like(moving_s)
        for ramp in self.ramps:
            jerk = ramp.gain_mps2 / ramp.lasts_s
            early, late = np.maximum(moving_s - ramp.begins_s, 0), np.maximum(moving_s - ramp.ends_s, 0)
            early2, late2 = early * early, late * late
            accel -= jerk * (early - late)
            speed -= jerk / 2 * (early2 - late2)
            distance -= jerk / 6 * (early2 * early - late2 * late)
        return distance, speed, np.where(time_s < stops_s, accel, 0.0)


def stronger_of(*demands: Ramp) -> tuple[Ramp, ...]:
    """Combine demands for braking. A later one adds only what it asks beyond the earlier ones."""
    ramps: list[Ramp] = []
    level_mps2 = 0.0
    for demand in sorted(demands):
        if (gain_mps2 := demand.gain_mps2 - level_mps2) > 0:
            begins_s = max(demand.begins_s, ramps[-1].ends_s) if ramps else demand.begins_s
            ramps.append(Ramp(begins_s, demand.lasts_s * gain_mps2 / demand.gain_mps2, gain_mps2))
            level_mps2 = demand.gain_mps2
    return tuple(ramps)
