"""Find the start and the end of measuring, and the warning between them."""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.contact import KPH_PER_MPS, TRAVEL, Shapes, contact_and_gap
from brakeline.measure.knock import find_knock
from brakeline.measure.signals import Signals
from brakeline.model.batch import Batch, Floats, Indices, Instant, Mask, first_true
from brakeline.model.rules.model import Measuring, Scenario

# No brake or drive changes a speed faster, and no sensor's noise is larger.
_HARDEST_MPS2, _SPEED_NOISE_KPH = 15.0, 0.2
# A target whose speed changes by this much in the last moments before contact has felt the impact.
_BEFORE_IMPACT_S, _TARGET_JOLT_KPH = 0.1, 0.5
# A vehicle that reads a slight speed is watched for so long, to see whether its position moves.
_LEAST_REST_S, _REST_S = 0.3, 0.9
_AT_REST_M = 0.01
_TREND_STEPS = 3


@dataclass(frozen=True)
class Approach:
    """At every sample: the distance that TTC is counted over, and the speed at which it shrinks."""

    distance_m: Floats
    closing_kph: Floats

    @staticmethod
    def of(batch: Batch, scenario: Scenario) -> "Approach":
        """Count to the rear of a target ahead, or else to the crossing line."""
        if scenario.approach == "ahead":
            rear_x_m = batch["target_x_m"] - batch.each(batch.number("target_length_m") / 2)
            return Approach(rear_x_m - batch["vut_x_m"], batch["vut_speed_kph"] - batch["target_speed_kph"])
        line_x_m = batch.each(batch.number("crossing_line_x_m"))
        return Approach(line_x_m - batch["vut_x_m"], batch["vut_speed_kph"])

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


def find_span(signals: Signals, approach: Approach, scenario: Scenario, measuring: Measuring) -> Span:
    """Find each run's start, and the first of the events that end it."""
    batch = signals.batch
    start, began_late = _find_start(signals, approach, measuring)
    after_start = np.where(start.found, start.next_index, batch.last + 1)
    standstill = find_standstill(signals, after_start, measuring)
    shapes = Shapes.of(batch, scenario.approach, measuring.bumper_inset_m)
    if scenario.approach == "ahead":
        other_reason, margin_m = "following", np.full(len(batch), np.nan)
        slower = first_true(approach.closing_kph < measuring.following_kph, after_start, batch.last)
        other = Instant.crossing(approach.closing_kph, measuring.following_kph, slower, start.next_index)
        doubt_s = np.full(len(batch), measuring.max_gap_s)
    else:
        other_reason = "target_cleared"
        other, margin_m = _clearing(shapes, scenario.approach, after_start, standstill)
        doubt_s = measuring.position_doubt_m * KPH_PER_MPS / other.of(batch["target_speed_kph"])

    def ends_by(last_sample: Indices) -> Instant:
        latest = Instant.on(np.minimum(last_sample, batch.last))
        return standstill.or_earlier(latest.where(other.found)).otherwise(Instant.on(batch.last))

    # A target that is hit takes the vehicle's speed, so contact wins within the step in which it does.
    touch, gap_m = contact_and_gap(shapes, start, ends_by(other.next_index))
    clearance_m = np.fmin(gap_m, margin_m)
    # Where an error in position could have ended the run too soon, a knock still shows the hit.
    doubted = np.ceil(np.nan_to_num(doubt_s / signals.step_s).clip(0, signals.samples(0.1))).astype(np.intp)
    knock = find_knock(
        signals, shapes, start, ends_by(other.next_index + doubted), touch, clearance_m, measuring
    )
    contact = knock.otherwise(touch)
    stood = standstill.found & ~standstill.after(other)
    return Span(
        start=start,
        began_late=began_late,
        contact=contact,
        knocked=knock.found,
        end=contact.otherwise(standstill.or_earlier(other)),
        end_reason=np.where(contact.found, "contact", np.where(stood, "standstill", other_reason)),
        closest_gap_m=np.where(contact.found, 0.0, gap_m),
        clearance_m=np.where(contact.found, np.nan, clearance_m),
    )


def _find_start(signals: Signals, approach: Approach, measuring: Measuring) -> tuple[Instant, Mask]:
    """Return the start, and whether the log misses it. A vehicle beyond the target is not approaching it."""
    first, last = signals.first_located, signals.batch.last
    spare_m = approach.distance_m - approach.closing_kph * (measuring.start_ttc_s / KPH_PER_MPS)
    index = first_true((spare_m <= 0) & (approach.distance_m > 0), first, last)
    # A millimetre's grace, for a log that was cut at exactly the start.
    return Instant.crossing(spare_m, 0.0, index, first), spare_m[np.maximum(index - 1, first)] < -1e-3


def _clearing(shapes: Shapes, side: str, begin: Indices, standstill: Instant) -> tuple[Instant, Floats]:
    """Return when a crossing box passes the bumper line's far end, and by how much the vehicle misses it."""
    batch, far_end = shapes.batch, 0 if side == "right" else -1
    to_clear_m = (shapes.end_y_m(far_end) - batch["target_y_m"]) * TRAVEL[side] + batch.each(shapes.half_y_m)
    cleared = Instant.crossing(to_clear_m, 0.0, first_true(to_clear_m < 0, begin, batch.last), begin)
    cleared_first = cleared.found & ~cleared.after(standstill)
    if not cleared_first.any():
        return cleared, np.full(len(batch), np.nan)
    short_m = (
        batch["target_x_m"] - batch["vut_x_m"] - batch.each(shapes.half_x_m + shapes.bumper_x_m[:, far_end])
    )
    reached = first_true(short_m <= 0, cleared.next_index, standstill.otherwise(Instant.on(batch.last)).index)
    level = Instant.crossing(short_m, 0.0, reached, cleared.index).where(cleared_first)
    in_front = cleared.of(short_m) < 0  # the vehicle had already crossed the target's path
    return cleared, np.where(in_front, np.nan, np.maximum(-level.of(to_clear_m), 0))


