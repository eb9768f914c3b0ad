"""Split the rows of like tables into recordings, each in time order.

A recording is the rows of one file that share a vehicle_id, started_at and run_id, where it has such columns.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.row_messages import WILD, row_faults, row_messages
from brakeline.io.telemetry.grouping import ColumnDescriptors, FaultsByRun, find_runs, moments
from brakeline.io.telemetry.ordering import WILD_TIME, Flaws, add_flaws, find_wild_rows, in_time_order
from brakeline.io.tracks.apply import LOGGED_AT
from brakeline.io.tracks.channels import as_floats
from brakeline.io.tracks.clock import minute_leaps
from brakeline.io.tracks.frame import ANTENNA
from brakeline.messages import message
from brakeline.model.batch import Batch, Floats, Indices
from brakeline.model.channels import CHANNELS, DESCRIPTORS
from brakeline.model.user_columns import is_user_channel, is_user_fact

TOO_FEW_SAMPLES = Reject("truncated", message("The run has fewer than two timed samples. Export it again."))


class SplitRecordings(NamedTuple):
    """The recordings of some tables, in order of appearance."""

    found: list[ColumnDescriptors]
    batch: Batch  # without descriptors, which are still to be settled
    faults: FaultsByRun  # each costs its whole recording
    flaws: Flaws


def split_recordings(tables: Sequence[pa.Table], is_sifted: bool = False) -> SplitRecordings:
    """Split tables that share a schema. `is_sifted` says that their reader has marked all wild times."""
    table = tables[0] if len(tables) == 1 else pa.concat_tables(tables)
    columns = dict(zip(table.column_names, map(_whole, table.columns), strict=True))
    descriptors = {
        name: column for name, column in columns.items() if name in DESCRIPTORS or is_user_fact(name)
    }
    found, recording, faults = find_runs(descriptors, [len(one) for one in tables])
    channels, row_causes = _read_channels(columns)
    flaws: Flaws = {}
    wild = row_messages(table, WILD)
    if "time_s" in channels:
        time_s = _without(channels["time_s"], wild)
        wild |= {} if is_sifted else find_wild_rows(time_s, recording)
        channels["time_s"] = time_s = _without(time_s, wild)
        causes = {row: text for row, text in (row_causes | row_faults(table)).items() if row not in wild}
        add_flaws(flaws, np.fromiter(causes, np.intp), time_s, recording, causes.__getitem__)
        add_flaws(flaws, np.fromiter(wild, np.intp), time_s, recording, wild.__getitem__, WILD_TIME)
    if LOGGED_AT in columns:
        _add_earliest(found, columns[LOGGED_AT], recording, wild)
    elif "time_s" in columns and pa.types.is_timestamp(columns["time_s"].type):
        _add_earliest(found, columns["time_s"], recording, wild)
    if "time_s" in channels:
        channels, recording = in_time_order(channels, recording, flaws)
        for leaping, text in minute_leaps(channels["time_s"], recording).items():
            faults.setdefault(leaping, Reject("bad_value", text))
    else:
        channels, recording = {name: values[:0] for name, values in channels.items()}, recording[:0]
    lengths = np.diff(np.searchsorted(recording, np.arange(len(found) + 1)))
    return SplitRecordings(found, Batch(pl.DataFrame(), channels, lengths), faults, flaws)


def split_runs(tables: Sequence[pa.Table]) -> tuple[list[ColumnDescriptors], Batch, FaultsByRun]:
    """Split tables whose recordings are used whole, so that any flaw but a wild time is a fault."""
    found, batch, faults, flaws = split_recordings(tables)
    for number, own in flaws.items():
        for flaw in own:
            if flaw.reason != WILD_TIME:
                faults.setdefault(number, Reject(flaw.reason, flaw.message))
    for short in np.flatnonzero(batch.lengths < 2).tolist():
        faults.setdefault(short, TOO_FEW_SAMPLES)
    return found, batch, faults


def _whole(column: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_string_view(column.type) or pa.types.is_binary_view(column.type):
        column = column.cast(pa.string() if pa.types.is_string_view(column.type) else pa.binary())
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _read_channels(columns: dict[str, pa.Array]) -> tuple[dict[str, Floats], dict[int, str]]:
    """Give the channels, and the fault of each row that has text in one."""
    channels = {}
    faults: dict[int, str] = {}
    for name in (*CHANNELS, *ANTENNA, *filter(is_user_channel, columns)):
        if name in columns:
            channels[name], not_numbers = as_floats(name, columns[name])
            if not_numbers is not None and len(rows := np.flatnonzero(not_numbers)):
                cells = columns[name].take(rows).to_pylist()
                texts = {cell: _no_number(name, cell) for cell in set(cells)}
                faults = dict(zip(rows.tolist(), map(texts.__getitem__, cells), strict=True)) | faults
    return channels, faults


def _no_number(name: str, cell: str) -> str:
    return message("{name} holds {cell!r}, which is no number. Correct it.", name=name, cell=cell)


def _without(time_s: Floats, rows: Collection[int]) -> Floats:
    """Take away the time of some rows, which leaves them out."""
    if rows:
        time_s = time_s.copy()
        time_s[list(rows)] = np.nan
    return time_s


def _add_earliest(
    found: list[ColumnDescriptors], logged_at: pa.Array, recording: Indices, wild: Collection[int]
) -> None:
    if not pa.types.is_timestamp(logged_at.type):
        raise Reject(
            "bad_value",
            message("The column logged_at is of type {type}. Store it as timestamps.", type=logged_at.type),
        )
    rows = pa.table({"recording": recording, "at": logged_at})
    if wild:
        rows = rows.take(np.delete(np.arange(len(rows)), list(wild)))
    rows = rows.drop_null()
    earliest = rows.group_by("recording", use_threads=False).aggregate([("at", "min")])
    numbers = earliest["recording"].to_pylist()
    for number, moment in zip(numbers, moments(_whole(earliest["at_min"])), strict=True):
        found[number][LOGGED_AT] = moment
