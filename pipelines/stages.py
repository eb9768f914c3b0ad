"""The pipeline. The nightly job, a backfill and the stream all run these stages."""

from typing import Any

from pipelines.update.transforms import StageRelease
from transforms.assess import Assess
from transforms.measure import GatherByVehicle, Measure
from transforms.study import Aggregate, Study
from transforms.validate import Validate


def stages(batches: Any, streaming: bool = False) -> Any:
    """From (Job, FileBatch) pairs to each Job, once its release is staged."""
    return (
        batches
        | Measure()
        | GatherByVehicle(streaming)
        | Validate()
        | Assess()
        | Study()
        | Aggregate(streaming)
        | StageRelease()
    )
