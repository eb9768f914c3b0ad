"""Measure a batch of files on several threads. A checkpoint keeps its rows for a job that resumes."""

import hashlib
import io
import logging
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.batches import pack
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.locate import open_folder
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.measure.measurements import concat_measurements
from brakeline.messages import message

_log = logging.getLogger(__name__)
_Part = TypeVar("_Part")
_MOST_THREADS = 4
_DIGEST_BYTES = 32


def measure_batch(
    data: Folder,
    sources: Sequence[Source],
    settings: Settings,
    checkpoint: str | None = None,
    threads: int | None = None,
) -> pl.DataFrame:
    """Measure the files that the checkpoint does not hold yet, and keep all the rows in it."""
    kept = read_checkpoint(checkpoint) if checkpoint and sources else None
    if kept is not None:
        kept = kept.filter(pl.col("source").is_in([source.name for source in sources]))
        done = set(kept["source"])
        sources = [source for source in sources if source.name not in done]
    frames = _measure_parts(data, pack(sources, threads or thread_count()), settings) if sources else []
    rows = concat_measurements(frames if kept is None else [kept, *frames])
    has_failed = rows["retry"].any()
    if has_failed:
        _check_visible(data)
    if checkpoint and sources:
        _write_checkpoint(checkpoint, rows.filter(pl.col("retry").is_null()) if has_failed else rows)
    return rows


def _measure_parts(data: Folder, parts: Iterable[Sequence[Source]], settings: Settings) -> list[pl.DataFrame]:
    # Imported here, so that a process that only reads checkpoints does not load scipy.
    from brakeline.measure.files import measure_files

    return on_threads(lambda part: measure_files(data, part, settings), parts)


def on_threads(measure: Callable[[_Part], pl.DataFrame], parts: Iterable[_Part]) -> list[pl.DataFrame]:
    """Measure the parts side by side. Arrow and numpy release the GIL."""
    return list(_threads().map(measure, parts))


def read_checkpoint(url: str, columns: list[str] | None = None) -> pl.DataFrame | None:
    """Give the rows of a checkpoint, or None if there is none. A damaged one is removed."""
    folder, name = _locate(url)
    try:
        content = folder.read(name)
    except (FileNotFoundError, PermissionError):
        return None
    digest, parquet = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    if hashlib.sha256(parquet).digest() == digest:
        return pl.read_parquet(io.BytesIO(parquet), columns=columns)
    _log.warning(message("The cached batch {url} is damaged, so its files are measured again.", url=url))
    folder.remove(name)
    return None


def _write_checkpoint(url: str, rows: pl.DataFrame) -> None:
    parquet = io.BytesIO()
    rows.write_parquet(parquet, compression="lz4", statistics=False)
    folder, name = _locate(url)
    try:
        folder.write(name, hashlib.sha256(parquet.getbuffer()).digest() + parquet.getvalue())
    except PermissionError:  # another account's job has left the folder
        _log.warning(
            message("{url} may not be written, so an interrupted job would measure its files again.", url=url)
        )


def _locate(url: str) -> tuple[Folder, str]:
    folder, _, name = url.rpartition("/")
    return open_folder(folder), name


def _check_visible(data: Folder) -> None:
    """A worker that lacks the mount would otherwise report each of its files as unreadable."""
    try:
        is_visible = bool(data.names())
    except OSError:
        is_visible = False
    if not is_visible:
        raise BrakelineError(
            message(
                "A worker cannot see {url}, so nothing was published. Mount it on every worker at the same "
                "path, then run the job again.",
                url=data.url,
            )
        )


def thread_count() -> int:
    """Give the number of cores that measuring uses."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


@cache
def _threads() -> ThreadPoolExecutor:
    """The threads stay, as new ones would each claim memory of their own."""
    return ThreadPoolExecutor(thread_count())
