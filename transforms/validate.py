"""Measurements in, verdicts out."""

from typing import Any

import apache_beam as beam

from brakeline.store.release import MEASUREMENTS
from pipelines.update.shards import Shard


class Validate(beam.PTransform):
    def expand(self, shards: Any) -> Any:
        return shards | beam.Map(_validate)


def _validate(shard: Shard) -> Shard:
    # Great Expectations takes seconds to import, which a driver whose workers are elsewhere is spared.
    from expectations.validate import validate

    return shard.adding(validate(shard.frames[MEASUREMENTS], shard.job.plan.settings))
