"""Draft a track profile from a log's column names. Names are guessed; units and offsets never are."""

import json
import re
from collections.abc import Collection

import pyarrow as pa

from brakeline.io.tracks.logger_table import name_key, stated_unit
from brakeline.io.tracks.profile import CHANNEL_UNITS, CLOCK_UNITS, GEOGRAPHIC, TO_FILL
from brakeline.io.units import factor
from brakeline.model.channels import FLAGS, NEEDED_CHANNELS

_VEHICLE = "(?:#1|vut|ego|vehicle|subject|自車)?"
_TARGET = "(?:#2|target|tgt|tg1|gvt|vru|dummy|object1?|headtracker|ターゲット)"
_OF_A_BODY = {
    "x_m": "(?:world|actual)?(?:pos(?:ition)?x|xpos(?:ition)?|x)",
    "y_m": "(?:world|actual)?(?:pos(?:ition)?y|ypos(?:ition)?|y)",
    "latitude_deg": "lat|latitude|緯度",
    "longitude_deg": "long?|longitude|経度",
    "speed_kph": "(?:forward|current)?(?:velocity|speed|vel|v)|車速|速度",
    "heading_deg": "(?:world)?heading(?:angle)?|yawangle",
}
_NAMES = {
    "time_s": "t|time|timestamp|datetime|utctime|時間|時刻",
    **{f"vut_{name}": f"{_VEHICLE}(?:{pattern})" for name, pattern in _OF_A_BODY.items()},
    **{f"target_{name}": f"{_TARGET}(?:{pattern})" for name, pattern in _OF_A_BODY.items()},
    "vut_accel_mps2": f"{_VEHICLE}(?:(?:forward|long(?:itudinal)?|x)?acc(?:el(?:eration)?)?x?"
    "|ax|(?:前後)?加速度)",
    "vut_yaw_rate_dps": f"{_VEHICLE}(?:yawrate|yawvelocity|headinganglerate|ヨーレート)",
    "steering_rate_dps": "srvelocity|steering(?:wheel)?(?:rate|velocity|speed)|操舵角速度",
    "brake_pedal_mm": "brposition|brakepedal(?:travel|position)?|brake(?:travel|position)",
    "brake_force_n": "brforce|brake(?:pedal)?force|ペダル踏力",
    "throttle_pct": "throttle(?:position)?|acceleratorpedal|アクセル開度",
    "fcw_active": "fcws?(?:active|flag|warning)?|warning|警報",
    "aebs_active": "aebs?(?:active|flag)?",
}
_UNIT_SUFFIX = "(?:s|ms|m|mm|kph|kmh|mps|mps2|g|deg|dps|rad)?"
_BLANK = json.dumps(TO_FILL)


def draft_profile(schema: pa.Schema, found: Collection[str]) -> str:
    """TOML for the channels that are not `found` already. Brakeline refuses it until each "?" is filled."""
    guesses = {name: _candidates(name, schema) for name in CHANNEL_UNITS if name not in found}
    for body in ("vut", "target"):
        metric, geographic = (f"{body}_x_m", f"{body}_y_m"), [n for n in GEOGRAPHIC if n.startswith(body)]
        has_degrees = all(name in found or guesses[name] for name in geographic)
        has_metres = any(name in found or guesses[name] for name in metric)
        for name in metric if has_degrees and not has_metres else geographic:
            guesses.pop(name, None)
    in_degrees = "vut_x_m" not in found and "vut_x_m" not in guesses
    lines = [
        f"# Drafted from column names. Check every line, and replace each {_BLANK}.",
        'time_zone = "Asia/Tokyo"  # of times that give no zone',
        '# waived_checks = ["steering_rate"]  # checks whose channel this track does not log',
        "",
        "[channels]",
        *(
            _line(name, fields, in_degrees)
            for name, fields in guesses.items()
            if fields or name in NEEDED_CHANNELS
        ),
        "",
        *_placing(in_degrees, vut_is_ours="vut_x_m" in schema.names),
    ]
    return "\n".join(lines) + "\n"


def _candidates(name: str, schema: pa.Schema) -> list[pa.Field]:
    pattern = re.compile(f"(?:{_NAMES[name]}){_UNIT_SUFFIX}")
    named = [field for field in schema if pattern.fullmatch(name_key(field.name))]
    return sorted(named, key=lambda field: not _unit(name, field))


def _unit(name: str, field: pa.Field) -> str | None:
    if name == "time_s" and pa.types.is_timestamp(field.type):
        return "timestamp"
    unit = stated_unit(field)
    return unit if factor(unit, CHANNEL_UNITS[name]) or (name == "time_s" and unit in CLOCK_UNITS) else None


def _line(name: str, fields: list[pa.Field], in_degrees: bool) -> str:
    if not fields:
        standing = "; if it stands, write { value = ... }" * name.startswith("target")
        return f"{name} = {{ column = {_BLANK}, unit = {_BLANK} }}  # not found{standing}"
    settings = [f"column = {_quoted(fields[0].name)}"]
    if name not in FLAGS:
        settings.append(f"unit = {_quoted(_unit(name, fields[0]) or TO_FILL)}")
    if name.endswith("heading_deg"):
        settings.append("compass = true" if in_degrees else f"compass = {_BLANK}")
    others = ", ".join(_quoted(field.name) for field in fields[1:4])
    return f"{name} = {{ {', '.join(settings)} }}" + (f"  # or {others}" if others else "")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _placing(in_degrees: bool, vut_is_ours: bool) -> list[str]:
    origin = ("origin_latitude_deg", "origin_longitude_deg") if in_degrees else ("origin_x_m", "origin_y_m")
    direction = (
        ("bearing_deg", "clockwise from north") if in_degrees else ("heading_deg", "anticlockwise from x")
    )
    blank = "0" if vut_is_ours else _BLANK
    return [
        "[frame]  # a point on the runway, and the runway's direction",
        *(f"{name} = {blank}" for name in origin),
        f"{direction[0]} = {blank}  # {direction[1]}",
        "",
        "[antenna_to_nose]  # from the logged point to the centre of the nose",
        f"forward_m = {blank}",
        "left_m = 0",
        "",
        "[target_to_centre]  # from the logged point to the centre of the target's box",
        f"forward_m = {blank}",
        "left_m = 0",
    ]
