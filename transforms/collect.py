"""Bring together the chunks that share a key. This is all that differs between a batch and a stream."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import PCollection
from apache_beam.transforms.userstate import BagStateSpec

from transforms.elements import Chunk, K

_HELD = beam.DoFn.StateParam(BagStateSpec("held", beam.coders.PickleCoder()))


class CollectParts(beam.PTransform):
    """Give `(key, chunks)` once all the chunks of a key have come. Each says how many there are."""

    def expand(self, chunks: PCollection[tuple[K, Chunk]]) -> PCollection[Any]:
        if chunks.is_bounded:
            return chunks | beam.GroupByKey()  # Beam's Dask runner has no state
        # The local runner never emits from a shuffle of a stream. One state key keeps its memory flat.
        keyed = chunks | beam.Map(_under_one_key).with_output_types(tuple[int, tuple[Any, Chunk]])
        return keyed | beam.ParDo(_HoldUntilWhole()).with_output_types(tuple[Any, list[Chunk]])


def _under_one_key(element: Any) -> tuple[int, Any]:
    return 0, element


class _HoldUntilWhole(beam.DoFn):
    def process(self, element: Any, held: Any = _HELD) -> Iterator[Any]:
        key, chunk = element[1]
        waiting = list(held.read())
        group = [other for its_key, other in waiting if its_key == key] + [chunk]
        if len(group) < chunk.parts:
            held.add((key, chunk))
            return
        held.clear()
        for other in waiting:
            if other[0] != key:
                held.add(other)
        yield key, group
