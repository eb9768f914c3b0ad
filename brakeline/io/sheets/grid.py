"""A CSV file or a worksheet as rows of text."""

import csv
import re
from dataclasses import dataclass
from functools import cached_property
from io import StringIO
from itertools import islice

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import too_large
from brakeline.io.text import decode, narrow, trim

_DELIMITERS = ",\t;|"
_SURE_DECIMAL = re.compile(r"-?(?:\d+([.,])(?:\d\d?|\d{4,})|0([.,])\d{3})(?: ?[a-z/%]+)?")


@dataclass(frozen=True)
class Grid:
    source: str
    rows: list[list[str]]
    worksheet: str | None = None

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.worksheet is None else f"worksheet {self.worksheet!r}, row {row + 1}"

    def cell(self, row: int, column: int) -> str:
        letters = ""
        while column >= 0:
            letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
        return f"{self.source}, {self.place(row)}, cell {letters}{row + 1}"

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the sheet's unambiguous numbers use, if they agree."""
        if self.worksheet is not None:
            return "."
        matches = (_SURE_DECIMAL.fullmatch(narrow(cell)) for cell in {c for row in self.rows for c in row})
        marks = {match[1] or match[2] for match in matches if match}
        return marks.pop() if len(marks) == 1 else None


def read_grids(content: bytes, source: str) -> list[Grid]:
    """One grid for a CSV file, and one for each worksheet of a workbook."""
    if len(content) > limits.MAX_SHEET_BYTES:
        raise too_large(source, f"{limits.MAX_SHEET_BYTES // limits.MIB} MiB")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        message = f"{source} is an old or password-protected workbook. Save it as .xlsx without a password."
        raise Reject("unreadable", message)
    if source.lower().endswith((".xlsx", ".xlsm")) or content.startswith(b"PK\x03\x04"):
        from brakeline.io.sheets.workbook import read_worksheets

        return [Grid(source, rows, name) for name, rows in read_worksheets(content, source).items()]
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
            if len(row) > limits.MAX_COLUMNS and any(row[limits.MAX_COLUMNS :]):
                raise too_large(source, f"{limits.MAX_COLUMNS:,} columns")
            rows.append(list(map(clean, row)))
    except csv.Error as error:
        message = f"{source}, row {len(rows) + 1} is not valid CSV ({error}). Check its quotation marks."
        raise Reject("unreadable", message) from None
    return rows


def _delimiter(head: str) -> str:
    """The one named by Excel's `sep=` line, else the one that most often stands beside a word."""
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
