"""The events that a run of any protocol has, as facts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from brakeline.measure.signals import Signals
from brakeline.model.batch import FactValues, Floats, Instant, Mask


class RunEvents(NamedTuple):
    """The events of each run."""

    start: Instant
    warning: Instant
    activation: Instant
    checked_until: Instant
    end: Instant
    end_reason: np.ndarray
    warning_known: Mask


def timeline_facts(signals: Signals, events: RunEvents, ttc_s: Callable[[Instant], Floats]) -> FactValues:
    """Return the time of each event, the TTC at the system's actions, and the sample rate between them."""
    time_s = signals.batch["time_s"]
    start_s, end_s = events.start.of(time_s), events.end.of(time_s)
    return {
        "start_time_s": start_s,
        "fcw_time_s": events.warning.of(time_s),
        "aebs_time_s": events.activation.of(time_s),
        "checked_until_s": events.checked_until.of(time_s),
        "end_time_s": end_s,
        "end_reason": events.end_reason,
        "warning_known": events.warning_known,
        "ttc_at_warning_s": ttc_s(events.warning),
        "ttc_at_activation_s": ttc_s(events.activation),
        "sample_rate": signals.rate_hz(start_s, end_s),
    }
