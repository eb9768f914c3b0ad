"""Faults of one sensor, to put into a simulated log."""

from typing import NamedTuple

import numpy as np

from brakeline.simulate.motion import Floats
from brakeline.simulate.sensors import RATE_HZ, Channels

TARGET_CLOCK = "target_clock"  # stands for all the target's channels together
_IN_VALUE = ("wild", "burst", "step", "slide")
_IN_TIME = ("late", "early", "smoothed", "held", "frozen")
KINDS = {
    "vut_x_m": (*_IN_VALUE, *_IN_TIME, "scaled", "offset"),
    "vut_y_m": _IN_VALUE,
    "vut_speed_kph": (*_IN_VALUE, *_IN_TIME, "scaled", "offset"),
    "vut_accel_mps2": (*_IN_VALUE, *_IN_TIME, "scaled", "offset"),
    "target_x_m": (*_IN_VALUE, *_IN_TIME, "offset"),
    "target_y_m": (*_IN_VALUE, *_IN_TIME, "offset"),
    "target_speed_kph": (*_IN_VALUE, *_IN_TIME, "scaled", "offset"),
    TARGET_CLOCK: ("late", "early"),
    "time_s": ("wild", "step"),
}
# The least and the greatest size of a fault: by the channel's unit where it is added, or else by its kind.
_SIZES = {
    **{"m": (0.15, 1.0), "kph": (0.5, 5.0), "mps2": (0.2, 3.0), "s": (0.03, 3.0)},
    **{"late": (0.03, 0.3), "early": (0.03, 0.3), "smoothed": (0.06, 0.6), "held": (0.02, 0.2)},
    **{"frozen": (0.05, 1.0), "scaled": (0.005, 0.08)},
}
_SIGNED = (*_IN_VALUE, "scaled", "offset")


class SensorFault(NamedTuple):
    """What one sensor does wrong."""

    channel: str
    kind: str
    size: float  # in the channel's unit; in seconds for a fault in time; a share for `scaled`
    sample: int  # at which it begins, unless it lasts throughout
    length: int  # in samples: those that are wild, or over which it slides


def draw_fault(channel: str, kind: str, sample: int, rng: np.random.Generator) -> SensorFault:
    """Draw the size of a fault. Small ones are as likely as large ones, by ratio."""
    least, most = _SIZES.get(kind) or _SIZES[channel.rsplit("_", 1)[1]]
    size = least * (most / least) ** rng.random() * (rng.choice((-1, 1)) if kind in _SIGNED else 1)
    fewest, longest = {"wild": (1, 2), "burst": (3, 10)}.get(kind, (RATE_HZ // 5, RATE_HZ))
    return SensorFault(channel, kind, float(size), sample, int(rng.integers(fewest, longest + 1)))


def with_fault(channels: Channels, fault: SensorFault) -> Channels:
    """Return a log's channels as the faulty sensor gives them."""
    names = [fault.channel]
    if fault.channel == TARGET_CLOCK:
        names = [name for name in channels if name.startswith("target_")]
    spoil = _in_time if fault.kind in _IN_TIME else _in_value
    return channels | {name: spoil(channels[name], fault) for name in names}


def _in_value(values: Floats, fault: SensorFault) -> Floats:
    if fault.kind == "scaled":
        return values * (1 + fault.size)
    since = np.arange(len(values)) - fault.sample
    brief = (since >= 0) & (since < fault.length)
    shares = {"wild": brief, "burst": brief, "step": since >= 0, "slide": (since / fault.length).clip(0, 1)}
    return values + fault.size * shares.get(fault.kind, np.ones(len(values)))


def _in_time(values: Floats, fault: SensorFault) -> Floats:
    samples, count = np.arange(len(values)), round(fault.size * RATE_HZ)
    if fault.kind == "smoothed":  # by the mean of the last samples, as a logger can
        return np.convolve(np.pad(values, (count - 1, 0), mode="edge"), np.ones(count) / count, "valid")
    is_frozen = (samples >= fault.sample) & (samples < fault.sample + count)
    shown = {
        "late": samples - fault.size * RATE_HZ,
        "early": samples + fault.size * RATE_HZ,
        "held": samples // count * count,
        "frozen": np.where(is_frozen, fault.sample - 1, samples),
    }
    return np.interp(shown[fault.kind], samples, values)
