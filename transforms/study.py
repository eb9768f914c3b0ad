"""Replay each vehicle under the other strategies, then add up the whole programme."""

from collections.abc import Iterable
from typing import Any

import apache_beam as beam
from apache_beam.transforms.combiners import ToListCombineFn, TupleCombineFn

from brakeline.study.replay import vehicle_tables
from brakeline.study.tally import Tallies, add, tally
from brakeline.update.shards import Shard, carry_over
from transforms.grouping import combine


class Study(beam.PTransform):
    def expand(self, shards: Any) -> Any:
        return shards | beam.Map(_replay)


class Aggregate(beam.PTransform):
    """Shards to one element for each job: all its shards, unchanged vehicles included, and their tallies."""

    def __init__(self, streaming: bool) -> None:
        super().__init__()
        self.streaming = streaming

    def expand(self, shards: Any) -> Any:
        keyed = shards | "CarryOver" >> beam.Map(carry_over) | "Tally" >> beam.Map(_tally)
        return combine(keyed, TupleCombineFn(ToListCombineFn(), SumTallies()), self.streaming) | beam.Values()


class SumTallies(beam.CombineFn):
    def create_accumulator(self) -> Tallies:
        return {}

    def add_input(self, accumulator: Tallies, tallies: Tallies) -> Tallies:
        return add([accumulator, tallies])

    def merge_accumulators(self, accumulators: Iterable[Tallies]) -> Tallies:
        return add(accumulators)

    def extract_output(self, accumulator: Tallies) -> Tallies:
        return accumulator


def _replay(shard: Shard) -> Shard:
    return shard.adding(vehicle_tables(shard.assessed, shard.frames["runs"]))


def _tally(shard: Shard) -> tuple[str, tuple[Shard, Tallies]]:
    return shard.job.release_id, (shard, tally(shard.frames))
