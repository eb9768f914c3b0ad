"""The two kinds of value that pass between the transforms. The key beside them is only passed on."""

import io
import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, TypeVar

import apache_beam as beam
import polars as pl
import pyarrow as pa

from brakeline.errors import BrakelineError
from brakeline.io.source import Source
from brakeline.messages import message
from brakeline.store.code import CodeDigests, code_digests
from transforms.supervision import supervised

K = TypeVar("K")
Tables = Mapping[str, pl.DataFrame]
MEASUREMENTS = "measurements"
VEHICLE = pl.col("vehicle_id").fill_null("")  # rows without a vehicle are grouped as if they shared one

# Taken at import, since an upgrade changes the files of a running worker but not its code.
_OWN_CODE = code_digests()
_CODEC = "lz4"


@dataclass(frozen=True)
class Files:
    """A batch of files to measure."""

    data: str  # the data folder
    sources: Sequence[Source]
    settings: Mapping[str, bytes]  # sheets, rules and profiles by path; a worker parses them once
    parts: int  # how many elements share this key
    checkpoint: str | None = None  # a file in which the batch's rows are kept, for a job that resumes
    measured: pl.DataFrame | None = field(default=None, compare=False)  # rows of a log that is followed live
    threads: int | None = None  # how many measure it; by default one for each core
    hands_on_settings: bool = True  # one element of a key is enough, and each copy costs memory
    code: CodeDigests = _OWN_CODE  # of the process that found the files


@dataclass(frozen=True)
class Chunk:
    """Some rows of some tables. Only `tables`, with their published columns, is promised to users."""

    tables: Tables
    settings: Mapping[str, bytes]  # until it is grouped by vehicle, empty in all but one chunk of a key
    shard: int | None  # None until it is grouped by vehicle
    parts: int  # how many elements share this key
    vehicles: frozenset[str] = frozenset()  # once grouped: those whose rows are all here, even if none
    joined: frozenset[str] = frozenset()  # files that were measured together; their rows alone are void
    read: Files | None = None  # within `MeasureRuns`: the files that it comes from
    code: CodeDigests = _OWN_CODE
    part: str | None = None  # tells it from the others of its key, so that a duplicate is known

    def adding(self, tables: Tables) -> "Chunk":
        """Give a copy with these tables added or replaced."""
        return replace(self, tables={**self.tables, **tables})

    def need(self, table: str, transform: str) -> pl.DataFrame:
        """Give a table, or say which transform must come first."""
        if table not in self.tables:
            raise BrakelineError(
                message(
                    "The table {table} is not here. Put {transform} before this step.",
                    table=table,
                    transform=transform,
                )
            )
        return self.tables[table]


def check_code(value: Files | Chunk) -> None:
    """Refuse to work on an element that other code has begun, as the two would give mixed results."""
    if value.code != _OWN_CODE:
        raise BrakelineError(
            message(
                "A worker has another version of Brakeline, so nothing was published. "
                "Install this version on every worker and restart them."
            )
        )


def settings_among(chunks: Iterable[Chunk]) -> Mapping[str, bytes]:
    """Give the settings from the chunk that carries them for its key."""
    return next(chunk.settings for chunk in chunks if chunk.settings)


def map_chunks(change: Callable[[Any, Any], Chunk]) -> beam.PTransform:
    """Make a step that gives `change(key, value)` under the same key. See `flat_map_chunks`."""

    @wraps(change)
    def under_same_key(key: Any, value: Any) -> list[tuple[Any, Chunk]]:
        return [(key, change(key, value))]

    return flat_map_chunks(under_same_key)


def flat_map_chunks(work: Callable[..., Iterable[tuple[Any, Chunk]]], *arguments: Any) -> beam.PTransform:
    """Make a step that gives the elements of `work(key, value, *arguments)`.

    The value is `Files`, a `Chunk`, or a list of the chunks that `CollectParts` gave. The step refuses a
    worker with other code, and runs under the key's supervision.
    """

    def step(key: Any, value: Any) -> list[tuple[Any, Chunk]]:
        with supervised(key):
            if not isinstance(value, Files | Chunk):
                value = list(value)
            check_code(value[0] if isinstance(value, list) else value)
            return list(work(key, value, *arguments))
        return []

    return work.__name__.strip("_") >> beam.FlatMapTuple(step).with_output_types(tuple[Any, Chunk])


class _ChunkCoder(beam.coders.Coder):
    """Compresses, as a runner copies an encoded element several times and keeps it to the end of the job."""

    def encode(self, value: Chunk) -> bytes:
        encoded = pa.BufferOutputStream()
        with pa.CompressedOutputStream(encoded, _CODEC) as stream:
            pickle.dump(value, stream, pickle.HIGHEST_PROTOCOL)
        return bytes(encoded.getvalue())

    def decode(self, encoded: bytes) -> Any:
        return pickle.load(io.BufferedReader(pa.CompressedInputStream(pa.BufferReader(encoded), _CODEC)))

    def estimate_size(self, value: Chunk) -> int:
        """Give the size before compression. Encoding a chunk to size it would cost more than some steps."""
        table_bytes = sum(int(rows.estimated_size()) for rows in value.tables.values())
        return table_bytes + sum(map(len, value.settings.values()))


beam.coders.registry.register_coder(Chunk, _ChunkCoder)
