"""Draft the line for a log's time: its column, its unit, and the columns that complete it."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.text import name_key, place_name
from brakeline.io.tracks.logger_table import LoggerTable, is_text
from brakeline.io.tracks.profile import CLOCK_UNITS
from brakeline.io.units import factor
from brakeline.model.batch import Floats
from brakeline.prepare.drafts.lines import Blank, ChannelLine, column_setting
from brakeline.prepare.drafts.usual_names import NamedColumn, UsualName, columns_named

_WEEK_S = 604_800
_TIMES = [
    UsualName("instimemsec", "ms"),  # ADMA
    UsualName("(?:gnss|gps)timemsec", "ms"),
    UsualName("t|time|timestamp|date(?:&|and|/)?time|時間|時刻|日時|計測時刻"),
    UsualName(r"(?:utc|gps|gnss|unix|posix|epoch|local|elapsed|abs|rel|log|system)time(?:stamp)?|経過時間"),
    UsualName(r"time(?:stamp)?(?:utc|gps|unix|local|fromstart|ofday|\(.*\))|gps時刻"),
    UsualName("(?:gps|gnss)?(?:i?tow|sow|(?:time|sec(?:ond)?s?)ofweek|sec(?:ond)?s?)|stamp|utc|epoch|unix"),
]
_WEEKS = [UsualName("(?:ins|gps|gnss)?(?:time)?(?:week(?:no|num|number)?|wn)|gpsw|gps週")]
_LEAP_SECONDS = [UsualName("leapseconds")]
_DATES = [UsualName("(?:utc|gps|local)?date|日付|年月日")]
_PARTS_OF_A_SECOND = {  # by their worth
    1e-3: [UsualName("(?:time)?(?:ms|msecs?|millis|millisec(?:ond)?s?|ミリ秒)")],
    1e-6: [UsualName("(?:time)?(?:us|μs|usecs?|micros|microsec(?:ond)?s?|マイクロ秒)")],
    1e-9: [UsualName("(?:time)?(?:ns|nsecs?|nanos|nanosec(?:ond)?s?)")],
}
_TICKS_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_EPOCHS = {"unix": datetime(1970, 1, 1, tzinfo=UTC), "gps": datetime(1980, 1, 6, tzinfo=UTC)}
_EPOCH_WORDS = {"unix": "unix|posix|epoch", "gps": "gps|gnss"}
_EARLIEST = datetime(2000, 1, 1, tzinfo=UTC)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d:\d\d(?:[.,]\d+)?")
_DATE_AND_TIME = re.compile(r"\d+\D\d+\D\d+\D{1,2}\d\d?:\d\d.*")
_SAMPLED_ROWS = 100_000


def draft_clock(table: pa.Table) -> ChannelLine | None:
    """Draft the line for `time_s`. None means that the log has that column, and it needs no line."""
    source = LoggerTable(table.slice(0, _SAMPLED_ROWS))
    candidates = _candidates(source)
    if not candidates:
        return ChannelLine({"column": Blank(), "unit": Blank()}, ["not found"])
    line = _line(source, candidates[0])
    if line.settings == {"column": "time_s", "unit": "s"}:
        return None
    if others := [f'"{other.name}"' for other in candidates[1:4] if other.name.isprintable()]:
        line.remarks.append(f"or {', '.join(others)}")
    return line


def _candidates(source: LoggerTable) -> list[NamedColumn]:
    """List the columns that may be the time. One that gives a date comes first, as it tells runs apart."""
    schema = source.table.schema
    parts = {column.name for usual in _PARTS_OF_A_SECOND.values() for column in columns_named(usual, schema)}
    named = columns_named(_TIMES, schema)
    named = [column for column in named if column.name not in parts] or named
    if source.has("time_s"):
        named.sort(key=lambda column: name_key(column.name) != name_key("time_s"))
        return named
    if not named:
        named = [NamedColumn(field.name, "", 1) for field in schema if _holds_times(source, field)]
    return sorted(named, key=lambda column: _rank(source, column))


def _rank(source: LoggerTable, column: NamedColumn) -> tuple[bool, bool]:
    """Put last a time that stands still between samples, such as that of a receiver's last fix."""
    line = _line(source, column)
    plus = line.settings.get("plus")
    is_completed = isinstance(plus, dict) and min(plus.values()) < 1
    return _stands_still(source, column.name) and not is_completed, not _is_absolute(line)


def _stands_still(source: LoggerTable, name: str) -> bool:
    try:
        cells = source.column(name).drop_null()
    except Reject:  # two columns have the name
        return False
    return bool(len(cells) > 2 * len(cells.unique()))


def _holds_times(source: LoggerTable, field: pa.Field) -> bool:
    """Tell a time by its values: timestamps, or an unnamed first column that is no count of the rows."""
    if field.name == place_name(1):
        return not (np.diff(_numbers(source, field.name)) == 1).all() or is_text(field.type)
    return pa.types.is_timestamp(field.type) and field.name != "started_at"


def _is_absolute(line: ChannelLine) -> bool:
    unit = line.settings["unit"]
    unit = unit.likely if isinstance(unit, Blank) else unit
    return "date" in line.settings or (unit in CLOCK_UNITS and unit != "hhmmss")


