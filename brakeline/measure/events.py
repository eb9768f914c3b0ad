"""The start and the end of measuring, and the warning between them."""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.contact import KPH_PER_MPS, TRAVEL, Shapes, contact_and_gap
from brakeline.measure.signals import Signals
from brakeline.model.batch import Batch, Floats, Instant, Mask, first_true
from brakeline.model.rules.model import Measuring, Scenario

# No brake or drive changes a speed faster, and no sensor's noise is larger.
_HARDEST_MPS2, _SPEED_NOISE_KPH = 15.0, 0.2


@dataclass(frozen=True)
class Approach:
    """At every sample: the distance that TTC is counted over, and the speed at which it shrinks."""

    distance_m: Floats
    closing_kph: Floats

    @staticmethod
    def of(batch: Batch, scenario: Scenario) -> "Approach":
        if scenario.approach == "ahead":
            rear_x_m = batch["target_x_m"] - batch.each(batch.number("target_length_m") / 2)
            return Approach(rear_x_m - batch["vut_x_m"], batch["vut_speed_kph"] - batch["target_speed_kph"])
        line_x_m = batch.each(batch.number("crossing_line_x_m"))
        return Approach(line_x_m - batch["vut_x_m"], batch["vut_speed_kph"])

    def ttc_s(self, instant: Instant) -> Floats:
        closing_kph = instant.of(self.closing_kph)
        return instant.of(self.distance_m) * KPH_PER_MPS / np.where(closing_kph > 0, closing_kph, np.nan)


@dataclass(frozen=True)
class Span:
    start: Instant
    began_late: Mask
    contact: Instant
    end: Instant
    end_reason: np.ndarray
    closest_gap_m: Floats


def find_span(signals: Signals, approach: Approach, scenario: Scenario, measuring: Measuring) -> Span:
    batch = signals.batch
    start, began_late = _find_start(signals, approach, measuring)

    def falls(values: Floats, level: float, reached: Mask) -> Instant:
        index = first_true(reached, start.next_index, batch.last)
        return Instant.crossing(values, level, index, start.next_index).where(start.found)

    speed_kph = batch["vut_speed_kph"]
    standstill = falls(speed_kph, measuring.standstill_kph, speed_kph <= measuring.standstill_kph)
    shapes = Shapes.of(batch, scenario.approach, measuring.bumper_inset_m)
    if scenario.approach == "ahead":
        other_reason = "following"
        other = falls(
            approach.closing_kph, measuring.following_kph, approach.closing_kph < measuring.following_kph
        )
    else:
        other_reason = "target_cleared"
        far_end_y_m = shapes.end_y_m(0 if scenario.approach == "right" else -1)
        to_clear_m = (far_end_y_m - batch["target_y_m"]) * TRAVEL[scenario.approach] + batch.each(
            shapes.half_y_m
        )
        other = falls(to_clear_m, 0.0, to_clear_m < 0)
    without_contact = standstill.or_earlier(other)
    # A target that is hit takes the vehicle's speed, so contact wins within the step in which it does.
    until = standstill.or_earlier(Instant.on(other.next_index).where(other.found))
    contact, gap_m = contact_and_gap(shapes, start, until.otherwise(Instant.on(batch.last)))
    stood = standstill.found & ~standstill.after(other)
    reason = np.where(contact.found, "contact", np.where(stood, "standstill", other_reason))
    return Span(start, began_late, contact, contact.otherwise(without_contact), reason, gap_m)


def _find_start(signals: Signals, approach: Approach, measuring: Measuring) -> tuple[Instant, Mask]:
    """The start, and whether the log misses it. A vehicle parked beyond the target is not approaching it."""
    first, last = signals.first_located, signals.batch.last
    spare_m = approach.distance_m - approach.closing_kph * (measuring.start_ttc_s / KPH_PER_MPS)
    index = first_true((spare_m <= 0) & (approach.distance_m > 0), first, last)
    # A millimetre's grace, for a log that was cut at exactly the start.
    return Instant.crossing(spare_m, 0.0, index, first), spare_m[np.maximum(index - 1, first)] < -1e-3


def speed_at_impact_kph(batch: Batch, channel: str, contact: Instant) -> Floats:
    """Interpolated, unless the impact has jolted the next sample: then carried on from the ones before."""
    speed_kph, time_s, index = batch[channel], batch["time_s"], contact.index
    most_kph = _HARDEST_MPS2 * KPH_PER_MPS * (time_s[contact.next_index] - time_s[index]) + _SPEED_NOISE_KPH
    jolted = np.abs(speed_kph[contact.next_index] - speed_kph[index]) > most_kph
    trend_kph = speed_kph[index] - speed_kph[np.maximum(index - 1, batch.first)]
    return np.where(jolted, speed_kph[index] + contact.fraction * trend_kph, contact.of(speed_kph))


def first_on(batch: Batch, flag: str, start: Instant, end: Instant) -> Instant:
    """The first sample between start and end with the flag on."""
    if flag not in batch.channels:
        return Instant.on(np.full(len(batch), -1))
    return Instant.on(first_true(batch[flag] > 0.5, start.next_index, end.index))
