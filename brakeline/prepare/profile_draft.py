"""Draft a track profile from a log's column names. Names are guessed; units and offsets never are."""

import json
import re
from collections.abc import Collection

import pyarrow as pa

from brakeline.io.text import name_key
from brakeline.io.tracks.logger_table import stated_unit
from brakeline.io.tracks.profile import BODIES, CHANNEL_UNITS, CLOCK_UNITS, GEOGRAPHIC, TO_FILL
from brakeline.io.units import factor
from brakeline.model.channels import FLAGS, NEEDED_CHANNELS, TARGET_POSITION, TARGET_RANGE
from brakeline.prepare.usual_names import CLOCKWISE_YAW_RATE, RT_RANGE_LATERAL, USUAL_NAMES

_UNIT_SUFFIX = "(?:s|ms|m|mm|kph|kmh|mps|mps2|g|deg|dps|rad)?"
_BLANK = json.dumps(TO_FILL)
_CHECK_OF = {"vut_yaw_rate_dps": "yaw_rate", "steering_rate_dps": "steering_rate"}
_USE_OF = {
    **{
        name: f"runs are unverified without it, unless {check} is waived" for name, check in _CHECK_OF.items()
    },
    "fcw_active": "an FCWS run needs it",
    "brake_pedal_mm": "it shows whether the driver braked",
    "throttle_pct": "it shows whether the throttle was steady",
}

_Guesses = dict[str, list[pa.Field]]


def draft_profile(schema: pa.Schema, found: Collection[str]) -> str:
    """Write TOML for the channels that are not `found` already. It is refused until each "?" is filled."""
    guesses = _guess(schema, found)
    in_degrees = "vut_x_m" not in found and "vut_x_m" not in guesses
    by_range = any(name in found or name in guesses for name in TARGET_RANGE)
    absent = [name for name in _USE_OF if name not in found and not guesses[name]]
    waivable = [_CHECK_OF[name] for name in absent if name in _CHECK_OF]
    lines = [
        f"# Drafted from column names. Check every line, and replace each {_BLANK}.",
        'time_zone = "Asia/Tokyo"  # of times that give no zone',
        *[f"# waived_checks = {json.dumps(waivable)}  # if the track cannot log these"] * bool(waivable),
        "",
        "[channels]",
        *(
            _line(name, fields, in_degrees)
            for name, fields in guesses.items()
            if fields or name in (*NEEDED_CHANNELS, *TARGET_RANGE)
        ),
        *["# These were not found. For each that the log has, fill in the line and remove the #."]
        * bool(absent),
        *(f"# {name} = {_unknown(name)}  # {_USE_OF[name]}" for name in absent),
        "",
        *_placing(in_degrees, vut_is_ours="vut_x_m" in map(str.lower, schema.names), by_range=by_range),
    ]
    return "\n".join(lines) + "\n"


def _guess(schema: pa.Schema, found: Collection[str]) -> _Guesses:
    """List the likely columns of each channel, and keep one way to locate each body."""
    guesses = {name: _candidates(name, schema) for name in CHANNEL_UNITS if name not in found}

    def have(names: Collection[str]) -> list[bool]:
        return [name in found or bool(guesses[name]) for name in names]

    for body in BODIES:
        metres = (f"{body}_x_m", f"{body}_y_m")
        ways = [metres, tuple(name for name in GEOGRAPHIC if name.startswith(body))]
        ways += [TARGET_RANGE] * (metres == TARGET_POSITION)
        best = metres if any(have(metres)) else next((way for way in ways if all(have(way))), metres)
        for name in (name for way in ways if way != best for name in way):
            guesses.pop(name, None)
    return guesses


def _candidates(name: str, schema: pa.Schema) -> list[pa.Field]:
    patterns = [re.compile(f"(?:{pattern}){_UNIT_SUFFIX}") for pattern in USUAL_NAMES.get(name, ())]
    named = {f.name: f for pattern in patterns for f in schema if pattern.fullmatch(name_key(f.name))}
    return sorted(named.values(), key=lambda field: name not in FLAGS and not _unit(name, field))


def _unit(name: str, field: pa.Field) -> str | None:
    if name == "time_s" and pa.types.is_timestamp(field.type):
        return "timestamp"
    unit = stated_unit(field)
    return unit if factor(unit, CHANNEL_UNITS[name]) or (name == "time_s" and unit in CLOCK_UNITS) else None


def _unknown(name: str) -> str:
    return f"{{ column = {_BLANK} }}" if name in FLAGS else f"{{ column = {_BLANK}, unit = {_BLANK} }}"


def _line(name: str, fields: list[pa.Field], in_degrees: bool) -> str:
    if not fields:
        standing = "; if it stands, write { value = ... }" * name.startswith("target")
        return f"{name} = {_unknown(name)}  # not found{standing}"
    field, key = fields[0], name_key(fields[0].name)
    settings, remarks = [f"column = {_quoted(field.name)}"], []
    if name not in FLAGS:
        settings.append(f"unit = {_quoted(_unit(name, field) or TO_FILL)}")
    elif stated_unit(field).lower() in ("v", "mv", "volts"):
        settings.append(f"above = {_BLANK}")
        remarks.append("the level at which it comes on; write below if it steps down")
    if re.search(f"{CLOCKWISE_YAW_RATE}|{RT_RANGE_LATERAL}", key):
        settings.append("sign = -1")
    elif name == "target_range_y_m":
        settings.append(f"sign = {_BLANK}")
        remarks.append("sign is 1 if the left is positive, and else -1")
    if name == "target_range_x_m":
        settings.append(f"offset = {_BLANK}")
        remarks.append("offset is the metres to add, to get from the nose to the target's centre")
    if name.endswith("heading_deg"):
        settings.append("compass = true" if in_degrees and "head" in key else f"compass = {_BLANK}")
        remarks.append("compass is true if clockwise from north, false if anticlockwise from x")
    if others := ", ".join(_quoted(other.name) for other in fields[1:4]):
        remarks.append(f"or {others}")
    return f"{name} = {{ {', '.join(settings)} }}" + (f"  # {'; '.join(remarks)}" if remarks else "")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _placing(in_degrees: bool, vut_is_ours: bool, by_range: bool) -> list[str]:
    origin = ("origin_latitude_deg", "origin_longitude_deg") if in_degrees else ("origin_x_m", "origin_y_m")
    direction = (
        ("bearing_deg", "clockwise from north") if in_degrees else ("heading_deg", "anticlockwise from x")
    )
    blank = "0" if vut_is_ours else _BLANK
    target = [
        "",
        "[target_to_centre]  # from the logged point to the centre of the target's box",
        f"forward_m = {blank}  # other than 0, it needs target_heading_deg",
        "left_m = 0",
    ]
    return [
        "[frame]  # a point on the runway, and the runway's direction",
        *(f"{name} = {blank}" for name in origin),
        f"{direction[0]} = {blank}  # {direction[1]}",
        "",
        "[antenna_to_nose]  # from the logged point to the centre of the nose",
        f"forward_m = {blank}",
        "left_m = 0",
        *([] if by_range else target),
    ]
