"""The programme's tables in, a staged release out."""

from typing import Any

import apache_beam as beam

from pipelines.update.job import Job
from pipelines.update.publish import all_tables, settled_sources, stage_release
from pipelines.update.shards import Programme


class StageRelease(beam.PTransform):
    """Emits the Job, whose release is then ready to be made current. A repeat writes the same tables."""

    def expand(self, programmes: Any) -> Any:
        return programmes | beam.Map(_stage)


def _stage(programme: Programme) -> Job:
    from expectations.outputs import check_outputs

    shards = programme.shards
    job = shards[0].job
    if sorted(shard.number for shard in shards) != list(range(job.shard_count)):
        raise RuntimeError(f"The runner delivered {len(shards)} of {job.shard_count} shards.")
    tables = all_tables(shards, programme.tallies, job.plan.settings.rules)
    stage_release(job, shards, tables, check_outputs(tables, settled_sources(job)))
    return job
