"""The worksheets of an .xlsx file as rows of text, as Excel shows them."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from io import BytesIO
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.cell import range_boundaries

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import Archive, too_large
from brakeline.io.text import trim

# openpyxl's streaming mode, the only one that is bounded in memory, reports neither of these.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3}[1-9]\d{0,6}:[A-Z]{1,3}[1-9]\d{0,6})"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3}[1-9]\d{0,6})"(?![^<>]*t="str")[^<>]*>'
    rb"<f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"
)
_ESCAPE = re.compile(r"_x(00[01][0-9A-F])_")


def read_worksheets(content: bytes, source: str) -> dict[str, list[list[str]]]:
    archive = Archive(content, source, limits.MAX_SHEET_BYTES)
    for name in archive.names:
        archive.read(name)  # proves that no member is larger than it claims
    with _openpyxl(source):
        book = load_workbook(BytesIO(content), read_only=True, data_only=True, keep_links=False)
    worksheets = {}
    cells = 0
    for sheet in book.worksheets:
        rows: list[list[str]] = []
        for row in _rows(sheet, source):
            cells += len(row)
            if cells > limits.MAX_SHEET_CELLS or len(rows) >= limits.MAX_SHEET_ROWS:
                raise too_large(source, f"{limits.MAX_SHEET_ROWS:,} rows or {limits.MAX_SHEET_CELLS:,} cells")
            rows.append([_text(value, number_format) for value, number_format in row])
        xml = archive.read(sheet._worksheet_path)
        _refuse_uncalculated(xml, f"{source}, worksheet {sheet.title!r}")
        cells += _fill_merged(rows, xml, limits.MAX_SHEET_CELLS - cells, source)
        worksheets[sheet.title] = rows
    return worksheets


@contextmanager
def _openpyxl(source: str) -> Iterator[None]:
    """For openpyxl's calls alone: it lets almost any exception out of a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:
        message = f"{source} is not a readable workbook ({error}). Open it in Excel and save it as .xlsx."
        raise Reject("unreadable", message) from None


def _rows(sheet: Any, source: str) -> Iterator[list[tuple[object, str]]]:
    with _openpyxl(source):
        sheet.reset_dimensions()  # some writers state too small a size
        for row in sheet.iter_rows():
            yield [(cell.value, "" if cell.value is None else cell.number_format) for cell in row]


def _text(value: object, number_format: str) -> str:
    if value is None:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return trim(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), str(value)))
    if abs(value) >= 1e15:
        return str(value)
    if "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        return f"{value * 100:.15g}%"
    # An id typed as 007 is kept as the number 7 with the format 000.
    return f"{value:.15g}".zfill(len(number_format) if re.fullmatch("0+", number_format) else 0)


def _refuse_uncalculated(xml: bytes, place: str) -> None:
    if match := _UNCALCULATED.search(xml):
        message = f"{place}, cell {match[1].decode()} is a formula with no saved result. Save it in Excel."
        raise Reject("bad_value", message)


def _fill_merged(rows: list[list[str]], xml: bytes, allowed_cells: int, source: str) -> int:
    """Repeat each merged cell down its rows, and count the cells that took."""
    cells = 0
    for match in _MERGED.finditer(xml):
        column, first, _, last = range_boundaries(match[1].decode())
        if first > len(rows) or column > len(rows[first - 1]):
            continue
        for row in rows[first:last]:
            cells += 1 + max(column - len(row), 0)
            if cells > allowed_cells:
                raise too_large(source, f"{limits.MAX_SHEET_CELLS:,} cells")
            row.extend([""] * (column - len(row)))
            row[column - 1] = rows[first - 1][column - 1]
    return cells
