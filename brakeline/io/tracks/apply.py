"""Turn a logger's table into ours. Each row is converted by itself, so any slice or order will do."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa

from brakeline.io.tracks.clock import read_time
from brakeline.io.tracks.frame import to_runway_frame
from brakeline.io.tracks.logger_table import LoggerTable, name_key
from brakeline.io.tracks.profile import CHANNEL_UNITS, Channel, TrackProfile
from brakeline.io.units import factor
from brakeline.model.batch import Floats
from brakeline.model.channels import DESCRIPTORS, FLAGS, NEEDED_CHANNELS, NUMBER_DESCRIPTORS

# In the schema of a file that `brakeline convert` wrote, so that no profile is applied to it twice.
CONVERTED = {b"brakeline": b"converted"}
PROFILE = b"profile"  # in the schema of a result: the profile that it went through
LOGGED_AT, FAULT = "logged_at", "_fault"


def apply_profile(table: pa.Table, profile: TrackProfile) -> pa.Table:
    """Our names, units and frame. Columns that already have our names pass through; the rest are dropped.

    Where some rows cannot be read, a `_fault` column says why in each of them.
    """
    source = LoggerTable(table)
    profile = profile_for(source, profile)
    mapped = _mapped_channels(source, profile)
    columns = _descriptors(source, profile)
    channels: dict[str, Floats] = {}
    with np.errstate(invalid="ignore", over="ignore"):
        if time := mapped.pop("time_s", None):
            unit = time.unit or _unit_by_name(source, str(time.column))
            channels["time_s"], logged_at = read_time(source, str(time.column), unit, profile.time_zone)
            if logged_at is not None:
                columns[LOGGED_AT] = logged_at
        channels |= {name: _channel(source, name, channel) for name, channel in mapped.items()}
        to_runway_frame(channels, source, profile)
    if source.faults is not None:
        columns[FAULT] = pa.array(source.faults, pa.string())
    metadata = {PROFILE: profile.source.encode(errors="replace")} | (CONVERTED if is_converted(table) else {})
    return pa.table(channels | columns, metadata=metadata)


def is_converted(table: pa.Table) -> bool:
    return CONVERTED.items() <= (table.schema.metadata or {}).items()


def went_through(table: pa.Table, profile: TrackProfile) -> bool:
    """Whether the table has had the profile applied, or the profile would change nothing in it."""
    metadata = table.schema.metadata or {}
    return (
        metadata.get(PROFILE) == profile.source.encode(errors="replace")
        or is_converted(table)
        or profile == TrackProfile(profile.source, profile.time_zone, profile.waivers)
    )


def profile_for(source: LoggerTable, profile: TrackProfile, standard: Collection[str] = ()) -> TrackProfile:
    """The profile, less its channels and frame where the log is not from the logger that it describes.

    That is a converted file, or one that has none of the logger's columns, position included, and
    all needed channels under our names or among its format's `standard` ones.
    """
    foreign = {
        name: c.column for name, c in profile.channels.items() if c.column and c.column not in CHANNEL_UNITS
    }
    another_loggers = (
        not foreign.keys().isdisjoint(("vut_x_m", "vut_latitude_deg"))
        and not any(map(source.has, foreign.values()))
        and all(name in standard or source.has(name) for name in NEEDED_CHANNELS)
    )
    if another_loggers or is_converted(source.table):
        return TrackProfile(profile.source, profile.time_zone)
    return profile


def _unit_by_name(source: LoggerTable, column: str) -> str | None:
    return None if source.unit(column) else CHANNEL_UNITS.get(column)


def _mapped_channels(source: LoggerTable, profile: TrackProfile) -> dict[str, Channel]:
    """The profile's channels, and columns with our names that it does not put to another use."""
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


def _channel(source: LoggerTable, name: str, channel: Channel) -> Floats:
    ours = CHANNEL_UNITS[name]
    if channel.column is None:
        values, scale = np.full(source.table.num_rows, channel.value), factor(channel.unit or ours, ours)
    else:
        values = source.numbers(channel.column, name if name in FLAGS and channel.above is None else None)
        unit = channel.unit or _unit_by_name(source, channel.column)
        scale = None if name in FLAGS else source.scale(channel.column, unit, ours)
    if channel.above is not None:
        return np.where(np.isnan(values), np.nan, values > channel.above)
    return values * ((scale or 1.0) * channel.sign) + 0.0


def _descriptors(source: LoggerTable, profile: TrackProfile) -> dict[str, pa.Array | pa.ChunkedArray]:
    """As the file has them, but for numbers whose column states a unit."""
    own = {name: name for name in (*DESCRIPTORS, LOGGED_AT) if source.has(name)}
    columns = {}
    for name, column in (own | profile.descriptors).items():
        if name in NUMBER_DESCRIPTORS and source.unit(column):
            scale = source.scale(column, None, NUMBER_DESCRIPTORS[name])
            columns[name] = pa.array(np.round(source.numbers(column) * scale, 6), from_pandas=True)
        else:
            columns[name] = source.table.column(source.index(column))
    return columns
