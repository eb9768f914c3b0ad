"""Find the start and the end of measuring, and the warning between them."""

import numpy as np

from brakeline.measure.contact import contact_and_gap
from brakeline.measure.geometry.interface import CollisionGeometry
from brakeline.measure.knock import find_knock
from brakeline.measure.signals import Signals
from brakeline.measure.span import Approach, Span, first_after
from brakeline.model.batch import KPH_PER_MPS, Batch, Indices, Instant, Mask, first_true
from brakeline.model.rules.model import Measuring

# A vehicle that reads a slight speed is watched for so long, to see whether its position moves.
_LEAST_REST_S, _REST_S = 0.3, 0.9
_AT_REST_M = 0.01
_MOST_DOUBT_S = 0.1


def find_span(
    signals: Signals, geometry: CollisionGeometry, approach: Approach, measuring: Measuring
) -> Span:
    """Find each run's start, and the first of the events that end it."""
    batch = signals.batch
    start, began_late = _find_start(signals, approach, measuring)
    standstill = find_standstill(signals, first_after(start, batch), measuring)
    shapes = geometry.shapes(batch, measuring)
    escape = geometry.escape(shapes, approach, start, standstill, measuring)

    def latest_end(samples_later: Indices | int) -> Instant:
        escaped = Instant.on(np.minimum(escape.instant.next_index + samples_later, batch.last))
        return standstill.or_earlier(escaped.where(escape.instant.found)).otherwise(Instant.on(batch.last))

    # A target that is hit takes the vehicle's speed, so contact wins within the step in which it does.
    touch, gap_m = contact_and_gap(shapes, start, latest_end(0))
    clearance_m = np.fmin(gap_m, escape.margin_m)
    # Where an error in position could have ended the run too soon, a knock still shows the hit.
    doubted = np.nan_to_num(escape.doubt_s / signals.step_s).clip(0, signals.samples(_MOST_DOUBT_S))
    knock_until = latest_end(np.ceil(doubted).astype(np.intp))
    knock = find_knock(signals, shapes, start, knock_until, touch, clearance_m, measuring)
    contact = knock.otherwise(touch)
    stood = standstill.found & ~standstill.after(escape.instant)
    return Span(
        start=start,
        began_late=began_late,
        contact=contact,
        knocked=knock.found,
        end=contact.otherwise(standstill.or_earlier(escape.instant)),
        end_reason=np.select([contact.found, stood], ["contact", "standstill"], escape.reason),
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
    least = np.maximum(signals.samples(_LEAST_REST_S), 3)
    lingers = (first >= begin[run]) & (unsettled_until - first >= least[run])
    settled = np.full(len(batch), -1)
    for number, first_slow, last_slow in zip(run[lingers], first[lingers], last[lingers], strict=True):
        if settled[number] < 0:
            settled[number] = _comes_to_rest(signals, number, first_slow, last_slow, measuring)
    return standstill.or_earlier(Instant.on(settled))


def _comes_to_rest(signals: Signals, run: int, first: int, last: int, measuring: Measuring) -> int:
    """Return the sample from which the position stays put, or -1 if the vehicle really creeps on."""
    batch = signals.batch
    least = max(int(_LEAST_REST_S / signals.step_s[run]), 3)
    watched = max(int(_REST_S / signals.step_s[run]), 3)
    for begin in range(first, max(last - least, first) + 1, least // 3):
        seen = slice(begin, min(begin + watched, last + 1))
        place_m, time_s = batch["vut_x_m"][seen] + 1j * batch["vut_y_m"][seen], batch["time_s"][seen]
        third = len(time_s) // 3
        rest_m = place_m[-third:].mean()
        moved_mps = abs(rest_m - place_m[:third].mean()) / (time_s[-third:].mean() - time_s[:third].mean())
        if moved_mps * KPH_PER_MPS <= measuring.standstill_kph / 2:
            return begin + int(np.argmax(np.abs(place_m - rest_m) <= _AT_REST_M))
    return -1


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
