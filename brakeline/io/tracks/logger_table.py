"""A logger's table, whose columns are found by name and read as numbers in a wanted unit."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.text import Names, did_you_mean, name_key, shown
from brakeline.io.tracks.channels import as_floats
from brakeline.io.units import factor, split_unit
from brakeline.model.batch import Floats, Mask

__all__ = ["LoggerTable", "Names", "is_text", "name_key", "stated_unit", "with_unit"]

_NO_UNIT = ("", "-", "1")


def with_unit(name: str, kind: pa.DataType, unit: str) -> pa.Field:
    """How a format's reader passes on the unit that its file states."""
    return pa.field(name, kind, metadata={"unit": unit} if unit else None)


def stated_unit(field: pa.Field) -> str:
    unit = (field.metadata or {}).get(b"unit", b"").decode(errors="replace") or split_unit(field.name)[1]
    return "" if unit in _NO_UNIT else unit


class LoggerTable:
    def __init__(self, table: pa.Table) -> None:
        self.table = table
        self.faults: np.ndarray | None = None  # for each row, why its run cannot be used
        self._names: Sequence[str] = table.column_names
        self._keys = [name_key(name) for name in self._names]

    def has(self, name: str) -> bool:
        return name_key(name) in self._keys

    def index(self, name: str) -> int:
        key = name_key(name)
        found = [i for i, known in enumerate(self._names) if known == name]
        found = found or [i for i, known in enumerate(self._keys) if known == key]
        if not found:
            raise Reject(
                "missing_column",
                f"The track profile reads the column {shown(name)}, which the log lacks."
                f"{did_you_mean(name, self._names)} `brakeline inspect` lists its columns.",
            )
        if not all(self.table.column(i).equals(self.table.column(found[0])) for i in found[1:]):
            message = (
                f"{len(found)} different columns are named {shown(name)}. Rename all but one in the export."
            )
            raise Reject("bad_value", message)
        return found[0]

    def column(self, name: str) -> pa.ChunkedArray:
        column = self.table.column(self.index(name))
        return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column

    def unit(self, name: str) -> str:
        return stated_unit(self.table.field(self.index(name)))

    def numbers(self, name: str, flag: str | None = None) -> Floats:
        """NaN stands for no value. `flag` names the flag that the column is read as."""
        column = self.column(name).combine_chunks()
        if pa.types.is_boolean(column.type):
            column = column.cast(pa.int8())
        values, not_numbers = as_floats(flag or shown(name), column)
        if not_numbers is not None and not_numbers.any():
            cell = shown(column[int(not_numbers.argmax())].as_py())
            self.mark(
                not_numbers, f"{shown(name)} holds text such as {cell}, which is no number. Correct it."
            )
        return values

    def mark(self, rows: Mask, message: str) -> None:
        """A fault in some rows costs their runs, and not the file's others."""
        if self.faults is None:
            self.faults = np.full(len(rows), None, dtype=object)
        self.faults[rows & np.equal(self.faults, np.array(None))] = message

    def scale(self, name: str, declared: str | None, wanted: str) -> float:
        """From the column's unit to `wanted`. The profile or the file must state it, and they must agree."""
        stated = self.unit(name)
        from_file = factor(stated, wanted)
        from_profile = factor(declared, wanted) if declared else None
        if from_profile and factor(stated, stated) and from_file != from_profile:
            message = f"{shown(name)} is in {stated}, but is named or mapped as {declared}. Correct one."
            raise Reject("bad_value", message)
        if scale := from_profile or from_file:
            return scale
        cause = f"is in {shown(stated)}, which is no unit like {wanted}" if stated else "has no stated unit"
        raise Reject("bad_value", f"The column {shown(name)} {cause}. Give its unit in the track profile.")


def is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))
