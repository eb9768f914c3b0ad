"""Read a sheet that is saved as delimited text, in any encoding and with any delimiter."""

import csv
import re
from io import StringIO
from itertools import islice

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import too_large
from brakeline.io.sheets.grid import MAX_ROW_CELLS, Grid
from brakeline.io.text import decode, trim
from brakeline.messages import message

_DELIMITERS = ",\t;|"
_SAMPLED_CHARACTERS, _SAMPLED_LINES = 65_536, 200


def read_csv(content: bytes, source: str) -> Grid:
    """Give the file's rows. Raises Reject if it is too large, or is not valid CSV."""
    text = decode(content, source)
    if max(text.count("\n"), text.count("\r")) > limits.MAX_SHEET_ROWS:
        raise too_large(source, message("{limit:,} rows", limit=limits.MAX_SHEET_ROWS))
    delimiter = _delimiter(text[:_SAMPLED_CHARACTERS])
    if text.count(delimiter) > limits.MAX_SHEET_CELLS:
        raise too_large(source, message("{limit:,} cells", limit=limits.MAX_SHEET_CELLS))
    if '" ' in text:  # padding after a quote is harmless, but the strict reader would refuse it
        text = re.sub(f'" +(?=[{delimiter}\r\n]|$)', '"', text)
    return Grid(source, _rows(text, delimiter, source))


def _rows(text: str, delimiter: str, source: str) -> list[list[str]]:
    # Strict, because an unclosed quote would swallow the rows after it.
    reader = csv.reader(StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    clean = str.strip if text.isascii() else trim
    rows: list[list[str]] = []
    try:
        for row in reader:
            if len(row) > MAX_ROW_CELLS:
                raise too_large(source, message("{limit:,} cells in a row", limit=MAX_ROW_CELLS))
            if len(row) > limits.MAX_COLUMNS and any(row[limits.MAX_COLUMNS :]):
                raise too_large(source, message("{limit:,} columns", limit=limits.MAX_COLUMNS))
            rows.append(list(map(clean, row)))
    except csv.Error as error:
        raise Reject(
            "unreadable",
            message(
                "{source}, row {row} is not valid CSV ({error}). Check its quotation marks.",
                source=source,
                row=len(rows) + 1,
                error=error,
            ),
        ) from None
    return rows


def _delimiter(head: str) -> str:
    """Take the one that Excel's `sep=` line names, else the one that most often stands beside a word."""
    if named := re.match(r'"?sep=([,\t;|])', head):
        return named[1]
    filled_lines = filter(str.strip, head.splitlines())
    lines = [_without_false_delimiters(line) for line in islice(filled_lines, _SAMPLED_LINES)]

    def lines_and_uses(delimiter: str) -> tuple[int, int]:
        counts = [line.count(delimiter) for line in lines]
        return sum(map(bool, counts)), sum(counts)

    best = max(_DELIMITERS, key=lines_and_uses)
    lines_with_it, _ = lines_and_uses(best)
    # A title's punctuation is not repeated down the file.
    if lines_with_it > 1 or 2 * lines_with_it > len(lines):
        return best
    return ","


def _without_false_delimiters(line: str) -> str:
    """Remove quoted text, and the commas between digits that may be decimal marks."""
    unquoted = re.sub(r'"[^"]*"', "q", line)
    if re.search("[\t;|]", unquoted):
        return re.sub(r"(?<=\d),(?=\d)", "", unquoted)
    return unquoted
