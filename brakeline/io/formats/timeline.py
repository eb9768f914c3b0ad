"""Follow a log's time in row order: over midnight, through jumps back, and onto the calendar."""

from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from brakeline.io import limits
from brakeline.io.formats.raw import RawLog, log_too_large
from brakeline.io.formats.row_runs import RunKey, rows_by_run, with_filled_keys
from brakeline.io.formats.wild_rows import WildRows
from brakeline.io.row_messages import FAULT, WILD, row_messages, with_row_messages
from brakeline.io.tracks.apply import LOGGED_AT
from brakeline.io.tracks.clock import as_instants, minute_leaps
from brakeline.messages import message
from brakeline.model.batch import Floats, Indices

_DAY_S = 86_400
_CREATED_WITHIN_S = 3 * 3600


@dataclass
class _Clock:
    """Where one run's time has got to."""

    last_s: float  # as logged
    latest_s: float = -np.inf
    midnights: int = 0
    jump: str | None = None  # the fault, while time is behind `latest_s`


class Timeline:
    """The time of one log, which may come in pieces. Rows that cannot be used get a `_fault`."""

    def __init__(self, raw: RawLog, time_of_day: bool, has_dates: bool, zone: ZoneInfo) -> None:
        self._time_of_day, self._has_dates, self._zone = time_of_day, has_dates, zone
        self._created_at = raw.created_at if time_of_day else None
        self._wild_rows = WildRows(is_of_day=time_of_day and not has_dates)
        zero_at = raw.zero_at
        self._zero_s = zero_at.replace(tzinfo=zero_at.tzinfo or zone).timestamp() if zero_at else None
        self._clocks: dict[RunKey, _Clock] = {}
        self._last_keys: dict[str, str] = {}
        self._rows = 0
        self._is_dated: bool | None = None  # settled by the first piece, so that all have the same columns
        self._faulty: set[RunKey] = set()

    @property
    def has_times(self) -> bool:
        """Whether some row had a possible time."""
        return bool(self._clocks)

    @property
    def has_sound_run(self) -> bool:
        """Whether some run had no fault in any of its rows."""
        return not self._faulty or bool(self._clocks.keys() - self._faulty)

    def extend(self, table: pa.Table, is_last: bool) -> pa.Table:
        """Take the log's next rows, and give them back with continuous time and, if it is known, the date.

        Unless they are the last, a few rows after an odd step of the clock wait for the next ones.
        """
        table = self._wild_rows.take(table, is_last)
        wild, faults = self._numbered(table, WILD), self._numbered(table, FAULT)
        time_s = table["time_s"].to_numpy().copy()
        time_s[list(wild)] = np.nan
        faults = {row: text for row, text in faults.items() if row not in wild}
        for key, rows in rows_by_run(with_filled_keys(table, self._last_keys), table.num_rows):
            if len(timed := rows[np.isfinite(time_s[rows])]):
                clock = self._clocks.setdefault(key, _Clock(time_s[timed[0]]))
                with np.errstate(over="ignore"):
                    time_s[timed] = self._follow(clock, time_s[timed], timed, faults)
            if faults and not faults.keys().isdisjoint(rows.tolist()):
                self._faulty.add(key)
        if len(self._clocks) > limits.MAX_RUNS_PER_LOG:
            raise log_too_large(
                message("{count:,} runs", count=limits.MAX_RUNS_PER_LOG),
            )
        self._rows += table.num_rows
        table = table.set_column(table.schema.get_field_index("time_s"), "time_s", pa.array(time_s))
        if faults or wild:
            table = with_row_messages(with_row_messages(table, FAULT, faults), WILD, wild)
        return self._dated(table, time_s)

    def _numbered(self, table: pa.Table, name: str) -> dict[int, str]:
        """Give each marked row its message, which names the first sample of the marked stretch."""
        numbered: dict[int, str] = {}
        for row, cause in row_messages(table, name).items():
            numbered[row] = numbered.get(row - 1) or message(
                "Sample {number}: {cause}", number=self._rows + row + 1, cause=cause
            )
        return numbered

    def _follow(self, clock: _Clock, logged_s: Floats, rows: Indices, faults: dict[int, str]) -> Floats:
        time_s, before_s = logged_s, np.concatenate([[clock.last_s], logged_s])
        steps_s = logged_s - before_s[:-1]
        if self._time_of_day:
            midnights = clock.midnights + (steps_s < 3600 - _DAY_S).cumsum()
            time_s, clock.midnights = logged_s + _DAY_S * midnights, int(midnights[-1])
        else:
            # Each sample is taken with the one before it, so that a leap is found at its own row.
            for index in (steps_s > 40).nonzero()[0].tolist():
                for fault in minute_leaps(before_s[index : index + 2], np.zeros(2, np.intp)).values():
                    faults.setdefault(int(rows[index]), fault)
        latest_s = np.maximum.accumulate(np.concatenate([[clock.latest_s], time_s]))
        behind = time_s < latest_s[:-1]
        for index in behind.nonzero()[0].tolist():
            if clock.jump is None or (index and not behind[index - 1]):
                clock.jump = message(
                    "Time jumps back from {latest_s:.3f} to {time_s:.3f} s at sample {number}. Export "
                    "one run at a time, or give each run its own run_id.",
                    latest_s=latest_s[index],
                    time_s=time_s[index],
                    number=self._rows + rows[index] + 1,
                )
            faults.setdefault(int(rows[index]), clock.jump)
        clock.last_s, clock.latest_s = logged_s[-1], latest_s[-1]
        clock.jump = clock.jump if behind[-1] else None
        return time_s

    def _dated(self, table: pa.Table, time_s: Floats) -> pa.Table:
        if LOGGED_AT in table.schema.names:
            if self._time_of_day and self._has_dates:  # a date that is given once does not pass midnight
                return table.set_column(
                    table.schema.get_field_index(LOGGED_AT), LOGGED_AT, as_instants(time_s)
                )
            return table
        known = np.abs(time_s) < 1e8
        # A receiver logs the time 0 until it has found its satellites.
        if self._created_at and len(received_s := time_s[known & (time_s > 0)]):
            self._zero_s, self._created_at = (
                _utc_midnight_s(received_s[0], self._created_at, self._zone),
                None,
            )
        if self._is_dated is None and not np.isnan(time_s).all():
            self._is_dated = bool(self._created_at or (self._zero_s is not None and known.any()))
        if not self._is_dated:
            return table
        return table.append_column(
            LOGGED_AT, as_instants(np.where(known, (self._zero_s or np.nan) + time_s, np.nan))
        )


def _utc_midnight_s(first_s: float, created_at: datetime, zone: ZoneInfo) -> float | None:
    """Find the UTC day that puts the first sample near the file's creation. A later export gives none."""
    created_s = np.array([created_at.replace(tzinfo=one).timestamp() for one in (UTC, zone)])
    midnights_s = np.round((created_s - first_s) / _DAY_S) * _DAY_S
    apart_s = np.abs(midnights_s + first_s - created_s)
    return float(midnights_s[apart_s.argmin()]) if apart_s.min() <= _CREATED_WITHIN_S else None
