"""Read a logger's time as seconds, and as instants where it is absolute."""

import re
from datetime import UTC, date, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.io.notices import note
from brakeline.io.text import shown
from brakeline.io.tracks.channels import as_floats
from brakeline.io.tracks.logger_table import LoggerTable, is_text
from brakeline.io.tracks.profile import EPOCH_UNITS, Channel
from brakeline.io.tracks.timestamps import local_to_epoch_s, midnights_s, timestamps_s
from brakeline.io.wild_times import MOST_IN_A_ROW
from brakeline.messages import message
from brakeline.model.batch import Floats, Indices, Mask
from brakeline.model.channels import CHANNELS

INSTANT = pa.timestamp("us", "UTC")
_GPS_EPOCH_S = datetime(1980, 1, 6, tzinfo=UTC).timestamp()
# A receiver without a fix counts from 1970 or from the start of GPS time.
_FIRST_S, _LAST_S = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1981, 2100))
# The days on which UTC fell one more second behind GPS time (IERS Bulletin C).
_LEAP_DAYS = (
    "1981-07-01 1982-07-01 1983-07-01 1985-07-01 1988-01-01 1990-01-01 1991-01-01 1992-07-01 1993-07-01 "
    "1994-07-01 1996-01-01 1997-07-01 1999-01-01 2006-01-01 2009-01-01 2012-07-01 2015-07-01 2017-01-01"
)
_LEAPS_IN_GPS_S = [
    (date.fromisoformat(day) - date(1980, 1, 6)).days * 86_400 + count
    for count, day in enumerate(_LEAP_DAYS.split(), 1)
]
_SAYS_GPS_SECONDS = re.compile(r"gps[ _]?(s|secs?|seconds)\b", re.IGNORECASE)
_MOST_STRAY_VALUES = 2  # more different values, none of them a time, are a wrong unit


class LoggedTime(NamedTuple):
    """The time of each row."""

    time_s: Floats  # NaN where it is blank or impossible. Absolute time is in seconds since 1970
    is_absolute: bool
    is_impossible: Mask


def read_time(source: LoggerTable, channel: Channel, zone: ZoneInfo, goes_on: bool = False) -> LoggedTime:
    """Read the time as a profile describes it. No row depends on another.

    Raises Reject if no row has a possible time, unless the table `goes_on` from rows that had one.
    """
    name = str(channel.column)
    unit = _unit(source, channel)
    seconds, is_absolute = _seconds(source, channel, unit, zone)
    for column, worth_s in channel.plus.items():
        seconds = seconds + _numbers(source.column(column), column) * worth_s
    if channel.date:
        if is_absolute:
            text = message("{column} has its own date. Remove date from time_s.", column=shown(name))
            raise Reject("bad_value", text)
        local_s = midnights_s(source.column(channel.date), channel.date) + seconds
        seconds, is_absolute = local_to_epoch_s(local_s, zone), True
    elif unit.startswith("gps_"):
        seconds = _GPS_EPOCH_S + seconds - np.searchsorted(_LEAPS_IN_GPS_S, seconds, side="right")
    is_impossible = (seconds < _FIRST_S) | (seconds >= _LAST_S) if is_absolute else np.isinf(seconds)
    if is_impossible.any():
        seconds = np.where(is_impossible, np.nan, seconds)
        if not goes_on and np.isnan(seconds).all():
            _refuse_wrong_unit(source, channel, unit)
    return LoggedTime(seconds, is_absolute, is_impossible)


def is_time_of_day(source: LoggerTable, channel: Channel) -> bool:
    """Tell whether the time starts again at midnight."""
    name = str(channel.column)
    is_clock = "hhmmss" in (channel.unit, source.unit(name)) or pa.types.is_time(source.column(name).type)
    return is_clock or channel.date is not None


def _unit(source: LoggerTable, channel: Channel) -> str:
    """Give the unit that the profile or the file states, and refuse a clock on which they disagree."""
    name, declared = str(channel.column), channel.unit
    stated = source.unit(name)
    if channel.date and declared == "timestamp":
        return "hhmmss"
    if stated == "hhmmss" and declared not in (None, stated):
        raise Reject(
            "bad_value",
            message(
                '{name} is a time of day, not {declared}. Write unit = "hhmmss".',
                name=shown(name),
                declared=declared,
            ),
        )
    if declared in EPOCH_UNITS and declared.startswith("unix_") and "gps" in name.lower():
        doubt = message(
            "{column} is read as Unix time. GPS time counts from 1980, so the dates would be ten years "
            'early. If it is GPS time, write unit = "{unit}" in the track profile.',
            column=shown(name),
            unit=declared.replace("unix", "gps"),
        )
        if _SAYS_GPS_SECONDS.search(name):
            raise Reject("bad_value", doubt)
        if _is_before_2020(source.column(name), name, declared):
            note("doubtful_channel", doubt)
    if declared or stated:
        return declared or stated
    if channel.date and is_text(source.column(name).type):
        return "hhmmss"
    return "gps_s" if _SAYS_GPS_SECONDS.search(name) else CHANNELS.get(name, "")


