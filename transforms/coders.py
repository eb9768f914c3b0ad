"""How shards cross between stages."""

import io
import pickle
from typing import Any

import apache_beam as beam
import pyarrow as pa

from pipelines.update.shards import Programme, Shard

_CODEC = "lz4"


class FramesCoder(beam.coders.Coder):
    """Compressed, as a runner copies an encoded element several times and keeps it to the end of the job."""

    def encode(self, value: Any) -> bytes:
        encoded = pa.BufferOutputStream()
        with pa.CompressedOutputStream(encoded, _CODEC) as stream:
            pickle.dump(value, stream, pickle.HIGHEST_PROTOCOL)
        return bytes(encoded.getvalue())

    def decode(self, encoded: bytes) -> Any:
        return pickle.load(io.BufferedReader(pa.CompressedInputStream(pa.BufferReader(encoded), _CODEC)))

    def estimate_size(self, value: Any) -> int:
        """For Beam's counters. Encoding a shard to size it would cost more than some stages."""
        return 1


beam.coders.registry.register_coder(Shard, FramesCoder)
beam.coders.registry.register_coder(Programme, FramesCoder)
