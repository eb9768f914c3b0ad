"""Whether the system warned or braked, and whether the log can tell."""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.activation import find_activation
from brakeline.measure.events import first_on
from brakeline.measure.signals import Signals
from brakeline.model.batch import Batch, Instant, Mask
from brakeline.model.rules.model import Measuring, Turning


@dataclass(frozen=True)
class Reaction:
    warning: Instant
    braking: Instant
    warning_known: Mask
    braking_known: Mask

    @property
    def first(self) -> Instant:
        return self.warning.or_earlier(self.braking)


def find_reaction(
    signals: Signals, start: Instant, end: Instant, turning: Turning, measuring: Measuring
) -> Reaction:
    batch = signals.batch

    def unbroken(channel: str) -> Mask:
        return np.isnan(signals.gap_at_s(channel, start.of(batch["time_s"]), end.of(batch["time_s"])))

    warning = first_on(batch, "fcw_active", start, end)
    flag_logged, pedal_logged = unbroken("aebs_active"), unbroken("brake_pedal_mm")
    flagged = first_on(batch, "aebs_active", start, end)
    slowing = find_activation(_without_driver(batch, turning, measuring), start, end, measuring)
    braking = flagged.otherwise(slowing.where(~flag_logged & pedal_logged))
    return Reaction(
        warning,
        braking,
        warning_known=warning.found | unbroken("fcw_active"),
        # With neither flag nor pedal, braking could be anyone's. Its absence is still certain.
        braking_known=braking.found | flag_logged | pedal_logged | ~slowing.found,
    )


def _without_driver(batch: Batch, turning: Turning, measuring: Measuring) -> Batch:
    """Blank the driver's braking. Left in, it would pass for the system's when it grows out of coasting."""
    time_s, accel_mps2 = batch["time_s"], batch["vut_accel_mps2"]
    if "brake_pedal_mm" in batch.channels:
        pressed = batch["brake_pedal_mm"] > measuring.pedal_pressed_mm
        last_pressed = np.maximum.accumulate(np.where(pressed, np.arange(len(time_s)), -1))
        lately = time_s - time_s[last_pressed] <= turning.pedal_release_s
        accel_mps2 = np.where(lately & (last_pressed >= batch.each(batch.first)), 0.0, accel_mps2)
    return Batch(batch.runs, {"time_s": time_s, "vut_accel_mps2": accel_mps2}, batch.lengths)
