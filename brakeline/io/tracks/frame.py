"""From the logger's coordinates and reference points to the runway's frame, the nose and the box's centre."""

import math

import numpy as np

from brakeline.errors import Reject
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.profile import BODIES, Frame, Offset, TrackProfile
from brakeline.messages import message
from brakeline.model.batch import Floats

# Channels that say how far the profile has moved the vehicle's position, forward and to the left.
ANTENNA = ("_antenna_x_m", "_antenna_y_m")
_MAX_FROM_ORIGIN_M = 50_000


def to_runway_frame(channels: dict[str, Floats], source: LoggerTable, profile: TrackProfile) -> None:
    """Move positions and headings into the runway's frame, changing `channels` in place."""
    frame = profile.frame
    for body in BODIES:
        x_name, y_name, heading_name = f"{body}_x_m", f"{body}_y_m", f"{body}_heading_deg"
        position = _position(channels, body, frame)
        if heading_name in channels:
            channels[heading_name] = _heading(channels[heading_name], heading_name, profile)
        if position is None:
            continue
        x, y = turned(*position, -frame.turn_deg)
        if (offset := profile.offsets[body]) != Offset():
            if body == "target" and heading_name not in channels:
                text = message(
                    "target_to_centre needs the target's heading. Add {heading_name} to {source}.",
                    heading_name=heading_name,
                    source=profile.source,
                )
                raise Reject("missing_column", text)
            forward, left = (_length(part, source) for part in (offset.forward_m, offset.left_m))
            along, across = turned(forward, left, channels.get(heading_name, 0.0))
            x, y = x + along, y + across
            if body == "vut":
                channels |= {
                    n: np.zeros_like(x) + part for n, part in zip(ANTENNA, (forward, left), strict=True)
                }
        channels[x_name], channels[y_name] = np.asarray(x), np.asarray(y)
    if frame.mirror:
        for name in channels:
            if name.endswith(("_y_m", "_heading_deg", "_rate_dps")):
                channels[name] = 0.0 - channels[name]


def _position(channels: dict[str, Floats], body: str, frame: Frame) -> tuple[Floats, Floats] | None:
    """Give the position from the origin, along the logger's axes or east and north."""
    latitude, longitude = (channels.pop(f"{body}_{axis}_deg", None) for axis in ("latitude", "longitude"))
    x, y = channels.get(f"{body}_x_m"), channels.get(f"{body}_y_m")
    if x is not None and y is not None:
        return x - frame.origin_x_m, y - frame.origin_y_m
    if latitude is None or longitude is None or frame.origin_latitude_deg is None:
        return None
    from pymap3d import geodetic2enu

    no_fix = (latitude == 0) & (longitude == 0)
    latitude = np.where(no_fix, np.nan, latitude)
    origin = (frame.origin_latitude_deg, frame.origin_longitude_deg, frame.origin_height_m)
    if not np.any(np.abs(latitude) > 90):
        east, north, up = geodetic2enu(latitude, longitude, frame.origin_height_m, *origin)
        if not np.any(np.sqrt(east**2 + north**2 + up**2) > _MAX_FROM_ORIGIN_M):
            return east, north
    raise Reject(
        "bad_value",
        message(
            "The {body} position is over {distance_km} km from the profile's origin. Check that "
            "latitude and longitude are not swapped, and their unit and sign.",
            body=body,
            distance_km=_MAX_FROM_ORIGIN_M // 1000,
        ),
    )


def _heading(logged: Floats, name: str, profile: TrackProfile) -> Floats:
    """Give the heading anticlockwise from the runway, within ±180°."""
    mapped = profile.channels.get(name)
    if mapped and mapped.compass is None and profile.frame.origin_latitude_deg is not None:
        text = message(
            "{source} must say whether {name} is clockwise from north. Add compass = true or false.",
            source=profile.source,
            name=name,
        )
        raise Reject("bad_value", text)
    angle = (90 - logged if mapped and mapped.compass else logged) - profile.frame.turn_deg
    return np.where(np.abs(angle) > 180, (angle + 180) % 360 - 180, angle)


def turned(
    x: Floats | float, y: Floats | float, angle_deg: Floats | float
) -> tuple[Floats | float, Floats | float]:
    """Turn a vector anticlockwise."""
    if isinstance(angle_deg, float) and angle_deg == 0:
        return x, y  # so that a gap in one axis stays out of the other
    cos, sin = np.cos(angle_deg * math.pi / 180), np.sin(angle_deg * math.pi / 180)
    return x * cos - y * sin, x * sin + y * cos


def _length(part: float | dict[str, float], source: LoggerTable) -> Floats | float:
    if not isinstance(part, dict):
        return part
    scales = {name: source.scale(name, None, "m") if source.unit(name) else 1.0 for name in part}
    return sum((source.numbers(name) * scales[name] * weight for name, weight in part.items()), 0.0)