def _is_before_2020(column: pa.ChunkedArray, name: str, unit: str) -> bool:
    """Tell whether Unix times are as early as today's GPS times would look."""
    if pa.types.is_temporal(column.type):
        return False
    latest_s = np.fmax.reduce(_numbers(column, name), initial=0.0) * EPOCH_UNITS[unit]
    return bool(_FIRST_S < latest_s < datetime(2020, 1, 1, tzinfo=UTC).timestamp())


def _seconds(source: LoggerTable, channel: Channel, unit: str, zone: ZoneInfo) -> tuple[Floats, bool]:
    """Read the time's own column, and tell whether it is absolute. An impossible value is infinite."""
    name = str(channel.column)
    column = source.column(name)
    if pa.types.is_duration(column.type) or pa.types.is_time(column.type):
        ticks = column.cast(pa.int32() if column.type.bit_width == 32 else pa.int64())
        return _numbers(ticks, name) * EPOCH_UNITS[f"unix_{column.type.unit}"], False
    if pa.types.is_timestamp(column.type) or unit == "timestamp":
        return timestamps_s(column, name, zone), True
    if unit == "hhmmss":
        return _seconds_of_day(column, name), False
    if unit in EPOCH_UNITS:
        return _numbers(column, name) / round(1 / EPOCH_UNITS[unit]), True
    return _numbers(column, name) / round(1 / source.scale(name, unit or None, "s")), False


def _numbers(column: pa.ChunkedArray, name: str) -> Floats:
    whole = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    values, not_numbers = as_floats(shown(name), whole)
    return values if not_numbers is None else np.where(not_numbers, np.inf, values)


def _seconds_of_day(column: pa.ChunkedArray, name: str) -> Floats:
    """Read HHMMSS.SS or HH:MM:SS.SS as seconds since midnight."""
    if is_text(column.type):
        text = column if pa.types.is_string(column.type) else column.cast(pa.string())
        column = pc.replace_substring(text, ":", "")
    clock = _numbers(column, name)
    hours_and_minutes = np.floor(clock / 100)
    hours = np.floor(hours_and_minutes / 100)
    minutes, seconds = hours_and_minutes - 100 * hours, clock - 100 * hours_and_minutes
    is_impossible = (clock < 0) | (clock >= 240_000) | (minutes >= 60) | (seconds >= 60)
    # A count of seconds passes 59 again and again, which no stray row explains.
    if is_impossible.any():
        impossible = np.unique(clock[is_impossible & np.isfinite(clock)])
        if len(impossible) > MOST_IN_A_ROW + len(clock) / 1000:
            raise Reject("bad_value", _no_time_of_day(name, f"{impossible[0]:.2f}"))
    return np.where(is_impossible, np.inf, np.round(hours * 3600 + minutes * 60 + seconds, 6))


def _no_time_of_day(name: str, value: str) -> str:
    return message(
        "{column} holds {value}, which is no HHMMSS time. Correct it or its unit.",
        column=shown(name),
        value=value[:60],
    )


def _refuse_wrong_unit(source: LoggerTable, channel: Channel, unit: str) -> None:
    name = str(channel.column)
    values = source.column(name).unique().drop_null()
    if len(values) <= _MOST_STRAY_VALUES < source.table.num_rows:
        return  # a receiver that has no fix yet
    if unit.startswith("gps_") and not channel.plus:
        text = message(
            "{column} gives dates outside 1981 to 2099. If it counts from the start of a GPS week, add the "
            "week's column to time_s in the profile, as in plus = {{ week = 604800 }}.",
            column=shown(name),
        )
    elif unit in EPOCH_UNITS or unit == "timestamp" or channel.date:
        text = message(
            "{column} gives dates outside 1981 to 2099. Correct its unit in the profile.", column=shown(name)
        )
    elif unit == "hhmmss":
        text = _no_time_of_day(name, str(values[0]))
    else:
        text = message(
            "{column} holds text such as {cell}, which is no number. Correct it.",
            column=shown(name),
            cell=shown(str(values[0])),
        )
    raise Reject("bad_value", text)


def as_instants(epoch_s: Floats) -> pa.Array:
    """Turn seconds since 1970 into timestamps in UTC."""
    unknown = ~np.isfinite(epoch_s)
    if not unknown.any():
        return pa.array(np.rint(epoch_s * 1e6).astype(np.int64)).view(INSTANT)
    return pa.array(np.rint(np.where(unknown, 0, epoch_s) * 1e6).astype(np.int64), INSTANT, mask=unknown)


def minute_leaps(time_s: Floats, run: Indices) -> dict[int, str]:
    """Find the runs whose seconds go from 59 to 100, as HHMMSS does. Samples are sorted by run and time."""
    with np.errstate(over="ignore"):
        rows = np.flatnonzero(np.diff(time_s) > 40)
    rows = rows[(time_s[rows + 1] < time_s[rows] + 41) & (time_s[rows] % 100 // 1 == 59)]
    return {
        run[row]: message(
            'Time leaps 40 s after {time_s:.2f}, as HHMMSS does at a full minute. Write unit = "hhmmss" '
            "for time_s in the track profile.",
            time_s=time_s[row],
        )
        for row in rows[run[rows] == run[rows + 1]]
    }
