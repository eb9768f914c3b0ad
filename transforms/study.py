"""Replay each vehicle under the other strategies, then add up the whole programme."""

from collections.abc import Iterable
from typing import Any

import apache_beam as beam

from brakeline.study.replay import vehicle_tables
from brakeline.study.tally import add, tally
from pipelines.update.shards import Programme, Shard, with_unchanged
from transforms.coders import FramesCoder
from transforms.grouping import combine


class Study(beam.PTransform):
    def expand(self, shards: Any) -> Any:
        return shards | beam.Map(_replay)


class Aggregate(beam.PTransform):
    """Shards to one Programme for each job, unchanged vehicles included."""

    def __init__(self, streaming: bool) -> None:
        super().__init__()
        self.streaming = streaming

    def expand(self, shards: Any) -> Any:
        added_up = combine(shards | "Tally" >> beam.Map(_tally), AddUp(), self.streaming)
        return added_up | beam.Values().with_output_types(Programme)


@beam.typehints.with_output_types(Programme)
class AddUp(beam.CombineFn):
    def create_accumulator(self) -> Programme:
        return Programme([], {})

    def add_input(self, accumulator: Programme, part: Programme) -> Programme:
        return self.merge_accumulators([accumulator, part])

    def merge_accumulators(self, accumulators: Iterable[Programme]) -> Programme:
        parts = list(accumulators)
        return Programme([shard for part in parts for shard in part.shards], add(p.tallies for p in parts))

    def extract_output(self, accumulator: Programme) -> Programme:
        return accumulator

    def get_accumulator_coder(self) -> beam.coders.Coder:
        return FramesCoder()


def _replay(shard: Shard) -> Shard:
    return shard.adding(vehicle_tables(shard.assessed, shard.frames["runs"]))


def _tally(shard: Shard) -> tuple[str, Programme]:
    finished = shard.finished()
    # The unchanged rows are counted here and read again to be published. Sending them along costs far more.
    tallies = tally(with_unchanged(finished.frames, shard.job, shard.carried))
    return shard.job.release_id, Programme([finished], tallies)
