"""Turn a logger's table into ours. Each sample is converted by itself, so any order will do."""

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.row_messages import FAULT, SHAPE_FAULT, WILD, row_messages, with_row_messages
from brakeline.io.text import name_key
from brakeline.io.tracks.clock import LoggedTime, as_instants, read_time
from brakeline.io.tracks.fit import CONVERTED, is_converted, profile_for
from brakeline.io.tracks.frame import to_runway_frame
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.long_table import as_wide
from brakeline.io.tracks.own_columns import asked_channels, kept_columns
from brakeline.io.tracks.profile import CHANNEL_UNITS, Channel, TrackProfile
from brakeline.io.units import factor
from brakeline.io.wild_times import wild_time
from brakeline.model.batch import Floats, Mask
from brakeline.model.channels import DESCRIPTORS, FLAGS, NUMBER_DESCRIPTORS

PROFILE = b"profile"  # in the schema of a result: the profile that it went through
LOGGED_AT = "logged_at"


def apply_profile(
    table: pa.Table, profile: TrackProfile, is_fitted: bool = False, goes_on: bool = False
) -> pa.Table:
    """Convert to our names, units and frame. Columns that have our names pass through; the rest are dropped.

    Where some rows cannot be read, a `_fault` column says why in each of them.
    `is_fitted` says that the profile has been through `profile_for`, and `goes_on` that earlier rows of
    the log had a time.
    """
    table = table if is_fitted else as_wide(table, profile)
    source = LoggerTable(table)
    profile = profile if is_fitted else profile_for(source, profile)
    mapped = mapped_channels(source, profile)
    columns = _descriptors(source, profile) | kept_columns(source, profile)
    channels: dict[str, Floats] = {}
    wild = row_messages(table, WILD)
    with np.errstate(invalid="ignore", over="ignore"):
        if time := mapped.pop("time_s", None):
            logged = read_time(source, time, profile.time_zone, goes_on)
            channels["time_s"] = logged.time_s
            if logged.is_impossible.any():
                wild |= _impossible_times(source, time, logged)
                columns = {name: _as_beside(column, logged.is_impossible) for name, column in columns.items()}
            if logged.is_absolute:
                columns[LOGGED_AT] = as_instants(logged.time_s)
        channels |= {name: _channel(source, name, channel) for name, channel in mapped.items()}
        to_runway_frame(channels, source, profile)
        channels |= asked_channels(source, profile)
    metadata = {PROFILE: profile.source.encode(errors="replace")} | (CONVERTED if is_converted(table) else {})
    ours = pa.table(channels | columns, metadata=metadata)
    if faults := (source.faults or {}) | row_messages(table, SHAPE_FAULT):
        ours = with_row_messages(ours, FAULT, faults)
    return with_row_messages(ours, WILD, wild) if wild else ours


def mapping_problems(source: LoggerTable, profile: TrackProfile) -> list[Reject]:
    """Try each channel and descriptor of a fitted profile by itself, so that all faults show at once."""
    problems = []
    for name, channel in mapped_channels(source, profile).items():
        try:
            with np.errstate(invalid="ignore", over="ignore"):
                if name == "time_s":
                    read_time(source, channel, profile.time_zone)
                else:
                    _channel(source, name, channel)
        except Reject as reject:
            problems.append(reject)
    for column in profile.descriptors.values():
        try:
            source.index(column)
        except Reject as reject:
            problems.append(reject)
    return problems


def went_through(table: pa.Table, profile: TrackProfile) -> bool:
    """Tell whether the table has had the profile applied, or the profile would change nothing in it."""
    metadata = table.schema.metadata or {}
    return (
        metadata.get(PROFILE) == profile.source.encode(errors="replace")
        or is_converted(table)
        or profile == TrackProfile(profile.source, profile.time_zone, profile.waivers)
    )


def _unit_by_name(source: LoggerTable, column: str) -> str | None:
    return None if source.unit(column) else CHANNEL_UNITS.get(column)


def mapped_channels(source: LoggerTable, profile: TrackProfile) -> dict[str, Channel]:
    """Give the profile's channels, and the columns with our names that it does not put to another use."""
    used = {name_key(channel.column) for channel in profile.channels.values() if channel.column}
    replaced = {
        name.replace("latitude_deg", "x_m").replace("longitude_deg", "y_m") for name in profile.channels
    }
    mapped = {}
    for name, unit in CHANNEL_UNITS.items():
        if channel := profile.channels.get(name):
            if channel.column is None or not channel.optional or source.has(channel.column):
                mapped[name] = channel
        elif source.has(name) and name_key(name) not in used and name not in replaced:
            mapped[name] = Channel(name, unit=unit)
    return mapped


def _impossible_times(source: LoggerTable, channel: Channel, logged: LoggedTime) -> dict[int, str]:
    rows = np.flatnonzero(logged.is_impossible)
    cells = [
        source.column(name).take(rows).cast(pa.string()).fill_null("").to_pylist() for name in channel.columns
    ]
    return {row: wild_time(" ".join(parts)) for row, *parts in zip(rows.tolist(), *cells, strict=True)}


def _as_beside(descriptor: pa.Array | pa.ChunkedArray, is_stray: Mask) -> pa.Array | pa.ChunkedArray:
    """Give rows that are no samples, such as calibration factors, the value of the row beside them."""
    if pa.types.is_string_view(descriptor.type):  # Arrow cannot take from these
        descriptor = descriptor.cast(pa.string())
    rows, sound = np.arange(len(is_stray)), np.flatnonzero(~is_stray)
    if not len(sound):
        return descriptor
    stray = rows[is_stray]
    beside = sound[np.maximum(np.searchsorted(sound, stray) - 1, 0)]
    # A value that the log gives on its first row alone must not be lost.
    is_given = np.array([cell not in (None, "") for cell in descriptor.take(beside).to_pylist()])
    rows[stray[is_given]] = beside[is_given]
    return descriptor.take(rows)


def _channel(source: LoggerTable, name: str, channel: Channel) -> Floats:
    ours = CHANNEL_UNITS[name]
    if channel.column is None:
        values, scale = np.full(source.table.num_rows, channel.value), factor(channel.unit or ours, ours)
    else:
        has_level = channel.above is not None or channel.below is not None
        values = source.numbers(channel.column, name if name in FLAGS and not has_level else None)
        unit = channel.unit or _unit_by_name(source, channel.column)
        scale = None if name in FLAGS else source.scale(channel.column, unit, ours)
    if channel.above is not None or channel.below is not None:
        above = -np.inf if channel.above is None else channel.above
        below = np.inf if channel.below is None else channel.below
        return np.where(np.isnan(values), np.nan, (values > above) & (values < below))
    return values * ((scale or 1.0) * channel.sign) + channel.offset


def _descriptors(source: LoggerTable, profile: TrackProfile) -> dict[str, pa.Array | pa.ChunkedArray]:
    """Give the descriptors as the file has them. Only numbers whose column states a unit are converted."""
    own = {name: name for name in (*DESCRIPTORS, LOGGED_AT) if source.has(name)}
    columns = {}
    for name, column in (own | profile.descriptors).items():
        if name in NUMBER_DESCRIPTORS and source.unit(column):
            scale = source.scale(column, None, NUMBER_DESCRIPTORS[name])
            columns[name] = pa.array(np.round(source.numbers(column) * scale, 6), from_pandas=True)
        else:
            columns[name] = source.table.column(source.index(column))
    return columns
