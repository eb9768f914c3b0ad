"""The notation of rule files: every value states its unit, and its clause or why it is assumed."""

import re
from typing import Any, NamedTuple

from brakeline.errors import BrakelineError
from brakeline.messages import catalogued, message

Tree = dict[str, Any]

_GROUNDS = {"clause": "", "reading": message("Reading: "), "assumed": message("Assumed: ")}
_NEXT_GROUND = re.compile(r"\. (?=Reading: |Assumed: )")
_UNIT_BY_SUFFIX = {
    "s": "s",
    "hz": "Hz",
    "kph": "km/h",
    "m": "m",
    "mm": "mm",
    "kg": "kg",
    "mps2": "m/s²",
    "mmps": "mm/s",
    "dps": "°/s",
    "deg": "°",
    "pct": "%",
    "points": "points",
}


class GroundedValue(NamedTuple):
    """A value of a rule file. It is replaced whole when files are merged."""

    value: Any
    ground: str  # its clause, or why it is assumed


def parse_values(tree: Tree, source: str, path: tuple[str, ...] = ()) -> Tree:
    """Check the notation of a file's tables, and turn each value into a `GroundedValue`."""
    parsed: Tree = {}
    for key, node in tree.items():
        here = (*path, key)
        place = f"{source}: {'.'.join(here)}"
        if not isinstance(node, dict):
            raise BrakelineError(
                message(
                    '{place} is bare. Write it as {{ value = ..., unit = "...", clause = "..." }}.',
                    place=place,
                )
            )
        if path[-1:] == ("checks",):
            limits = {name: value for name, value in node.items() if name not in _GROUNDS}
            ground = _ground(node, place)
            parsed[key] = GroundedValue(limits | {"clause": ground}, ground)
        elif "value" in node:
            _check_unit(node, here, place)
            parsed[key] = GroundedValue(node["value"], _ground(node, place))
        else:
            parsed[key] = parse_values(node, source, here)
    return parsed


def merge(base: Tree, changes: Tree) -> Tree:
    """Apply one file's values over another's, table by table."""
    merged = dict(base)
    for key, node in changes.items():
        if isinstance(node, dict) and isinstance(base.get(key), dict):
            merged[key] = merge(base[key], node)
        else:
            merged[key] = node
    return merged


def split(tree: Tree, prefix: str = "") -> tuple[Tree, dict[str, str]]:
    """Separate the plain values from the ground of each, which is keyed by its dotted path."""
    values: Tree = {}
    grounds: dict[str, str] = {}
    for key, node in tree.items():
        if isinstance(node, GroundedValue):
            values[key], grounds[prefix + key] = node
        else:
            values[key], inner = split(node, f"{prefix}{key}.")
            grounds |= inner
    return values, grounds


def ground_message(ground: str) -> str:
    """Give a stored ground, such as a check's clause, as a message. A user's own words stay as they are."""
    pieces = []
    for piece in _NEXT_GROUND.split(ground):
        label, _, text = piece.partition(": ")
        if label == "Reading":
            pieces.append(message("Reading: {text}", text=catalogued(text)))
        elif label == "Assumed":
            pieces.append(message("Assumed: {text}", text=catalogued(text)))
        else:
            pieces.append(catalogued(piece))
    sentences = pieces[-1]
    for piece in reversed(pieces[:-1]):
        sentences = message("{first}. {second}", first=piece, second=sentences)
    return sentences


def _ground(node: Tree, place: str) -> str:
    given = [f"{label}{node[key]}" for key, label in _GROUNDS.items() if node.get(key)]
    if not given:
        raise BrakelineError(
            message('{place} has no ground. Add clause = "..." or assumed = "...".', place=place)
        )
    return ". ".join(given)


def _unit_named_by(path: tuple[str, ...]) -> str | None:
    # In a table such as speeds_kph.lit, the parent's name carries the unit.
    for name in reversed(path[-2:]):
        if unit := _UNIT_BY_SUFFIX.get(name.rpartition("_")[2]):
            return unit
    return None


def _check_unit(node: Tree, path: tuple[str, ...], place: str) -> None:
    if unknown := node.keys() - {"value", "unit", *_GROUNDS}:
        raise BrakelineError(
            message(
                "{place} has the unknown key {key}. Remove or correct it.",
                place=place,
                key=min(unknown),
            )
        )
    unit = _unit_named_by(path)
    if unit and str(node.get("unit")).replace("s2", "s²") != unit:
        raise BrakelineError(
            message(
                '{place} must be given in {unit}. Convert the value and write unit = "{unit}".',
                place=place,
                unit=unit,
            )
        )
