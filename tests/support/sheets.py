"""Sheets saved in the ways that people save them."""

import csv
import io
import zipfile
from datetime import date

import pytest
import xlsxwriter


def as_csv(rows, encoding="utf-8", delimiter=",", newline="\r\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(worksheets, finish=lambda book, sheet: None, **options):
    content = io.BytesIO()
    options |= {"in_memory": True, "default_date_format": "yyyy/m/d"}
    with xlsxwriter.Workbook(content, options) as book:
        for name, rows in worksheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        finish(book, sheet)
    return content.getvalue()


def decimal_commas(rows):
    return [
        [str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows
    ]


def full_width(rows):
    wide = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}
    return [[str(cell).translate(wide) for cell in row] for row in rows]


# Each takes rows, of which the first is the header, and gives a file's suffix and content.
SAVINGS = {
    "utf-8": lambda rows: ("csv", as_csv(rows, newline="\n")),
    "bom": lambda rows: ("csv", as_csv(rows, "utf-8-sig")),
    "cp932": lambda rows: ("csv", as_csv(rows, "cp932")),
    "utf-16 tabs": lambda rows: ("csv", as_csv(rows, "utf-16", "\t")),
    "utf-16 without a mark": lambda rows: ("csv", as_csv(rows, "utf-16-be")),
    "old mac": lambda rows: ("csv", as_csv(rows, newline="\r")),
    "semicolons": lambda rows: ("csv", as_csv(decimal_commas(rows), delimiter=";")),
    "sep line": lambda rows: ("csv", b"sep=;\n" + as_csv(rows, delimiter=";")),
    "title and blanks": lambda rows: (
        "csv",
        as_csv([["令和5年度, 試験; 一覧"], [], rows[0], ["", "", ""], *rows[1:], [], ["※ 速度は km/h"]]),
    ),
    "shouted headings": lambda rows: (
        "csv",
        as_csv([[f" {name.upper().replace('_', ' ')} " for name in rows[0]], *rows[1:]]),
    ),
    "row of units": lambda rows: (
        "csv",
        as_csv([rows[0], ["[km/h]" if "kph" in name else "" for name in rows[0]], *rows[1:]]),
    ),
    "reversed columns": lambda rows: ("csv", as_csv([row[::-1] for row in rows])),
    "full-width": lambda rows: (
        "csv",
        as_csv([[a[0], *b[1:]] for a, b in zip(rows, full_width(rows), strict=True)]),
    ),
    "closed": lambda rows: ("csv", as_csv([rows[0], ["-"] * len(rows[0]), *rows[1:], ["", "以上"]])),
    "xls": lambda rows: ("xls", as_xls(rows)),
    "strict": lambda rows: ("xlsx", as_strict(rows)),
    "xlsx": lambda rows: ("xlsx", as_xlsx({"表紙": [["社外秘"]], "data": [["Title"], [], *rows]})),
}


def as_xls(rows, struck_rows=(), hidden_rows=(), merges=(), from_1904=False):
    """A workbook of Excel 97. Each merge is (first row, last row, column)."""
    xlwt = pytest.importorskip("xlwt")
    book, content = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("s", cell_overwrite_ok=True)
    for first, last, column in merges:
        sheet.merge(first, last, column, column)
    for number, row in enumerate(rows):
        sheet.row(number).hidden = number in hidden_rows
        font = "font: struck_out on" if number in struck_rows else ""
        for column, cell in enumerate(row):
            style = xlwt.easyxf(font, "yyyy/m/d" if isinstance(cell, date) else "General")
            sheet.write(number, column, cell, style)
    book.save(content)
    return content.getvalue()


def rewritten(workbook, *replacements):
    """The workbook with some bytes replaced in its members."""
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(content, "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        for before, after in replacements:
            assert any(before in member for member in members.values())
            members = {name: member.replace(before, after) for name, member in members.items()}
        for name, member in members.items():
            new.writestr(name, member)
    return content.getvalue()


def as_strict(rows):
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    return rewritten(
        as_xlsx({"s": rows}),
        (usual + b"spreadsheetml/2006/main", strict + b"spreadsheetml/main"),
        (usual + b"officeDocument/2006/relationships", strict + b"officeDocument/relationships"),
    )
