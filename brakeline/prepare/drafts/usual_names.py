"""The names that loggers usually give each channel: OxTS, GeneSys ADMA, VBOX, AB Dynamics and plain words.

Each pattern is matched against a whole `name_key`, so it has no case, spacing or unit. The best comes first.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pyarrow as pa

from brakeline.io.text import name_key, narrow
from brakeline.io.tracks.logger_table import stated_unit
from brakeline.io.units import is_unit


class UsualName(NamedTuple):
    """A pattern of names, with what the logger's maker fixes about such a column."""

    pattern: str
    unit: str | None = None
    sign: int | None = 1  # None: it depends on how the logger was set up


class NamedColumn(NamedTuple):
    """A column whose name fits a channel."""

    name: str
    unit: str  # as the file, the name or the maker gives it; empty if none does
    sign: int | None


_VEHICLE = "(?:#1|vut|ego|veh(?:icle)?|car|own|host|subject|hunter|sv|rt|自車両?|車両|試験車両?)"
_TARGET = (
    "(?:#2|target1?|tgt|tar|tg1?|gvt|gst|vru|ept|ebt|dummy|ped(?:estrian)?|platform|obj(?:ect)?1?|headtracker"
    "|ターゲット|ダミー|歩行者|自転車|目標|対象物?)"
)
_ACCELERATION = "acc(?:el(?:eration)?)?"
_SPEED = "(?:speed|spd|vel(?:ocity)?)"
_FORWARD = "(?:forward|fwd|lon|long|longitudinal)"
_POINT = "(?:poi[1-8])?"  # ADMA repeats its channels for each point of interest on the vehicle
_UNIT_WORDS = {"degps": "deg/s", "degs": "deg/s", "radps": "rad/s", "rads": "rad/s", "mss": "m/s2"}
_UNIT_SUFFIX = f"(?:s|sec|ms|us|ns|m|mm|kph|kmh|mph|mps|mps2|g|deg|dps|rad|n|pct|{'|'.join(_UNIT_WORDS)})?"
# What a bus, a topic or a device puts before a name: `[Tag 0 SN1 Real-Time]`, `field.`, `CAN1::`, `ADMA_`.
_DEVICE = re.compile(r"\[[^\]]*\]|.*(?:::|[./\\])(?=[^\W\d]\w)|(?:adma|oxts|rt\d*|gnss|gps|imu|ins|can)[_ -]")


def _position(axis: str, compass: str) -> list[UsualName]:
    return [
        UsualName(f"(?:reference|world|local)?(?:pos(?:ition)?(?:local)?{axis}|{axis}pos(?:ition)?)"),
        UsualName(rf"(?:actual|local|位置|座標)?{axis}(?:\(frontaxle\)|位置|座標)?"),
        UsualName(f"(?:dist(?:ance)?|pos(?:ition)?|local)?{compass}(?:ing)?"),
        UsualName(f"insposrel{axis}{_POINT}", "m", 1 if axis == "x" else None),
    ]


_OF_A_BODY = {
    "x_m": _position("x", "east"),
    "y_m": _position("y", "north"),
    "latitude_deg": [UsualName(f"inslatabs{_POINT}", "deg"), UsualName("(?:pos|gps)?lat(?:itude)?|緯度")],
    "longitude_deg": [
        UsualName(f"inslong?abs{_POINT}", "deg"),
        UsualName("(?:pos|gps)?(?:long?|lng|longitude)|経度"),
    ],
    "speed_kph": [
        UsualName(f"insvelhorx{_POINT}", "m/s"),
        UsualName(f"{_FORWARD}{_SPEED}|{_SPEED}{_FORWARD}"),
        UsualName(f"{_SPEED}(?:2d|horizontal)|(?:horizontal|ground){_SPEED}"),
        UsualName(f"(?:current|gps)?(?:{_SPEED}|v)|車速|速度"),
        UsualName(f"(?:{_SPEED}|v)x"),
    ],
    "heading_deg": [
        UsualName("(?:world|angle|true)?head(?:ing)?(?:angle)?|方位角?"),
        UsualName("insyaw", "deg"),
        UsualName("(?:anglelocal)?yaw(?:angle)?|ヨー角"),
    ],
}


def _with_word(word: str, usual: Iterable[UsualName], is_optional: bool) -> list[UsualName]:
    """Put the word for a body before or after each pattern."""
    before = f"{word}?" if is_optional else word
    return [name._replace(pattern=f"{before}(?:{name.pattern})|(?:{name.pattern}){word}") for name in usual]


def _of_the_vehicle(*usual: UsualName) -> list[UsualName]:
    return _with_word(_VEHICLE, usual, is_optional=True)


