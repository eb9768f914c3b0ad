"""Turn exact signals into what a logger records: with noise, and a fixed number of decimals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from brakeline.simulate.motion import Floats

Channels = dict[str, NDArray[Any]]
RATE_HZ = 100

# The standard deviation of each channel's noise, and its decimals.
_SENSORS = {
    "vut_x_m": (0.001, 3),
    "vut_y_m": (0.002, 3),
    "vut_speed_kph": (0.015, 2),
    "vut_accel_mps2": (0.06, 2),
    "vut_yaw_rate_dps": (0.15, 2),
    "vut_heading_deg": (0.01, 2),
    "steering_rate_dps": (1.0, 1),
    "target_x_m": (0.001, 3),
    "target_y_m": (0.001, 3),
    "target_speed_kph": (0.004, 2),
    "target_heading_deg": (0.01, 2),
    "brake_pedal_mm": (0.1, 1),
    "brake_force_n": (0.8, 1),
    "throttle_pct": (0.1, 1),
}
_NEVER_NEGATIVE = ("vut_speed_kph", "target_speed_kph", "brake_pedal_mm", "brake_force_n", "throttle_pct")


@dataclass(frozen=True)
class SimulatedLog:
    """A run as it is filed, and what the pipeline should make of it."""

    descriptors: dict[str, Any]
    channels: Channels
    truth: dict[str, Any]


def sample_times(first_s: float, last_s: float, rng: np.random.Generator, rate_hz: int = RATE_HZ) -> Floats:
    """Return even times with a random phase, so that events fall between samples as they do on a track."""
    return first_s + (np.arange(int((last_s - first_s) * rate_hz)) + rng.random()) / rate_hz


def as_logged(time_s: Floats, exact: Channels, rng: np.random.Generator) -> Channels:
    """Record a run. The logger's clock has been running for a while when it begins."""
    clock_s = np.round(time_s - time_s[0] + rng.integers(60_000) / 100, 2)
    return {"time_s": clock_s} | add_noise(exact, rng)


def add_noise(exact: Channels, rng: np.random.Generator) -> Channels:
    """Add each sensor's noise to its channel, and round it. Flags stay as they are."""
    channels: Channels = {}
    for name, values in exact.items():
        if values.dtype != bool:
            noise, decimals = _SENSORS[name]
            values = (values + noise * rng.standard_normal(len(values))).round(decimals)
        channels[name] = np.abs(values) if name in _NEVER_NEGATIVE else values
    return channels
