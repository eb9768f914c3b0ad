"""Sheets saved in the ways that people save them."""

import csv
import io

import xlsxwriter


def as_csv(rows, encoding="utf-8", delimiter=",", newline="\r\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(rows)
    return text.getvalue().encode(encoding)


def as_xlsx(worksheets, finish=lambda book, sheet: None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "yyyy/m/d"}) as book:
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
    "xlsx": lambda rows: ("xlsx", as_xlsx({"表紙": [["社外秘"]], "data": [["Title"], [], *rows]})),
}
