"""Read .xlsx and .xlsm workbooks, Strict ones too, with what is struck through, hidden or uncalculated."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from io import BytesIO
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.rich_text import CellRichText
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import Archive, too_large
from brakeline.io.sheets.grid import MAX_ROW_CELLS, Grid, Mark
from brakeline.io.sheets.worksheet import (
    JAPANESE_FORMATS,
    UNCALCULATED_TEXT,
    Cell,
    GridBuilder,
    refusing_damage,
    without_struck,
)
from brakeline.messages import message

# Strict Open XML has the same elements under other namespaces.
_STRICT, _USUAL = b"http://purl.oclc.org/ooxml/", b"http://schemas.openxmlformats.org/"
_STRICT_NAMESPACE = re.compile(re.escape(_STRICT) + rb"(\w+)/")
_ROW_START = re.compile(rb"<(?:\w+:)?row\b")
_MOST_TAGS_A_CELL = 8
_RECALCULATES = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_REAL_RESULT = re.compile(rb"(?:</f>|<f\b[^<>]*/>)<v>(?!0?</v>)")


def read_xlsx(content: bytes, source: str) -> list[Grid]:
    """Give a grid for each worksheet."""
    archive = Archive(content, source, limits.MAX_SHEET_BYTES)
    # Reading each member proves that none is larger than it claims.
    members = {name: archive.read(name) for name in archive.names}
    if "xl/workbook.bin" in members or "content.xml" in members:
        raise Reject(
            "unreadable", message("{source} is an .xlsb or .ods workbook. Save it as .xlsx.", source=source)
        )
    _check_size(members, source)
    if _STRICT in members.get("_rels/.rels", b"") + members.get("xl/workbook.xml", b""):
        members = {n: _STRICT_NAMESPACE.sub(_USUAL + rb"\1/2006/", xml) for n, xml in members.items()}
        content = _zipped(members)
    with refusing_damage(source), warnings.catch_warnings(action="ignore"):
        book = load_workbook(
            BytesIO(content), read_only=True, data_only=True, keep_links=False, rich_text=True
        )
        builder = GridBuilder(source, book.epoch.year == 1904)
        styles = [(_number_format(book, s.numFmtId), book._fonts[s.fontId].strike) for s in book._cell_styles]
        has_placeholders = _has_placeholders(members)
        return [
            _Parser(members[sheet._worksheet_path], sheet, styles, has_placeholders).grid(builder)
            for sheet in book.worksheets
        ]


def _check_size(members: dict[str, bytes], source: str) -> None:
    """Count tags before any XML is parsed, since the parser holds a whole row in memory."""
    cells = 0
    for xml in members.values():
        if b"sheetData" not in xml:
            continue
        cells += xml.count(b"<c ") + xml.count(b"<c>") + xml.count(b"<c/")
        if cells > limits.MAX_SHEET_CELLS:
            raise too_large(source, message("{limit:,} cells", limit=limits.MAX_SHEET_CELLS))
        if xml.count(b"<row") > limits.MAX_SHEET_ROWS + 1:  # one may be <rowBreaks>
            raise too_large(source, message("{limit:,} rows", limit=limits.MAX_SHEET_ROWS))
        starts = [match.start() for match in _ROW_START.finditer(xml)]
        for start, end in zip(starts, [*starts[1:], xml.rfind(b"sheetData>")], strict=False):
            if xml.count(b"<", start, end) > MAX_ROW_CELLS * _MOST_TAGS_A_CELL:
                raise too_large(source, message("{limit:,} cells in a row", limit=MAX_ROW_CELLS))


def _zipped(members: dict[str, bytes]) -> bytes:
    content = BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def _has_placeholders(members: dict[str, bytes]) -> bool:
    """Tell whether a formula's 0 may be what a script stored in place of a result.

    Such a script asks Excel to calculate on opening. Failing that, it leaves no calculation chain and no
    other result.
    """
    if _RECALCULATES.search(members.get("xl/workbook.xml", b"")):
        return True
    return "xl/calcChain.xml" not in members and not any(map(_REAL_RESULT.search, members.values()))


def _number_format(book: Any, number: int) -> str:
    if number >= BUILTIN_FORMATS_MAX_SIZE:
        return str(book._number_formats[number - BUILTIN_FORMATS_MAX_SIZE])
    return str(JAPANESE_FORMATS.get(number) or BUILTIN_FORMATS.get(number, ""))


class _Parser(WorkSheetParser):
    """openpyxl's streaming parser. Its public streaming mode hides merges, hidden rows and formulas."""

    def __init__(self, xml: bytes, sheet: Any, styles: list[tuple[str, bool]], placeholders: bool) -> None:
        super().__init__(BytesIO(xml), sheet._shared_strings, data_only=True, rich_text=True)
        self._sheet, self._styles, self._has_placeholders = sheet, styles, placeholders

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            has_no_result = cell["value"] is None and element.get("t") != "str"
            is_zero = cell["data_type"] == "n" and cell["value"] == 0
            if has_no_result or (is_zero and self._has_placeholders):
                cell |= {"value": UNCALCULATED_TEXT, "mark": Mark.UNCALCULATED}
        # A lookup that finds nothing gives #N/A, which is a way to say "nothing".
        if cell["data_type"] == "e" and cell["value"] != "#N/A":
            cell["mark"] = Mark.ERROR
        return cell

    def grid(self, builder: GridBuilder) -> Grid:
        grid = builder.grid(self._sheet.title, self._cells())
        for merged in self.merged_cells.mergeCell if self.merged_cells else ():
            builder.fill_merged(grid, merged.min_row - 1, merged.max_row - 1, merged.min_col - 1)
        grid.hidden_rows |= {
            int(row) - 1 for row, size in self.row_dimensions.items() if _is_hidden(size, "ht")
        }
        for size in self.column_dimensions.values():
            if _is_hidden(size, "width"):
                last = min(int(size.get("max", size["min"])), MAX_ROW_CELLS)
                grid.hidden_columns |= set(range(max(int(size["min"]) - 1, 0), last))
        if self._sheet.sheet_state != "visible":
            grid.hidden_worksheets.add(self._sheet.title)
        return grid

    def _cells(self) -> Iterator[Cell]:
        for _, cells in self.parse():
            for cell in cells:
                if (value := cell["value"]) is None:
                    continue
                number_format, is_struck = self._styles[cell["style_id"] or 0]
                mark = Mark.STRUCK if is_struck else cell.get("mark")
                if isinstance(value, CellRichText):
                    # A run with no font of its own has the cell's.
                    value, mark = without_struck(
                        [(str(run), is_struck if isinstance(run, str) else run.font.strike) for run in value]
                    )
                yield Cell(cell["row"] - 1, cell["column"] - 1, value, number_format, mark)


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in ("1", "true") or float(attributes.get(size, 1)) == 0
