"""Read any log that is not Parquet, in our names, units and frame."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.formats.containers import raw_pieces
from brakeline.io.formats.names import is_log
from brakeline.io.formats.parquet import read_parquet, read_parquet_pieces
from brakeline.io.formats.raw import (
    ColumnFilter,
    MappedChannels,
    RawLog,
    check_values,
    unreadable,
)
from brakeline.io.formats.row_runs import filled_down
from brakeline.io.formats.signals import roles_of
from brakeline.io.formats.timeline import Timeline
from brakeline.io.row_messages import first_fault
from brakeline.io.text import Names
from brakeline.io.tracks.apply import LOGGED_AT, apply_profile
from brakeline.io.tracks.clock import is_time_of_day
from brakeline.io.tracks.fit import missing_channels, profile_for
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.long_table import as_wide, has_a_row_per_value
from brakeline.io.tracks.profile import Channel, TrackProfile
from brakeline.io.wild_times import MOST_IN_A_ROW
from brakeline.messages import message
from brakeline.model.channels import DESCRIPTORS
from brakeline.model.user_columns import is_user_fact

# Is shown a log's own descriptors, such as its track, and has the last word on the profile.
ProfileChooser = Callable[[pa.Table], TrackProfile | None]

_FIRST_BYTES, _FIRST_ROWS = 2**15, 100
_MOST_RAW_VALUES = 10_000_000
_NO_PROFILE = TrackProfile()  # one for all files, as it keeps the names that it has worked out
# Loggers write `Scenario` or `System` in their headers, and mean something else by it.
_DESCRIPTORS_IN_ANY_SPELLING = Names(name for name in DESCRIPTORS if "_" in name)


class Conversion:
    """Turns the pieces of one log into our tables, in file order."""

    def __init__(self, profile: TrackProfile | None, choose: ProfileChooser | None = None) -> None:
        self.profile = profile
        self.timeline: Timeline | None = None
        self._given = profile or _NO_PROFILE
        self._choose = choose
        self._last_date = ""  # a logger may write it only when it changes
        self._first_row: pa.Table | None = None

    def choose_profile(self, raw: RawLog) -> TrackProfile | None:
        """Give the profile that the log's own descriptors ask for. It cannot change after the first piece."""
        if self._choose is None:
            return self.profile
        table = with_header_entries(raw, self._given)
        if self._first_row is None:
            self._first_row = table.slice(0, 1)
            return self._choose(table)
        self._choose(pa.concat_tables([self._first_row, table]))  # rejects a log of several profiles
        return self.profile

    def convert(self, raw: RawLog, may_grow: bool = False) -> pa.Table:
        """Convert the next piece. If more is to come, its last few rows may wait for the next one."""
        table = as_wide(with_header_entries(raw, self._given), self._given)
        source = LoggerTable(table)
        profile = profile_for(source, self._given, raw.standard)
        time = profile.channels.get("time_s", Channel("time_s"))
        if time.date and table.num_rows:
            dates = filled_down(source.column(time.date), self._last_date)
            table, self._last_date = (
                table.set_column(source.index(time.date), time.date, dates),
                dates[-1].as_py(),
            )
        # The first rows of a growing log are too few to show that its unit is wrong.
        goes_on = bool(self.timeline and self.timeline.has_times) or (
            may_grow and len(table) <= MOST_IN_A_ROW
        )
        converted = apply_profile(table, profile, is_fitted=True, goes_on=goes_on)
        if "time_s" not in converted.schema.names:
            return converted
        if self.timeline is None:
            if not converted.num_rows and not raw.has_more:
                raise unreadable(message("It has no samples. Export it again, or remove it."))
            self.timeline = Timeline(raw, is_time_of_day(source, time), bool(time.date), profile.time_zone)
        return self.timeline.extend(converted, is_last=not (raw.has_more or may_grow))


def read_pieces(
    path: Path, profile: TrackProfile | None, choose: ProfileChooser | None = None
) -> Iterator[pa.Table]:
    """Read a log in file order. A text log comes in pieces of a few megabytes, and any other in one piece.

    Rows that cannot be used say why in a `_fault` column. Raises Reject for bad content, at any piece.
    An OSError may pass another time. The caller checks that the needed channels are there.
    """
    return (table for table, _ in _converted(path, profile, choose))


def read_log(path: Path, profile: TrackProfile | None, choose: ProfileChooser | None = None) -> pa.Table:
    """Read a whole log into memory. It is rejected if each of its runs has a faulty row."""
    pieces, values = [], 0
    for table, conversion in _converted(path, profile, choose):  # noqa: B007
        pieces.append(check_channels(table))
        check_values(values := values + table.num_rows * table.num_columns)
    return _unless_all_faulty(pa.concat_tables(pieces, promote_options="default"), conversion)


