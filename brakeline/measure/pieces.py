"""Measure tables that may hold any part of a run, as the row groups of a Parquet file do.

`read_table` splits a table into pieces. `measure_pieces` takes all the pieces that share a `group`.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import polars as pl
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.formats.names import is_log
from brakeline.io.memory import as_parquet, memory_path
from brakeline.io.notices import collecting
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.io.telemetry.read import read_logs
from brakeline.io.telemetry.run_pieces import RunPiece, split_by_run, whole_logs
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.long_table import has_a_row_per_value
from brakeline.measure.logs import Measurer
from brakeline.measure.measurements import concat_measurements, from_dicts, noted, origin, rejected


@dataclass(frozen=True)
class LongPiece:
    """Part of a log with a row for each value. It is read with the rest, as a cut may divide a sample."""

    table: pa.Table
    name: str | None

    @property
    def group(self) -> str:
        """Give a text that all pieces of its log share."""
        return self.name or ""


TablePiece = RunPiece | LongPiece


def table_name(table: pa.Table, name: str | None) -> str:
    """Give the `source` of a table. One without a name is called after its content."""
    if name:
        return f"{name}.parquet" if is_log(name) else name  # or else it would be read as text
    content = pa.BufferOutputStream()
    with pa.ipc.new_stream(content, table.schema) as writer:
        writer.write_table(table)
    return f"table-{hashlib.sha256(content.getvalue()).hexdigest()[:12]}"


def read_table(
    table: pa.Table, name: str | None, settings: Settings
) -> tuple[Sequence[TablePiece], pl.DataFrame]:
    """Give a table's pieces, and the measurements that hold its notices or reject it."""
    if not table.num_rows:
        return [], from_dicts([])
    if any(has_a_row_per_value(LoggerTable(table), profile) for profile in settings.profiles.values()):
        return [LongPiece(table, name)], from_dicts([])
    return _read(table, name, settings)


def measure_pieces(pieces: Iterable[TablePiece], settings: Settings) -> pl.DataFrame:
    """Put the pieces of each run together, and give the measurements."""
    of_runs, of_long_logs, frames = [], [], []
    for piece in pieces:
        if isinstance(piece, RunPiece):
            of_runs.append(piece)
        else:
            of_long_logs.append(piece)
    for table, name in _long_logs(of_long_logs):
        read, rows = _read(table, name, settings)
        of_runs += read
        frames.append(rows)
    measurer = Measurer(settings)
    with collecting() as notices:
        for log in whole_logs(of_runs):
            measurer.add(log)
        frames += measurer.finish()
    return concat_measurements([*frames, noted(notices, defaultdict(str))])


def _read(table: pa.Table, name: str | None, settings: Settings) -> tuple[list[RunPiece], pl.DataFrame]:
    source = Source(table_name(table, name), 0, "")
    pieces: list[RunPiece] = []
    failures = []
    with collecting(source.name) as notices:
        try:
            for log in read_logs(memory_path(as_parquet(table)), source, settings, in_pieces=False):
                pieces += split_by_run(log, is_of_a_file=bool(name))
        except Reject as reject:
            pieces, failures = [], [origin(source) | rejected(reject)]
    return pieces, concat_measurements([from_dicts(failures), noted(notices, {source.name: source.stamp})])


def _long_logs(pieces: Iterable[LongPiece]) -> Iterator[tuple[pa.Table, str | None]]:
    """Join the pieces that share a name and their columns."""
    alike = defaultdict(list)
    for piece in sorted(pieces, key=lambda piece: table_name(piece.table, None)):
        alike[piece.name, piece.table.schema.remove_metadata()].append(piece.table)
    for (name, _), tables in alike.items():
        yield pa.concat_tables(tables), name
