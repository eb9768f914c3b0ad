"""Read a logger's time column as seconds, and as instants where it is absolute."""

from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.io.text import shown
from brakeline.io.tracks.logger_table import LoggerTable, is_text
from brakeline.io.tracks.profile import EPOCH_UNITS
from brakeline.model.batch import Floats, Indices

INSTANT = pa.timestamp("us", "UTC")
_YEARS_1980_TO_2100_S = (315_532_800, 4_102_444_800)


def read_time(
    source: LoggerTable, name: str, declared: str | None, zone: ZoneInfo
) -> tuple[Floats, pa.Array | None]:
    """Read the time. Absolute time becomes seconds since 1970, so that no row depends on another."""
    column, stated = source.column(name), source.unit(name)
    if stated == "hhmmss" and declared not in (None, stated):
        raise Reject("bad_value", f'{shown(name)} is a time of day, not {declared}. Write unit = "hhmmss".')
    unit = declared or stated
    if pa.types.is_duration(column.type) or pa.types.is_time(column.type):
        ticks = column.cast(pa.int32() if column.type.bit_width == 32 else pa.int64())
        return _floats(ticks) * EPOCH_UNITS[f"unix_{column.type.unit}"], None
    if unit == "hhmmss":
        return seconds_of_day(source, name), None
    if pa.types.is_timestamp(column.type) or unit == "timestamp":
        seconds = _floats(_instants(column, name, zone).cast(pa.int64())) / 1e6
    elif unit in EPOCH_UNITS:
        seconds = source.numbers(name) / round(1 / EPOCH_UNITS[unit])
    else:
        return source.numbers(name) / round(1 / source.scale(name, declared, "s")), None
    first, last = _YEARS_1980_TO_2100_S
    if np.any((seconds < first) | (seconds > last)):
        raise Reject(
            "bad_value", f"{shown(name)} gives dates outside 1980 to 2099. Correct its unit in the profile."
        )
    return seconds, as_instants(seconds)


def as_instants(epoch_s: Floats) -> pa.Array:
    """Turn seconds since 1970 into timestamps in UTC."""
    unknown = ~np.isfinite(epoch_s)
    if not unknown.any():
        return pa.array(np.rint(epoch_s * 1e6).astype(np.int64), INSTANT)
    return pa.array(np.rint(np.where(unknown, 0, epoch_s) * 1e6).astype(np.int64), INSTANT, mask=unknown)


def seconds_of_day(source: LoggerTable, name: str) -> Floats:
    """Read HHMMSS.SS or HH:MM:SS.SS as seconds since midnight."""
    column = source.column(name)
    digits = source
    if is_text(column.type) and not _is_plain_number(column):
        digits = LoggerTable(pa.table({name: pc.replace_substring(column.cast(pa.string()), ":", "")}))
    clock = digits.numbers(name)
    if digits is not source and digits.faults is not None:
        source.mark(
            digits.faults.astype(bool), f"{shown(name)} holds text that is no time of day. Correct it."
        )
    hours_and_minutes = np.floor(clock / 100)
    hours = np.floor(hours_and_minutes / 100)
    minutes, seconds = hours_and_minutes - 100 * hours, clock - 100 * hours_and_minutes
    if np.any(bad := (clock < 0) | (clock >= 240_000) | (minutes >= 60) | (seconds >= 60)):
        message = f"{shown(name)} holds {clock[bad][0]:.2f}, which is no HHMMSS time. Correct it or its unit."
        raise Reject("bad_value", message)
    return np.round(hours * 3600 + minutes * 60 + seconds, 6)


def _is_plain_number(text: pa.ChunkedArray) -> bool:
    return bool(len(text)) and (text[0].as_py() or "").replace(".", "").isdigit()


def minute_leaps(time_s: Floats, run: Indices) -> dict[int, str]:
    """Find the runs whose seconds go from 59 to 100, as HHMMSS does. Samples are sorted by run and time."""
    with np.errstate(over="ignore"):
        rows = np.flatnonzero(np.diff(time_s) > 40)
    rows = rows[(time_s[rows + 1] < time_s[rows] + 41) & (time_s[rows] % 100 // 1 == 59)]
    return {
        run[row]: f"Time leaps 40 s after {time_s[row]:.2f}, as HHMMSS does at a full minute. "
        'Write unit = "hhmmss" for time_s in the track profile.'
        for row in rows[run[rows] == run[rows + 1]]
    }


def _floats(column: pa.ChunkedArray) -> Floats:
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(), dtype=np.float64)


def _instants(column: pa.ChunkedArray, name: str, zone: ZoneInfo) -> pa.ChunkedArray:
    try:
        if is_text(column.type):
            column = _parsed(column.cast(pa.string()))
        if pa.types.is_timestamp(column.type):
            zoned = column if column.type.tz else pc.assume_timezone(column, zone.key)
            return zoned.cast(INSTANT, safe=False)
        cause = f"it holds {column.type}"
    except pa.ArrowInvalid as error:
        cause = str(error)[:200]
    raise Reject(
        "bad_value",
        f"{shown(name)} cannot be read as timestamps ({cause}). "
        "Write them like 2023-04-01 09:30:00.01, all with a zone or all without.",
    )


def _parsed(text: pa.ChunkedArray) -> pa.ChunkedArray:
    text = pc.replace_substring(pc.replace_substring(pc.utf8_trim_whitespace(text), "/", "-"), ",", ".")
    for short in (r"^(\d{4}-)(\d-)", r"^(\d{4}-\d\d-)(\d[ T])", r"^(.{10}[ T])(\d:)"):
        text = pc.replace_substring_regex(text, short, r"\10\2")
    text = pc.if_else(pc.equal(text, ""), None, text)
    zoned = pc.any(pc.match_substring_regex(text, r":\d\d(\.\d+)?(Z|[+-]\d\d(:?\d\d)?)$")).as_py()
    return text.cast(pa.timestamp("ns", "UTC" if zoned else None))
