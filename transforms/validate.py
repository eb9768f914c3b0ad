"""Give each measured run its verdict."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import PCollection

from brakeline.assess.notices import notices_of_files
from brakeline.errors import BrakelineError
from brakeline.io.settings import read_settings
from brakeline.measure.measurements import concat_measurements
from brakeline.messages import message
from brakeline.model.tables.catalogue import TABLES
from expectations.user.findings import OtherVehicles
from transforms import counters
from transforms.collect import CollectParts
from transforms.elements import MEASUREMENTS, Chunk, K, flat_map_chunks
from transforms.group import vehicles_in

_log = logging.getLogger(__name__)
OtherVehiclesOf = Callable[[Any, frozenset[str]], OtherVehicles | None]


class ValidateRuns(beam.PTransform):
    """Validate with Great Expectations, and add the tables `runs`, `checks` and `rejects` to each chunk.

    It also adds those `notices` that the files gave as they were read.
    It takes and gives `(key, Chunk)`. It refuses a chunk that has not passed `GroupByVehicle`, because
    a run's edition, and whether it is a duplicate, depend on the vehicle's other runs.
    The user's `foul` expectations must see all runs, so where there are any, a key's shards become one.

    Args:
        earlier: For Brakeline's own jobs, which score only some vehicles. It gives the runs of the others.
        merge_shards: False spares a shuffle, where there is one shard or no `foul` expectation.
    """

    def __init__(self, earlier: OtherVehiclesOf | None = None, merge_shards: bool = True) -> None:
        super().__init__()
        self.earlier, self.merge_shards = earlier, merge_shards

    def expand(self, chunks: PCollection[tuple[K, Chunk]]) -> PCollection[tuple[K, Chunk]]:
        if self.merge_shards:
            chunks = chunks | flat_map_chunks(_in_group) | CollectParts() | flat_map_chunks(_merge_group)
        return chunks | flat_map_chunks(_validate, self.earlier)


def _in_group(key: Any, chunk: Chunk) -> Iterator[tuple[Any, Chunk]]:
    """Key a shard by its group, with the number and count of the shards that come of it.

    A shard that need not meet the others is a group of one, as the graph has no branch.
    """
    _check_grouped(chunk)
    if read_settings(chunk.settings).foul_expectations:
        yield (key, 0, 1), chunk
    else:
        yield (key, chunk.shard, chunk.parts), replace(chunk, parts=1)


def _merge_group(group_key: tuple[Any, int, int], chunks: list[Chunk]) -> Iterator[tuple[Any, Chunk]]:
    key, shard, shard_count = group_key
    merged = chunks[0]
    if len(chunks) != merged.parts:
        raise RuntimeError(f"The runner delivered {len(chunks)} of {merged.parts} shards.")
    if len(chunks) > 1:
        rows = concat_measurements(chunk.tables[MEASUREMENTS] for chunk in chunks)
        vehicles = frozenset().union(*(chunk.vehicles for chunk in chunks))
        merged = replace(merged, tables={MEASUREMENTS: rows}, vehicles=vehicles)
    yield key, replace(merged, shard=shard, parts=shard_count, part=f"shard {shard}")


def _check_grouped(chunk: Chunk) -> None:
    if chunk.shard is None:
        raise BrakelineError(
            message("ValidateRuns needs all the runs of a vehicle together. Put GroupByVehicle before it.")
        )


def _validate(key: Any, chunk: Chunk, earlier: OtherVehiclesOf | None) -> Iterator[tuple[Any, Chunk]]:
    # Great Expectations takes seconds to import, which a driver whose workers are elsewhere is spared.
    from expectations.validate import validate, validate_among

    _check_grouped(chunk)
    rows, settings = chunk.need(MEASUREMENTS, "MeasureRuns"), read_settings(chunk.settings)
    if settings.foul_expectations and chunk.parts > 1:
        raise BrakelineError(
            message("A foul expectation must see all runs at once. Use one shard, or merge_shards=True.")
        )
    others = earlier(key, chunk.vehicles) if earlier and settings.foul_expectations else None
    if others:
        rows, tables = validate_among(rows, others, settings)
        chunk = replace(chunk.adding({MEASUREMENTS: rows}), vehicles=chunk.vehicles | vehicles_in(rows))
    else:
        tables = validate(rows, settings)
    tables["notices"] = notices_of_files(rows)
    _log.info("Validated %d runs of %d vehicles.", tables["runs"].height, len(chunk.vehicles - {""}))
    counters.RUNS.inc(tables["runs"].height)
    counters.REJECTS.inc(tables["rejects"].height)
    complete = {name: TABLES[name].completed(table) for name, table in tables.items()}
    yield key, chunk.adding(complete)
