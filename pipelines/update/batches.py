"""Measure a job's files in batches. A finished batch is kept, so an interrupted job does not redo it."""

import io
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import polars as pl

from brakeline.io.scan import digest
from brakeline.io.source import Source
from brakeline.measure.files import measure_files
from brakeline.measure.measurements import concat_measurements
from brakeline.store.release import MEASUREMENTS
from pipelines.update.dependencies import DEPENDENT_COLUMNS
from pipelines.update.job import Job

_BATCH_BYTES = 48 * 2**20
_FILE_COST_BYTES = 4096  # opening a file costs about as much as reading this much more of it
_THREAD_COUNT = min(os.cpu_count() or 1, 4)
_CHECKPOINT_LIFE_S = 7 * 24 * 3600


class FileBatch(NamedTuple):
    sources: list[Source]
    checkpoint: str  # its path in OUT


def list_batches(job: Job, min_count: int = 1) -> list[FileBatch]:
    """At least one, though it may be empty. A streaming job has exactly one."""
    sources = job.plan.to_read
    if job.mode == "watch":
        return [_batch(job, sources)]
    waiting = {(source.name, source.stamp): source for source in sources}
    batches = []
    for path in job.store.folder.files(job.checkpoints):
        kept = _read_checkpoint(job, path, ["source", "stamp"])
        done = (
            [waiting.pop(key) for key in dict.fromkeys(kept.iter_rows()) if key in waiting]
            if kept is not None
            else []
        )
        if done:
            batches.append(FileBatch(done, path))
    rest = list(waiting.values())
    batch_bytes = min(_BATCH_BYTES, _cost_bytes(rest) // min_count + 1)
    return batches + [_batch(job, part) for part in _parts(rest, batch_bytes)] or [_batch(job, [])]


def measure_batch(job: Job, batch: FileBatch) -> pl.DataFrame:
    plan, sources = job.plan, batch.sources
    kept = _read_checkpoint(job, batch.checkpoint) if sources else None
    if kept is not None:
        kept = kept.filter(pl.col("source").is_in([source.name for source in sources]))
        done = set(kept["source"])
        sources = [source for source in sources if source.name not in done]
    parts = _parts(sources, min(_BATCH_BYTES, _cost_bytes(sources)) // _THREAD_COUNT + 1)
    frames = list(_threads().map(lambda part: measure_files(plan.data, part, plan.settings), parts))
    rows = concat_measurements(frames if kept is None else [kept, *frames])
    failed = rows.filter("retry")
    if sources and job.mode != "watch":
        content = io.BytesIO()
        (rows.filter(pl.col("retry").is_null()) if failed.height else rows).write_parquet(
            content, compression="lz4", statistics=False
        )
        job.store.folder.write(batch.checkpoint, content.getvalue())
    if failed.height and plan.parent:
        # A share that falters must not take runs out of a score: their last measurement stands.
        earlier = plan.parent.frame(MEASUREMENTS).filter(pl.col("source").is_in(failed["source"].implode()))
        rows = concat_measurements([rows, earlier.filter(pl.col("retry").is_null())])
    if plan.selection is None:
        return rows
    read = pl.col("source").is_in([source.name for source in batch.sources])
    published = plan.parent.frame(MEASUREMENTS, DEPENDENT_COLUMNS, read) if plan.parent else rows.clear()
    return plan.selection.changes(published, rows)


def drop_checkpoints(job: Job, batches: Sequence[FileBatch]) -> None:
    """Those that are now published, and those that no job came back for."""
    folder = job.store.folder
    stale = [
        path
        for path, info in folder.files("work/measured").items()
        if time.time() - info.modified_s > _CHECKPOINT_LIFE_S
    ]
    for path in (*(batch.checkpoint for batch in batches), *stale):
        folder.remove(path)


@cache
def _threads() -> ThreadPoolExecutor:
    """Arrow and numpy release the GIL. The threads stay, as new ones would each claim memory of their own."""
    return ThreadPoolExecutor(_THREAD_COUNT)


def _batch(job: Job, sources: list[Source]) -> FileBatch:
    return FileBatch(sources, f"{job.checkpoints}/{digest(sources)}.parquet")


def _read_checkpoint(job: Job, path: str, columns: list[str] | None = None) -> pl.DataFrame | None:
    with suppress(FileNotFoundError):
        return pl.read_parquet(io.BytesIO(job.store.folder.read(path)), columns=columns)
    return None


def _cost_bytes(sources: Sequence[Source]) -> int:
    return sum(source.size_bytes + _FILE_COST_BYTES for source in sources)


def _parts(sources: Sequence[Source], part_bytes: int) -> Iterator[list[Source]]:
    part: list[Source] = []
    size_bytes = 0
    for source in sources:
        part.append(source)
        size_bytes += source.size_bytes + _FILE_COST_BYTES
        if size_bytes >= part_bytes:
            yield part
            part, size_bytes = [], 0
    if part:
        yield part
