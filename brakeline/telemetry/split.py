"""Split the rows of like tables into runs, each in time order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.columns import CHANNELS, DESCRIPTORS
from brakeline.errors import Reject
from brakeline.limits import MAX_SAMPLES_PER_RUN
from brakeline.telemetry.batch import Batch, Floats, Indices
from brakeline.telemetry.channels import as_floats, is_numeric, widened
from brakeline.telemetry.parquet import RUN_KEY
from brakeline.tracks.apply import FAULT
from brakeline.tracks.clock import minute_leaps

Faults = dict[int, Reject]  # by run
_RETREAT_M, _FEW = 0.5, 3  # well beyond a position's noise, and more often than a glitch


def split_runs(tables: Sequence[pa.Table]) -> tuple[Batch, Faults]:
    """The tables share a schema. `runs` has the descriptors as found, and `table`, whence each came."""
    table = pa.concat_tables(tables)
    columns = {name: _whole(table[name]) for name in table.column_names}
    descriptors = {name: column for name, column in columns.items() if name in DESCRIPTORS}
    table_starts = np.cumsum([0, *(len(one) for one in tables[:-1])])
    starts = np.unique(np.concatenate([table_starts, *map(_changes, descriptors.values())]))
    stretches = pl.DataFrame(
        [
            pl.Series("table", np.searchsorted(table_starts, starts, side="right") - 1),
            *(_described(name, column.take(starts)) for name, column in descriptors.items()),
        ]
    )
    runs, run_of_stretch, faults = _group(stretches)
    run = np.repeat(run_of_stretch, np.diff(starts, append=len(table)))
    channels = {}
    for name in CHANNELS:
        if name in columns:
            channels[name], not_numbers = as_floats(name, columns[name])
            for row in _first_of_each_run(run, not_numbers):
                faults.setdefault(
                    run[row],
                    Reject(
                        "bad_value",
                        f"{name} holds {columns[name][row].as_py()!r}, which is no number. Correct it.",
                    ),
                )
    if FAULT in columns:
        for row in _first_of_each_run(run, columns[FAULT].is_valid().to_numpy(zero_copy_only=False)):
            faults.setdefault(run[row], Reject("bad_value", columns[FAULT][row].as_py()))
    channels, run = _in_time_order(channels, run, faults)
    for leaping, message in minute_leaps(channels["time_s"], run).items():
        faults.setdefault(leaping, Reject("bad_value", message))
    if "logged_at" in columns:
        runs = runs.with_columns(_earliest(columns["logged_at"], starts, run_of_stretch))
    lengths = np.bincount(run, minlength=len(runs))
    for short in np.flatnonzero(lengths < 2).tolist():
        faults.setdefault(
            short, Reject("truncated", "The run has fewer than two timed samples. Export it again.")
        )
    for long in np.flatnonzero(lengths > MAX_SAMPLES_PER_RUN).tolist():
        faults[long] = Reject(
            "too_large", f"The run has over {MAX_SAMPLES_PER_RUN:,} samples. Give each run its own run_id."
        )
    return Batch(runs, channels, lengths), faults


def _whole(column: pa.ChunkedArray) -> pa.Array:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _changes(column: pa.Array) -> Indices:
    """The rows at which a column's value changes."""
    if pa.types.is_dictionary(column.type):
        column = column.indices
    elif pa.types.is_string_view(column.type):
        column = column.cast(pa.string())
    elif pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType):
        return np.empty(0, np.intp)
    return pc.run_end_encode(column).run_ends.to_numpy()[:-1]


def _described(name: str, values: pa.Array) -> pl.Series:
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    kind = values.type
    try:
        if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
            return pl.Series(
                name,
                values.cast(pa.timestamp("us", "UTC" if getattr(kind, "tz", None) else None), safe=False),
            )
        if pa.types.is_integer(kind):
            return pl.Series(name, values)
        if is_numeric(kind):
            numbers = values.cast(pa.float64()).to_numpy(zero_copy_only=False)
            return pl.Series(
                name, widened(numbers) if pa.types.is_float32(kind) else numbers, nan_to_null=True
            )
        text = values.cast(pa.string())
        text.validate(full=True)
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        raise Reject(
            "bad_value", f"The column {name} ({kind}) is neither UTF-8 text, a number nor a date. Convert it."
        ) from None
    return pl.Series(name, text).str.strip_chars().replace("", None)


