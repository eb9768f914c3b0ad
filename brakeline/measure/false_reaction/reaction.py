"""Find whether the system warned or braked, and whether the log can tell."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from brakeline.measure.activation import find_activation
from brakeline.measure.events import comes_on
from brakeline.measure.signals import Signals
from brakeline.model.batch import Batch, Floats, Instant, Mask
from brakeline.model.rules.model import Measuring, Turning

_RISE_TIMES_S = (0.1, 0.2, 0.4, 0.8, 1.6)  # over which a rise in deceleration is looked for


@dataclass(frozen=True)
class Reaction:
    """What the system did in each run."""

    warning: Instant
    braking: Instant
    suspected: Instant  # braking under the driver's foot, which only a flag could prove to be the system's
    warning_known: Mask
    braking_known: Mask

    @property
    def first(self) -> Instant:
        """The earlier of the warning and the braking."""
        return self.warning.or_earlier(self.braking)

    @property
    def limits_end(self) -> Instant:
        """The first reaction, known or suspected. If limits went on, false braking would void its own run."""
        return self.first.or_earlier(self.suspected)


def find_reaction(
    signals: Signals, start: Instant, end: Instant, turning: Turning, measuring: Measuring
) -> Reaction:
    """Find the warning and the system's braking between start and end."""
    batch = signals.batch

    def unbroken(channel: str) -> Mask:
        return np.isnan(signals.gap_at_s(channel, start.of(batch["time_s"]), end.of(batch["time_s"])))

    warning, warning_stuck = comes_on(batch, "fcw_active", start, end)
    flagged, flag_stuck = comes_on(batch, "aebs_active", start, end)
    flag_logged = unbroken("aebs_active") & ~flag_stuck
    pedal_is_driver = unbroken("brake_pedal_mm") & (batch.number("pedal_moves_itself") == 0)
    unpressed = _without_driver(batch, pedal_is_driver, turning, measuring)
    slowing = find_activation(unpressed, start, end, pedal_is_driver, measuring)
    by_pedal = pedal_is_driver & ~flag_logged
    braking = flagged.otherwise(slowing.where(by_pedal))
    suspected = np.full(len(batch), -1)
    for run in np.flatnonzero(by_pedal & ~braking.found).tolist():
        suspected[run] = _unexplained_braking(
            signals, run, start.index[run], end.index[run], turning, measuring
        )
    return Reaction(
        warning,
        braking,
        Instant.on(suspected),
        warning_known=warning.found | (unbroken("fcw_active") & ~warning_stuck),
        # With neither flag nor pedal, braking could be anyone's. Its absence is still certain.
        braking_known=braking.found | flag_logged | np.where(pedal_is_driver, suspected < 0, ~slowing.found),
    )


def _without_driver(batch: Batch, pedal_is_driver: Mask, turning: Turning, measuring: Measuring) -> Batch:
    """Blank the driver's braking. Left in, it would pass for the system's when it grows out of coasting."""
    time_s, accel_mps2 = batch["time_s"], batch["vut_accel_mps2"]
    if "brake_pedal_mm" in batch.channels:
        pressed = (batch["brake_pedal_mm"] > measuring.pedal_pressed_mm) & batch.each(pedal_is_driver)
        last_pressed = np.maximum.accumulate(np.where(pressed, np.arange(len(time_s)), -1))
        lately = time_s - time_s[last_pressed] <= turning.pedal_release_s
        accel_mps2 = np.where(lately & (last_pressed >= batch.each(batch.first)), 0.0, accel_mps2)
    kept = {
        name: batch[name] for name in ("time_s", "vut_speed_kph", "throttle_pct") if name in batch.channels
    }
    return Batch(batch.runs, kept | {"vut_accel_mps2": accel_mps2}, batch.lengths)


def _unexplained_braking(
    signals: Signals, run: int, begin: int, end: int, turning: Turning, measuring: Measuring
) -> int:
    """Return the sample from which deceleration rises sharply under a pedal that goes no further; else -1."""
    batch = signals.batch
    pedal_mm, decel_mps2 = batch["brake_pedal_mm"][begin : end + 1], -batch["vut_accel_mps2"][begin : end + 1]
    # The brakes follow the pedal with a delay, so it must have been still for that long beforehand.
    delay = signals.samples(turning.pedal_release_s)[run]
    for rise_s in _RISE_TIMES_S:
        rise = max(signals.samples(rise_s)[run], 1)
        since = np.arange(delay, len(pedal_mm) - rise)
        furthest_mm = _highest_ahead(pedal_mm, delay + rise + 1)[since - delay]
        still = furthest_mm - pedal_mm[since - delay] <= turning.pedal_still_mm
        rises = decel_mps2[since + rise] - np.maximum(decel_mps2[since], 0) > turning.unexplained_mps2
        onsets = since[still & rises & (pedal_mm[since] > measuring.pedal_pressed_mm)]
        if len(onsets):  # the shortest time places the onset best
            return begin + int(onsets[0])
    return -1


def _highest_ahead(values: Floats, count: int) -> Floats:
    """Return the highest of each value and those that follow it, `count` in all."""
    return maximum_filter1d(values, count, origin=-(count // 2))
