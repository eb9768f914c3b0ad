"""The lowest and highest value of a check that is measured over a span of time."""

import numpy as np

from brakeline.measure.signals import Signals
from brakeline.model.batch import (
    Batch,
    FactValues,
    Floats,
    Instant,
    Window,
)


def extremes(name: str, batch: Batch, window: Window, inside: Floats) -> FactValues:
    """Return the lowest and highest of a window's values, and when each first occurred."""
    facts = {}
    for side, operation in (("min", np.minimum), ("max", np.maximum)):
        facts[f"{name}_{side}"] = extreme = window.reduce(operation, inside)
        at = Instant.on(window.first(inside == window.each(extreme)))
        facts[f"{name}_{side}_at_s"] = at.of(batch["time_s"])
    return facts


def channel_extremes(name: str, signals: Signals, channel: str, window: Window) -> FactValues:
    """Return a channel's `extremes`, or NaN where it is absent or has a long gap in the window."""
    batch = signals.batch
    if channel not in batch.channels:
        return {}
    gap_s = signals.gap_at_s(channel, batch["time_s"][window.begin], batch["time_s"][window.end])
    facts = extremes(name, batch, window, batch[channel][window.index])
    return {column: np.where(np.isnan(gap_s), values, np.nan) for column, values in facts.items()}
