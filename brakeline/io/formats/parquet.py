"""Read a Parquet file as tables that each hold whole runs, however large the file is."""

import os
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from brakeline.errors import Reject
from brakeline.io.limits import MAX_COLUMNS, MAX_SAMPLES_PER_RUN
from brakeline.model.channels import TEXT_DESCRIPTORS

RUN_KEY = ("vehicle_id", "started_at", "run_id")
ROWS_AT_ONCE = 1_000_000
_ROWS_OF_A_FEW_RUNS = 4_000
_TEXT = (pa.string(), pa.large_string())
_READ_WHOLE_BYTES = 32 * 2**20
_MOST_SPILL_FILES = 500


def read_parquet(path: Path, wanted: Collection[str]) -> Iterator[pa.Table]:
    """The wanted columns that the file has. An OSError means that the read may succeed another time."""
    with path.open("rb", buffering=0) as handle, _as_reject():
        # One read of a whole file is quickest, above all on a network share.
        fits = os.fstat(handle.fileno()).st_size <= _READ_WHOLE_BYTES
        source = pa.BufferReader(handle.read()) if fits else pa.PythonFile(handle, "r")
        options = {
            "pre_buffer": False,
            "page_checksum_verification": True,
            "buffer_size": 0 if fits else 2**20,
        }
        file = pq.ParquetFile(source, **options)
        schema, row_count = file.schema_arrow, file.metadata.num_rows
        names = schema.names
        columns = _columns(names, wanted, row_count)
        if row_count > _ROWS_OF_A_FEW_RUNS:
            # Text that repeats on every row is far quicker to read as the dictionary it is stored as.
            text = [name for name in columns if name in TEXT_DESCRIPTORS and schema.field(name).type in _TEXT]
            file = pq.ParquetFile(source, metadata=file.metadata, read_dictionary=text, **options)
        if row_count <= ROWS_AT_ONCE:
            yield file.read(None if columns == names else columns, use_threads=False)
        else:
            yield from _in_parts(file, columns)


@contextmanager
def _as_reject() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        # Arrow reports corrupt content as an OSError too, but without the system's error number.
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise Reject(
            "unreadable", f"It is not whole, valid Parquet ({cause}). Copy or export it again."
        ) from None


def _columns(names: list[str], wanted: Collection[str], row_count: int) -> list[str]:
    if len(names) > MAX_COLUMNS:
        raise Reject(
            "too_large", f"It has {len(names):,} columns, over the limit of {MAX_COLUMNS:,}. Export fewer."
        )
    columns = [name for name in names if name in wanted]
    if len(set(columns)) < len(columns):
        repeated = Counter(columns).most_common(1)[0][0]
        raise Reject(
            "bad_value", f"Two columns are named {repeated}. Remove or rename the one that is not meant."
        )
    if not columns:
        raise Reject(
            "missing_column",
            "It has none of Brakeline's columns. Run `brakeline inspect` on it to draft a track profile.",
        )
    if not row_count:
        raise Reject("unreadable", "It has no rows. Export it again, or remove it.")
    return columns


def _in_parts(file: pq.ParquetFile, columns: list[str]) -> Iterator[pa.Table]:
    """Rows may come in any order, so they are first dealt by run into temporary files."""
    key = [name for name in RUN_KEY if name in columns and _tells_runs_apart(file, name)]
    part_count = min(-(-2 * file.metadata.num_rows // ROWS_AT_ONCE), _MOST_SPILL_FILES)
    rows_by_run: Counter[int] = Counter()
    with tempfile.TemporaryDirectory(prefix="brakeline-") as scratch:
        with ExitStack() as stack:
            writers: dict[int, pa.RecordBatchStreamWriter] = {}
            for rows in file.iter_batches(ROWS_AT_ONCE // 4, columns=columns, use_threads=False):
                run = _run_hash(rows, key)
                runs, counts = np.unique(run, return_counts=True)
                rows_by_run.update(dict(zip(runs.tolist(), counts.tolist(), strict=True)))
                if max(rows_by_run[one] for one in runs.tolist()) > MAX_SAMPLES_PER_RUN:
                    raise Reject(
                        "too_large",
                        f"A run in it has over {MAX_SAMPLES_PER_RUN:,} samples. "
                        "Give each run its own run_id.",
                    )
                part = run % part_count
                for number in np.unique(part).tolist():
                    if number not in writers:
                        writers[number] = stack.enter_context(
                            pa.ipc.new_stream(f"{scratch}/{number}", rows.schema)
                        )
                    writers[number].write_batch(rows.filter(part == number))
        for number in writers:
            with pa.OSFile(f"{scratch}/{number}") as spilled:
                yield pa.ipc.open_stream(spilled).read_all()


def _tells_runs_apart(file: pq.ParquetFile, name: str) -> bool:
    """A column with one value does not, though it may give that value on some rows only."""
    seen: set[str | None] = set()
    for rows in file.iter_batches(ROWS_AT_ONCE // 4, columns=[name], use_threads=False):
        seen.update(rows[name].unique().cast(pa.string()).to_pylist()[:4])
        if len(seen - {None, ""}) > 1:
            return True
    return False


def _run_hash(rows: pa.RecordBatch, key: list[str]) -> np.ndarray:
    if not key:
        return np.zeros(len(rows), np.uint64)
    return pl.DataFrame({name: rows[name].cast(pa.string()) for name in key}).hash_rows().to_numpy()
