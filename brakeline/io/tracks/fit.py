"""Fit a track's profile to one log, which may be a whole log, the vehicle's alone or the target's alone."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import pyarrow as pa

from brakeline.io.text import name_key
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.profile import CHANNEL_UNITS, GEOGRAPHIC, Channel, TrackProfile
from brakeline.model.channels import NEEDED_CHANNELS, TARGET_POSITION, TARGET_RANGE

# In the schema of a file that `brakeline convert` wrote, so that no profile is applied to it twice.
CONVERTED = {b"brakeline": b"converted"}
_TARGET_POSITION = (*TARGET_POSITION, "target_latitude_deg", "target_longitude_deg")

_ChannelSettings = Mapping[str, Channel]


def is_converted(table: pa.Table) -> bool:
    """Tell whether `brakeline convert` has already applied a profile to the table."""
    return CONVERTED.items() <= (table.schema.metadata or {}).items()


def missing_channels(names: Collection[str]) -> list[str]:
    """List the needed channels that are not among `names`. A log may hold the vehicle or the target alone."""
    bodies = {
        body for body in ("vut_", "target_") if any(n.startswith(body) and n in CHANNEL_UNITS for n in names)
    }
    needed = [name for name in NEEDED_CHANNELS if not bodies or name.startswith(("time_", *bodies))]
    if any(name in names for name in TARGET_RANGE) and not set(TARGET_POSITION) <= set(names):
        needed = [name for name in NEEDED_CHANNELS if name not in _TARGET_POSITION] + list(TARGET_RANGE)
    return [name for name in needed if name not in names]


def profile_for(
    source: LoggerTable, profile: TrackProfile, standard: _ChannelSettings | None = None
) -> TrackProfile:
    """Give the part of the profile that applies to this log, with the `standard` channels of its format."""
    standard = standard or {}
    if is_converted(source.table):
        return profile.without_mapping()
    if profile.target_log and not profile.target_log.files and _is_target_log(source, profile, standard):
        profile = profile.of_target_log
    if profile.is_of_target_log:
        own = {name.replace("vut_", "target_"): channel for name, channel in standard.items()}
        standard = {name: channel for name, channel in own.items() if name in CHANNEL_UNITS}
    elif _is_another_loggers(source, profile, standard):
        profile = profile.without_mapping()
    else:
        profile = _without_absent_parts(source, profile, standard)
    return _with_standard(source, profile, standard) if standard else profile


def _is_target_log(source: LoggerTable, profile: TrackProfile, standard: _ChannelSettings) -> bool:
    """Tell it by its columns: it has the position that `target_log` maps, and not the vehicle's."""
    position = _columns(profile.of_target_log.channels, _TARGET_POSITION)
    vehicle = _columns({**standard, **profile.channels}, ("vut_x_m", "vut_latitude_deg")) or ["vut_x_m"]
    return bool(position) and all(map(source.has, position)) and not any(map(source.has, vehicle))


def _is_another_loggers(source: LoggerTable, profile: TrackProfile, standard: _ChannelSettings) -> bool:
    """Tell whether the log has none of the profile's columns, position included, and needs none of them."""
    foreign = {
        name: channel.column
        for name, channel in profile.channels.items()
        if channel.column and channel.column not in CHANNEL_UNITS
    }
    return (
        not foreign.keys().isdisjoint(("vut_x_m", "vut_latitude_deg"))
        and not any(map(source.has, foreign.values()))
        and all(name in standard or source.has(name) for name in NEEDED_CHANNELS)
    )


def _without_absent_parts(
    source: LoggerTable, profile: TrackProfile, standard: _ChannelSettings
) -> TrackProfile:
    """Drop the lines for a body, or a way of logging the target, of which the log has no column at all."""
    channels = profile.channels

    def is_absent(names: Collection[str]) -> bool:
        columns = _columns(channels, names)
        return bool(columns) and not any(map(source.has, columns))

    def is_there(names: Collection[str]) -> bool:
        return any(source.has(n) or n in standard for n in names) or (
            not is_absent(names) and not channels.keys().isdisjoint(names)
        )

    target = [name for name in CHANNEL_UNITS if name.startswith("target_")]
    others = [name for name in CHANNEL_UNITS if name not in target and name != "time_s"]
    dropped: list[str] = []
    if is_there(TARGET_RANGE) or is_there(_TARGET_POSITION):
        for way, other_way in ((TARGET_RANGE, _TARGET_POSITION), (_TARGET_POSITION, TARGET_RANGE)):
            if is_absent(way) and is_there(other_way):
                dropped += way
        logs_target = any(map(source.has, [*_TARGET_POSITION, *_columns(channels, _TARGET_POSITION)]))
        if (
            logs_target
            and is_absent(others)
            and not is_there([name for name in others if name.startswith("vut_")])
        ):
            dropped += others
    elif is_absent(target):
        dropped += target
    if not dropped:
        return profile
    return replace(profile, channels={name: c for name, c in channels.items() if name not in dropped})


def _with_standard(source: LoggerTable, profile: TrackProfile, standard: _ChannelSettings) -> TrackProfile:
    """Use the format's own channels where neither the profile nor a column of our name gives them."""
    x_name = "target_x_m" if profile.is_of_target_log else "vut_x_m"
    has_metres = x_name in profile.channels or source.has(x_name)
    located = profile.frame.origin_latitude_deg is not None and not has_metres
    usable = {
        name: channel
        for name, channel in standard.items()
        if not source.has(name) and (located or name not in GEOGRAPHIC)
    }
    # A format with time bases has one clock, whatever the track's text exports call theirs.
    clock = {name: c for name, c in standard.items() if name_key(c.column or "") == name_key("time_s")}
    return replace(profile, channels=usable | profile.channels | clock)


def _columns(channels: _ChannelSettings, names: Collection[str]) -> list[str]:
    return [channel.column for name, channel in channels.items() if name in names and channel.column]
