"""What only a log's row order tells: midnight, time that jumps back, and a clock taken for seconds."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.io.formats.parquet import RUN_KEY
from brakeline.io.formats.raw import RawLog
from brakeline.io.tracks.apply import FAULT, LOGGED_AT
from brakeline.io.tracks.clock import as_instants, minute_leaps
from brakeline.model.batch import Floats, Indices

_DAY_S = 86_400
_CREATED_WITHIN_S = 3 * 3600


def check_timeline(table: pa.Table, time_of_day: bool) -> pa.Table:
    """Carries a time of day over midnight. Marks bad runs in `_fault`, and rejects a log of nothing else."""
    run = _runs(table)
    time_s = table["time_s"].to_numpy().copy()
    order = np.argsort(run, kind="stable")
    order = order[np.isfinite(time_s[order])]
    same_run = np.diff(run[order]) == 0
    with np.errstate(over="ignore"):
        if time_of_day and len(order):
            midnights = np.append(0, np.cumsum(same_run & (np.diff(time_s[order]) < 3600 - _DAY_S)))
            time_s[order] += _DAY_S * (
                midnights - np.maximum.accumulate(midnights * np.append(True, ~same_run))
            )
        steps = np.where(same_run, np.diff(time_s[order]), 0)
    faults = _row_faults(table, run)
    for index in _first_of_each(run[order[:-1]], steps < 0):
        row, after = order[index], order[index + 1]
        faults.setdefault(
            run[row],
            f"Time jumps back from {time_s[row]:.3f} to {time_s[after]:.3f} s at sample {after + 1}. "
            "Export one run at a time, or give each run its own run_id.",
        )
    if not time_of_day:
        faults = minute_leaps(time_s[order], run[order]) | faults
    table = table.set_column(table.column_names.index("time_s"), "time_s", pa.array(time_s))
    return _marked(table, run, faults)


def _runs(table: pa.Table) -> Indices:
    """A descriptor given on a run's first row alone holds for the rows under it."""
    run = np.zeros(table.num_rows, np.intp)
    for name in RUN_KEY:
        if name in table.column_names:
            text = table[name].cast(pa.string())
            codes = pc.fill_null_forward(pc.if_else(pc.equal(text, ""), None, text)).fill_null("")
            indices = codes.combine_chunks().dictionary_encode().indices.to_numpy()
            run = np.unique(run * table.num_rows + indices, return_inverse=True)[1]
    return run


def _first_of_each(run: Indices, chosen: np.ndarray) -> Indices:
    rows = np.flatnonzero(chosen)
    return rows[np.unique(run[rows], return_index=True)[1]]


def _row_faults(table: pa.Table, run: Indices) -> dict[int, str]:
    if FAULT not in table.column_names:
        return {}
    rows = _first_of_each(run, table[FAULT].is_valid().to_numpy())
    return {run[row]: f"Sample {row + 1}: {table[FAULT][row].as_py()}" for row in rows}


def _marked(table: pa.Table, run: Indices, faults: dict[int, str]) -> pa.Table:
    if not faults:
        return table
    if len(faults) > run.max():
        raise Reject("bad_value", faults[0])
    messages = pa.array([faults.get(number) for number in range(run.max() + 1)], pa.string())
    return table.select([name for name in table.column_names if name != FAULT]).append_column(
        FAULT, messages.take(run)
    )


def with_logged_at(table: pa.Table, raw: RawLog, zone: ZoneInfo) -> pa.Table:
    """Dates the samples where the file's header allows it."""
    time_s = table["time_s"].to_numpy()
    if LOGGED_AT in table.column_names or not np.any(known := np.abs(time_s) < 1e8):
        return table
    if raw.zero_at:
        zero_s: float | None = raw.zero_at.replace(tzinfo=raw.zero_at.tzinfo or zone).timestamp()
    else:
        zero_s = _utc_midnight_s(time_s[known], raw.created_at, zone) if raw.created_at else None
    if zero_s is None:
        return table
    return table.append_column(LOGGED_AT, as_instants(np.where(known, zero_s + time_s, np.nan)))


def _utc_midnight_s(time_of_day_s: Floats, created_at: datetime, zone: ZoneInfo) -> float | None:
    """The UTC day that puts the first sample near the file's creation. An export made later gives none."""
    created_s = np.array([created_at.replace(tzinfo=one).timestamp() for one in (UTC, zone)])
    midnights_s = np.round((created_s - time_of_day_s[0]) / _DAY_S) * _DAY_S
    apart_s = np.abs(midnights_s + time_of_day_s[0] - created_s)
    return float(midnights_s[apart_s.argmin()]) if apart_s.min() <= _CREATED_WITHIN_S else None
