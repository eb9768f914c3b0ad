"""A track profile: how one track's logger names, scales and places things.

docs/reference/tracks.md is its manual.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError, with_config

from brakeline.errors import BrakelineError
from brakeline.io import limits
from brakeline.io.text import did_you_mean
from brakeline.io.units import factor
from brakeline.model.channels import CHANNELS, DESCRIPTORS, FLAGS
from brakeline.model.decoding import load_toml
from brakeline.model.rules.checks import CHECKS

BODIES = ("vut", "target")
GEOGRAPHIC = {f"{body}_{axis}_deg": "°" for body in BODIES for axis in ("latitude", "longitude")}
CHANNEL_UNITS = CHANNELS | GEOGRAPHIC
EPOCH_UNITS = {"unix_s": 1.0, "unix_ms": 1e-3, "unix_us": 1e-6, "unix_ns": 1e-9}
CLOCK_UNITS = ("hhmmss", "timestamp", *EPOCH_UNITS)
TO_FILL = "?"  # what a draft leaves for the engineer

_exact = with_config(ConfigDict(extra="forbid", allow_inf_nan=False))


@_exact
@dataclass(frozen=True)
class Channel:
    """Where a channel comes from: a column, or one value throughout, as for a standing target."""

    column: str | None = None
    value: float | None = None
    unit: str | None = None  # None: as the file states
    sign: Literal[1, -1] = 1
    compass: bool | None = None  # of a heading: clockwise from north (the y axis)
    above: float | None = None  # of a flag: the level above which it is on
    optional: bool = False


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
class TrackProfile:
    source: str = "the track profile"
    time_zone: ZoneInfo = field(default=ZoneInfo("Asia/Tokyo"))
    waivers: tuple[str, ...] = ()
    channels: dict[str, _Mapped] = field(default_factory=dict)
    descriptors: dict[str, str] = field(default_factory=dict)  # the column of each
    frame: Frame = Frame()
    antenna_to_nose: Offset = Offset()
    target_to_centre: Offset = Offset()

    @property
    def waived_checks(self) -> frozenset[str]:
        return frozenset(self.waivers)

    @property
    def offsets(self) -> dict[str, Offset]:
        return {"vut": self.antenna_to_nose, "target": self.target_to_centre}

    @cached_property
    def source_columns(self) -> frozenset[str]:
        """The file's columns that the profile reads."""
        sums = [
            part for o in self.offsets.values() for part in (o.forward_m, o.left_m) if isinstance(part, dict)
        ]
        named = [channel.column for channel in self.channels.values() if channel.column]
        located = GEOGRAPHIC if self.frame.origin_latitude_deg is not None else ()
        return frozenset([*named, *located, *self.descriptors.values(), *(name for s in sums for name in s)])


def read_profile(content: bytes, source: str) -> TrackProfile:
    tree = _toml(content, source)
    if blank := next(_unfilled(tree), None):
        raise BrakelineError(f'{source}: {blank} is still "{TO_FILL}". Fill it in, or remove the line.')
    if reserved := tree.keys() & {"source", "waivers"}:
        raise BrakelineError(f"{source}: {min(reserved)} is not a setting. Remove or correct it.")
    tree |= {"source": source, "waivers": tree.pop("waived_checks", ()), "time_zone": _zone(tree, source)}
    try:
        profile = TypeAdapter(TrackProfile).validate_python(tree)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"][:3])).replace("waivers", "waived_checks")
        cause = "no such setting" if first["type"] == "unexpected_keyword_argument" else first["msg"]
        raise BrakelineError(
            f"{source}: {place}: {cause}. Correct it; docs/reference/tracks.md lists the settings."
        ) from None
    if problem := next(filter(None, _problems(profile)), None):
        raise BrakelineError(f"{source}: {problem}")
    return profile


def _toml(content: bytes, source: str) -> dict[str, object]:
    if len(content) > limits.MAX_PROFILE_BYTES:
        raise BrakelineError(f"{source} is over 1 MiB, so it is no track profile. Move it out of tracks/.")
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
        message = f'{source}: time_zone {name!r} is not known. Write a name such as "Asia/Tokyo" or "UTC".'
        raise BrakelineError(message) from None


def _problems(profile: TrackProfile) -> list[str | None]:
    named = (
        ("waived_checks", profile.waivers, CHECKS),
        ("channels", profile.channels, CHANNEL_UNITS),
        ("descriptors", profile.descriptors, DESCRIPTORS),
    )
    unknown: list[str | None] = [
        f"{part}: {name!r} is not known." + (did_you_mean(name, known) or f" Use one of {', '.join(known)}.")
        for part, names, known in named
        for name in names
        if name not in known
    ]
    return unknown or [
        *(_channel_problem(name, channel) for name, channel in profile.channels.items()),
        *(_position_problem(body, profile) for body in BODIES),
        _frame_problem(profile.frame),
    ]


def _channel_problem(name: str, channel: Channel) -> str | None:
    unit, ours = channel.unit, CHANNEL_UNITS[name]
    if (channel.column is None) == (channel.value is None) or (name == "time_s" and not channel.column):
        return f"channels.{name} needs a column, or else a constant value. Give one of them."
    if unit is not None and not factor(unit, ours) and not (name == "time_s" and unit in CLOCK_UNITS):
        return f"channels.{name}: {unit!r} cannot be converted to {ours or 'a flag'}. Correct the unit."
    if channel.compass is not None and not name.endswith("heading_deg"):
        return f"channels.{name}: only a heading takes compass. Remove it."
    if channel.above is not None and name not in FLAGS:
        return f"channels.{name}: only a flag takes above. Remove it."
    if channel.sign < 0 and name in ("time_s", *FLAGS):
        return f"channels.{name} takes no sign. Remove it."
    return None


def _position_problem(body: str, profile: TrackProfile) -> str | None:
    channels = profile.channels
    geographic = [name for name in GEOGRAPHIC if name.startswith(body) and name in channels]
    metric = [channels[name].column for name in (f"{body}_x_m", f"{body}_y_m") if name in channels]
    if len(metric) == 2 and metric[0] and metric[0] == metric[1]:
        return f"channels: {body}_x_m and {body}_y_m read the same column. Correct one."
    if geographic and (len(geographic) == 1 or metric):
        return f"channels: give {body} a latitude and a longitude, or else x and y."
    if geographic and profile.frame.origin_latitude_deg is None:
        return (
            "latitude and longitude need frame.origin_latitude_deg and frame.origin_longitude_deg. Add them."
        )
    return None


def _frame_problem(frame: Frame) -> str | None:
    if frame.heading_deg is not None and frame.bearing_deg is not None:
        return "frame: heading_deg and bearing_deg say the same thing. Keep one."
    if (frame.origin_latitude_deg is None) != (frame.origin_longitude_deg is None):
        return "frame: the origin needs both a latitude and a longitude. Add the other."
    if frame.origin_latitude_deg is not None and frame.heading_deg is None and frame.bearing_deg is None:
        return "frame: add bearing_deg, the runway's direction clockwise from true north."
    return None
