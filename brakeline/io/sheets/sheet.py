"""Read a table cell by cell, with messages that name the cell."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from functools import cached_property, lru_cache
from itertools import filterfalse
from typing import NamedTuple, TypeVar

from brakeline.errors import Reject
from brakeline.io.notices import note
from brakeline.io.sheets import remarks, repeats
from brakeline.io.sheets.dated_ids import as_month_and_day, typed_ids
from brakeline.io.sheets.dates import from_1904
from brakeline.io.sheets.grid import Grid, Mark
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.row_pattern import RowPattern
from brakeline.io.sheets.values import ambiguous_number, is_blank, number_readings
from brakeline.io.text import fold, name_key, narrow, shown
from brakeline.io.units import is_any_unit, is_unit
from brakeline.messages import joined, message

T = TypeVar("T")
_NOTE_MARKS = ("#", "※", "*", "(*)", "注", "(注)", "備考", "note:", "notes:", "(note)")
_CLOSING = re.compile(r"\W*(?:以上|以上です|以下余白|以下空白|終わり|end|eof|```)\W*")
_EXAMPLE_OR_TOTAL = re.compile(r"\W*(?:合計|計|小計|総計|例|記入例|入力例|total|subtotal|example)\W*")
_FORMAT_HINT = re.compile(
    r"[\[(]?(?:単位|回|年月日|units?|y{2,4}[-/]m+[-/]d+(?: h+:m+(?::s+)?)?)[\])]?", re.IGNORECASE
)
_IDS = ("vehicle_id", "run_id", "file")
_NAMES = (*_IDS, "name", "track")
_DATE_COLUMN = re.compile(r"_(?:date|on|at)$")
_DOUBTS = {
    Mark.STRUCK: message("it is struck through. Correct the cell, or strike through the whole row."),
    Mark.UNCALCULATED: message(
        "it is a formula with no saved result. Open the file in Excel and save it, or type the value."
    ),
    Mark.ERROR: message("its formula gives an error. Correct the formula, or type the value."),
    Mark.LONE_DITTO: message("it is a ditto mark with no value just above it. Write the value."),
}


class OutsideValue(NamedTuple):
    """A value that a label or a title gives for a whole table."""

    text: str
    place: str


class Sheet:
    """A header and the rows under it. Whoever finds the table fills `body` and `outside`."""

    def __init__(self, grid: Grid, header_row: int, header: Sequence[str], headings: Headings) -> None:
        self.grid, self.header_row, self.header, self.headings = grid, header_row, header, headings
        self.columns: dict[str, int] = {}
        self.kept: dict[str, int] = {}  # the user's own columns
        self.body: list[int] = []
        self.outside: dict[str, OutsideValue] = {}  # values that are stated above the table
        self.written_in: dict[str, str] = {}  # the unit that the sheet gives for a column
        self._merged: dict[int, set[str]] = {}
        self._numbers: dict[tuple[str, str], float | None] = {}
        folded = set(map(fold, header))
        for column, heading in enumerate(header):
            name, unit = headings.find(heading) or ("", "")
            if not name or grid.marks.get((header_row, column)) is Mark.STRUCK:
                continue
            # Beside vehicle_id itself, a column headed Vehicle is something else.
            if fold(name) in folded and fold(name) != fold(heading) and not headings.units[name]:
                continue
            self.written_in[name] = unit
            if self.columns.setdefault(name, column) != column:
                raise self._heads_two(column, name)

    def keep(self, names: Collection[str]) -> None:
        """Find those of the user's kept columns that the header has. Call it before reading any row."""
        for name in names:
            found = [at for at, heading in enumerate(self.header) if name_key(heading) == name_key(name)]
            if len(found) > 1:
                raise self._heads_two(found[1], name)
            if found or name in self.columns:
                self.kept[name] = found[0] if found else self.columns[name]

    def kept_texts(self, row: int) -> dict[str, str | None]:
        """Give a row's kept cells as they are written. One that cannot be trusted is noted, and null."""
        texts: dict[str, str | None] = {}
        for name, column in self.kept.items():
            texts[name] = self.grid.rows[row][column] or None
            mark = self.grid.marks.get((row, column))
            if mark in _DOUBTS:
                texts[name] = None
                cell = self.grid.cell(row, column)
                text = message("{cell} ({column}): {problem}", cell=cell, column=name, problem=_DOUBTS[mark])
                note("unread_column", text, self.grid.source)
        return texts

    def _heads_two(self, column: int, name: str) -> Reject:
        where = self.grid.cell(self.header_row, column)
        text = message("{where}: {name} heads two columns. Remove or rename one.", where=where, name=name)
        return Reject("bad_value", text)

    def take_units(self, row: int) -> bool:
        """Tell whether the row holds only units. If so, numbers without a unit of their own are in those."""
        cells = self.grid.rows[row]
        if not any(cells) or not all(map(_may_stand_among_units, cells)):
            return False
        if any(self.text(row, name).isalnum() and is_any_unit(self.text(row, name)) for name in _IDS):
            return False
        for name in self.columns:
            if self.headings.units[name] and is_unit(unit := self.text(row, name)):
                self.written_in[name] = unit
        return True

    def row_pattern(self) -> RowPattern:
        """Describe the table's rows, to compare other rows with them."""
        return RowPattern([self.grid.rows[row] for row in self.body], self.columns.values())

    def check_header(self, needed: Collection[str]) -> None:
        """Refuse a header that misspells a heading or lacks a needed one."""
        for column, heading in enumerate(self.header):
            is_known = self.headings.find(heading) or column in self.kept.values()
            if heading and not is_known and (meant := self._misspelt(heading)):
                raise Reject(
                    "missing_column",
                    message(
                        "{cell}: the heading {heading} looks like {meant}. Correct it, or give the "
                        "column a clearly different name.",
                        cell=self.grid.cell(self.header_row, column),
                        heading=shown(heading),
                        meant=meant,
                    ),
                )
        if missing := [name for name in needed if name not in self.columns and name not in self.outside]:
            where, names = joined([self.grid.source, self.grid.place(self.header_row)]), joined(missing)
            raise Reject(
                "missing_column",
                message("{where}: the header lacks {names}. Add it.", where=where, names=names),
            )

    def check_nothing_above(self) -> None:
        """Refuse data above the header, where sorting the whole sheet puts it."""
        above = [row for row in range(self.header_row) if sum(map(bool, self.grid.rows[row])) > 1]
        if not above:
            return
        pattern = self.row_pattern()
        for row in above:
            cells = self.grid.rows[row]
            is_full = 2 * sum(bool(self.text(row, name)) for name in self.columns) > len(self.columns)
            if is_full and row not in self.grid.struck_rows and pattern.fits(cells):
                raise self.fault(
                    row, None, message("it looks like data, but is above the header. Move it below.")
                )

    def _misspelt(self, heading: str) -> str | None:
        """Name the column that was meant. If that column is there too, the likeness must be greater."""
        meant = self.headings.resembles(heading, 0.85)
        return self.headings.resembles(heading, 0.92) if meant in self.columns else meant

    def rows(self) -> list[int]:
        """Give the rows to read, with ditto marks and merged cells filled. What is left out is noted."""
        return self._rows

    @cached_property
    def _rows(self) -> list[int]:
        grid, read = self.grid, list(dict.fromkeys([*self.columns.values(), *self.kept.values()]))
        rows, comments = [], []
        for row in self.body:
            cells = grid.rows[row]
            first = next(filterfalse(is_blank, cells), None)
            if first is None or cells == self.header or is_closing(cells):
                continue
            if is_note(cells) or self._is_example_or_total(cells, first):
                comments.append(row)
                continue
            cells.extend([""] * (len(self.header) - len(cells)))
            rows.append(row)
        repeats.fill_dittos(grid, rows, read)
        self._merged = repeats.fill_merged(grid, rows, self.columns)
        if "attempt" not in self.columns:  # attempts that count up are proof enough of a merge
            remarks.note_merged(grid, list(self._merged))
        remarks.note_unread_rows(grid, comments)
        remarks.note_unread_columns(grid, rows, self.header, read)
        remarks.note_formatting(grid, rows, read)
        used = [row for row in rows if row not in grid.struck_rows]
        for name in _IDS:
            if name in self.columns:
                remarks.note_dated_ids(grid, [row for row in used if typed_ids(self.text(row, name))], name)
        return used

    def _is_example_or_total(self, cells: Sequence[str], first: str) -> bool:
        if not _says_example_or_total(first):
            return False
        # An English word may well be a vehicle's or a run's own name.
        return not (narrow(first).isascii() and cells.index(first) in map(self.columns.get, _NAMES))

    def merged_in(self, row: int) -> Collection[str]:
        """Name the columns in which the row was blank and took the value above it."""
        return self._merged.get(row, ())

    def check_row(self, row: int, unneeded: Collection[str] = ()) -> None:
        """Refuse a row that is shifted, or has a cell that cannot be trusted outside `unneeded` columns."""
        # In a CSV file, a cell beyond the header means that a stray comma has shifted the row.
        if not self.grid.worksheets and any(self.grid.rows[row][len(self.header) :]):
            raise self.fault(
                row, None, message("it has more cells than the header. Quote cells that hold a comma.")
            )
        if not self.grid.marks:
            return
        for name in self.columns:
            if name not in unneeded and (doubt := self.doubt(row, name)):
                raise self.fault(row, name, doubt)

    def doubt(self, row: int, name: str) -> str | None:
        """Say why a cell's text cannot be trusted, if it cannot."""
        mark = self.grid.marks and self.grid.marks.get((row, self.columns.get(name, -1)))
        return _DOUBTS.get(mark) if mark else None

    def text(self, row: int, name: str) -> str:
        """Give a cell's text, or the value that is stated above the table."""
        cells, column = self.grid.rows[row], self.columns.get(name)
        text = cells[column] if column is not None and column < len(cells) else ""
        if not text and name in self.outside:
            text = self.outside[name].text
        if self.grid.counts_from_1904 and _DATE_COLUMN.search(name):
            return from_1904(text)
        return text

    def possible_ids(self, row: int, name: str) -> tuple[str, ...]:
        """Give the id in a cell as it stands. If that is a date, the ids that may have been typed follow."""
        text = self.text(row, name)
        if self.grid.marks.get((row, self.columns.get(name, -1))) is Mark.MONTH_AND_DAY:
            text = as_month_and_day(text)
        return text, *typed_ids(text)

    def new_id(self, row: int, name: str) -> str:
        """Give the id by which a row names something new. A date gives way to what was typed, if certain."""
        text, *typed = self.possible_ids(row, name)
        return typed[0] if len(typed) == 1 else text

    def read(self, row: int, name: str, parse: Callable[[str], T]) -> T:
        """Parse a cell. A ValueError becomes a reject that names the cell."""
        try:
            return parse(self.text(row, name))
        except ValueError as error:
            raise self.fault(row, name, str(error)) from None

    def optional(self, row: int, name: str, parse: Callable[[str], T]) -> T | None:
        """Parse a cell, or give None if it is blank."""
        return None if is_blank(self.text(row, name)) else self.read(row, name, parse)

    def number(self, row: int, name: str, low: float = -math.inf, high: float = math.inf) -> float | None:
        """Read a number, or give None if the cell is blank. A column must always be given one range."""
        key = (name, self.text(row, name))
        if key not in self._numbers:
            self._numbers[key] = self.optional(row, name, lambda text: self._number(text, name, low, high))
        return self._numbers[key]

    def needed_number(self, row: int, name: str, low: float, high: float) -> float:
        """Read a number that must be given."""
        number = self.number(row, name, low, high)
        if number is None:
            raise self.fault(row, name, message("it is blank. Fill it in."))
        return number

    def _number(self, text: str, name: str, low: float, high: float) -> float:
        unit = self.headings.units[name]
        readings = number_readings(text, unit, self.written_in.get(name, ""))
        possible = {number for number in readings.values() if low <= number <= high}
        if not possible:
            span = joined(filter(None, (message("{low:g} to {high:g}", low=low, high=high), unit)), " ")
            raise ValueError(
                message(
                    "{text} is outside {span}. Check the value, its sign and its unit.",
                    text=shown(text),
                    span=span,
                )
            )
        if len(possible) == 1:
            return possible.pop()
        written = "," if "," in narrow(text) else "."
        mark = self.grid.decimal_mark or "."
        if mark != written:
            raise ambiguous_number(text, readings)
        return readings[mark]

    def fault(self, row: int, name: str | None, problem: str, reason: str = "bad_value") -> Reject:
        """Make the reject for a cell, or for a row if `name` is None."""
        if name in self.columns:
            problem = self.doubt(row, name) or problem
            cell = self.grid.cell(row, self.columns[name])
            return Reject(
                reason, message("{cell} ({column}): {problem}", cell=cell, column=name, problem=problem)
            )
        place = self.outside[name].place if name in self.outside else self.grid.place(row)
        return Reject(reason, joined([joined([self.grid.source, place]), problem], ": "))


def _may_stand_among_units(cell: str) -> bool:
    return is_any_unit(cell) or is_blank(narrow(cell).strip("[]()")) or bool(_FORMAT_HINT.fullmatch(cell))


@lru_cache(maxsize=4096)
def _says_example_or_total(text: str) -> bool:
    return bool(_EXAMPLE_OR_TOTAL.fullmatch(narrow(text).lower()))


def is_note(cells: Sequence[str]) -> bool:
    """Tell whether a row is a single cell that begins as notes do."""
    return cells.count("") >= len(cells) - 1 and narrow("".join(cells)).lower().startswith(_NOTE_MARKS)


def is_closing(cells: Sequence[str]) -> bool:
    """Tell whether a row is only the word that closes a Japanese document, 以上, or the like."""
    return cells.count("") >= len(cells) - 1 and bool(_CLOSING.fullmatch(fold("".join(cells))))
