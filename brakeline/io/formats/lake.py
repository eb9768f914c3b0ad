"""Read a folder that is one table, whose log says which of its files and rows still count."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from brakeline.errors import Reject
from brakeline.io.formats.raw import unreadable
from brakeline.io.tables import DELTA_LOG, HUDI_LOG, ICEBERG_LOG, is_iceberg_metadata
from brakeline.messages import message
from brakeline.model.extras import needs_extra

_ROWS_PER_GROUP = 2**17


def is_table(path: Path) -> bool:
    """Tell whether a path is the folder of a Delta, Hudi or Iceberg table."""
    return _kind(path) is not None


@contextmanager
def live_rows(folder: Path) -> Iterator[Path]:
    """Write the live rows of a Delta table to a temporary Parquet file, and give its path.

    Raises Reject if the table is of another kind, or cannot be read.
    """
    if (kind := _kind(folder)) != "Delta":
        raise _not_read(kind)
    try:
        from deltalake import DeltaTable
        from deltalake.exceptions import DeltaError
    except ImportError:
        raise unreadable(
            message(
                "{cause} If a job has rejected the file, then run a backfill.",
                cause=needs_extra(message("A Delta table"), "delta"),
            )
        ) from None
    with tempfile.TemporaryDirectory(prefix="brakeline-") as scratch:
        path = Path(scratch, "live.parquet")
        try:
            _write(pa.RecordBatchReader.from_stream(DeltaTable(folder).scan()), path)
        except (DeltaError, pa.ArrowException, OSError) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise
            text = message(
                "The Delta table cannot be read ({cause}). Copy all of it again, with its _delta_log, "
                "or export its rows as plain Parquet.",
                cause=" ".join(str(error).replace(folder.as_posix(), folder.name).split())[:300],
            )
            raise unreadable(text) from None
        yield path


def _kind(folder: Path) -> str | None:
    if (folder / DELTA_LOG).is_dir():
        return "Delta"
    if (folder / HUDI_LOG).is_dir():
        return "Hudi"
    if any(is_iceberg_metadata(file.name) for file in (folder / ICEBERG_LOG).glob("*")):
        return "Iceberg"
    return None


def _not_read(kind: str | None) -> Reject:
    if kind is None:
        return unreadable(message("It is a folder, and not a Delta table. Name one of its logs."))
    return unreadable(
        message(
            "It is an Apache {kind} table, which Brakeline does not read. Its Parquet files may hold rows "
            "that were deleted or replaced. Export its live rows as Parquet, or as a Delta table.",
            kind=kind,
        )
    )


def _write(batches: pa.RecordBatchReader, path: Path) -> None:
    with pq.ParquetWriter(path, batches.schema, compression="none", write_statistics=False) as writer:
        waiting: list[pa.RecordBatch] = []
        for batch in batches:
            waiting.append(batch)
            if sum(map(len, waiting)) >= _ROWS_PER_GROUP or sum(one.nbytes for one in waiting) > 2**25:
                writer.write_table(pa.Table.from_batches(waiting))
                waiting = []
        writer.write_table(pa.Table.from_batches(waiting, batches.schema))
