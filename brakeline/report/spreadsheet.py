"""Write tables as an Excel workbook in which users' text stays text."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from io import BytesIO
from typing import Any

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.messages import message, translate
from brakeline.report.printing import display_width

_MOST_ROWS = 1_048_575  # Excel's limit, less the header
_LONGEST_CELL = 32_767
_MOST_LINKS, _LONGEST_LINK = 65_000, 2_000  # just under Excel's limits
_WEB_LINK = re.compile(r"https?://[^\s\"<>]+", re.IGNORECASE)
_HEADING = {"bold": True, "bg_color": "#E8EAED", "bottom": 1}


def workbook(tables: Mapping[str, pl.DataFrame], about: Sequence[str] = ()) -> bytes:
    """Give a workbook with a worksheet for each table, and a last one that holds the lines of `about`."""
    content = BytesIO()
    with new_book(content) as book:
        for name, rows in tables.items():
            add_table(book, name, rows)
        if about:
            add_table(book, "about", pl.DataFrame({"about": [translate(line) for line in about]}))
    return content.getvalue()


@contextmanager
def new_book(content: BytesIO) -> Iterator[Any]:
    """Begin an XlsxWriter workbook. The same cells always give the same bytes."""
    from xlsxwriter import Workbook

    with Workbook(content, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        yield book


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """Write text. XlsxWriter's own `write` would make a formula or a link of some."""
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "  # XlsxWriter would copy this into the file as markup
    sheet.write_string(row, column, _fitted(text), style)


def _fitted(text: str) -> str:
    """Cut a text that no cell can hold, and say so at its end. Excel counts in UTF-16."""
    if len(text) <= _LONGEST_CELL // 2:
        return text
    units = text.encode("utf-16-le")
    if len(units) <= 2 * _LONGEST_CELL:
        return text
    mark = translate(message("… [cut: the whole text has {count:,} characters]", count=len(text)))
    return units[: 2 * (_LONGEST_CELL - len(mark))].decode("utf-16-le", errors="ignore") + mark


def write_link(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """Write a web address as a link, and anything else as text."""
    if _WEB_LINK.fullmatch(text) and len(text) < _LONGEST_LINK and sheet.hlink_count < _MOST_LINKS:
        scheme, rest = text.split(":", 1)
        sheet.write_url(row, column, f"{scheme.lower()}:{rest}", style)
    write_text(sheet, row, column, text, style)


def add_table(book: Any, name: str, rows: pl.DataFrame) -> None:
    """Add a worksheet with a header that stays in view, and a filter on each column."""
    if rows.height > _MOST_ROWS:
        raise BrakelineError(
            message(
                "The table {name} has {height:,} rows, and a worksheet holds {most_rows:,}. Choose fewer "
                "rows, or read the Parquet file.",
                name=name,
                height=rows.height,
                most_rows=_MOST_ROWS,
            )
        )
    sheet, heading = book.add_worksheet(name[:31]), book.add_format(_HEADING)
    # Excel has no time zones. Published times are in Japan time.
    rows = rows.with_columns(pl.col(pl.Datetime("us", "*")).dt.replace_time_zone(None))
    for column, values in enumerate(rows.iter_columns()):
        write_text(sheet, 0, column, values.name, heading)
        _write_column(book, sheet, column, values)
        sample = values.head(200).round(4) if values.dtype.is_float() else values.head(200)
        widest = max([len(values.name) + 2, *(display_width(str(value)) for value in sample.drop_nulls())])
        sheet.set_column(column, column, min(widest + 2, 60 if rows.width > 1 else 140))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, rows.height, rows.width - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()


def _write_column(book: Any, sheet: Any, column: int, values: pl.Series) -> None:
    cells = [(row, value) for row, value in enumerate(values.to_list(), 1) if value is not None]
    if values.dtype == pl.String:
        write = write_link if values.name == "video" else write_text
        for row, value in cells:
            write(sheet, row, column, value)
        return
    style, write_value = None, sheet.write_number
    if values.dtype == pl.Boolean:
        write_value = sheet.write_boolean
    elif values.dtype.is_temporal():
        style = book.add_format(
            {"num_format": "yyyy-mm-dd" if values.dtype == pl.Date else "yyyy-mm-dd hh:mm:ss"}
        )
        write_value = sheet.write_datetime
    for row, value in cells:
        write_value(row, column, value, style)


def about_lines(release_id: str, labels: Sequence[str]) -> list[str]:
    """Give the lines that say where a workbook's tables come from."""
    origin = message("These tables are from the release {release_id}.", release_id=release_id)
    return [*labels, origin, message("Times are in Japan time.")]
