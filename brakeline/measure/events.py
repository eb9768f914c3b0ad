"""The start and the end of measuring, and the warning between them."""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.contact import Shapes, contact_and_gap
from brakeline.rules.model import Measuring, Scenario
from brakeline.telemetry.batch import Batch, Floats, Instant, Mask, first_true

KPH_PER_MPS = 3.6
# The sign of a crossing target's travel along y, by where it comes from.
TRAVEL = {"right": 1.0, "left": -1.0}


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


def find_span(batch: Batch, approach: Approach, scenario: Scenario, measuring: Measuring) -> Span:
    spare_m = approach.distance_m - approach.closing_kph * (measuring.start_ttc_s / KPH_PER_MPS)
    start = Instant.crossing(spare_m, 0.0, first_true(spare_m <= 0, batch.first, batch.last), batch.first)

    def falls(values: Floats, level: float, reached: Mask) -> Instant:
        index = first_true(reached, start.next_index, batch.last)
        return Instant.crossing(values, level, index, start.next_index).where(start.found)

    speed_kph = batch["vut_speed_kph"]
    standstill = falls(speed_kph, measuring.standstill_kph, speed_kph <= measuring.standstill_kph)
    shapes = Shapes.of(batch, scenario.approach != "ahead", measuring.bumper_inset_m)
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
    contact, gap_m = contact_and_gap(shapes, start, without_contact.otherwise(Instant.on(batch.last)))
    stood = standstill.found & ~standstill.after(other)
    reason = np.where(contact.found, "contact", np.where(stood, "standstill", other_reason))
    # A millimetre's grace, for a log that was cut at exactly the start.
    began_late = spare_m[batch.first] < -1e-3
    return Span(start, began_late, contact, contact.otherwise(without_contact), reason, gap_m)


def first_on(batch: Batch, flag: str, start: Instant, end: Instant) -> Instant:
    """The first sample between start and end with the flag on."""
    if flag not in batch.channels:
        return Instant.on(np.full(len(batch), -1))
    return Instant.on(first_true(batch[flag] > 0.5, start.next_index, end.index))
