"""A header row and the rows under it, read cell by cell with messages that name the cell."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from brakeline.errors import BrakelineError, Reject
from brakeline.io import limits
from brakeline.io.sheets.grid import Grid, read_grids
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.values import ambiguous_number, is_blank, number_readings
from brakeline.io.text import fold, narrow, shown
from brakeline.io.units import is_unit

T = TypeVar("T")
_NOTE_MARKS = ("#", "※", "*", "(*)", "注", "(注)", "備考", "note:", "notes:", "(note)")


class Stated(NamedTuple):
    text: str
    place: str


class Sheet:
    """The columns that a header gives. `outside` holds values stated above it."""

    def __init__(self, grid: Grid, header_row: int, header: Sequence[str], headings: Headings) -> None:
        self.grid, self.header_row, self.header, self.headings = grid, header_row, header, headings
        self.columns: dict[str, int] = {}
        self.outside: dict[str, Stated] = {}
        self._written_in: dict[str, str] = {}
        self._numbers: dict[tuple[str, str], float | None] = {}
        folded = set(map(fold, header))
        for column, heading in enumerate(header):
            name, unit = headings.find(heading) or ("", "")
            # Beside vehicle_id itself, a column headed Vehicle is something else.
            if not name or (
                fold(name) in folded and fold(name) != fold(heading) and not headings.units[name]
            ):
                continue
            self._written_in[name] = unit
            if self.columns.setdefault(name, column) != column:
                where = grid.cell(header_row, column)
                raise Reject("bad_value", f"{where}: {name} heads two columns. Remove or rename one.")

    def take_units(self, row: int) -> bool:
        """If the row holds only units, as under some headers, numbers without their own are in those."""
        cells = self.grid.rows[row]
        if not any(map(is_unit, cells)) or not all(
            is_unit(cell) or is_blank(cell.strip("[]()")) for cell in cells
        ):
            return False
        if any(is_unit(self.text(row, name)) for name in ("vehicle_id", "run_id", "file")):
            return False
        self._written_in |= {
            n: self.text(row, n)
            for n in self.columns
            if self.headings.units[n] and is_unit(self.text(row, n))
        }
        return True

    def check_header(self, needed: Collection[str]) -> None:
        for column, heading in enumerate(self.header):
            if heading and not self.headings.find(heading) and (meant := self._misspelt(heading)):
                raise Reject(
                    "missing_column",
                    f"{self.grid.cell(self.header_row, column)}: the heading {shown(heading)} looks like "
                    f"{meant}. Correct it, or give the column a clearly different name.",
                )
        if missing := [name for name in needed if name not in self.columns and name not in self.outside]:
            where = f"{self.grid.source}, {self.grid.place(self.header_row)}"
            raise Reject("missing_column", f"{where}: the header lacks {', '.join(missing)}. Add it.")

    def _misspelt(self, heading: str) -> str | None:
        """Beside the column that it resembles, a heading must be very like it to count as a slip."""
        meant = self.headings.resembles(heading, 0.85)
        return self.headings.resembles(heading, 0.92) if meant in self.columns else meant

    def rows(self) -> Iterator[int]:
        """The rows under the header, less blank ones, notes and repeats of the header."""
        for row in range(self.header_row + 1, len(self.grid.rows)):
            cells = self.grid.rows[row]
            if row == self.header_row + 1 and self.take_units(row):
                continue
            if any(cells) and cells != self.header and not is_note(cells):
                yield row

    def check_width(self, row: int) -> None:
        """In a CSV file, a cell beyond the header means that a stray comma has shifted the row."""
        if self.grid.worksheet is None and any(self.grid.rows[row][len(self.header) :]):
            raise self.fault(row, None, "it has more cells than the header. Quote cells that hold a comma.")

    def text(self, row: int, name: str) -> str:
        cells, column = self.grid.rows[row], self.columns.get(name)
        text = cells[column] if column is not None and column < len(cells) else ""
        return text or (self.outside[name].text if name in self.outside else "")

    def read(self, row: int, name: str, parse: Callable[[str], T]) -> T:
        try:
            return parse(self.text(row, name))
        except ValueError as error:
            raise self.fault(row, name, str(error)) from None

    def optional(self, row: int, name: str, parse: Callable[[str], T]) -> T | None:
        return None if is_blank(self.text(row, name)) else self.read(row, name, parse)

    def number(self, row: int, name: str, low: float = -math.inf, high: float = math.inf) -> float | None:
        """None for a blank cell. A column is always read with the same range."""
        key = (name, self.text(row, name))
        if key not in self._numbers:
            self._numbers[key] = self.optional(row, name, lambda text: self._number(text, name, low, high))
        return self._numbers[key]

    def needed_number(self, row: int, name: str, low: float, high: float) -> float:
        number = self.number(row, name, low, high)
        if number is None:
            raise self.fault(row, name, "it is blank. Fill it in.")
        return number

    def _number(self, text: str, name: str, low: float, high: float) -> float:
        unit = self.headings.units[name]
        readings = number_readings(text, unit, self._written_in.get(name, ""))
        possible = {number for number in readings.values() if low <= number <= high}
        if not possible:
            span = f"{low:g} to {high:g} {unit}".strip()
            raise ValueError(f"{shown(text)} is outside {span}. Check the value, its sign and its unit.")
        if len(possible) == 1:
            return possible.pop()
        written = "," if "," in narrow(text) else "."
        mark = self.grid.decimal_mark or "."
        if mark != written:
            raise ambiguous_number(text, readings)
        return readings[mark]

    def fault(self, row: int, name: str | None, problem: str, reason: str = "bad_value") -> Reject:
        if name in self.columns:
            return Reject(reason, f"{self.grid.cell(row, self.columns[name])} ({name}): {problem}")
        place = self.outside[name].place if name in self.outside else self.grid.place(row)
        return Reject(reason, f"{self.grid.source}, {place}: {problem}")


def is_note(cells: Sequence[str]) -> bool:
    return cells.count("") >= len(cells) - 1 and narrow("".join(cells)).lower().startswith(_NOTE_MARKS)


def read_tables(content: bytes, source: str, headings: Headings, needed: Sequence[str]) -> list[Sheet]:
    """The table of each worksheet that has one. Other worksheets, such as a cover or notes, are left."""
    tables = [table for grid in read_grids(content, source) if (table := _table(grid, headings))]
    # A worksheet with most of the needed columns was meant to be one of these tables.
    meant = [table for table in tables if 2 * sum(name in table.columns for name in needed) > len(needed)]
    if not tables:
        names = ", ".join(needed or list(headings.units)[:2])
        raise Reject("missing_column", f"{source} has no header row. Add one that names {names}.")
    for table in meant or tables:
        table.check_header(needed)
    return meant or tables


def _table(grid: Grid, headings: Headings) -> Sheet | None:
    """The header is the first of the rows that name most columns: a title may name one too."""
    counts = [len(set(map(headings.find, row)) - {None}) for row in grid.rows[: limits.MAX_PREAMBLE_LINES]]
    if not any(counts):
        return None
    row = counts.index(max(counts))
    return Sheet(grid, row, grid.rows[row], headings)


@contextmanager
def stopping_the_job() -> Iterator[None]:
    """For sheets on which every score depends: a fault in one is never just a reject."""
    try:
        yield
    except Reject as reject:
        raise BrakelineError(reject.message) from None
