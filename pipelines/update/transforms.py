"""The steps that a job adds to the public transforms. Their elements' key is the job."""

from collections.abc import Sequence
from dataclasses import replace

import apache_beam as beam
from apache_beam.pvalue import PBegin, PCollection

from pipelines.update.batches import FileBatch
from pipelines.update.job import Job
from pipelines.update.publish import stage_release
from pipelines.update.published import add_published, apply_plan
from transforms.elements import Chunk, Files, check_code, map_chunks


class FindPlanned(beam.PTransform):
    """Give the batches of a job as `FindFiles` gives those of a whole folder. Without a job there are none.

    Args:
        threads: How many threads measure a batch; by default one for each core.
        in_order: Do not shuffle the batches. A runner with several workers needs the shuffle to spread them.
    """

    def __init__(
        self, job: Job | None, batches: Sequence[FileBatch], threads: int | None, in_order: bool
    ) -> None:
        super().__init__()
        self.in_order = in_order
        self.bare: list[tuple[Job, Files]] = []
        if job:
            for number, (sources, path) in enumerate(batches):
                files = Files(job.plan.data.url, sources, {}, len(batches), f"{job.out}/{path}")
                self.bare.append((job, replace(files, threads=threads, hands_on_settings=number == 0)))

    def expand(self, begin: PBegin) -> PCollection[tuple[Job, Files]]:
        # Beam compresses what `Create` holds with bzip2, which is slow. So the settings are added after it.
        bare = beam.Create(self.bare, reshuffle=not self.in_order).with_output_types(tuple[Job, Files])
        return begin | bare | beam.MapTuple(_with_settings).with_output_types(tuple[Job, Files])


def _with_settings(job: Job, files: Files) -> tuple[Job, Files]:
    with job.supervising():
        check_code(files)
        return job, replace(files, settings=job.plan.settings_files)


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
        return chunks | beam.FlatMapTuple(_stage)


def _stage(job: Job, chunk: Chunk) -> list[Job]:
    with job.supervising():
        check_code(chunk)
        with job.staging_lock():
            if not (job.has_ended() or job.release.exists()):
                stage_release(job, chunk)
        job.reply()
        return [job]
    return []
