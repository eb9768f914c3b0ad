"""A logger's table, whose columns are found by name and read as numbers in a wanted unit."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.text import did_you_mean, name_key, place_of, shown
from brakeline.io.tracks.channels import as_floats
from brakeline.io.units import factor, split_unit
from brakeline.messages import message
from brakeline.model.batch import Floats, Mask

_NO_UNIT = ("", "-", "1")
_TIME_OF_DAY = re.compile(r"hh:?mm:?ss(\.[sf]+)?", re.IGNORECASE)


@lru_cache(maxsize=1024)  # a logger's files have the same columns
def with_unit(name: str, kind: pa.DataType, unit: str, place: int | None = None) -> pa.Field:
    """Make a field that carries the unit which its file states, and its place if that is asked for."""
    metadata = {"unit": unit} if unit else {}
    if place:
        metadata["place"] = str(place)
    return pa.field(name, kind, metadata=metadata or None)


def stated_unit(field: pa.Field) -> str:
    """Give the unit that the field carries or that its name ends in, or else nothing."""
    unit = (field.metadata or {}).get(b"unit", b"").decode(errors="replace") or split_unit(field.name)[1]
    return "" if unit in _NO_UNIT else "hhmmss" if _TIME_OF_DAY.fullmatch(unit) else unit


def unit_clash(name: str, stated: str, meant: str) -> str:
    """Say that the unit which a file states for a column is not the one in its name or in the profile."""
    return message(
        "{column} is in {stated}, but is named or mapped as {meant}. Correct one.",
        column=shown(name),
        stated=stated,
        meant=meant,
    )


class LoggerTable:
    """A table in a logger's own names. It remembers which rows could not be read."""

    def __init__(self, table: pa.Table) -> None:
        self.table = table
        self.faults: dict[int, str] | None = None  # by row: why its run cannot be used
        self._schema = table.schema
        self._names: Sequence[str] = self._schema.names
        self._units: dict[str, str] = {}
        self._by_key = _positions(tuple(self._names))

    def has(self, name: str) -> bool:
        """Tell whether a column has this name, in any spelling."""
        return bool(self._fitting(name))

    def _fitting(self, name: str) -> list[int]:
        if found := self._by_key.get(name_key(name)):
            return found
        if not (place := place_of(name)):
            return []
        places = [(field.metadata or {}).get(b"place") for field in self._schema]
        return [index for index, its in enumerate(places) if its == b"%d" % place]

    def index(self, name: str) -> int:
        """Find a column. The exact spelling comes first, and columns of one name must be equal."""
        found = self._fitting(name)
        if len(found) == 1:
            return found[0]
        # A text reader keeps a heading's unit apart from its name.
        bare, unit = split_unit(name)
        exact = [i for i in found if self._names[i] == name]
        exact = exact or [
            i for i in found if (self._names[i], stated_unit(self._schema.field(i))) == (bare, unit)
        ]
        found = exact or found
        if not found:
            raise Reject(
                "missing_column",
                message(
                    "The track profile reads the column {name}, which the log lacks.{suggestion} `brakeline "
                    "inspect` lists its columns.",
                    name=shown(name),
                    suggestion=did_you_mean(name, self._names),
                ),
            )
        if not all(_are_equal(self.table.column(i), self.table.column(found[0])) for i in found[1:]):
            text = message(
                "{count} different columns are named {name}. Rename all but one in the export.",
                count=len(found),
                name=shown(name),
            )
            raise Reject("bad_value", text)
        return found[0]

    def column(self, name: str) -> pa.ChunkedArray:
        """Give a column as it is stored, but without dictionary encoding."""
        column = self.table.column(self.index(name))
        return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column

    def unit(self, name: str) -> str:
        """Give the unit that the file states for a column."""
        if name not in self._units:
            self._units[name] = stated_unit(self._schema.field(self.index(name)))
        return self._units[name]

    def numbers(self, name: str, flag: str | None = None) -> Floats:
        """Read a column as numbers, with NaN for no value. `flag` names the flag to read it as."""
        column = self.column(name)
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        if pa.types.is_boolean(column.type):
            column = column.cast(pa.int8())
        values, not_numbers = as_floats(flag or shown(name), column)
        if not_numbers is not None and not_numbers.any():
            cell = shown(column[int(not_numbers.argmax())].as_py())
            self.mark(
                not_numbers,
                message(
                    "{column} holds text such as {cell}, which is no number. Correct it.",
                    column=shown(name),
                    cell=cell,
                ),
            )
        return values

    def mark(self, rows: Mask, fault: str) -> None:
        """Record a fault in some rows. It costs their runs, and not the file's other runs."""
        self.faults = dict.fromkeys(np.flatnonzero(rows).tolist(), fault) | (self.faults or {})

    def scale(self, name: str, declared: str | None, wanted: str) -> float:
        """Give the factor to `wanted`. The profile or the file states the unit; if both do, they agree."""
        stated = self.unit(name)
        from_file = factor(stated, wanted)
        from_profile = factor(declared, wanted) if declared else None
        if from_profile and factor(stated, stated) and from_file != from_profile:
            raise Reject("bad_value", unit_clash(name, stated, str(declared)))
        if scale := from_profile or from_file:
            return scale
        if not stated:
            text = message(
                "The column {name} has no stated unit. Give its unit in the track profile.", name=shown(name)
            )
            raise Reject("bad_value", text)
        text = message(
            "The column {name} is in {stated}, which is no unit like {wanted}. "
            "Give its unit in the track profile.",
            name=shown(name),
            stated=shown(stated),
            wanted=wanted,
        )
        raise Reject("bad_value", text)


@lru_cache(maxsize=64)
def _positions(names: tuple[str, ...]) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        positions.setdefault(name_key(name), []).append(index)
    return positions


def _are_equal(one: pa.ChunkedArray, other: pa.ChunkedArray) -> bool:
    if one.type == other.type and pa.types.is_floating(one.type):
        return np.array_equal(one.to_numpy(), other.to_numpy(), equal_nan=True)
    return bool(one.equals(other))


def is_text(kind: pa.DataType) -> bool:
    """Tell whether the type is one of Arrow's strings."""
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))
