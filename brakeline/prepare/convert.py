"""Write a log as our Parquet."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from brakeline.errors import Reject
from brakeline.io.formats.parquet import read_parquet
from brakeline.io.formats.read import check_channels, read_log
from brakeline.io.text import Names
from brakeline.io.tracks.apply import FAULT, LOGGED_AT, apply_profile
from brakeline.io.tracks.fit import CONVERTED, is_converted
from brakeline.io.tracks.profile import TrackProfile
from brakeline.model.channels import CHANNELS, DESCRIPTORS, NUMBER_DESCRIPTORS


def convert_log(
    path: Path, target: Path, profile: TrackProfile | None, descriptors: Mapping[str, object]
) -> int:
    """Convert one log, add `descriptors` as columns, and count its rows. `target` appears only whole."""
    unfinished = target.with_name(f".{target.name}.{os.getpid()}")
    rows = 0
    try:
        with ExitStack() as stack:
            writer = None
            for part in _parts(path, profile):
                table = _described(part, descriptors).replace_schema_metadata(
                    CONVERTED if profile or is_converted(part) else None
                )
                target.parent.mkdir(parents=True, exist_ok=True)
                writer = writer or stack.enter_context(
                    pq.ParquetWriter(unfinished, table.schema, compression="zstd")
                )
                writer.write_table(table)
                rows += table.num_rows
        unfinished.replace(target)
    finally:
        unfinished.unlink(missing_ok=True)
    return rows


def _parts(path: Path, profile: TrackProfile | None) -> Iterator[pa.Table]:
    if path.suffix.lower() != ".parquet":
        yield _with_numbers(read_log(path, profile))
        return
    profile = profile or TrackProfile()
    for part in read_parquet(path, Names((*CHANNELS, *DESCRIPTORS, LOGGED_AT, *profile.source_columns))):
        yield check_channels(apply_profile(part, profile))


def _with_numbers(table: pa.Table) -> pa.Table:
    """Store numeric descriptors as numbers. Text such as `40km/h` stays, for the job to read."""
    for index, name in enumerate(table.column_names):
        if name in NUMBER_DESCRIPTORS:
            with suppress(pa.ArrowInvalid):
                table = table.set_column(index, name, table[name].cast(pa.float64()))
    return table


def _described(table: pa.Table, descriptors: Mapping[str, object]) -> pa.Table:
    if FAULT in table.column_names:
        raise Reject("bad_value", table[FAULT].drop_null()[0].as_py())
    table = table.select([name for name in table.column_names if not name.startswith("_antenna")])
    for name, value in descriptors.items():
        if name in table.column_names:
            raise Reject("conflict", f"It gives {name} itself. Leave out --set {name}.")
        table = table.append_column(name, pa.repeat(value, table.num_rows))
    return table
