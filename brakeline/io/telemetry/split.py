"""Split the rows of like tables into recordings, each in time order.

A recording is the rows of one file that share a vehicle_id, started_at and run_id, where it has such columns.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.telemetry.grouping import Faults, Found, find_runs, moments
from brakeline.io.telemetry.ordering import Flaws, add_flaws, in_time_order
from brakeline.io.tracks.apply import FAULT, LOGGED_AT
from brakeline.io.tracks.channels import as_floats
from brakeline.io.tracks.clock import minute_leaps
from brakeline.io.tracks.frame import ANTENNA
from brakeline.model.batch import Batch, Floats, Indices
from brakeline.model.channels import CHANNELS, DESCRIPTORS

TOO_FEW_SAMPLES = Reject("truncated", "The run has fewer than two timed samples. Export it again.")


class Split(NamedTuple):
    """The recordings of some tables, in order of appearance."""

    found: list[Found]
    batch: Batch  # without descriptors, which are still to be settled
    faults: Faults  # each costs its whole recording
    flaws: Flaws


def split_recordings(tables: Sequence[pa.Table]) -> Split:
    """Split tables that share a schema."""
    table = tables[0] if len(tables) == 1 else pa.concat_tables(tables)
    columns = dict(zip(table.column_names, map(_whole, table.columns), strict=True))
    descriptors = {name: column for name, column in columns.items() if name in DESCRIPTORS}
    found, recording, faults = find_runs(descriptors, [len(one) for one in tables])
    if LOGGED_AT in columns:
        _add_earliest(found, columns[LOGGED_AT], recording)
    elif "time_s" in columns and pa.types.is_timestamp(columns["time_s"].type):
        _add_earliest(found, columns["time_s"], recording)
    flaws: Flaws = {}
    channels = _read_channels(columns, recording, flaws)
    if "time_s" in channels:
        channels, recording = in_time_order(channels, recording, flaws)
        for leaping, message in minute_leaps(channels["time_s"], recording).items():
            faults.setdefault(leaping, Reject("bad_value", message))
    else:
        channels, recording = {name: values[:0] for name, values in channels.items()}, recording[:0]
    lengths = np.diff(np.searchsorted(recording, np.arange(len(found) + 1)))
    return Split(found, Batch(pl.DataFrame(), channels, lengths), faults, flaws)


def split_runs(tables: Sequence[pa.Table]) -> tuple[list[Found], Batch, Faults]:
    """Split tables whose recordings are used whole, so that any flaw is a fault."""
    found, batch, faults, flaws = split_recordings(tables)
    for number, (flaw, *_) in flaws.items():
        faults.setdefault(number, Reject(flaw.reason, flaw.message))
    for short in np.flatnonzero(batch.lengths < 2).tolist():
        faults.setdefault(short, TOO_FEW_SAMPLES)
    return found, batch, faults


def _whole(column: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_string_view(column.type) or pa.types.is_binary_view(column.type):
        column = column.cast(pa.string() if pa.types.is_string_view(column.type) else pa.binary())
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _read_channels(columns: dict[str, pa.Array], recording: Indices, flaws: Flaws) -> dict[str, Floats]:
    read = {name: as_floats(name, columns[name]) for name in (*CHANNELS, *ANTENNA) if name in columns}
    time_s = read["time_s"][0] if "time_s" in read else np.empty(0)
    for name, (_, not_numbers) in read.items():
        if not_numbers is not None:

            def message(row: int, name: str = name) -> str:
                return f"{name} holds {columns[name][row].as_py()!r}, which is no number. Correct it."

            add_flaws(flaws, np.flatnonzero(not_numbers), time_s, recording, message)
    if FAULT in columns:
        rows = np.flatnonzero(columns[FAULT].is_valid().to_numpy(zero_copy_only=False))
        add_flaws(flaws, rows, time_s, recording, lambda row: columns[FAULT][row].as_py())
    return {name: values for name, (values, _) in read.items()}


def _add_earliest(found: list[Found], logged_at: pa.Array, recording: Indices) -> None:
    if not pa.types.is_timestamp(logged_at.type):
        raise Reject(
            "bad_value", f"The column logged_at is of type {logged_at.type}. Store it as timestamps."
        )
    rows = pa.table({"recording": recording, "at": logged_at}).drop_null()
    earliest = rows.group_by("recording", use_threads=False).aggregate([("at", "min")])
    numbers = earliest["recording"].to_pylist()
    for number, moment in zip(numbers, moments(_whole(earliest["at_min"])), strict=True):
        found[number][LOGGED_AT] = moment