def find_standstill(signals: Signals, begin: Indices, measuring: Measuring) -> Instant:
    """Return when the vehicle first stands still from sample `begin` on.

    A speed sensor may settle a little above zero. A slight speed is therefore a standstill too, once the
    position shows that the vehicle has stopped.
    """
    batch = signals.batch
    speed_kph = batch["vut_speed_kph"]
    stopped = first_true(speed_kph <= measuring.standstill_kph, begin, batch.last)
    standstill = Instant.crossing(speed_kph, measuring.standstill_kph, stopped, begin)
    first, last = batch.stretches(speed_kph <= measuring.settled_kph)
    run = batch.run_of(first)
    unsettled_until = np.minimum(last, np.where(stopped >= 0, stopped, batch.last)[run])
    lingers = (first >= begin[run]) & (
        unsettled_until - first >= np.maximum(signals.samples(_LEAST_REST_S), 3)[run]
    )
    settled = np.full(len(batch), -1)
    for stretch in np.flatnonzero(lingers):
        if settled[run[stretch]] < 0:
            settled[run[stretch]] = _comes_to_rest(
                signals, run[stretch], first[stretch], last[stretch], measuring
            )
    return standstill.or_earlier(Instant.on(settled))


def _comes_to_rest(signals: Signals, run: int, first: int, last: int, measuring: Measuring) -> int:
    """Return the sample from which the position stays put, or -1 if the vehicle really creeps on."""
    batch = signals.batch
    least, watched = (max(int(span_s / signals.step_s[run]), 3) for span_s in (_LEAST_REST_S, _REST_S))
    for begin in range(first, max(last - least, first) + 1, least // 3):
        seen = slice(begin, min(begin + watched, last + 1))
        place_m, time_s = batch["vut_x_m"][seen] + 1j * batch["vut_y_m"][seen], batch["time_s"][seen]
        third = len(time_s) // 3
        rest_m = place_m[-third:].mean()
        moved_mps = abs(rest_m - place_m[:third].mean()) / (time_s[-third:].mean() - time_s[:third].mean())
        if moved_mps * KPH_PER_MPS <= measuring.standstill_kph / 2:
            return begin + int(np.argmax(np.abs(place_m - rest_m) <= _AT_REST_M))
    return -1


def speed_at_impact_kph(batch: Batch, channel: str, contact: Instant) -> Floats:
    """Interpolate a speed at contact. If the impact has jolted the next sample, extrapolate earlier ones."""
    speed_kph, time_s, index = batch[channel], batch["time_s"], contact.index
    most_kph = _HARDEST_MPS2 * KPH_PER_MPS * (time_s[contact.next_index] - time_s[index]) + _SPEED_NOISE_KPH
    jolted = np.abs(speed_kph[contact.next_index] - speed_kph[index]) > most_kph
    # The median of a few steps does not amplify one sample's error.
    earlier = np.maximum(index[:, None] - np.arange(_TREND_STEPS + 1), batch.first[:, None])
    trend_kph = -np.median(np.diff(speed_kph[earlier]), axis=1)
    return np.where(jolted, speed_kph[index] + contact.fraction * trend_kph, contact.of(speed_kph))


def target_speed_at_impact_kph(signals: Signals, contact: Instant) -> Floats:
    """Return the target's speed at contact, or just before it if the target has already felt the impact."""
    batch = signals.batch
    at_contact_kph = speed_at_impact_kph(batch, "target_speed_kph", contact)
    earlier = np.maximum(contact.index - signals.samples(_BEFORE_IMPACT_S), batch.first)
    before_kph = batch["target_speed_kph"][earlier]
    return np.where(np.abs(at_contact_kph - before_kph) > _TARGET_JOLT_KPH, before_kph, at_contact_kph)


def first_on(batch: Batch, flag: str, start: Instant, end: Instant) -> Instant:
    """Return the first sample between start and end at which the flag is on."""
    if flag not in batch.channels:
        return Instant.on(np.full(len(batch), -1))
    return Instant.on(first_true(batch[flag] > 0.5, start.next_index, end.index))


def comes_on(batch: Batch, flag: str, start: Instant, end: Instant) -> tuple[Instant, Mask]:
    """Return the first sample between start and end with the flag newly on, and whether it is stuck instead.

    A flag is stuck if it has been on from the first sample to the start, unless it later comes on afresh.
    """
    stuck = np.zeros(len(batch), bool)
    if flag in batch.channels and (batch[flag][batch.first] > 0.5).any():
        off = first_true(batch[flag] <= 0.5, batch.first, batch.last)
        stuck = (batch[flag][batch.first] > 0.5) & ((off < 0) | (off > start.next_index))
        start = Instant.on(np.where(off < 0, batch.last + 1, off)).where(stuck).otherwise(start)
    onset = first_on(batch, flag, start, end)
    return onset, stuck & ~onset.found