def to_our_table(raw: RawLog, profile: TrackProfile) -> pa.Table:
    """Convert what `read_raw` gave, as `read_log` would."""
    conversion = Conversion(profile)
    return _unless_all_faulty(check_channels(conversion.convert(raw)), conversion)


def _converted(
    path: Path, profile: TrackProfile | None, choose: ProfileChooser | None
) -> Iterator[tuple[pa.Table, Conversion]]:
    given, conversion = profile or _NO_PROFILE, Conversion(profile, choose)
    is_first = True
    for raw in _whole_if_long(raw_pieces(path, wanted_by(given), given.all_channels), given):
        is_empty = not raw.table.num_rows
        # The last piece releases the rows that wait, and a first without columns shows what the log lacks.
        if is_empty and raw.has_more and (raw.table.num_columns or not is_first):
            continue
        if (is_first or not is_empty) and (chosen := conversion.choose_profile(raw)) is not profile:
            yield from _converted(path, chosen, choose and partial(_keep, chosen, choose))
            return
        table = conversion.convert(raw)
        if table.num_rows or (is_first and "time_s" not in table.schema.names):
            yield table, conversion
        is_first = False


def _whole_if_long(pieces: Iterator[RawLog], profile: TrackProfile) -> Iterator[RawLog]:
    """Put the pieces of a long table together, since the values of one sample may lie far apart in it."""
    first = next(pieces)
    if not has_a_row_per_value(LoggerTable(first.table), profile):
        yield first
        del first
        yield from pieces
        return
    tables, values = [first.table], 0
    for raw in pieces:
        tables.append(raw.table)
        check_values(values := values + raw.table.num_rows * raw.table.num_columns)
    yield replace(first, table=pa.concat_tables(tables), has_more=False)


def _keep(profile: TrackProfile | None, choose: ProfileChooser, table: pa.Table) -> TrackProfile | None:
    """Let `choose` reject the table, but not change the profile a second time."""
    choose(table)
    return profile


def _unless_all_faulty(table: pa.Table, conversion: Conversion) -> pa.Table:
    if conversion.timeline and not conversion.timeline.has_sound_run:
        raise Reject("bad_value", str(first_fault(table)))
    return table


def check_channels(table: pa.Table) -> pa.Table:
    """Reject a table that is neither a whole log, nor a vehicle's log, nor a target's log."""
    if missing := missing_channels(table.schema.names):
        raise Reject(
            "missing_column",
            message(
                "It lacks {missing}. Run `brakeline inspect` on it to draft a track profile.",
                missing=", ".join(missing),
            ),
        )
    return table


def wanted_by(profile: TrackProfile) -> ColumnFilter:
    """Make the test for the columns that have our names, or that the profile reads."""
    return profile.wanted_names.__contains__


def with_header_entries(raw: RawLog, profile: TrackProfile) -> pa.Table:
    """Add a column for each entry of the header that names a descriptor, or that the profile asks for."""
    if not raw.header and raw.table.num_columns:
        return raw.table
    table, source = raw.table, LoggerTable(raw.table)
    dates = [channel.date for channel in profile.all_channels.values() if channel.date]
    kept = [key for key, role in roles_of(profile.all_channels).items() if is_user_fact(role)]
    asked = Names([*profile.descriptors.values(), *dates, *kept])
    entries = {
        name: value[:1000]
        for name, value in raw.header.items()
        if value and (name in DESCRIPTORS or name in _DESCRIPTORS_IN_ANY_SPELLING or name in asked)
    }
    if not table.num_columns:
        return pa.table({name: [value] for name, value in entries.items()})
    for name, value in entries.items():
        if not source.has(name):
            table = table.append_column(name, pa.repeat(value, table.num_rows))
    return table


def read_start(path: Path, profile: TrackProfile) -> RawLog:
    """Read the first rows of a log of any format, with the columns that the profile reads.

    A long table is read whole, and comes with a column for each signal.
    """
    if is_log(path.name):
        pieces = raw_pieces(path, wanted_by(profile), profile.all_channels, _FIRST_BYTES)
        raw = next(_whole_if_long(pieces, profile))
    else:
        wanted = Names([*profile.wanted_names, LOGGED_AT])
        tables = (
            read_parquet(path, wanted) if profile.long else read_parquet_pieces(path, wanted, _FIRST_ROWS)
        )
        raw = RawLog("Parquet", next(tables))
    return replace(raw, table=as_wide(raw.table, profile))


def read_raw(path: Path, wanted: ColumnFilter, mapped: MappedChannels) -> RawLog:
    """Read the wanted columns as the file has them. Of a very long text log, it reads only the start."""
    tables, values = [], 0
    for raw in raw_pieces(path, wanted, mapped):
        tables.append(raw.table)
        if (values := values + raw.table.num_rows * raw.table.num_columns) > _MOST_RAW_VALUES:
            break
    return replace(raw, table=pa.concat_tables(tables))
