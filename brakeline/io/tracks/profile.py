"""A track profile: how one track's logger names, scales and places things.

docs/reference/tracks.md is its manual.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError, with_config
from pydantic_core import ErrorDetails

from brakeline.errors import BrakelineError
from brakeline.io import limits
from brakeline.io.text import Names, path_key, place_name
from brakeline.io.tracks.profile_problems import first_problem
from brakeline.io.tracks.vocabulary import BODIES, CHANNEL_UNITS, CLOCK_UNITS, EPOCH_UNITS, GEOGRAPHIC
from brakeline.messages import message
from brakeline.model.channels import DESCRIPTORS
from brakeline.model.decoding import load_toml
from brakeline.model.user_columns import users_name

__all__ = [
    "BODIES",
    "CHANNEL_UNITS",
    "CLOCK_UNITS",
    "EPOCH_UNITS",
    "GEOGRAPHIC",
    "TO_FILL",
    "Channel",
    "Frame",
    "LongTable",
    "Offset",
    "TargetLog",
    "TrackProfile",
    "read_profile",
]

TO_FILL = "?"  # what a draft leaves for the engineer

_exact = with_config(ConfigDict(extra="forbid", allow_inf_nan=False))


def _as_name(given: object) -> object:
    """Let a whole number stand for the column in that place."""
    if type(given) is not int:
        return given
    if given < 1:
        raise ValueError(message("columns are counted from 1"))
    return place_name(given)


_Column = Annotated[str, BeforeValidator(_as_name)]


@_exact
@dataclass(frozen=True)
class Channel:
    """Where a channel comes from: a column, or one value throughout, as for a standing target."""

    column: _Column | None = None
    value: float | None = None
    unit: str | None = None  # None: as the file states
    sign: Literal[1, -1] = 1
    compass: bool | None = None  # of a heading: clockwise from north (the y axis)
    above: float | None = None  # of a flag: the level above which it is on
    optional: bool = False
    below: float | None = None  # of a flag: the level below which it is on
    offset: float = 0.0  # added last, in our unit
    plus: dict[str, float] = field(
        default_factory=dict, hash=False
    )  # of the time: columns, with their worth in s
    date: _Column | None = None  # of the time: the column that dates a time of day

    @property
    def columns(self) -> list[str]:
        """All the columns that it is read from."""
        return [name for name in (self.column, self.date, *self.plus) if name]


@_exact
@dataclass(frozen=True)
class LongTable:
    """The columns of a log that has a row for each value."""

    name: _Column
    value: _Column
    unit: _Column | None = None


@_exact
@dataclass(frozen=True)
class Frame:
    """The runway in the logger's coordinates."""

    origin_x_m: float = 0.0
    origin_y_m: float = 0.0
    origin_latitude_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    origin_longitude_deg: Annotated[float, Field(ge=-180, le=180)] | None = None
    origin_height_m: float = 0.0
    heading_deg: float | None = None  # anticlockwise from the x axis (east)
    bearing_deg: float | None = None  # clockwise from the y axis (north)
    mirror: bool = False

    @property
    def turn_deg(self) -> float:
        """The runway's direction, anticlockwise from the logger's x axis."""
        return (self.heading_deg or 0.0) if self.bearing_deg is None else 90 - self.bearing_deg


@_exact
@dataclass(frozen=True)
class Offset:
    """From the logged point to ours, in the body's own axes: metres, or a weighted sum of columns."""

    forward_m: Annotated[float, Field(ge=-30, le=30)] | dict[str, float] = 0.0
    left_m: Annotated[float, Field(ge=-30, le=30)] | dict[str, float] = 0.0


_Mapped = Annotated[
    Channel, BeforeValidator(lambda given: {"column": given} if isinstance(given, str) else given)
]


@_exact
@dataclass(frozen=True)
class TargetLog:
    """The logs that a target's platform writes by itself."""

    channels: dict[str, _Mapped] = field(default_factory=dict)
    frame: Frame | None = None  # None: the vehicle's
    files: tuple[str, ...] = ()  # patterns for the ends of their paths; none: tell them by their columns


