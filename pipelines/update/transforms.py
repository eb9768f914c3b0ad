"""The three steps that a job adds to the public transforms. Their elements' key is the job."""

from typing import Any

import apache_beam as beam
from apache_beam.pvalue import PCollection

from pipelines.update.job import Job
from pipelines.update.publish import stage_release
from pipelines.update.published import add_published, apply_plan
from transforms.elements import Chunk, check_code, map_chunks


class ApplyPlan(beam.PTransform):
    """Keep the last measurement of a file that cannot be read, and only the runs that a backfill selects."""

    def expand(self, chunks: PCollection[tuple[Job, Chunk]]) -> PCollection[tuple[Job, Chunk]]:
        return chunks | map_chunks(apply_plan)


class AddPublished(beam.PTransform):
    """Add the published measurements of the vehicles that must be scored again."""

    def expand(self, chunks: PCollection[tuple[Job, Chunk]]) -> PCollection[tuple[Job, Chunk]]:
        return chunks | map_chunks(add_published)


class StageRelease(beam.PTransform):
    """Write the release, which no reader sees until it is committed, and give the job."""

    def expand(self, chunks: PCollection[tuple[Job, Chunk]]) -> PCollection[Job]:
        return chunks | beam.MapTuple(_stage)


def _stage(job: Any, chunk: Chunk) -> Job:
    check_code(chunk)
    stage_release(job, chunk.tables)
    return job
