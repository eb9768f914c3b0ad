"""The approach to a target, and the part of it that is measured."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from brakeline.model.batch import (
    KPH_PER_MPS,
    Batch,
    Floats,
    Indices,
    Instant,
    Mask,
    Window,
)


@dataclass(frozen=True)
class Approach:
    """At every sample: the distance that TTC is counted over, and the speed at which it shrinks."""

    distance_m: Floats
    closing_kph: Floats

    def ttc_s(self, instant: Instant) -> Floats:
        """Return the time to collision at an instant; NaN where the vehicle is not closing."""
        closing_kph = instant.of(self.closing_kph)
        return instant.of(self.distance_m) * KPH_PER_MPS / np.where(closing_kph > 0, closing_kph, np.nan)


@dataclass(frozen=True)
class Span:
    """The part of each run that is measured, and how it ended."""

    start: Instant
    began_late: Mask
    contact: Instant
    knocked: Mask  # the contact is known from the target's movement
    end: Instant
    end_reason: np.ndarray
    closest_gap_m: Floats  # until the end
    clearance_m: Floats  # the same, or the margin by which the vehicle then passed behind the target


class CheckedSamples(NamedTuple):
    """The samples to which the tolerances on driving apply: from the start until the system acts."""

    window: Window
    unjolted: Window  # the same, ended just before any contact


def first_after(start: Instant, batch: Batch) -> Indices:
    """Return the first sample from the start on, or one beyond the run's last where it has no start."""
    return np.where(start.found, start.next_index, batch.last + 1)
