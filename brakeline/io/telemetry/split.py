"""Split the rows of like tables into runs, each in time order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.limits import MAX_SAMPLES_PER_RUN
from brakeline.io.telemetry.grouping import Faults, Found, find_runs, moments
from brakeline.io.telemetry.ordering import first_of_each_run, in_time_order
from brakeline.io.tracks.apply import FAULT
from brakeline.io.tracks.channels import as_floats
from brakeline.io.tracks.clock import minute_leaps
from brakeline.model.batch import Batch, Floats, Indices
from brakeline.model.channels import CHANNELS, DESCRIPTORS


class Split(NamedTuple):
    found: list[Found]
    batch: Batch  # without descriptors, which are still to be settled
    faults: Faults


def split_runs(tables: Sequence[pa.Table]) -> Split:
    """The tables share a schema."""
    table = pa.concat_tables(tables)
    columns = dict(zip(table.column_names, map(_whole, table.columns), strict=True))
    descriptors = {name: column for name, column in columns.items() if name in DESCRIPTORS}
    found, run, faults = find_runs(descriptors, [len(one) for one in tables])
    if "logged_at" in columns:
        _add_earliest(found, columns["logged_at"], run)
    channels, run = in_time_order(_channels(columns, run, faults), run, faults)
    for leaping, message in minute_leaps(channels["time_s"], run).items():
        faults.setdefault(leaping, Reject("bad_value", message))
    lengths = np.diff(np.searchsorted(run, np.arange(len(found) + 1)))
    for short in np.flatnonzero(lengths < 2).tolist():
        faults.setdefault(
            short, Reject("truncated", "The run has fewer than two timed samples. Export it again.")
        )
    for long in np.flatnonzero(lengths > MAX_SAMPLES_PER_RUN).tolist():
        faults[long] = Reject(
            "too_large", f"The run has over {MAX_SAMPLES_PER_RUN:,} samples. Give each run its own run_id."
        )
    return Split(found, Batch(pl.DataFrame(), channels, lengths), faults)


def _whole(column: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_string_view(column.type) or pa.types.is_binary_view(column.type):
        column = column.cast(pa.string() if pa.types.is_string_view(column.type) else pa.binary())
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _channels(columns: dict[str, pa.Array], run: Indices, faults: Faults) -> dict[str, Floats]:
    channels = {}
    for name in CHANNELS:
        if name in columns:
            channels[name], not_numbers = as_floats(name, columns[name])
            for row in () if not_numbers is None else first_of_each_run(run, not_numbers):
                message = f"{name} holds {columns[name][row].as_py()!r}, which is no number. Correct it."
                faults.setdefault(run[row], Reject("bad_value", message))
    if FAULT in columns:
        for row in first_of_each_run(run, columns[FAULT].is_valid().to_numpy(zero_copy_only=False)):
            faults.setdefault(run[row], Reject("bad_value", columns[FAULT][row].as_py()))
    return channels


def _add_earliest(found: list[Found], logged_at: pa.Array, run: Indices) -> None:
    if not pa.types.is_timestamp(logged_at.type):
        raise Reject(
            "bad_value", f"The column logged_at is of type {logged_at.type}. Store it as timestamps."
        )
    rows = pa.table({"run": run, "at": logged_at}).drop_null()
    earliest = rows.group_by("run", use_threads=False).aggregate([("at", "min")])
    for number, moment in zip(earliest["run"].to_pylist(), moments(_whole(earliest["at_min"])), strict=True):
        found[number]["logged_at"] = moment
