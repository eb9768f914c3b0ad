"""A CSV file or a worksheet as rows of text, with what else is known of its cells."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

from brakeline.io.text import narrow
from brakeline.messages import joined, message

MAX_ROW_CELLS = 16_384  # Excel's own limit
_STORED_PLACE = re.compile(r"(?:worksheet (.*), )?row (\d+)")
_SURE_DECIMAL = re.compile(r"-?(?:\d+([.,])(?:\d\d?|\d{4,})|0([.,])\d{3})(?: ?[a-z/%]+)?")


class Mark(Enum):
    """What is known of a cell besides its text."""

    STRUCK = auto()
    PARTLY_STRUCK = auto()  # the text is what is left
    UNCALCULATED = auto()
    ERROR = auto()
    LONE_DITTO = auto()  # a ditto mark with no value above it
    MONTH_AND_DAY = auto()  # a date that is shown as 1月2日, as Japanese Excel shows a typed 1-2


@dataclass
class Grid:
    """Rows of text. It is one worksheet, or several where a table goes on from one to the next."""

    source: str
    rows: list[list[str]]
    worksheets: list[tuple[int, str]] = field(default_factory=list)  # first row and name; none in a CSV file
    counts_from_1904: bool = False
    marks: dict[tuple[int, int], Mark] = field(default_factory=dict)  # by row and column
    struck_rows: set[int] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    hidden_worksheets: set[str] = field(default_factory=set)

    def worksheet(self, row: int = 0) -> str | None:
        """Name the worksheet that a row is on."""
        return self._locate(row)[0]

    def place(self, row: int) -> str:
        """Name a row as its user sees it."""
        name, number = self._locate(row)
        return _place(None if name is None else repr(name), str(number))

    def cell(self, row: int, column: int) -> str:
        """Name a cell with its file and row."""
        address = f"{column_letters(column)}{self._locate(row)[1]}"
        return joined([self.source, self.place(row), message("cell {address}", address=address)])

    def _locate(self, row: int) -> tuple[str | None, int]:
        """Give the worksheet of a row, and the row's number there."""
        for first, name in reversed(self.worksheets):
            if first <= row:
                return name, row - first + 1
        return None, row + 1

    def append(self, other: "Grid") -> None:
        """Add the rows of the worksheet on which this one's table goes on."""
        shift = len(self.rows)
        self.rows += other.rows
        self.worksheets += [(first + shift, name) for first, name in other.worksheets]
        self.marks |= {(row + shift, column): mark for (row, column), mark in other.marks.items()}
        self.struck_rows |= {row + shift for row in other.struck_rows}
        self.hidden_rows |= {row + shift for row in other.hidden_rows}
        self.hidden_columns |= other.hidden_columns
        self.hidden_worksheets |= other.hidden_worksheets

    @cached_property
    def decimal_mark(self) -> str | None:
        """Give the decimal mark that the sheet's unambiguous numbers use, if they agree."""
        if self.worksheets:
            return "."
        marks = set()
        for cell in set().union(*self.rows):
            if number := _SURE_DECIMAL.fullmatch(narrow(cell)):
                marks.add(number[1] or number[2])
        return marks.pop() if len(marks) == 1 else None


def place_message(place: str) -> str:
    """Give the stored `place` of a sheet's row as a message. Tables keep it in English, as it is a key."""
    stored = _STORED_PLACE.fullmatch(place)
    return _place(stored[1], stored[2]) if stored else place


def _place(worksheet: str | None, number: str) -> str:
    if worksheet is None:
        return message("row {number}", number=number)
    return message("worksheet {name}, row {number}", name=worksheet, number=number)


def column_letters(column: int) -> str:
    """Name a column as Excel does: 0 is A, and 26 is AA."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return letters