USUAL_NAMES: dict[str, list[UsualName]] = {
    **{f"vut_{name}": _of_the_vehicle(*usual) for name, usual in _OF_A_BODY.items()},
    **{f"target_{name}": _with_word(_TARGET, usual, is_optional=False) for name, usual in _OF_A_BODY.items()},
    "target_range_x_m": [
        UsualName("longdeltadistance", "m"),
        UsualName("lngrsvtg1|range1posforward|target1rangeforward"),
        UsualName(f"rel(?:ative)?{_FORWARD}dist(?:ance)?|{_FORWARD}range|range(?:x|{_FORWARD})"),
    ],
    "target_range_y_m": [
        UsualName("latdeltadistance", "m"),
        UsualName("range1poslateral|target1rangeright", sign=-1),
        UsualName("latrsvtg1|target1rangelateral", sign=None),
        UsualName("rel(?:ative)?lat(?:eral)?dist(?:ance)?|lateralrange|range(?:y|lat(?:eral)?)", sign=None),
    ],
    "vut_accel_mps2": _of_the_vehicle(
        UsualName(f"acchorx{_POINT}", "g"),
        UsualName(f"{_FORWARD}{_ACCELERATION}|{_ACCELERATION}{_FORWARD}"),
        UsualName(f"accbody(?:hr)?x{_POINT}", "g"),
        UsualName(f"x?{_ACCELERATION}|{_ACCELERATION}xv?|ax|(?:前後|縦)?加速度|前後g"),
    ),
    "vut_yaw_rate_dps": _of_the_vehicle(
        UsualName("yawrate|yawvel(?:ocity)?|headinganglerate|ヨーレー?イ?ト|ヨー角速度"),
        UsualName("ratehorz", "deg/s"),
        UsualName("ratebody(?:hr)?z", "deg/s"),
        # OxTS measures about the axis that points down, so its turn to the left is negative.
        UsualName("ang(?:ular)?rate(?:down|zv?)", sign=-1),
        UsualName("gyroz|omegaz|wz|ratez"),
    ),
    "steering_rate_dps": _of_the_vehicle(
        UsualName(f"(?:sr|swa?|steer(?:ing)?(?:wheel)?(?:angle)?)(?:rate|{_SPEED})|操舵角?速度|舵角速度")
    ),
    "brake_pedal_mm": _of_the_vehicle(
        UsualName("(?:br|brake|brakepedal|pedal)(?:travel|pos(?:ition)?|stroke)|brakepedal"),
        UsualName("(?:ブレーキ)?ペダルストローク"),
    ),
    "brake_force_n": _of_the_vehicle(
        UsualName(r"(?:br|brake|brakepedal|pedal)force(?:\(unfiltered\))?|(?:ブレーキ)?(?:ペダル)?踏力")
    ),
    "throttle_pct": _of_the_vehicle(
        UsualName("(?:throttle|accelerator)(?:pedal)?(?:pos(?:ition)?)?|アクセル開度")
    ),
    "fcw_active": _of_the_vehicle(
        UsualName("fcws?(?:audio|audible|sound|buzzer)"),
        UsualName("fcws?(?:active|flag|on|warning|signal|status)?|warning(?:flag)?|buzzer|(?:衝突)?警報音?"),
    ),
    "aebs_active": _of_the_vehicle(UsualName("aebs?(?:active|flag|on|status)?")),
}


def columns_named(usual: Sequence[UsualName], fields: Iterable[pa.Field]) -> list[NamedColumn]:
    """Give the columns that have one of these names, the likeliest first."""
    patterns = [re.compile(f"(?:{name.pattern}){_UNIT_SUFFIX}") for name in usual]
    ranked = []
    for field in fields:
        for is_prefixed, key in enumerate(_keys(field.name)):
            fitting = [rank for rank, pattern in enumerate(patterns) if pattern.fullmatch(key)]
            if fitting:
                name = usual[fitting[0]]
                unit = stated_unit(field) or _unit_in_name(field.name) or name.unit or ""
                ranked.append(
                    ((is_prefixed, fitting[0], "poi" in key), NamedColumn(field.name, unit, name.sign))
                )
                break
    ranked.sort(key=lambda pair: pair[0])
    return list({column.name: column for _, column in ranked}.values())


def _keys(name: str) -> list[str]:
    """Give the key of a name, and then that of the name without its device, unless that is a target."""
    plain = narrow(name).lower()
    device = _DEVICE.match(plain)
    if not device:
        return [name_key(name)]
    rest = plain[device.end() :]
    if re.search(rf"(?<![a-z]){_TARGET}(?![a-z])", device[0]):
        return [name_key(name), name_key(f"target {rest}")]
    return [name_key(name), name_key(rest)]


def _unit_in_name(name: str) -> str:
    """Give the unit that ends a name such as `speed_mps`."""
    bare, _, last = narrow(name).lower().replace(" ", "_").rpartition("_")
    unit = _UNIT_WORDS.get(last, last)
    return unit if bare and is_unit(unit) else ""
