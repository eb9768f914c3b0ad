"""Units as loggers and people write them."""

import math
import re
from functools import lru_cache

from brakeline.io.text import narrow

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
        3.6: "m/s mps m/sec",
        0.036: "cm/s",
        0.0036: "mm/s mmps",
        1.609344: "mph",
        1.852: "kn kt kts knots",
        1.09728: "ft/s",
    },
    "acceleration": {1: "m/s2 mps2 m/s/s m/ss m/sec2", STANDARD_GRAVITY_MPS2: "g", 0.3048: "ft/s2"},
    "angle": {1: "° deg degree degrees", _RADIAN_DEG: "rad", 1 / 60: "arcmin"},
    "angular speed": {1: "°/s deg/s dps °/sec deg/sec", _RADIAN_DEG: "rad/s rad/sec"},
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
_BRACKETED = re.compile(r"(.*\S)\s*[\[(]([^\[\]]{0,20})[\])]", re.DOTALL)


def _spelling(unit: str) -> str:
    # A Western ° or ² that was read as cp932 comes out as a kana.
    plain = narrow(unit.translate({0xBA: "°", 0xFF70: "°", 0xFF72: "2"})).lower().replace("∕", "/")
    return re.sub(r"[\s^*()\[\]]", "", plain)


@lru_cache(maxsize=1024)
def factor(unit: str, wanted: str) -> float | None:
    """What to multiply by to go from `unit` to `wanted`; None unless they measure one quantity."""
    given, target = _spelling(unit), _spelling(wanted)
    return next(
        (sizes[given] / sizes[target] for sizes in _SIZES if given in sizes and target in sizes), None
    )


def is_unit(text: str) -> bool:
    return factor(text, text) is not None


def split_unit(heading: str) -> tuple[str, str]:
    """`Speed [m/s]` gives ("Speed", "m/s"). Round brackets count only around a known unit."""
    match = _BRACKETED.fullmatch(heading) if heading.endswith(("]", ")")) and len(heading) < 200 else None
    if match and (heading.endswith("]") or is_unit(match[2])):
        return match[1], match[2].strip()
    return heading, ""
