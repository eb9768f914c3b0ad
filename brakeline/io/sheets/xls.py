"""Read the .xls workbooks of Excel 97 to 2003, with what is struck through or hidden."""

from collections.abc import Iterator
from io import StringIO
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from brakeline.io.sheets.grid import Grid, Mark
from brakeline.io.sheets.worksheet import JAPANESE_FORMATS, Cell, GridBuilder, refusing_damage, without_struck
from brakeline.messages import message


def read_xls(content: bytes, source: str) -> list[Grid]:
    """Give a grid for each worksheet."""
    grids = []
    with refusing_damage(source):
        _check_chains(CompDoc(content, logfile=StringIO()))
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=StringIO()
        )
        builder = GridBuilder(source, book.datemode == 1)
        for index in range(book.nsheets):
            sheet = book.sheet_by_index(index)
            grid = builder.grid(sheet.name, _cells(book, sheet))
            for first_row, end_row, column, _ in sheet.merged_cells:
                builder.fill_merged(grid, first_row, end_row - 1, column)
            grid.hidden_rows |= {row for row, info in sheet.rowinfo_map.items() if info.hidden}
            grid.hidden_columns |= {column for column, info in sheet.colinfo_map.items() if info.hidden}
            if sheet.visibility:
                grid.hidden_worksheets.add(sheet.name)
            grids.append(grid)
            book.unload_sheet(index)
    return grids


def _check_chains(container: Any) -> None:
    """Refuse a small stream whose sectors form a loop, which xlrd would follow until memory ran out."""
    for entry in container.dirlist:
        if entry.name.lower() in ("workbook", "book") and entry.tot_size < container.min_size_std_stream:
            sector, seen = entry.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError(message("its sectors form a loop"))
                seen.add(sector)
                sector = container.SSAT[sector]


def _cells(book: Any, sheet: Any) -> Iterator[Cell]:
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.value == "":
                continue
            style = book.xf_list[cell.xf_index]
            value, mark = cell.value, Mark.STRUCK if book.font_list[style.font_index].struck_out else None
            if cell.ctype == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                value = xlrd.error_text_from_code[value]
                mark = mark or (None if value == "#N/A" else Mark.ERROR)
            elif runs := sheet.rich_text_runlist_map.get((row, column)):
                starts = [(0, style.font_index), *runs]
                ends = [start for start, _ in runs] + [len(value)]
                value, mark = without_struck(
                    [
                        (value[start:end], book.font_list[font].struck_out)
                        for (start, font), end in zip(starts, ends, strict=True)
                    ]
                )
            known = book.format_map.get(style.format_key)
            number_format = (known and known.format_str) or JAPANESE_FORMATS.get(style.format_key, "")
            yield Cell(row, column, value, number_format, mark)