def _line(source: LoggerTable, column: NamedColumn) -> ChannelLine:
    line = ChannelLine({"column": column_setting(column.name), "unit": Blank("s")})
    try:
        cells = source.column(column.name).drop_null()
    except Reject:  # two columns have the name
        return line
    first = str(cells[0]).strip() if len(cells) else ""
    if pa.types.is_timestamp(cells.type) or _DATE_AND_TIME.fullmatch(first):
        line.settings["unit"] = "timestamp"
    elif pa.types.is_time(cells.type) or _TIME_OF_DAY.fullmatch(first) or column.unit == "hhmmss":
        line.settings["unit"] = "hhmmss"
    elif pa.types.is_duration(cells.type):
        line.settings["unit"] = "s"
    else:
        _read_count(line, source, column)
    schema = source.table.schema
    if line.settings["unit"] == "hhmmss" and (dates := columns_named(_DATES, schema)):
        line.settings["date"] = column_setting(dates[0].name)
    if _stands_still(source, column.name):  # it may count whole seconds
        _add_part_of_a_second(line, schema)
    return line


def _add_part_of_a_second(line: ChannelLine, schema: pa.Schema) -> None:
    for worth_s, usual in _PARTS_OF_A_SECOND.items():
        if parts := columns_named(usual, schema):
            _add(line, parts[0].name, worth_s)
            return


def _add(line: ChannelLine, column: str, worth_s: float) -> None:
    plus = line.settings.setdefault("plus", {})
    assert isinstance(plus, dict)
    plus[column] = worth_s


def _numbers(source: LoggerTable, name: str) -> Floats:
    try:
        values = source.numbers(name)
    except Reject:
        return np.empty(0)
    return values[np.isfinite(values)]


def _read_count(line: ChannelLine, source: LoggerTable, column: NamedColumn) -> None:
    """Find the unit of a time that is a number: since an epoch, since a GPS week began, or since any time."""
    values = _numbers(source, column.name)
    stated = column.unit if factor(column.unit, "s") else ""
    if len(values) < 2:
        line.settings["unit"] = stated or Blank("s")
        return
    steps = np.diff(np.unique(values))
    step = float(np.median(steps)) if len(steps) else 0.0
    if dates := _possible_dates(float(np.median(values)), stated):
        _choose_epoch(line, column.name, dates)
    elif weeks := _weeks_of(source, column.name):
        is_in_ms = factor(stated, "ms") == 1 or values.max() > _WEEK_S or (not stated and step > 1)
        line.settings["unit"] = "gps_ms" if is_in_ms else "gps_s"
        _add_week(line, source, weeks)
    else:
        line.settings["unit"] = stated or _unit_of_steps(values, step)


def _possible_dates(count: float, stated: str) -> dict[str, datetime]:
    """Give each epoch unit by which a count is a time from the year 2000 until tomorrow."""
    dates = {}
    for epoch, zero in _EPOCHS.items():
        earliest_s = (_EARLIEST - zero).total_seconds()
        latest_s = (datetime.now(UTC) + timedelta(days=1) - zero).total_seconds()
        for unit, ticks in _TICKS_A_SECOND.items():
            if earliest_s <= count / ticks <= latest_s and (not stated or factor(stated, unit) == 1):
                dates[f"{epoch}_{unit}"] = zero + timedelta(seconds=count / ticks)
    return dates


def _choose_epoch(line: ChannelLine, name: str, dates: dict[str, datetime]) -> None:
    """Take the only possible epoch, or the one that the name gives. The two are ten years apart."""
    key = name_key(name)
    said = tuple(epoch for epoch, words in _EPOCH_WORDS.items() if re.search(words, key))
    fitting = [unit for unit in dates if len(dates) == 1 or unit.startswith(said)]
    if fitting:
        line.settings["unit"] = fitting[0]
        line.remarks.append(f"this dates the log {dates[fitting[0]]:%F} UTC")
    else:
        line.settings["unit"] = Blank(next(iter(dates)))
        line.remarks.append(", and ".join(f"{unit} gives {date:%F}" for unit, date in dates.items()))


def _weeks_of(source: LoggerTable, time: str) -> str | None:
    """Name the column with the GPS week of a time, if the time counts from the start of a week."""
    weeks = [column.name for column in columns_named(_WEEKS, source.table.schema)]
    is_plain_name = name_key(time) in ("t", "time", "times")
    # A plain time that starts at 0 is the logger's own, whatever else it logs.
    if not weeks or (is_plain_name and _numbers(source, time)[0] == 0):
        return None
    # Of several, such as INS_Time_Week and GNSS_Time_Week, take that of the same device.
    return max(weeks, key=lambda week: name_key(week)[:3] == name_key(time)[:3])


def _add_week(line: ChannelLine, source: LoggerTable, week: str) -> None:
    _add(line, week, _WEEK_S)
    if not name_key(week).endswith(("instimeweek", "gnsstimeweek", "gpstimeweek")):
        return
    # ADMA counts weeks as GPS does, but in UTC.
    if leaps := columns_named(_LEAP_SECONDS, source.table.schema):
        _add(line, leaps[0].name, 1)
    else:
        line.remarks.append(
            "ADMA's time is UTC, so it is read 18 s early; export Leap_Seconds and add it to plus"
        )


def _unit_of_steps(values: Floats, step: float) -> str | Blank:
    """Tell seconds by their small steps. Larger steps could be milliseconds, or a count of samples."""
    if not 1e-4 < step < 0.5:
        return Blank("ms")
    could_be_hhmmss = (values >= 100) & (values < 240_000) & (values % 100 < 60) & (values % 10_000 < 6000)
    if not could_be_hhmmss.all() or values.max() < 10_000:
        return "s"
    passes_a_minute = np.isclose(np.diff(values) % 100, 40 + step, atol=step / 2).any()
    return "hhmmss" if passes_a_minute else Blank("s")
