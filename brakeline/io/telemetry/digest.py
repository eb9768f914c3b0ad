"""A fingerprint of each run's samples, to tell a copy of a log from another log of the same run."""

import zlib

import numpy as np
from numpy.typing import NDArray

from brakeline.model.batch import Batch, Floats, Window

_ODD = np.uint64(0x9E3779B97F4A7C15)


def sample_digests(batch: Batch, from_s: Floats, to_s: Floats) -> NDArray[np.uint64]:
    """Digest each run's samples between two times, or all of them where a time is NaN.

    A channel that is all null counts as absent, so a run is the same in a day file and in its own.
    """
    time_s = batch["time_s"]
    begin = batch.last_until(np.where(np.isnan(from_s), -np.inf, from_s))
    window = Window(begin, np.maximum(batch.last_until(np.where(np.isnan(to_s), np.inf, to_s)), begin))
    weights = _mixed(time_s[window.index]) * _ODD | np.uint64(1)
    digests = np.zeros(len(batch), np.uint64)
    for name, values in batch.channels.items():
        mixed = _mixed(values[window.index])
        mixed *= weights
        digests += np.add.reduceat(mixed, window.offsets) * np.uint64(2 * zlib.crc32(name.encode()) + 1)
    return digests


def _mixed(values: Floats) -> NDArray[np.uint64]:
    """Turn the values, in place, into bits that can be summed."""
    nulls = np.isnan(values)
    values += 0.0  # makes -0.0 and 0.0 alike
    bits = values.view(np.uint64)
    bits ^= bits >> np.uint64(32)  # brings a round number's few bits to the low end
    bits += _ODD
    bits[nulls] = 0
    return bits
