"""Read speeds at contact, and keep the jolt of the impact out of what is measured."""

import numpy as np

from brakeline.measure.signals import Signals
from brakeline.model.batch import (
    KPH_PER_MPS,
    Batch,
    Floats,
    Instant,
    Window,
)
from brakeline.model.rules.model import Measuring

# No brake or drive changes a speed faster, and no sensor's noise is larger.
_HARDEST_MPS2, _SPEED_NOISE_KPH = 15.0, 0.2
# A target whose speed changes by this much in the last moments before contact has felt the impact.
_BEFORE_IMPACT_S, _TARGET_JOLT_KPH = 0.1, 0.5
_TREND_STEPS = 3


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


def before_jolt(signals: Signals, window: Window, contact: Instant, measuring: Measuring) -> Window:
    """End a window just before contact.

    The filter spreads an impact's jolt backward by about half its period. A target whose position is a few
    centimetres out feels the impact about as early.
    """
    last = np.maximum(contact.index - signals.samples(0.5 / measuring.filter_cutoff_hz), window.begin)
    return Window(window.begin, np.where(contact.found, np.minimum(window.end, last), window.end))
