"""Verdicts in; cases, scores, flags and next runs out."""

from dataclasses import replace
from typing import Any

import apache_beam as beam

from brakeline.assess.vehicles import assess_vehicles
from pipelines.update.shards import Shard


class Assess(beam.PTransform):
    def expand(self, shards: Any) -> Any:
        return shards | beam.Map(_assess)


def _assess(shard: Shard) -> Shard:
    tables, assessed = assess_vehicles(shard.frames["runs"], shard.frames["rejects"], shard.job.plan.settings)
    return replace(shard.adding(tables), assessed=assessed)
