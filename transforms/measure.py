"""Files in, shards of measurements out."""

from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam

from pipelines.update.batches import FileBatch, measure_batch
from pipelines.update.job import Job
from pipelines.update.shards import Shard, deal, gather
from transforms.grouping import group


class Measure(beam.PTransform):
    """(Job, FileBatch) to parts of Shards."""

    def expand(self, batches: Any) -> Any:
        return batches | beam.FlatMapTuple(_measure)


class GatherByVehicle(beam.PTransform):
    """Parts of Shards to whole Shards, which hold every run of their vehicles, new or published."""

    def __init__(self, streaming: bool) -> None:
        super().__init__()
        self.streaming = streaming

    def expand(self, parts: Any) -> Any:
        keyed = parts | "Key" >> beam.Map(_keyed)
        return group(keyed, self.streaming) | "Gather" >> beam.MapTuple(_gather)


def _measure(job: Job, batch: FileBatch) -> Iterator[Shard]:
    return deal(job, measure_batch(job, batch))


def _keyed(part: Shard) -> tuple[int, Shard]:
    return part.number, part


def _gather(_: int, parts: Iterable[Shard]) -> Shard:
    return gather(parts)
