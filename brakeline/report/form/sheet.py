"""A worksheet of the form: its grid of columns, its styles, and the row that is being written."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from brakeline.report.spreadsheet import write_link, write_text

Row = Mapping[str, Any]
Value = str | float | None

_CELL = {"border": 1, "align": "center", "valign": "vcenter"}
_STYLES: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 14},
    "section": {"bold": True, "font_size": 12, "valign": "bottom"},
    "bold": {"bold": True},
    "alert": {"bold": True, "font_color": "#B3261E", "font_size": 12},
    "note": {"font_size": 9},
    "plain": {"align": "left"},
    "score": {"num_format": "0.00", "align": "left"},
    "heading": _CELL | {"font_size": 9, "text_wrap": True, "bg_color": "#E8EAED"},
    "text": _CELL | {"shrink": True},
    "prose": _CELL | {"align": "left", "text_wrap": True},
    "link": _CELL | {"align": "left", "text_wrap": True},
    "speed": _CELL | {"num_format": "0.0"},
    "rate": _CELL | {"num_format": "0.00"},
}
VALUES_FROM = 6  # the column at which the values of a labelled line begin
_ROW_HEIGHT = 19


def add_styles(book: Any) -> dict[str, Any]:
    """Add the form's styles to a workbook, and give them by name."""
    return {name: book.add_format(style) for name, style in _STYLES.items()}


class FormSheet:
    """Writes a worksheet from top to bottom, to be printed on A4 paper in landscape."""

    def __init__(self, sheet: Any, styles: dict[str, Any], widths: Iterable[int], footer: str) -> None:
        self._sheet, self._styles = sheet, styles
        self._page_breaks: list[int] = []
        self.row = 0
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.set_default_row(_ROW_HEIGHT)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.set_margins(0.4, 0.4, 0.5, 0.7)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer(footer)

    def put(self, column: int, value: Value, style: str, rows: int = 1, columns: int = 1) -> None:
        """Write a cell of the present row, merged with those below and beside it if it takes several."""
        sheet, row, cell_format = self._sheet, self.row, self._styles[style]
        if rows * columns > 1:
            sheet.merge_range(row, column, row + rows - 1, column + columns - 1, None, cell_format)
        if value is None or value == "":
            sheet.write_blank(row, column, None, cell_format)
        elif isinstance(value, str):
            (write_link if style == "link" else write_text)(sheet, row, column, value, cell_format)
        else:
            sheet.write_number(row, column, value, cell_format)

    def line(self, text: str, style: str, *values: Value) -> None:
        """Write a row of text, or a label with its values, and go to the next row."""
        self.put(0, text, style)
        for number, value in enumerate(values):
            self.put(VALUES_FROM + 2 * number, value, "score" if isinstance(value, float) else "plain")
        self.row += 1

    def cells(self, values: Sequence[Value], spans: Sequence[int], headings: int = 0, start: int = 0) -> None:
        """Write a row of boxed cells, each `spans` columns wide. The first `headings` of them are shaded."""
        column = start
        for number, (value, span) in enumerate(zip(values, spans, strict=True)):
            self.put(column, value, "heading" if number < headings else "text", columns=span)
            column += span
        self.row += 1

    def section(self, title: str) -> None:
        """Write the title of a section, with some space above it."""
        self.set_lines(2)
        self.line(title, "section")

    def set_lines(self, count: int) -> None:
        """Make the present row high enough for some lines of text."""
        self._sheet.set_row(self.row, min(max(_ROW_HEIGHT, 15 * count), 409))

    def new_page(self) -> None:
        """Begin a printed page at the present row."""
        self._page_breaks.append(self.row)
        self._sheet.set_h_pagebreaks(self._page_breaks)
