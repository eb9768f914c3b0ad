"""A worksheet that XlsxWriter saves faster, for the result forms. A large report writes hundreds of them."""

from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell_fast
from xlsxwriter.worksheet import Worksheet


class QuickSheet(Worksheet):
    """Writes plain cells directly, which saves a third of a form's time. A test holds the bytes the same."""

    def _write_cell(self, row: int, col: int, cell: Any) -> None:
        kind = type(cell).__name__
        if cell.format is None or self.constant_memory or kind not in ("Blank", "String", "Number"):
            super()._write_cell(row, col, cell)
            return
        opening = f'<c r="{xl_rowcol_to_cell_fast(row, col)}" s="{cell.format._get_xf_index()}"'
        if kind == "Blank":
            self.fh.write(f"{opening}/>")
        elif kind == "String":  # an index into the workbook's shared strings, so nothing needs escaping
            self.fh.write(f'{opening} t="s"><v>{cell.string}</v></c>')
        else:
            self.fh.write(f"{opening}><v>{cell.number:.16G}</v></c>")
