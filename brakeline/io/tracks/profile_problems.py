"""Find the settings of a profile that are unknown, or that contradict each other."""

from dataclasses import astuple
from typing import TYPE_CHECKING

from brakeline.io.text import Names, did_you_mean
from brakeline.io.tracks.vocabulary import BODIES, CHANNEL_UNITS, CLOCK_UNITS, EPOCH_UNITS, GEOGRAPHIC
from brakeline.io.units import factor, unit_in_name
from brakeline.messages import message
from brakeline.model.channels import DESCRIPTORS, FLAGS
from brakeline.model.facts.checks import CHECKS

if TYPE_CHECKING:
    from brakeline.io.tracks.profile import Channel, Frame, TrackProfile


def first_problem(profile: "TrackProfile") -> str | None:
    """Give the first problem of a profile, with its remedy, or None if it has none."""
    if problem := next(filter(None, _problems(profile)), None):
        return message("{source}: {problem}", source=profile.source, problem=problem)
    if profile.target_log and (problem := _target_log_problem(profile.of_target_log)):
        return message("{source}: in [target_log], {problem}", source=profile.source, problem=problem)
    return None


def _problems(profile: "TrackProfile") -> list[str | None]:
    named = (
        ("waived_checks", profile.waivers, CHECKS),
        ("channels", profile.channels, CHANNEL_UNITS),
        ("descriptors", profile.descriptors, DESCRIPTORS),
    )
    unknown: list[str | None] = [
        message("{part}: {name!r} is not known.", part=part, name=name)
        + (did_you_mean(name, known) or message(" Use one of {known}.", known=", ".join(known)))
        for part, names, known in named
        for name in names
        if name not in known
    ]
    return unknown or [
        *(_channel_problem(name, channel) for name, channel in profile.channels.items()),
        *(_position_problem(body, profile) for body in BODIES),
        *(_clock_problem(name, channel) for name, channel in profile.channels.items()),
        *(_own_column_problem(name, channel) for name, channel in profile.own_columns.items()),
        _frame_problem(profile.frame),
    ]


def _target_log_problem(profile: "TrackProfile") -> str | None:
    if others := [name for name in profile.channels if name != "time_s" and not name.startswith("target_")]:
        return message("{name} is not a channel of the target. Move it to [channels].", name=others[0])
    return next(filter(None, _problems(profile)), None)


def _own_column_problem(name: str, channel: "Channel") -> str | None:
    plain = type(channel)(channel.column, unit=channel.unit, sign=channel.sign, offset=channel.offset)
    if not channel.column or channel != plain:
        return message("own_columns.{name} takes a column, with its unit, sign and offset.", name=name)
    if channel.unit and not factor(channel.unit, unit_in_name(name)):
        return message(
            "own_columns.{name}: {unit!r} cannot be converted to the unit that ends the name. Correct one.",
            name=name,
            unit=channel.unit,
        )
    return None


def _channel_problem(name: str, channel: "Channel") -> str | None:
    unit, ours = channel.unit, CHANNEL_UNITS[name]
    if (
        (channel.column is None) == (channel.value is None)
        or channel.column == ""
        or (name == "time_s" and not channel.column)
    ):
        return message(
            "channels.{name} needs a column, or else a constant value. Give one of them.", name=name
        )
    if unit is not None and not factor(unit, ours) and not (name == "time_s" and unit in CLOCK_UNITS):
        return message(
            "channels.{name}: {unit!r} cannot be converted to {ours}. Correct the unit.",
            name=name,
            unit=unit,
            ours=ours or message("a flag"),
        )
    if channel.compass is not None and not name.endswith("heading_deg"):
        return message("channels.{name}: only a heading takes compass. Remove it.", name=name)
    for setting, level in (("above", channel.above), ("below", channel.below)):
        if level is not None and name not in FLAGS:
            return message(
                "channels.{name}: only a flag takes {setting}. Remove it.", name=name, setting=setting
            )
    if channel.above is not None and channel.below is not None and channel.above >= channel.below:
        return message(
            "channels.{name}: no value is above {above:g} and below {below:g}. Correct one.",
            name=name,
            above=channel.above,
            below=channel.below,
        )
    if channel.sign < 0 and name in ("time_s", *FLAGS):
        return message("channels.{name} takes no sign. Remove it.", name=name)
    if channel.offset and name in ("time_s", *FLAGS):
        return message("channels.{name} takes no offset. Remove it.", name=name)
    return None


def _clock_problem(name: str, channel: "Channel") -> str | None:
    if name != "time_s" and (channel.plus or channel.date):
        return message("channels.{name}: only time_s takes plus and date. Remove them.", name=name)
    if channel.date and channel.unit in EPOCH_UNITS:
        return message("channels.time_s: a time in {unit} has its own date. Remove date.", unit=channel.unit)
    if len(Names(channel.columns)) < len(channel.columns):
        return message("channels.time_s reads one column twice. Correct column, date or plus.")
    return None


def _position_problem(body: str, profile: "TrackProfile") -> str | None:
    channels = profile.channels
    geographic = [name for name in GEOGRAPHIC if name.startswith(body) and name in channels]
    metric = [channels[name].column for name in (f"{body}_x_m", f"{body}_y_m") if name in channels]
    if len(metric) == 2 and metric[0] and metric[0] == metric[1]:
        return message("channels: {body}_x_m and {body}_y_m read the same column. Correct one.", body=body)
    by_range = not (metric or geographic or profile.target_log) and "target_range_x_m" in channels
    if body == "target" and by_range and any(astuple(profile.target_to_centre)):
        return message("target_to_centre does not apply to a range. Give target_range_x_m an offset instead.")
    if geographic and (len(geographic) == 1 or metric):
        return message("channels: give {body} a latitude and a longitude, or else x and y.", body=body)
    if geographic and profile.frame.origin_latitude_deg is None:
        return message(
            "latitude and longitude need frame.origin_latitude_deg and frame.origin_longitude_deg. Add them."
        )
    return None


def _frame_problem(frame: "Frame") -> str | None:
    if frame.heading_deg is not None and frame.bearing_deg is not None:
        return message("frame: heading_deg and bearing_deg say the same thing. Keep one.")
    if (frame.origin_latitude_deg is None) != (frame.origin_longitude_deg is None):
        return message("frame: the origin needs both a latitude and a longitude. Add the other.")
    if frame.origin_latitude_deg is not None and frame.heading_deg is None and frame.bearing_deg is None:
        return message("frame: add bearing_deg, the runway's direction clockwise from true north.")
    return None
