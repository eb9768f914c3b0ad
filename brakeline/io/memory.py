"""Let a table in memory be read as a Parquet file is, so that both go through one reader."""

import io
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from brakeline.errors import BrakelineError, Reject
from brakeline.io.folders.local import LocalFolder
from brakeline.io.folders.locate import open_folder
from brakeline.messages import message

_BY_SPARK, _WAS_INT96 = b"org.apache.spark.version", b"was_int96"  # keys of a schema's metadata


class _MemoryPath(type(Path())):  # type: ignore[misc]  # before Python 3.12, Path has no subclasses
    """A path that opens bytes in memory."""

    content: bytes

    def open(self, *_: Any, **__: Any) -> io.BytesIO:
        return io.BytesIO(self.content)


def memory_path(content: bytes) -> Path:
    """Give a path at which the Parquet reader finds these bytes."""
    path = _MemoryPath("table.parquet")
    path.content = content
    return path


@dataclass(frozen=True)
class MemoryFolder(LocalFolder):
    """Stands in for the data folder while one Parquet file in memory is measured."""

    content: bytes

    def on_disk(self, path: str, companions: Sequence[str] = ()) -> AbstractContextManager[Path]:  # type: ignore[override]
        """Give the path of the file, whatever it is called."""
        return nullcontext(memory_path(self.content))


def is_frame(value: object) -> bool:
    """Tell whether a value is a polars, pandas or Arrow table, or any other that Arrow can take."""
    return isinstance(value, pl.LazyFrame) or hasattr(value, "__arrow_c_stream__")


def as_arrow(frame: Any) -> pa.Table:
    """Give any table as Arrow's. Raises Reject if a column has no one type."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        return frame.to_arrow()
    with _as_reject():
        return frame if isinstance(frame, pa.Table) else pa.table(frame)


def as_parquet(table: pa.Table) -> bytes:
    """Give a table as the content of a Parquet file. Raises Reject if Parquet cannot hold it."""
    metadata = table.schema.metadata or {}
    was_int96 = _has_naive_nanoseconds(table) and (_WAS_INT96 in metadata or _BY_SPARK in metadata)
    content = pa.BufferOutputStream()
    with _as_reject():
        pq.write_table(
            table,
            content,
            compression="none",
            write_statistics=False,
            use_deprecated_int96_timestamps=was_int96,
        )
    return bytes(content.getvalue())


def with_stored_zone(table: pa.Table, folder_url: str, path: str) -> pa.Table:
    """Mark a table whose file stores times as INT96. These are in UTC, which Arrow does not say."""
    if _has_naive_nanoseconds(table) and _stores_int96(folder_url, path):
        return table.replace_schema_metadata((table.schema.metadata or {}) | {_WAS_INT96: b""})
    return table


def _has_naive_nanoseconds(table: pa.Table) -> bool:
    return any("timestamp[ns]" in str(kind) for kind in table.schema.types)


@lru_cache(maxsize=1)  # a file's row groups come one after another
def _stores_int96(folder_url: str, path: str) -> bool:
    try:
        with open_folder(folder_url).on_disk(path) as file:
            return any(column.physical_type == "INT96" for column in pq.read_metadata(file).schema)
    except (BrakelineError, FileNotFoundError, NotADirectoryError, pa.ArrowInvalid):
        return False  # the name is not that of a Parquet file


@contextmanager
def _as_reject() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, ValueError) as error:
        text = message(
            "The table cannot be read ({cause}). Give each column one name and one type, or leave it out.",
            cause=" ".join(map(str, error.args))[:300],
        )
        raise Reject("unreadable", text) from None
