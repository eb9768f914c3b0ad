"""Find where a target that sets off during the run has reached its set speed."""

import numpy as np

from brakeline.measure.signals import Signals
from brakeline.model.batch import (
    Indices,
    Mask,
    Window,
    first_true,
)
from brakeline.model.rules.model import Check, Measuring

# As a target gathers speed, noise carries it in and out of its band: by this much, and for this long.
_FLICKER_KPH, FLICKER_S = 0.2, 0.5
SPIKE_S = 0.05  # no target gathers half of its speed in this time


def first_up_to_speed(signals: Signals, whole: Window, band: Check | None, measuring: Measuring) -> Indices:
    """Return the sample from which the target's speed has settled in its band; -1 if it never enters it."""
    if band is None or band.low is None:
        return whole.begin
    batch = signals.batch
    speed_kph = batch["target_speed_kph"]
    # The band holds every speed that is rounded into it.
    half_kph = 0.5 * 10.0**-band.decimals
    low_kph = band.low - half_kph - 1e-8
    high_kph = np.inf if band.high is None else band.high + half_kph - 1e-8
    over_kph = speed_kph - batch.each(batch.number("target_set_speed_kph"))
    in_band = _without_spikes(signals, (over_kph >= low_kph) & (over_kph < high_kph))

    # Whatever the target did before it last stood still belongs to another run.
    stood = np.append(-1, np.flatnonzero(speed_kph <= measuring.standstill_kph))
    set_off = np.maximum(stood[np.searchsorted(stood, whole.begin, side="right") - 1], batch.first)
    reached = first_true(in_band, set_off, whole.end)

    flickers_until = np.minimum(reached + signals.samples(FLICKER_S), whole.end)
    flickers = Window(reached, np.where(reached > set_off, flickers_until, -2))
    over_kph = over_kph[flickers.index]
    strays = flickers.first((over_kph < low_kph - _FLICKER_KPH) | (over_kph >= high_kph))
    noise_until = np.where(strays < 0, flickers.end, strays)
    is_noise = (over_kph < low_kph) & (flickers.index < flickers.each(noise_until))
    settled = flickers.reduce(np.maximum, np.where(is_noise, flickers.index + 1, -1))
    return np.fmax(reached, settled).astype(np.intp)


def _without_spikes(signals: Signals, in_band: Mask) -> Mask:
    """Take back each entry into the band just before and after which the target has under half its speed."""
    batch = signals.batch
    speed_kph, entries = batch["target_speed_kph"], batch.stretches(in_band)[0]
    run = batch.run_of(entries)
    spike = signals.samples(SPIKE_S)[run]
    before_kph = speed_kph[np.maximum(entries - spike, batch.first[run])]
    after_kph = speed_kph[np.minimum(entries + spike, batch.last[run])]
    is_spike = np.maximum(before_kph, after_kph) < batch.number("target_set_speed_kph")[run] / 2
    in_band[entries[is_spike]] = False
    return in_band
