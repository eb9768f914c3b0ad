"""When the system began to brake."""

import numpy as np

from brakeline.measure.events import first_on
from brakeline.measure.signals import CLOCK_NOISE_S
from brakeline.model.batch import Batch, Floats, Indices, Instant, Mask, first_true
from brakeline.model.rules.model import Measuring

_UNREADABLE_KPH = 0.05  # half the step in which speeds are recorded


def find_activation(batch: Batch, start: Instant, end: Instant, measuring: Measuring) -> Instant:
    """The beginning of the first stretch of deceleration that is braking, and is not the driver's."""
    time_s, decel_mps2 = batch["time_s"], -batch["vut_accel_mps2"]
    begin, last = batch.stretches(decel_mps2 > measuring.activation_mps2)
    run = batch.run_of(begin)
    onset = Instant.crossing(decel_mps2, measuring.activation_mps2, begin, batch.first[run])
    onset_s = onset.of(time_s)
    in_span = (onset_s >= start.of(time_s)[run]) & (onset_s <= end.of(time_s)[run])

    braking = first_true(decel_mps2 > measuring.peak_mps2, begin, np.minimum(last, end.index[run])) >= 0
    held_from = _held_from(batch, decel_mps2, measuring)
    braking |= np.searchsorted(held_from, begin) < np.searchsorted(held_from, last, side="right")
    if "aebs_active" in batch.channels:
        braking |= first_true(batch["aebs_active"] > 0.5, begin, last) >= 0
    if "brake_pedal_mm" in batch.channels:
        braking &= ~(batch["brake_pedal_mm"][begin] > measuring.pedal_pressed_mm)

    chosen = np.flatnonzero(in_span & braking)[::-1]  # reversed, so that each run's first is written last
    index, fraction = start.index.copy(), np.full(len(batch), np.nan)
    index[run[chosen]], fraction[run[chosen]] = onset.index[chosen], onset.fraction[chosen]
    return Instant(index, fraction)


def is_echo_of_impact(batch: Batch, activation: Instant, contact: Instant, measuring: Measuring) -> Mask:
    """Filtering backward spreads the jolt of an impact over the moments before it, but takes no speed off."""
    lead_s = contact.of(batch["time_s"]) - activation.of(batch["time_s"])
    lost_kph = batch["vut_speed_kph"][activation.index] - batch["vut_speed_kph"][contact.index]
    flagged = first_on(batch, "aebs_active", Instant.on(activation.index), contact).found
    return (lead_s < 1 / measuring.filter_cutoff_hz) & (lost_kph < _UNREADABLE_KPH) & ~flagged


def _held_from(batch: Batch, decel_mps2: Floats, measuring: Measuring) -> Indices:
    """The first sample of each stretch that stays above the holding level for long enough."""
    begin, last = batch.stretches(decel_mps2 > measuring.hold_mps2)
    run = batch.run_of(begin)
    rises = Instant.crossing(decel_mps2, measuring.hold_mps2, begin, batch.first[run])
    falls = Instant.crossing(decel_mps2, measuring.hold_mps2, np.minimum(last + 1, batch.last[run]), last)
    return begin[falls.of(batch["time_s"]) - rises.of(batch["time_s"]) >= measuring.hold_s - CLOCK_NOISE_S]
