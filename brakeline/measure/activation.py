"""Find when the system began to brake."""

from dataclasses import replace

import numpy as np

from brakeline.measure.events import first_on
from brakeline.measure.filtering import low_pass
from brakeline.measure.signals import Signals
from brakeline.model.batch import KPH_PER_MPS, Batch, Floats, Indices, Instant, Mask, Window, first_true
from brakeline.model.rules.model import Measuring

_UNREADABLE_KPH = 0.05  # half the step in which speeds are recorded
_ROUNDING = 1e-6
# A speed that changed by more than this in the time before a stretch was not being held by the throttle.
_STEADY_KPH, _STEADY_S = 1.0, 1.0
_FORCE_BUILDS_S = 0.1  # a foot takes up the pedal's free play with little force


def find_activation(
    batch: Batch, start: Instant, end: Instant, pedal_is_driver: Mask, measuring: Measuring
) -> Instant:
    """Return the beginning of the first stretch of deceleration that is braking, and is not the driver's.

    `pedal_is_driver` tells, for each run, whether a pressed pedal shows the foot of a driver or a robot
    where its force is not logged.
    """
    time_s, decel_mps2 = batch["time_s"], -batch["vut_accel_mps2"]
    begin, last = batch.stretches(decel_mps2 > measuring.activation_mps2)
    run = batch.run_of(begin)
    onset = Instant.crossing(decel_mps2, measuring.activation_mps2, begin, batch.first[run])
    onset_s = onset.of(time_s)
    in_span = (onset_s >= start.of(time_s)[run]) & (onset_s <= end.of(time_s)[run])

    before_end = np.minimum(last, end.index[run])
    braking = first_true(decel_mps2 > measuring.peak_mps2, begin, before_end) >= 0
    held_from = _held_from(batch, decel_mps2, measuring)
    braking |= np.searchsorted(held_from, begin) < np.searchsorted(held_from, last, side="right")
    if (doubtful := in_span & ~braking).any():
        stretches = Window(onset.index[doubtful], np.minimum(last + 1, end.index[run])[doubtful])
        braking[doubtful] = _is_gentle_braking(batch, decel_mps2, stretches, measuring)
    if "aebs_active" in batch.channels:
        braking |= first_true(batch["aebs_active"] > 0.5, begin, last) >= 0
    if "brake_pedal_mm" in batch.channels:
        pressed = batch["brake_pedal_mm"][begin] > measuring.pedal_pressed_mm
        braking &= ~(pressed & _is_pushed(batch, begin, pedal_is_driver[run], measuring))

    chosen = np.flatnonzero(in_span & braking)[::-1]  # reversed, so that each run's first is written last
    index, fraction = start.index.copy(), np.full(len(batch), np.nan)
    index[run[chosen]], fraction[run[chosen]] = onset.index[chosen], onset.fraction[chosen]
    return Instant(index, fraction)


def is_echo_of_impact(batch: Batch, activation: Instant, contact: Instant, measuring: Measuring) -> Mask:
    """Tell which activations are only the impact's jolt, which the filter spreads over the moments before."""
    lead_s = contact.of(batch["time_s"]) - activation.of(batch["time_s"])
    lost_kph = batch["vut_speed_kph"][activation.index] - batch["vut_speed_kph"][contact.index]
    echo = (lead_s < 1 / measuring.filter_cutoff_hz) & (lost_kph < _UNREADABLE_KPH)
    if not echo.any():
        return echo
    return echo & ~first_on(batch, "aebs_active", Instant.on(activation.index), contact).found


def activation_by_speed(signals: Signals, start: Instant, end: Instant, measuring: Measuring) -> Instant:
    """Return when the speed alone shows that braking began, for a run whose accelerometer is in doubt."""
    batch = signals.batch
    gain_kph = np.diff(batch["vut_speed_kph"], append=0.0)
    gain_kph[batch.last] = 0
    unfiltered_mps2 = gain_kph / KPH_PER_MPS / batch.each(signals.step_s)
    channels = {
        "time_s": batch["time_s"],
        "vut_speed_kph": batch["vut_speed_kph"],
        "vut_accel_mps2": low_pass(batch, unfiltered_mps2, signals.step_s, measuring),
    }
    pedal_is_driver = np.zeros(len(batch), bool)
    return find_activation(replace(batch, channels=channels), start, end, pedal_is_driver, measuring)


def _is_pushed(batch: Batch, begin: Indices, unless_measured: Mask, measuring: Measuring) -> Mask:
    """Tell whether a foot is on the pedal at some samples. Where its force is logged, that decides."""
    if "brake_force_n" not in batch.channels:
        return unless_measured
    force_n = batch["brake_force_n"]
    soon = batch.last_until(batch["time_s"][begin] + _FORCE_BUILDS_S, batch.run_of(begin))
    pushed = first_true(force_n > measuring.driver_force_n, begin, soon) >= 0
    return np.where(np.isnan(force_n[begin]), unless_measured, pushed)


def _is_gentle_braking(batch: Batch, decel_mps2: Floats, stretches: Window, measuring: Measuring) -> Mask:
    """Tell which stretches are a warning jerk or gentle braking.

    A bump in the road takes no speed off. Coasting does, so the throttle must have held the speed until then.
    """
    passes = stretches.first(decel_mps2[stretches.index] > measuring.gentle_mps2)
    speed_kph = batch["vut_speed_kph"]
    lost_kph = speed_kph[stretches.begin] - stretches.reduce(np.minimum, speed_kph[stretches.index])
    gentle = (passes >= 0) & (lost_kph >= measuring.gentle_loss_kph - _ROUNDING)
    time_s, first = batch["time_s"], batch.first[batch.run_of(stretches.begin)]
    for stretch in np.flatnonzero(gentle):
        before = slice(first[stretch], stretches.begin[stretch] + 1)
        is_recent = time_s[before] >= time_s[before][-1] - _STEADY_S
        gentle[stretch] = np.ptp(speed_kph[before][is_recent]) <= _STEADY_KPH
    if "throttle_pct" in batch.channels:
        released = stretches.first(batch["throttle_pct"][stretches.index] <= measuring.throttle_released_pct)
        gentle &= (released < 0) | (released > passes)
    return gentle


def _held_from(batch: Batch, decel_mps2: Floats, measuring: Measuring) -> Indices:
    """Return the first sample of each stretch that stays above the holding level for long enough."""
    begin, last = batch.stretches(decel_mps2 > measuring.hold_mps2)
    run = batch.run_of(begin)
    rises = Instant.crossing(decel_mps2, measuring.hold_mps2, begin, batch.first[run])
    falls = Instant.crossing(decel_mps2, measuring.hold_mps2, np.minimum(last + 1, batch.last[run]), last)
    return begin[falls.of(batch["time_s"]) - rises.of(batch["time_s"]) >= measuring.hold_s - _ROUNDING]
