"""A fingerprint of each run's samples, to tell a copy of a log from another log of the same run."""

import zlib

import numpy as np
from numpy.typing import NDArray

from brakeline.model.batch import Batch, Floats

_ODD = np.uint64(0x9E3779B97F4A7C15)


def sample_digests(batch: Batch) -> NDArray[np.uint64]:
    """A channel that is all null counts as absent, so a run is the same in a day file and in its own."""
    weights = _mixed(batch["time_s"]) * _ODD | np.uint64(1)
    digests = np.zeros(len(batch), np.uint64)
    for name, values in batch.channels.items():
        mixed = _mixed(values)
        mixed *= weights
        digests += np.add.reduceat(mixed, batch.first) * np.uint64(2 * zlib.crc32(name.encode()) + 1)
    return digests


def _mixed(values: Floats) -> NDArray[np.uint64]:
    # Adding zero makes -0.0 and 0.0 alike. The shift brings a round number's few bits to the low end.
    bits = (values + 0.0).view(np.uint64)
    bits ^= bits >> np.uint64(32)
    bits += _ODD
    bits[np.isnan(values)] = 0
    return bits
