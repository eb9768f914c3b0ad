"""Read columns of timestamps and of dates as seconds since 1970. A cell that is neither is infinite."""

from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.io.sheets.dates import parse_moment
from brakeline.io.text import shown
from brakeline.io.tracks.logger_table import is_text
from brakeline.messages import message
from brakeline.model.batch import Floats

_DAY_S = 86_400
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_ZONE = r":\d\d(\.\d+)?(Z|[+-]\d\d(:?\d\d)?)$"
_MOST_UNREADABLE = 100  # more cells than this are another format, and no accident
_YEAR_2200_S = 7.2e9


def timestamps_s(column: pa.ChunkedArray, name: str, zone: ZoneInfo) -> Floats:
    """Read timestamps, or text that holds them. Those without a zone are in `zone`."""
    try:
        if is_text(column.type):
            return _parsed_s(column.cast(pa.string()).combine_chunks(), zone)
        if pa.types.is_timestamp(column.type):
            seconds = _counted_s(column)
            return seconds if column.type.tz else local_to_epoch_s(seconds, zone)
        cause = str(column.type)
    except pa.ArrowInvalid as error:
        cause = str(error) if len(str(error)) < 200 else str(error)[:200]
    raise Reject(
        "bad_value",
        message(
            "{column} cannot be read as timestamps ({cause}). "
            "Write them like 2023-04-01 09:30:00.01, all with a zone or all without.",
            column=shown(name),
            cause=cause,
        ),
    )


def local_to_epoch_s(local_s: Floats, zone: ZoneInfo) -> Floats:
    """Take a zone's offset off its local times. Raises Reject for the hour in which its clocks change."""
    is_possible = np.abs(local_s) < _YEAR_2200_S
    whole_s = np.floor(local_s[is_possible]).astype(np.int64)
    try:
        zoned = pc.assume_timezone(pa.array(whole_s, pa.timestamp("s")), zone.key)
    except pa.ArrowInvalid as error:
        text = message(
            "A local time in it is in doubt, because the clocks of {zone} change then ({cause}). "
            "Export the times with their zone, or in UTC.",
            zone=zone.key,
            cause=str(error)[:200],
        )
        raise Reject("bad_value", text) from None
    epoch_s = local_s.copy()
    epoch_s[is_possible] -= whole_s - zoned.cast(pa.int64()).to_numpy()
    return epoch_s


def midnights_s(column: pa.ChunkedArray, name: str) -> Floats:
    """Give the local midnight that begins each row's date. A blank takes the date above it."""
    text = pc.utf8_trim_whitespace(column.cast(pa.string()).combine_chunks())
    days = pc.fill_null_forward(pc.if_else(pc.equal(text, ""), None, text)).dictionary_encode()
    seconds, errors = [], []
    for day in days.dictionary.to_pylist():
        try:
            seconds.append(float((parse_moment(day).date() - date(1970, 1, 1)).days * _DAY_S))
        except ValueError as error:
            seconds.append(np.inf)
            errors.append(error)
    rows_s = np.array([*seconds, np.inf])[days.indices.fill_null(-1).to_numpy()]
    if errors and np.isinf(rows_s).sum() > min(_MOST_UNREADABLE, max(len(rows_s) / 2, 2)):
        raise Reject("bad_value", message("{column}: {cause}", column=shown(name), cause=errors[0]))
    return rows_s


def _counted_s(timestamps: pa.Array | pa.ChunkedArray) -> Floats:
    ticks = timestamps.cast(pa.int64()).cast(pa.float64(), safe=False)
    return np.asarray(ticks.to_numpy(zero_copy_only=False) / _PER_SECOND[timestamps.type.unit])


def _parsed_s(text: pa.Array, zone: ZoneInfo) -> Floats:
    text = pc.replace_substring(pc.replace_substring(pc.utf8_trim_whitespace(text), "/", "-"), ",", ".")
    for short in (r"^(\d{4}-)(\d-)", r"^(\d{4}-\d\d-)(\d[ T])", r"^(.{10}[ T])(\d:)"):
        text = pc.replace_substring_regex(text, short, r"\10\2")
    text = pc.if_else(pc.equal(text, ""), None, text)
    has_zone = pc.match_substring_regex(text, _ZONE)
    is_zoned = (pc.mean(has_zone).as_py() or 0) >= 0.5
    if len(has_zone.filter(pc.match_substring_regex(text, r"^20.*:\d\d:\d\d")).unique()) > 1:
        raise pa.ArrowInvalid(message("only some have a zone"))
    kind = pa.timestamp("ns", "UTC" if is_zoned else None)
    errors: list[pa.ArrowInvalid] = []

    def parse(part: pa.Array) -> Floats:
        """Arrow refuses a whole array for one bad cell, so halve it until that cell is found."""
        try:
            return _counted_s(part.cast(kind).cast(pa.timestamp("us", kind.tz), safe=False))
        except pa.ArrowInvalid as error:
            if len(part) > 1:
                return np.concatenate([parse(part[: len(part) // 2]), parse(part[len(part) // 2 :])])
            errors.append(error)
            if len(errors) > min(_MOST_UNREADABLE, max(len(text) / 2, 2)):
                raise errors[0] from None
            return np.array([np.inf])

    seconds = parse(text)
    return seconds if is_zoned else local_to_epoch_s(seconds, zone)
