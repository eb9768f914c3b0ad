"""Turn a worksheet's cells into rows of text, for both kinds of workbook."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import too_large
from brakeline.io.sheets.grid import Grid, Mark
from brakeline.io.text import trim
from brakeline.messages import Message, message

UNCALCULATED_TEXT = "=?"  # keeps the row from looking blank, and is no number, date or word
# Excel's built-in formats for East Asian dates and times. A file gives only their numbers.
JAPANESE_FORMATS = {
    **dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd"),
    **dict.fromkeys((35, 53, 56), 'm"月"d"日"'),
    32: "h:mm",
    33: "h:mm:ss",
}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', re.IGNORECASE)
_ESCAPE = re.compile(r"_x(00[01][0-9A-F])_")
_LAST_SERIAL = 2_957_003  # the last day of the year 9999, counted from 1904


class Cell(NamedTuple):
    """A filled cell. Rows and columns count from 0."""

    row: int
    column: int
    value: object
    number_format: str = ""
    mark: Mark | None = None


class GridBuilder:
    """Builds the grids of one workbook, within the limit on all its cells together."""

    def __init__(self, source: str, counts_from_1904: bool) -> None:
        self._source, self._from_1904 = source, counts_from_1904
        self._cells = 0

    def grid(self, name: str, cells: Iterable[Cell]) -> Grid:
        """Lay out a worksheet's cells."""
        grid = Grid(self._source, [], [(0, name)], self._from_1904)
        for row, column, value, number_format, mark in cells:
            text = _text(value, number_format, self._from_1904)
            if not text:
                continue
            self._put(grid.rows, row, column, text)
            if mark:
                grid.marks[row, column] = mark
            elif "月" in number_format and not re.search("[ye]", _format_codes(number_format)):
                grid.marks[row, column] = Mark.MONTH_AND_DAY
        grid.struck_rows = _wholly_struck_rows(grid)
        return grid

    def fill_merged(self, grid: Grid, first_row: int, last_row: int, column: int) -> None:
        """Repeat a merged cell down those of its rows that hold anything."""
        if first_row >= len(grid.rows) or column >= len(grid.rows[first_row]):
            return
        text, mark = grid.rows[first_row][column], grid.marks.get((first_row, column))
        for row in range(first_row + 1, min(last_row + 1, len(grid.rows))):
            self._count(1)
            if grid.rows[row]:
                self._put(grid.rows, row, column, text)
                # Striking out the first attempt's row also strikes the cells that it shares with the others.
                if mark and first_row not in grid.struck_rows:
                    grid.marks[row, column] = mark

    def _put(self, rows: list[list[str]], row: int, column: int, text: str) -> None:
        if row >= limits.MAX_SHEET_ROWS:
            raise too_large(self._source, message("{limit:,} rows", limit=limits.MAX_SHEET_ROWS))
        if row >= len(rows):
            self._count(row + 1 - len(rows))
            rows.extend([] for _ in range(row + 1 - len(rows)))
        if (lacking := column + 1 - len(rows[row])) > 0:
            self._count(lacking)
            rows[row].extend([""] * lacking)
        rows[row][column] = text

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > limits.MAX_SHEET_CELLS:
            raise too_large(self._source, message("{limit:,} cells", limit=limits.MAX_SHEET_CELLS))


def _wholly_struck_rows(grid: Grid) -> set[int]:
    struck = {place for place, mark in grid.marks.items() if mark is Mark.STRUCK}
    rows = set()
    for row in {row for row, _ in struck}:
        if all((row, column) in struck for column, text in enumerate(grid.rows[row]) if text):
            rows.add(row)
    return rows


def without_struck(runs: list[tuple[str, bool]]) -> tuple[str, Mark | None]:
    """Join the runs of a cell's text. Where only some are struck through, the others are the correction."""
    whole = "".join(text for text, _ in runs)
    kept = "".join(text for text, is_struck in runs if not is_struck).strip()
    if kept == whole.strip():
        return whole, None
    if not kept:
        return whole, Mark.STRUCK
    return kept.lstrip("→⇒"), Mark.PARTLY_STRUCK


@contextmanager
def refusing_damage(source: str) -> Iterator[None]:
    """Turn a workbook library's errors into a reject. A damaged file can raise almost any exception."""
    try:
        yield
    except (MemoryError, Reject):
        raise
    except Exception as error:
        cause = str(error) if isinstance(str(error), Message) else " ".join(str(error).split())
        raise Reject(
            "unreadable",
            message(
                "{source} is not a readable workbook ({cause}). Open it in Excel, and save it as .xlsx "
                "without a password.",
                source=source,
                cause=cause,
            ),
        ) from None


def _text(value: object, number_format: str, from_1904: bool) -> str:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return trim(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), str(value)))
    if not abs(value) < 1e15:
        return str(value)
    codes = _format_codes(number_format)
    if re.search("[ymdhs]|^g*e+$", codes) and 0 <= value <= _LAST_SERIAL:
        return _moment_text(value, bool(re.search("[yde]", codes)), from_1904)
    if "%" in codes:
        return f"{value * 100:.15g}%"
    # An id typed as 007 is kept as the number 7 with the format 000.
    if re.fullmatch("0+", number_format):
        return f"{value:.15g}".zfill(len(number_format))
    return f"{value:.15g}"


@lru_cache(maxsize=1024)
def _format_codes(number_format: str) -> str:
    return _LITERALS.sub("", number_format).partition(";")[0].lower()


def _moment_text(serial: float, shows_day: bool, from_1904: bool) -> str:
    elapsed = timedelta(seconds=round(serial * 86400, 2))
    # A night crew writes 25:30 for half past one, which Excel keeps as a little over one day.
    if serial < (1 if shows_day else 2):
        clock = (datetime.min + elapsed).time().isoformat()
        return f"{elapsed // timedelta(hours=1):02}{clock[2:]}"
    return ((datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)) + elapsed).isoformat()
