"""Read a CSV file or a workbook as rows of text."""

import csv
import re
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from io import StringIO
from itertools import islice

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import too_large
from brakeline.io.text import decode, narrow, trim

MAX_ROW_CELLS = 16_384  # Excel's own limit
_NOT_A_TABLE = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:%PDF|<\?xml|<html|<!doctype|<table)", re.IGNORECASE)
_DELIMITERS = ",\t;|"
_SURE_DECIMAL = re.compile(r"-?(?:\d+([.,])(?:\d\d?|\d{4,})|0([.,])\d{3})(?: ?[a-z/%]+)?")


class Mark(Enum):
    """What is known of a cell besides its text."""

    STRUCK = auto()
    PARTLY_STRUCK = auto()  # the text is what is left
    UNCALCULATED = auto()
    ERROR = auto()
    LONE_DITTO = auto()  # a ditto mark with no value above it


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
        return f"row {number}" if name is None else f"worksheet {name!r}, row {number}"

    def cell(self, row: int, column: int) -> str:
        """Name a cell with its file and row."""
        return f"{self.source}, {self.place(row)}, cell {column_letters(column)}{self._locate(row)[1]}"

    def _locate(self, row: int) -> tuple[str | None, int]:
        first, name = next((part for part in reversed(self.worksheets) if part[0] <= row), (0, None))
        return name, row - first + 1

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
        matches = (_SURE_DECIMAL.fullmatch(narrow(cell)) for cell in {c for row in self.rows for c in row})
        marks = {match[1] or match[2] for match in matches if match}
        return marks.pop() if len(marks) == 1 else None


def column_letters(column: int) -> str:
    """Name a column as Excel does: 0 is A, and 26 is AA."""
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return letters


def read_grids(content: bytes, source: str) -> list[Grid]:
    """Give one grid for a CSV file, and one for each worksheet of a workbook. The content tells which."""
    if len(content) > limits.MAX_SHEET_BYTES:
        raise too_large(source, f"{limits.MAX_SHEET_BYTES // limits.MIB} MiB")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        from brakeline.io.sheets.xls import read_xls

        return read_xls(content, source)
    if source.lower().endswith((".xlsx", ".xlsm")) or content.startswith(b"PK\x03\x04"):
        from brakeline.io.sheets.xlsx import read_xlsx

        return read_xlsx(content, source)
    if _NOT_A_TABLE.match(content):
        message = f"{source} is a PDF, a web page or XML, and not a sheet. Save its table as .xlsx or .csv."
        raise Reject("unreadable", message)
    return [Grid(source, _csv_rows(decode(content, source), source))]


def _csv_rows(text: str, source: str) -> list[list[str]]:
    if max(text.count("\n"), text.count("\r")) > limits.MAX_SHEET_ROWS:
        raise too_large(source, f"{limits.MAX_SHEET_ROWS:,} rows")
    delimiter = _delimiter(text[:65536])
    if text.count(delimiter) > limits.MAX_SHEET_CELLS:
        raise too_large(source, f"{limits.MAX_SHEET_CELLS:,} cells")
    # Strict, because an unclosed quote would swallow the rows after it. Padding after a quote is harmless.
    text = re.sub(f'" +(?=[{delimiter}\r\n]|$)', '"', text) if '" ' in text else text
    reader = csv.reader(StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    clean = str.strip if text.isascii() else trim
    rows: list[list[str]] = []
    try:
        for row in reader:
            if len(row) > MAX_ROW_CELLS:
                raise too_large(source, f"{MAX_ROW_CELLS:,} cells in a row")
            if len(row) > limits.MAX_COLUMNS and any(row[limits.MAX_COLUMNS :]):
                raise too_large(source, f"{limits.MAX_COLUMNS:,} columns")
            rows.append(list(map(clean, row)))
    except csv.Error as error:
        message = f"{source}, row {len(rows) + 1} is not valid CSV ({error}). Check its quotation marks."
        raise Reject("unreadable", message) from None
    return rows


def _delimiter(head: str) -> str:
    """Take the one that Excel's `sep=` line names, else the one that most often stands beside a word."""
    if named := re.match(r'"?sep=([,\t;|])', head):
        return named[1]
    lines = [re.sub(r'"[^"]*"', "q", line) for line in islice(filter(str.strip, head.splitlines()), 200)]
    # A comma between digits may be a decimal mark. A title's punctuation is not repeated down the file.
    lines = [re.sub(r"(?<=\d),(?=\d)", "", line) if re.search("[\t;|]", line) else line for line in lines]

    def weight(delimiter: str) -> tuple[int, int]:
        counts = [line.count(delimiter) for line in lines]
        return sum(map(bool, counts)), sum(counts)

    best = max(_DELIMITERS, key=weight)
    return best if weight(best)[0] * 2 > len(lines) or weight(best)[0] > 1 else ","
