"""Bring all the runs of each vehicle into one chunk."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import apache_beam as beam
import polars as pl
from apache_beam.pvalue import PCollection

from brakeline.measure.measurements import concat_measurements
from transforms.collect import CollectParts
from transforms.elements import MEASUREMENTS, VEHICLE, Chunk, K, flat_map_chunks, settings_among


class GroupByVehicle(beam.PTransform):
    """Turn the measured chunks of each key into `shards` chunks, each with all the runs of its vehicles.

    It takes and gives `(key, Chunk)`, bounded or not. The shard count changes no result.

    Args:
        shards: How many chunks to give for each key. Later steps work on them side by side.
            Validating a chunk has a fixed cost, so about 50,000 runs in each is a good size.
    """

    def __init__(self, shards: int = 1) -> None:
        super().__init__()
        if shards < 1:
            raise ValueError(f"shards must be 1 or more, not {shards}.")
        self.shards = shards

    def expand(self, chunks: PCollection[tuple[K, Chunk]]) -> PCollection[tuple[K, Chunk]]:
        return (
            chunks
            | flat_map_chunks(_split_by_vehicle, self.shards)
            | CollectParts()
            | flat_map_chunks(_merge, self.shards)
        )


def shard_of(vehicle_id: str, shards: int) -> int:
    """Give the shard of a vehicle. It is the same in every process."""
    return zlib.crc32(vehicle_id.encode()) % shards


def vehicles_in(rows: pl.DataFrame) -> frozenset[str]:
    """Give the vehicles that the rows belong to."""
    return frozenset(rows.select(VEHICLE.unique()).to_series())


def _split_by_vehicle(key: Any, chunk: Chunk, shards: int) -> Iterator[tuple[Any, Chunk]]:
    """Every shard gets a part, even an empty one, so that it can tell when all parts have come."""
    rows = chunk.need(MEASUREMENTS, "MeasureRuns")
    vehicles = vehicles_in(rows)
    for shard in range(shards):
        own = [vehicle for vehicle in vehicles if shard_of(vehicle, shards) == shard]
        part = rows.filter(VEHICLE.is_in(own)) if len(own) < len(vehicles) else rows
        yield (key, shard), replace(chunk, tables={MEASUREMENTS: part}, shard=shard)


def _merge(key_and_shard: tuple[Any, int], parts: list[Chunk], shards: int) -> Iterator[tuple[Any, Chunk]]:
    key, shard = key_and_shard
    if len(parts) != parts[0].parts:
        raise RuntimeError(f"The runner delivered {len(parts)} of {parts[0].parts} batches.")
    joined = frozenset().union(*(part.joined for part in parts))
    rows = concat_measurements(_without(joined - part.joined, part.tables[MEASUREMENTS]) for part in parts)
    settings, vehicles = settings_among(parts), vehicles_in(rows)
    yield key, Chunk({MEASUREMENTS: rows}, settings, shard, shards, vehicles, joined, part=f"shard {shard}")


def _without(sources: frozenset[str], rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(~pl.col("source").is_in(list(sources))) if sources else rows