@_exact
@dataclass(frozen=True)
class TrackProfile:
    """The settings of one file in `tracks/`."""

    source: str = message("the track profile")
    time_zone: ZoneInfo = field(default=ZoneInfo("Asia/Tokyo"))
    waivers: tuple[str, ...] = ()
    channels: dict[str, _Mapped] = field(default_factory=dict)
    descriptors: dict[str, _Column] = field(default_factory=dict)  # the column of each
    frame: Frame = Frame()
    antenna_to_nose: Offset = Offset()
    target_to_centre: Offset = Offset()
    target_log: TargetLog | None = None
    is_of_target_log: bool = False
    long: LongTable | None = None
    own_columns: dict[str, _Mapped] = field(default_factory=dict)  # where the log has the user's columns
    # The job sets this: the user's columns to read, by their prefixed names. They change no other column.
    asked: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def waived_checks(self) -> frozenset[str]:
        """The checks that this track cannot make."""
        return frozenset(self.waivers)

    @property
    def offsets(self) -> dict[str, Offset]:
        """Each body's offset from its logged point."""
        return {"vut": self.antenna_to_nose, "target": self.target_to_centre}

    def without_mapping(self) -> "TrackProfile":
        """Give the profile for a log that has our names, units and frame already."""
        return TrackProfile(self.source, self.time_zone, own_columns=self.own_columns, asked=self.asked)

    @cached_property
    def of_target_log(self) -> "TrackProfile":
        """The profile for the logs of the target's own logger."""
        own = self.target_log or TargetLog()
        frame = replace(own.frame, mirror=self.frame.mirror) if own.frame else self.frame
        return replace(
            self, channels=own.channels, descriptors={}, frame=frame, target_log=None, is_of_target_log=True
        )

    def for_file(self, path: str) -> "TrackProfile":
        """Give the target logger's profile if `target_log.files` names this file, and else this profile."""
        patterns = self.target_log.files if self.target_log else ()
        is_named = any(fnmatchcase(f"/{path_key(path)}", f"*/{path_key(pattern)}") for pattern in patterns)
        return self.of_target_log if is_named else self

    @cached_property
    def all_channels(self) -> dict[str, Channel]:
        """The user's columns that the job asks for, and the channels of both loggers."""
        own = {name: self.own_columns.get(users_name(name), Channel(users_name(name))) for name in self.asked}
        return own | (self.target_log.channels if self.target_log else {}) | self.channels

    @cached_property
    def wanted_names(self) -> Names:
        """The columns to read from a log: those with our names, and those that the profile reads."""
        return Names((*CHANNEL_UNITS, *DESCRIPTORS, *self.source_columns))

    @cached_property
    def source_columns(self) -> frozenset[str]:
        """The file's columns that the profile reads."""
        sums = [
            part for o in self.offsets.values() for part in (o.forward_m, o.left_m) if isinstance(part, dict)
        ]
        named = [column for channel in self.channels.values() for column in channel.columns]
        if self.long:
            named += filter(None, (self.long.name, self.long.value, self.long.unit))
        named += self.of_target_log.source_columns if self.target_log else ()
        named += map(users_name, self.asked)
        named += [column for name in self.asked for column in self.all_channels[name].columns]
        located = GEOGRAPHIC if self.frame.origin_latitude_deg is not None else ()
        return frozenset([*named, *located, *self.descriptors.values(), *(name for s in sums for name in s)])


def read_profile(content: bytes, source: str) -> TrackProfile:
    """Parse and check a profile. Raises BrakelineError, which names every blank that is left in it."""
    tree = _toml(content, source)
    if blanks := list(_unfilled(tree)):
        raise BrakelineError(
            message(
                '{source}: {blanks} is still "{to_fill}". Fill it in, or remove the line.',
                source=source,
                blanks=blanks[0],
                to_fill=TO_FILL,
            )
            if len(blanks) == 1
            else message(
                '{source}: the value is still "{to_fill}" for {blanks}. Fill in each one, or remove its '
                "line.",
                source=source,
                to_fill=TO_FILL,
                blanks=", ".join(blanks),
            )
        )
    if reserved := tree.keys() & {"source", "waivers", "is_of_target_log", "asked"}:
        raise BrakelineError(
            message(
                "{source}: {reserved} is not a setting. Remove or correct it.",
                source=source,
                reserved=min(reserved),
            )
        )
    if isinstance(own := tree.get("target_log"), dict):
        settings = {key: own.pop(key) for key in ("frame", "files") if key in own}
        if isinstance(settings.get("files"), str):
            settings["files"] = [settings["files"]]
        tree["target_log"] = settings | {"channels": own}
    tree |= {"source": source, "waivers": tree.pop("waived_checks", ()), "time_zone": _zone(tree, source)}
    try:
        profile = TypeAdapter(TrackProfile).validate_python(tree)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"][:4])).replace("waivers", "waived_checks")
        place = place.replace("target_log.channels", "target_log").partition(".constrained")[0]
        cause = _cause(first)
        raise BrakelineError(
            message(
                "{source}: {place}: {cause}. Correct it; docs/reference/tracks.md lists the settings.",
                source=source,
                place=place,
                cause=cause,
            )
        ) from None
    if problem := first_problem(profile):
        raise BrakelineError(problem)
    return profile


def _cause(error: ErrorDetails) -> str:
    if error["type"] == "unexpected_keyword_argument":
        return message("no such setting")
    if error["type"] == "missing":
        return message("it is needed")
    return str(error["ctx"]["error"]) if error["type"] == "value_error" else error["msg"]


def _toml(content: bytes, source: str) -> dict[str, object]:
    if len(content) > limits.MAX_PROFILE_BYTES:
        raise BrakelineError(
            message(
                "{source} is over 1 MiB, so it is no track profile. Move it out of tracks/.", source=source
            )
        )
    return load_toml(content, source)


def _unfilled(tree: dict[str, object], depth: int = 3) -> Iterator[str]:
    for key, node in tree.items():
        if node == TO_FILL:
            yield key
        elif isinstance(node, dict) and depth:
            yield from (f"{key}.{inner}" for inner in _unfilled(node, depth - 1))


def _zone(tree: dict[str, object], source: str) -> ZoneInfo:
    name = tree.get("time_zone", "Asia/Tokyo")
    try:
        return ZoneInfo(str(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        text = message(
            '{source}: time_zone {name!r} is not known. Write a name such as "Asia/Tokyo" or "UTC".',
            source=source,
            name=name,
        )
        raise BrakelineError(text) from None