def _group(stretches: pl.DataFrame) -> tuple[pl.DataFrame, Indices, Faults]:
    """From stretches of rows with equal descriptors to runs. A null contradicts nothing."""
    key = ["table", *(name for name in RUN_KEY if name in stretches.columns)]
    for name in key[1:]:
        if stretches[name].has_nulls():
            given = pl.col(name).drop_nulls()
            stretches = stretches.with_columns(
                pl.col(name).fill_null(pl.when(given.n_unique() == 1).then(given.first()).over("table"))
            )
    if stretches.select(key).n_unique() == len(stretches):
        return stretches, np.arange(len(stretches)), {}
    others = [name for name in stretches.columns if name not in key]
    grouped = (
        stretches.with_row_index("stretch")
        .group_by(key, maintain_order=True)
        .agg("stretch", *(pl.col(name).drop_nulls().unique(maintain_order=True).head(2) for name in others))
    )
    run_of_stretch = np.empty(len(stretches), np.intp)
    run_of_stretch[grouped["stretch"].explode().to_numpy()] = np.repeat(
        np.arange(len(grouped)), grouped["stretch"].list.len()
    )
    faults: Faults = {}
    for name in others:
        for run in (grouped[name].list.len() > 1).arg_true():
            one, other = grouped[name][run]
            faults.setdefault(
                run,
                Reject(
                    "bad_value",
                    f"{name} is both {one} and {other} within one run. "
                    "Give one value, or each run its own run_id.",
                ),
            )
    return grouped.select(*key, *(pl.col(name).list.first() for name in others)), run_of_stretch, faults


def _first_of_each_run(run: Indices, chosen: Any) -> list[int]:
    rows = np.flatnonzero(chosen) if chosen is not None else np.empty(0, np.intp)
    return list(rows[np.unique(run[rows], return_index=True)[1]].tolist())


def _in_time_order(
    channels: dict[str, Floats], run: Indices, faults: Faults
) -> tuple[dict[str, Floats], Indices]:
    time_s = channels["time_s"]
    timed = np.isfinite(time_s)
    if timed.all() and np.all((run[1:] > run[:-1]) | ((run[1:] == run[:-1]) & (time_s[1:] > time_s[:-1]))):
        return channels, run
    order = np.lexsort((time_s, run))
    order = order[timed[order]]
    repeats = 1 + np.flatnonzero((np.diff(run[order]) == 0) & (np.diff(time_s[order]) == 0))
    again, before = order[repeats], order[repeats - 1]
    differs = np.zeros(len(run), bool)
    for values in channels.values():
        differs[again] |= (values[again] != values[before]) & ~(
            np.isnan(values[again]) & np.isnan(values[before])
        )
    for row in _first_of_each_run(run, differs):
        faults.setdefault(
            run[row],
            Reject(
                "bad_value",
                f"time_s repeats at {time_s[row]:.3f} s with different values: the clock jumped back, "
                "is too coarse, or two runs share one run_id. Correct the time or the run ids.",
            ),
        )
    order = np.delete(order, repeats)
    for overlapping in _overlapping(channels, run, order):
        message = (
            "Time jumps back, so that two stretches of the run overlap. Correct the time or the run ids."
        )
        faults.setdefault(overlapping, Reject("bad_value", message))
    return {name: values[order] for name, values in channels.items()}, run[order]


def _overlapping(channels: dict[str, Floats], run: Indices, order: Indices) -> list[int]:
    """Runs stored in time order but for a jump back, whose position goes to and fro once they are sorted."""
    if "vut_x_m" not in channels:
        return []
    size = run.max() + 1
    with np.errstate(invalid="ignore", over="ignore"):
        falls = (np.diff(channels["time_s"]) < 0) & (np.diff(run) == 0)
        retreats = np.diff(channels["vut_x_m"][order]) < -_RETREAT_M
    retreats &= (np.diff(order) != 1) & (np.diff(run[order]) == 0)
    few_falls = np.bincount(run[1:][falls], minlength=size) <= _FEW
    return list(
        np.flatnonzero(few_falls & (np.bincount(run[order[1:]][retreats], minlength=size) > _FEW)).tolist()
    )


def _earliest(logged_at: pa.Array, starts: Indices, run_of_stretch: Indices) -> pl.Series:
    rows = pl.DataFrame({"run": np.repeat(run_of_stretch, np.diff(starts, append=len(logged_at)))})
    return (
        rows.with_columns(_described("logged_at", logged_at)).group_by("run").min().sort("run")["logged_at"]
    )
