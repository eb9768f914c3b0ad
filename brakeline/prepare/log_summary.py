"""What a log holds and lacks, in words: the text of `brakeline inspect`."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.formats.parquet import parquet_row_count, read_parquet_pieces
from brakeline.io.formats.raw import RawLog
from brakeline.io.formats.read import read_raw, to_our_table
from brakeline.io.tracks.apply import FAULT, LOGGED_AT, apply_profile
from brakeline.io.tracks.fit import missing_channels
from brakeline.io.tracks.logger_table import LoggerTable, stated_unit
from brakeline.io.tracks.profile import CHANNEL_UNITS, GEOGRAPHIC, TrackProfile
from brakeline.model.channels import CHANNELS, DESCRIPTORS

_PARQUET = "Parquet"
_NEEDED_DESCRIPTORS = (
    "vehicle_id",
    "started_at",
    "protocol",
    "scenario",
    "system",
    "test_speed_kph",
    "brake_temp_c",
)
_FOR_VALIDITY = ("vut_yaw_rate_dps", "steering_rate_dps")


class _Every(frozenset[str]):
    def __contains__(self, name: object) -> bool:
        return True


def read_everything(path: Path, profile: TrackProfile) -> RawLog:
    """Read all of a log's columns. Of a very long log, read only the first rows."""
    if path.suffix.lower() in (".parquet", ".pq"):
        table = next(read_parquet_pieces(path, _Every()))
        return RawLog(_PARQUET, table, has_more=table.num_rows < parquet_row_count(path))
    return read_raw(path, lambda name: True, profile.all_channels)


def found_channels(raw: RawLog, profile: TrackProfile) -> set[str]:
    """Give our channels that the log gives by name, by its format or through the profile."""
    source = LoggerTable(raw.table)
    mapped = {name for name, c in profile.channels.items() if c.column is None or source.has(c.column)}
    return {name for name in CHANNEL_UNITS if source.has(name)} | raw.standard.keys() | mapped


def summarise(raw: RawLog, profile: TrackProfile) -> list[str]:
    """Describe a log's columns, and what it lacks, line by line."""
    table = raw.table
    lines = [f"{raw.format}, {table.num_rows:,} rows, {table.num_columns} columns"]
    if raw.has_more:
        lines.append("These are only its first rows. The approaches are listed for the whole log.")
    if raw.header:
        lines += ["", "Header", *_aligned((name, value[:100]) for name, value in raw.header.items())]
    lines += ["", "Columns", *_columns(table)]
    if repeated := sorted({name for name in table.column_names if table.column_names.count(name) > 1}):
        lines.append(f"  Named more than once, so usable only where equal: {', '.join(repeated)}")
    return [*lines, *_bumper(raw.header), "", *_verdict(raw, profile)]


def _aligned(rows: Iterable[Sequence[str]]) -> list[str]:
    # A file's text must not reach the terminal as control codes.
    cells = [[re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _columns(table: pa.Table) -> list[str]:
    return _aligned(
        (field.name, stated_unit(field), _contents(table.select([index])))
        for index, field in enumerate(table.schema)
    )


def _contents(single: pa.Table) -> str:
    source, name = LoggerTable(single), single.column_names[0]
    try:
        values = source.numbers(name)
    except Reject:
        values = None
    if values is None or source.faults is not None or name in DESCRIPTORS:
        if pa.types.is_nested(single.field(0).type):
            return str(single.field(0).type)
        distinct = source.column(name).unique().drop_null()
        return ", ".join(str(value)[:40] for value in distinct[:3]) + f" ... ({len(distinct):,} values)" * (
            len(distinct) > 3
        )
    known = values[np.isfinite(values)]
    if not len(known):
        return "empty"
    span = f"{known.min():.8g}" + f" to {known.max():.8g}" * bool(known.max() > known.min())
    return span + f", {len(values) - len(known):,} missing" * (len(known) < len(values))


def _bumper(header: dict[str, str]) -> list[str]:
    points = re.findall(r"\(\s*(-?[\d.]+)\s*;\s*(-?[\d.]+)\s*\)", header.get("Shape Front TOB 1", ""))
    if len(points) != 7:
        return []
    from_left = points[::-1] if points[0][1].startswith("-") else points
    return ["", f"For bumper_a_mm to bumper_g_mm in vehicles.csv: {', '.join(x for x, _ in from_left)}"]


def _verdict(raw: RawLog, profile: TrackProfile) -> list[str]:
    found = found_channels(raw, profile)
    if profile.frame.origin_latitude_deg is not None:
        found |= {
            n.replace("latitude_deg", "x_m").replace("longitude_deg", "y_m")
            for n in found & GEOGRAPHIC.keys()
        }
    missing = missing_channels(found)
    lines = _lacking("Needed channels", missing, set())
    has_vehicle, has_target = (any(name.startswith(body) for name in found) for body in ("vut_", "target_"))
    if has_vehicle or missing:
        lines += _lacking("Channels for validity (log or waive them)", _FOR_VALIDITY, found)
        lines += _lacking("Channel needed in FCWS runs", ("fcw_active",), found)
    if missing:
        return lines
    if not has_target:
        lines.append("It has no target. Map the target's channels, or add the target's own log to the track.")
    elif not has_vehicle:
        lines.append("It is a target's own log, which is joined by time to the vehicle logs of its track.")
    try:
        ours = apply_profile(raw.table, profile) if raw.format == _PARQUET else to_our_table(raw, profile)
    except Reject as reject:
        return [*lines, f"It would be rejected as {reject.reason}: {reject.message}"]
    given = {*ours.column_names, *["started_at"] * (LOGGED_AT in ours.column_names)}
    lines.append("Time: absolute" if LOGGED_AT in given else "Time: not absolute")
    if has_vehicle:
        lines += _lacking("Descriptors (give them in folder names or a run log)", _NEEDED_DESCRIPTORS, given)
    if FAULT in ours.column_names:
        lines += [
            f"A run would be rejected: {fault}" for fault in ours[FAULT].unique().drop_null().to_pylist()[:10]
        ]
    steps_s = np.diff(np.unique(ours["time_s"].to_numpy()))
    if "run_id" not in ours.column_names and np.isfinite(steps_s).any():
        lines.append(f"Sample rate: {1 / np.nanmedian(steps_s):.4g} Hz")
    names = [name for name in ours.column_names if not name.startswith("_")]
    rows = ((name, CHANNELS.get(name, ""), _contents(ours.select([name]))) for name in names)
    return [*lines, "", "As Brakeline reads it", *_aligned(rows)]


def _lacking(what: str, names: Iterable[str], found: set[str]) -> list[str]:
    missing = [name for name in names if name not in found]
    return [f"{what}: " + (f"missing {', '.join(missing)}" if missing else "present")]
