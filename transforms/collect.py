"""Bring together the chunks that share a key. This is all that differs between a batch and a stream."""

import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.pvalue import PCollection
from apache_beam.transforms.userstate import BagStateSpec, ReadModifyWriteStateSpec

from transforms.elements import Chunk, K
from transforms.supervision import has_ended

# Keys are hashed into lanes, which Beam spreads over its workers. State under the keys themselves would
# grow without end, as nothing comes back to clear what a failed update or a late duplicate has left.
LANES = 16
_KEY_CODER = beam.coders.FastPrimitivesCoder().as_deterministic_coder("CollectParts")
_OPEN_GROUPS = beam.DoFn.StateParam(ReadModifyWriteStateSpec("open_groups", beam.coders.PickleCoder()))
_HELD_CHUNKS = beam.DoFn.StateParam(BagStateSpec("held_chunks", beam.coders.PickleCoder()))


class CollectParts(beam.PTransform):
    """Give `(key, chunks)` once all the chunks of a key have come. Each says how many there are.

    In a stream, a part that comes twice counts once. If all parts come twice, the group is given twice.

    Args:
        combine: Shrinks a batch's chunks before they are shuffled. It must give a list of them all.
    """

    def __init__(self, combine: beam.CombineFn | None = None) -> None:
        super().__init__()
        self.combine = combine

    def expand(self, chunks: PCollection[tuple[K, Chunk]]) -> PCollection[Any]:
        if chunks.is_bounded:  # Beam's Dask runner has no state
            return chunks | (beam.CombinePerKey(self.combine) if self.combine else beam.GroupByKey())
        # The local runner never emits from a shuffle of a stream.
        in_lanes = chunks | beam.Map(_in_its_lane).with_output_types(tuple[int, tuple[Any, Chunk]])
        return in_lanes | beam.ParDo(_HoldUntilWhole()).with_output_types(tuple[Any, list[Chunk]])


def lane_of(key: Any) -> int:
    """Give the lane of a key. It is the same in every process."""
    return zlib.crc32(_KEY_CODER.encode(key)) % LANES


def _in_its_lane(element: tuple[Any, Chunk]) -> tuple[int, tuple[Any, Chunk]]:
    return lane_of(element[0]), element


class _OpenGroup(NamedTuple):
    key: Any
    parts_held: list[str | None]


class _HoldUntilWhole(beam.DoFn):
    """Keeps a small index beside the chunks, so that they are read only when a group leaves the lane."""

    def process(self, element: Any, index: Any = _OPEN_GROUPS, held: Any = _HELD_CHUNKS) -> Iterator[Any]:
        _, (key, chunk) = element
        if chunk.parts == 1:
            yield key, [chunk]
            return
        groups: dict[bytes, _OpenGroup] = index.read() or {}
        group_id = _KEY_CODER.encode(key)
        if group_id not in groups:
            for ended_id in [each for each, group in groups.items() if has_ended(group.key)]:
                del groups[ended_id]
                _take(held, ended_id)
            groups[group_id] = _OpenGroup(key, [])
        parts_held = groups[group_id].parts_held
        if chunk.part is not None and chunk.part in parts_held:
            return
        parts_held.append(chunk.part)
        if len(parts_held) < chunk.parts:
            held.add((group_id, chunk))
            index.write(groups)
            return
        del groups[group_id]
        index.write(groups)
        yield key, [*_take(held, group_id), chunk]


def _take(held: Any, group_id: bytes) -> list[Chunk]:
    """Remove a group's chunks from the lane, and give them."""
    entries, taken = list(held.read()), []
    held.clear()
    for entry_id, chunk in entries:
        if entry_id == group_id:
            taken.append(chunk)
        else:
            held.add((entry_id, chunk))
    return taken
