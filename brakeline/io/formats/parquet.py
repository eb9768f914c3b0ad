"""Read a Parquet file of any size, as tables of whole runs or piece by piece."""

import os
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.formats.lake import live_rows
from brakeline.io.formats.names import refuse_unsupported
from brakeline.io.formats.parquet_columns import ParquetColumns
from brakeline.io.row_messages import SHAPE_FAULT, row_messages, with_row_messages
from brakeline.messages import message
from brakeline.model.channels import RUN_KEY

ROWS_AT_ONCE = 1_000_000
ROWS_PER_PIECE = 2**16  # about as many as in a piece of a text log
_ROWS_OF_A_FEW_RUNS = 4_000
_READ_WHOLE_BYTES = 32 * 2**20
_MOST_SPILL_FILES = 500


class NoRows(Reject):
    """A Parquet file or a Delta table without any row."""


def read_parquet(path: Path, wanted: Collection[str]) -> Iterator[pa.Table]:
    """Read the wanted columns, as tables that each hold whole runs. The file's rows may be in any order.

    Our columns are found in any spelling and get our names, and nested ones come flat. The path may also be
    the folder of a Delta table. Raises Reject for bad content. An OSError may pass another time.
    """
    with _opened(path, wanted) as (file, columns):
        if columns.sample_count <= ROWS_AT_ONCE:
            yield columns.read(file)
        else:
            yield from _in_whole_runs(file, columns)


def read_parquet_pieces(path: Path, wanted: Collection[str], rows: int | None = None) -> Iterator[pa.Table]:
    """Read the same columns as `read_parquet`, but in file order and a fixed number of rows at a time."""
    with _opened(path, wanted) as (file, columns):
        yield from columns.pieces(file, rows or ROWS_PER_PIECE)


def parquet_row_count(path: Path) -> int:
    """Count a file's rows, from its footer alone."""
    with _handle(path) as handle, _as_reject():
        return int(pq.read_metadata(handle).num_rows)


@contextmanager
def _handle(path: Path) -> Iterator[BinaryIO]:
    refuse_unsupported(path.name)
    with ExitStack() as stack:
        try:
            handle = stack.enter_context(path.open("rb", buffering=0))
        except (IsADirectoryError, PermissionError):  # Windows gives the second for a folder
            if not path.is_dir():
                raise
            handle = stack.enter_context(stack.enter_context(live_rows(path)).open("rb", buffering=0))
        yield handle


@contextmanager
def _opened(path: Path, wanted: Collection[str]) -> Iterator[tuple[pq.ParquetFile, ParquetColumns]]:
    with _handle(path) as handle, _as_reject():
        # One read of a whole file is quickest, above all on a network share.
        fits = handle.seek(0, os.SEEK_END) <= _READ_WHOLE_BYTES
        handle.seek(0)
        source = pa.BufferReader(handle.read()) if fits else pa.PythonFile(handle, "r")
        options = {
            "pre_buffer": False,
            "page_checksum_verification": True,
            "buffer_size": 0 if fits else 2**20,
        }
        file = pq.ParquetFile(source, **options)
        if not (row_count := file.metadata.num_rows):
            raise NoRows("unreadable", message("It has no rows. Export it again, or remove it."))
        columns = ParquetColumns(file, wanted)
        if row_count > _ROWS_OF_A_FEW_RUNS:
            # Text that repeats on every row is far quicker to read as the dictionary it is stored as.
            file = pq.ParquetFile(
                source, metadata=file.metadata, read_dictionary=columns.repeated_text, **options
            )
        yield file, columns


@contextmanager
def _as_reject() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        # Arrow reports corrupt content as an OSError too, but without the system's error number.
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise Reject(
            "unreadable",
            message(
                "It is not a Parquet file, or it was damaged or cut short while it was copied. Copy or "
                "export it again."
            ),
        ) from error


def _in_whole_runs(file: pq.ParquetFile, columns: ParquetColumns) -> Iterator[pa.Table]:
    """Sort the rows by run into temporary files, and then read those one at a time."""
    key = [
        name for name in RUN_KEY if name in columns.names and _tells_runs_apart(columns.values(file, name))
    ]
    part_count = min(-(-2 * columns.sample_count // ROWS_AT_ONCE), _MOST_SPILL_FILES)
    rows_by_run: Counter[int] = Counter()
    with tempfile.TemporaryDirectory(prefix="brakeline-") as scratch:
        with ExitStack() as stack:
            writers: dict[int, pa.RecordBatchStreamWriter] = {}
            for piece in columns.pieces(file, ROWS_AT_ONCE // 4):
                # All pieces of a temporary file need the same columns.
                rows = with_row_messages(
                    piece, SHAPE_FAULT, row_messages(piece, SHAPE_FAULT), even_if_none=True
                )
                run = _run_hash(rows, key)
                runs, counts = np.unique(run, return_counts=True)
                rows_by_run.update(dict(zip(runs.tolist(), counts.tolist(), strict=True)))
                if max(rows_by_run[one] for one in runs.tolist()) > limits.MAX_SAMPLES_PER_RECORDING:
                    raise Reject(
                        "too_large",
                        message(
                            "A run in it has over {count:,} samples. Give each run its own run_id.",
                            count=limits.MAX_SAMPLES_PER_RECORDING,
                        ),
                    )
                part = run % part_count
                for number in np.unique(part).tolist():
                    if number not in writers:
                        writers[number] = stack.enter_context(
                            pa.ipc.new_stream(f"{scratch}/{number}", rows.schema)
                        )
                    writers[number].write_table(rows.filter(part == number))
        for number in writers:
            with pa.OSFile(f"{scratch}/{number}") as spilled:
                rows = pa.ipc.open_stream(spilled).read_all()
                yield with_row_messages(rows, SHAPE_FAULT, row_messages(rows, SHAPE_FAULT))


def _tells_runs_apart(pieces: Iterator[pa.ChunkedArray]) -> bool:
    """Tell whether the column has several values. A single value may be given on some rows only."""
    seen: set[str | None] = set()
    for values in pieces:
        seen.update(values.unique().cast(pa.string()).to_pylist()[:4])
        if len(seen - {None, ""}) > 1:
            return True
    return False


def _run_hash(rows: pa.Table, key: list[str]) -> np.ndarray:
    if not key:
        return np.zeros(len(rows), np.uint64)
    return pl.DataFrame({name: rows[name].cast(pa.string()) for name in key}).hash_rows().to_numpy()
