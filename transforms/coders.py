"""How shards cross between stages."""

import pickle
from typing import Any

import apache_beam as beam

from brakeline.update.shards import Programme, Shard


class FramesCoder(beam.coders.Coder):
    """Beam sizes elements for its counters by encoding them, which for shards costs more than some stages."""

    def encode(self, value: Any) -> bytes:
        return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)

    def decode(self, encoded: bytes) -> Any:
        return pickle.loads(encoded)

    def estimate_size(self, value: Any) -> int:
        return 1


beam.coders.registry.register_coder(Shard, FramesCoder)
beam.coders.registry.register_coder(Programme, FramesCoder)
