"""Units as loggers and people write them."""

import math
import re
import unicodedata
from functools import lru_cache

STANDARD_GRAVITY_MPS2 = 9.80665
_RADIAN_DEG = math.degrees(1)

# For each quantity: the size of a unit, and its spellings.
_QUANTITIES: dict[str, dict[float, str]] = {
    "time": {1: "s sec secs second seconds 秒", 1e-3: "ms msec", 1e-6: "us μs", 1e-9: "ns"},
    "length": {
        1: "m metre metres meter meters",
        1e-3: "mm",
        1e-2: "cm",
        1e3: "km",
        0.3048: "ft",
        0.0254: "in",
    },
    "speed": {
        1: "km/h kph kmh kmph km/hr キロ",
        3.6: "m/s mps m/sec ms-1 m.s-1",
        0.036: "cm/s",
        0.0036: "mm/s mmps",
        1.609344: "mph",
        1.852: "kn kt kts knots",
        1.09728: "ft/s",
    },
    "acceleration": {
        1: "m/s2 mps2 m/s/s m/ss m/sec2 ms-2 m.s-2",
        STANDARD_GRAVITY_MPS2: "g",
        0.3048: "ft/s2",
    },
    "angle": {1: "° deg degree degrees", _RADIAN_DEG: "rad", 1 / 60: "arcmin"},
    "angular speed": {
        1: "°/s deg/s dps °/sec deg/sec degree/s degrees/s degrees/sec 度/秒",
        _RADIAN_DEG: "rad/s rad/sec",
    },
    "force": {1: "n", 10: "dan", 1e3: "kn", STANDARD_GRAVITY_MPS2: "kgf", 4.4482216152605: "lbf"},
    "share": {1: "% pct percent", 100: "fraction"},
    "temperature": {1: "°c c degc 度"},
    "illuminance": {1: "lx lux"},
    "mass": {1: "kg"},
    "points": {1: "points point pts pt 点"},
}
_SIZES = [
    {spelling: size for size, spellings in sizes.items() for spelling in spellings.split()}
    for sizes in _QUANTITIES.values()
]
# Units of channels that Brakeline never converts. They are known so that a name can be told from its unit.
_OTHER_SPELLINGS = (
    "v mv kv volt volts vdc a ma kw hz khz pa hpa kpa mpa bar mbar psi nm n・m n.m n·m rpm r/min 1/min 1/s "
    "db dba °f degf ml l/h ohm ω cd cd/m2 m/s3 g/s °/s2 deg/s2 rad/s2 1/m lb - bool boolean flag bit bits "
    "0/1 1/0 on/off off/on count counts enum none nounit hhmmss hh:mm:ss hhmmss.ss hh:mm:ss.ss"
)
_OTHER_UNITS = frozenset(_OTHER_SPELLINGS.split())
_BRACKETED = re.compile(
    r"(.*[^\s\[(【〔<])(\s*)(?:\[([^\[\]]{0,20})\]|[(【〔<]((?:[^()]|\([^()]*\)){0,20})[)】〕>])", re.DOTALL
)
_FULL_WIDTH_BRACKETS = str.maketrans("（）［］＜＞", "()[]<>")


def _spelling(unit: str) -> str:
    # A Western ° or ² that was read as cp932 comes out as a kana.
    plain = unicodedata.normalize("NFKC", unit.translate({0xBA: "°", 0xFF70: "°", 0xFF72: "2"}))
    return re.sub(r"[\s^*()\[\]\u200b\ufeff]", "", plain.lower().replace("∕", "/"))


@lru_cache(maxsize=1024)
def factor(unit: str, wanted: str) -> float | None:
    """Give the factor from `unit` to `wanted`, or None unless they measure one quantity."""
    given, target = _spelling(unit), _spelling(wanted)
    return next(
        (sizes[given] / sizes[target] for sizes in _SIZES if given in sizes and target in sizes), None
    )


def unit_in_name(name: str) -> str:
    """Give the last word of a name such as `range_m`, which may be its unit."""
    return name.rpartition("_")[2] if "_" in name else ""


def is_unit(text: str) -> bool:
    """Tell whether text is a unit that Brakeline can convert."""
    return factor(text, text) is not None


@lru_cache(maxsize=4096)
def is_any_unit(text: str) -> bool:
    """Tell whether text is a unit of any quantity, such as a voltage."""
    return is_unit(text) or _spelling(text) in _OTHER_UNITS


@lru_cache(maxsize=16_384)
def split_unit(heading: str) -> tuple[str, str]:
    """Split `Speed [m/s]` into ("Speed", "m/s").

    Other brackets count only around a known unit, so `Speed (rear)` stays whole. So does `Range[2]`.
    """
    match = _BRACKETED.fullmatch(heading.translate(_FULL_WIDTH_BRACKETS)) if len(heading) < 200 else None
    if not match:
        return heading, ""
    name, space, square, other = match.groups()
    if square is not None and (space or not square.isdigit()):
        return name, square.strip()
    if other is not None and (is_any_unit(other) or not other.strip()):
        return name, other.strip()
    return heading, ""
