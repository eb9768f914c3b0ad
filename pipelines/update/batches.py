"""Divide a job's files into batches. A measured batch is kept, so an interrupted job does not redo it."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from brakeline.io.batches import pack
from brakeline.io.scan import digest
from brakeline.io.source import Source
from brakeline.measure.batches import read_checkpoint
from pipelines.update.job import Job

_CHECKPOINT_LIFE_S = 7 * 24 * 3600


class FileBatch(NamedTuple):
    """Some of a job's files, and the path in OUT at which their measurements are kept."""

    sources: list[Source]
    checkpoint: str


def list_batches(job: Job, min_count: int = 1) -> list[FileBatch]:
    """Give the batches that an earlier job left, then new ones. There is at least one, though it be empty."""
    out = job.store.folder
    waiting = {(source.name, source.stamp): source for source in job.plan.to_read}
    batches = []
    for path in out.files(job.checkpoints):
        kept = read_checkpoint(f"{out.url}/{path}", ["source", "stamp"])
        keys = () if kept is None else dict.fromkeys(kept.iter_rows())
        if done := [waiting.pop(key) for key in keys if key in waiting]:
            batches.append(FileBatch(done, path))
    for sources in pack(list(waiting.values()), min_count) or ([] if batches else [[]]):
        batches.append(FileBatch(sources, f"{job.checkpoints}/{digest(sources)}.batch"))
    return batches


def drop_checkpoints(job: Job, batches: Sequence[FileBatch]) -> None:
    """Remove the checkpoints that are now published, and those that no job came back for."""
    folder = job.store.folder
    stale = [
        path
        for path, info in folder.files("work/measured").items()
        if time.time() - info.modified_s > _CHECKPOINT_LIFE_S
    ]
    for path in (*(batch.checkpoint for batch in batches), *stale):
        folder.remove(path)
