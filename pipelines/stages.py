"""The pipeline. The nightly job, a backfill and the stream all run these stages."""

from apache_beam.pvalue import PCollection

from pipelines.update.job import Job
from pipelines.update.published import earlier_files, other_vehicles, unchanged_rows
from pipelines.update.transforms import AddPublished, ApplyPlan, StageRelease
from transforms import Files, GroupByVehicle, MeasureRuns, ScoreVehicles, SummariseProgramme, ValidateRuns


def stages(files: PCollection[tuple[Job, Files]], shards: int = 1) -> PCollection[Job]:
    """Turn each job's files into a staged release."""
    return (
        files
        | MeasureRuns(earlier=earlier_files)
        | ApplyPlan()
        | GroupByVehicle(shards)
        | AddPublished()
        | ValidateRuns(earlier=other_vehicles, merge_shards=False)
        | ScoreVehicles()
        | SummariseProgramme(earlier=unchanged_rows, keep_rows=True)
        | StageRelease()
    )
