"""Let a table in memory be read as a Parquet file is, so that both go through one reader."""

import io
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from brakeline.errors import Reject
from brakeline.io.folders.local import LocalFolder
from brakeline.messages import message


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


def as_parquet(frame: Any) -> bytes:
    """Give a table as the content of a Parquet file. Raises Reject if Parquet cannot hold it."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    content = pa.BufferOutputStream()
    try:
        table = frame.to_arrow() if isinstance(frame, pl.DataFrame) else pa.table(frame)
        pq.write_table(
            table,
            content,
            compression="none",
            write_statistics=False,
            use_deprecated_int96_timestamps=_had_int96(table.schema),
        )
    except (pa.ArrowException, ValueError) as error:
        text = message(
            "The table cannot be read ({cause}). Give each column one name and one type, or leave it out.",
            cause=" ".join(map(str, error.args))[:300],
        )
        raise Reject("unreadable", text) from None
    return bytes(content.getvalue())


def _had_int96(schema: pa.Schema) -> bool:
    """Tell whether Spark wrote the times in its old form. They are in UTC, but Arrow reads them as naive."""
    is_of_spark = b"org.apache.spark.version" in (schema.metadata or {})
    return is_of_spark and any("timestamp[ns]" in str(kind) for kind in schema.types)
