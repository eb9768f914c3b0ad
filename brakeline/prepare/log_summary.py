"""What a log holds and lacks, in words."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.formats.raw import RawLog
from brakeline.io.formats.read import to_our_table
from brakeline.io.row_messages import row_faults
from brakeline.io.tracks.apply import LOGGED_AT, apply_profile
from brakeline.io.tracks.fit import missing_channels
from brakeline.io.tracks.logger_table import LoggerTable, stated_unit
from brakeline.io.tracks.long_table import as_wide
from brakeline.io.tracks.profile import TrackProfile
from brakeline.messages import joined, message, term, translate
from brakeline.model.channels import CHANNELS, DESCRIPTORS
from brakeline.prepare.logs import CHANNEL_OF_CHECK, NEEDED_DESCRIPTORS, PARQUET, as_located, found_channels
from brakeline.report.printing import aligned

_MOST_VALUES, _MOST_FAULTS = 3, 10


def summarise(raw: RawLog, profile: TrackProfile) -> list[str]:
    """Describe a log's columns, and what it lacks, line by line."""
    table, rows, columns = raw.table, raw.table.num_rows, raw.table.num_columns
    lines: list[str] = [
        message("{format}, {rows:,} rows, {columns} columns", format=raw.format, rows=rows, columns=columns)
    ]
    if raw.has_more:
        lines.append(message("These are only its first rows. The approaches are listed for the whole log."))
    if raw.header:
        entries = [(name, value[:100]) for name, value in raw.header.items()]
        lines += ["", message("Header"), *table_lines(entries)]
    lines += ["", message("Columns"), *_column_lines(table)]
    if repeated := sorted({name for name in table.column_names if table.column_names.count(name) > 1}):
        names = joined(repeated)
        lines.append("  " + message("Named more than once, so usable only where equal: {names}", names=names))
    return [*lines, *_bumper(raw.header), "", *_what_it_lacks(raw, profile)]


def table_lines(rows: Iterable[Sequence[str]], to_right: Sequence[bool] = ()) -> list[str]:
    """Translate rows of cells, and lay them out as an indented table."""
    text = aligned([[translate(cell) for cell in row] for row in rows], to_right)
    return [f"  {line}" for line in text.split("\n")[:-1]]


def _column_lines(table: pa.Table) -> list[str]:
    return table_lines(
        (field.name, stated_unit(field), _contents(table.select([index])))
        for index, field in enumerate(table.schema)
    )


def _contents(single: pa.Table) -> str:
    """Sum up a table of one column: the span of its numbers, or its first few texts."""
    source, name = LoggerTable(single), single.column_names[0]
    if pa.types.is_nested(single.field(0).type):
        return str(single.field(0).type)
    with suppress(Reject):
        values = source.numbers(name)
        if source.faults is None and name not in DESCRIPTORS:
            return _span(values)
    distinct = source.column(name).unique().drop_null()
    first_few = ", ".join(str(value)[:40] for value in distinct[:_MOST_VALUES])
    if len(distinct) <= _MOST_VALUES:
        return first_few
    return message("{values} ... ({count:,} values)", values=first_few, count=len(distinct))


def _span(values: np.ndarray) -> str:
    known = values[np.isfinite(values)]
    if not len(known):
        return message("empty")
    span = f"{known.min():.8g}"
    if known.max() > known.min():
        span = message("{low:.8g} to {high:.8g}", low=known.min(), high=known.max())
    if missing := len(values) - len(known):
        return joined([span, message("{count:,} missing", count=missing)])
    return span


def _bumper(header: dict[str, str]) -> list[str]:
    points = re.findall(r"\(\s*(-?[\d.]+)\s*;\s*(-?[\d.]+)\s*\)", header.get("Shape Front TOB 1", ""))
    if len(points) != 7:
        return []
    from_left = points[::-1] if points[0][1].startswith("-") else points
    values = ", ".join(x for x, _ in from_left)
    return ["", message("For bumper_a_mm to bumper_g_mm in vehicles.csv: {values}", values=values)]


def _what_it_lacks(raw: RawLog, profile: TrackProfile) -> Iterator[str]:
    try:
        wide = replace(raw, table=as_wide(raw.table, profile))
        found = as_located(found_channels(wide, profile), profile)
        yield from _lacking_channels(found)
        if missing_channels(found):
            return
        ours = apply_profile(raw.table, profile) if raw.format == PARQUET else to_our_table(raw, profile)
    except Reject as reject:
        reason = term("reject", reject.reason)
        yield message("It would be rejected as {reason}: {cause}", reason=reason, cause=reject.message)
        return
    yield from _as_read(ours, is_of_a_run=_has_body(found, "vut"))


def _has_body(channels: Collection[str], body: str) -> bool:
    return any(name.startswith(f"{body}_") for name in channels)


def _lacking_channels(found: set[str]) -> Iterator[str]:
    missing = missing_channels(found)
    yield _lacking(message("Needed channels"), missing, ())
    if missing or _has_body(found, "vut"):
        yield _lacking(message("Channels for validity (log or waive them)"), CHANNEL_OF_CHECK.values(), found)
        yield _lacking(message("Channel needed in FCWS runs"), ["fcw_active"], found)
    if missing:
        return
    if not _has_body(found, "target"):
        yield message(
            "It has no target. Map the target's channels, or add the target's own log to the track."
        )
    elif not _has_body(found, "vut"):
        yield message("It is a target's own log, which is joined by time to the vehicle logs of its track.")


def _as_read(ours: pa.Table, is_of_a_run: bool) -> Iterator[str]:
    given = set(ours.column_names)
    if LOGGED_AT in given:
        given.add("started_at")
    yield message("Time: absolute") if LOGGED_AT in given else message("Time: not absolute")
    if is_of_a_run:
        yield _lacking(
            message("Descriptors (give them in folder names or a run log)"), NEEDED_DESCRIPTORS, given
        )
    for fault in list(dict.fromkeys(row_faults(ours).values()))[:_MOST_FAULTS]:
        yield message("A run would be rejected: {fault}", fault=fault)
    steps_s = np.diff(np.unique(ours["time_s"].to_numpy()))
    if "run_id" not in given and np.isfinite(steps_s).any():
        rate_hz = 1 / np.nanmedian(steps_s)
        yield message("Sample rate: {rate_hz:.4g} Hz", rate_hz=rate_hz)
    yield from ("", message("As Brakeline reads it"))
    names = [name for name in ours.column_names if not name.startswith("_")]
    yield from table_lines((name, CHANNELS.get(name, ""), _contents(ours.select([name]))) for name in names)


def _lacking(title: str, names: Iterable[str], found: Collection[str]) -> str:
    missing = [name for name in names if name not in found]
    state = message("missing {names}", names=joined(missing)) if missing else message("present")
    return joined([title, state], ": ")
