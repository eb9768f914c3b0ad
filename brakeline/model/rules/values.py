"""The notation of rule files: every value states its unit, and its clause or why it is assumed."""

from typing import Any

from brakeline.errors import BrakelineError

Tree = dict[str, Any]

_GROUNDS = {"clause": "", "reading": "Reading: ", "assumed": "Assumed: "}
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


class Stated(tuple[Any, str]):
    """A value and its ground. It is replaced whole when files are merged."""


def parse(tree: Tree, source: str, path: tuple[str, ...] = ()) -> Tree:
    """Check the notation of a file's tables, and turn each value into a `Stated`."""
    parsed: Tree = {}
    for key, node in tree.items():
        here = (*path, key)
        place = f"{source}: {'.'.join(here)}"
        if not isinstance(node, dict):
            raise BrakelineError(
                f'{place} is bare. Write it as {{ value = ..., unit = "...", clause = "..." }}.'
            )
        if path[-1:] == ("checks",):
            limits = {name: value for name, value in node.items() if name not in _GROUNDS}
            ground = _ground(node, place)
            parsed[key] = Stated((limits | {"clause": ground}, ground))
        elif "value" in node:
            _check_unit(node, here, place)
            parsed[key] = Stated((node["value"], _ground(node, place)))
        else:
            parsed[key] = parse(node, source, here)
    return parsed


def merge(base: Tree, changes: Tree) -> Tree:
    """Apply one file's values over another's, table by table."""
    merged = dict(base)
    for key, node in changes.items():
        both_tables = isinstance(node, dict) and isinstance(base.get(key), dict)
        merged[key] = merge(base[key], node) if both_tables else node
    return merged


def split(tree: Tree, prefix: str = "") -> tuple[Tree, dict[str, str]]:
    """Separate the plain values from the ground of each, which is keyed by its dotted path."""
    values: Tree = {}
    grounds: dict[str, str] = {}
    for key, node in tree.items():
        if isinstance(node, Stated):
            values[key], grounds[prefix + key] = node
        else:
            values[key], inner = split(node, f"{prefix}{key}.")
            grounds |= inner
    return values, grounds


def _ground(node: Tree, place: str) -> str:
    given = [f"{label}{node[key]}" for key, label in _GROUNDS.items() if node.get(key)]
    if not given:
        raise BrakelineError(f'{place} has no ground. Add clause = "..." or assumed = "...".')
    return ". ".join(given)


def _check_unit(node: Tree, path: tuple[str, ...], place: str) -> None:
    if unknown := node.keys() - {"value", "unit", *_GROUNDS}:
        raise BrakelineError(f"{place} has the unknown key {min(unknown)}. Remove or correct it.")
    # In a table such as speeds_kph.lit, the parent's name carries the unit.
    suffixes = (name.rsplit("_", 1)[-1] for name in reversed(path[-2:]))
    unit = next((_UNIT_BY_SUFFIX[suffix] for suffix in suffixes if suffix in _UNIT_BY_SUFFIX), None)
    if unit and str(node.get("unit")).replace("s2", "s²") != unit:
        raise BrakelineError(f'{place} must be given in {unit}. Convert the value and write unit = "{unit}".')
