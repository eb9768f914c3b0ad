"""Tell whether rows that have no header of their own are more rows of a table."""

import re
from collections.abc import Collection, Iterable, Sequence

from brakeline.io.sheets.repeats import DITTO_MARKS
from brakeline.io.sheets.values import is_blank
from brakeline.io.text import narrow

_ROWS_COMPARED = 200


class RowPattern:
    """What the cells in a table's known columns look like."""

    def __init__(self, rows: Sequence[Sequence[str]], columns: Collection[int]) -> None:
        sample = [*rows[:_ROWS_COMPARED], *rows[-_ROWS_COMPARED:]]
        self._shapes: dict[int, set[str]] = {}
        for column in sorted(columns):
            self._shapes[column] = {_shape(cells[column]) for cells in sample if _is_filled(cells, column)}

    def fits(self, cells: Sequence[str]) -> bool:
        """Tell whether a row has numbers and words where the table has, and values like the table's."""
        alike = []
        for column, known in self._shapes.items():
            if not known or not _is_filled(cells, column):
                continue
            shape = _shape(cells[column])
            if _is_number(shape) not in map(_is_number, known):
                return False
            alike.append(shape in known)
        return bool(alike) and (alike[0] or sum(alike) >= 3)

    def fits_most(self, rows: Iterable[Sequence[str]]) -> bool:
        """Tell whether most rows fit. A row of one cell, such as a title, does not count either way."""
        full = [cells for cells in rows if sum(map(bool, cells)) > 1][:_ROWS_COMPARED]
        return 2 * sum(map(self.fits, full)) > len(full)


def _is_filled(cells: Sequence[str], column: int) -> bool:
    return column < len(cells) and not is_blank(cells[column]) and cells[column] not in DITTO_MARKS


def _shape(text: str) -> str:
    """Keep the letters and drop the digits' values, so that V001 is like V12. A file keeps its suffix."""
    plain = narrow(text[:200]).lower()
    suffix = re.search(r"\.[a-z]\w{1,6}$", plain)
    return suffix[0] if suffix else re.sub(r"[-+]?\d+(?:[.,]\d+)?", "9", plain)


def _is_number(shape: str) -> bool:
    return shape.startswith("9")
