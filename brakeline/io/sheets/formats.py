"""Read a sheet's file as rows of text, whatever its format."""

import re

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import too_large
from brakeline.io.sheets.csv_file import read_csv
from brakeline.io.sheets.grid import Grid
from brakeline.messages import message

_XLS_START, _ZIP_START = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
_NOT_A_TABLE = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:%PDF|<\?xml|<html|<!doctype|<table)", re.IGNORECASE)


def read_grids(content: bytes, source: str) -> list[Grid]:
    """Give one grid for a CSV file, and one for each worksheet of a workbook. The content tells which."""
    if len(content) > limits.MAX_SHEET_BYTES:
        raise too_large(source, f"{limits.MAX_SHEET_BYTES // limits.MIB} MiB")
    # The workbook libraries are slow to load, and many data folders have only CSV files.
    if content.startswith(_XLS_START):
        from brakeline.io.sheets.xls import read_xls

        return read_xls(content, source)
    if source.lower().endswith((".xlsx", ".xlsm")) or content.startswith(_ZIP_START):
        from brakeline.io.sheets.xlsx import read_xlsx

        return read_xlsx(content, source)
    if _NOT_A_TABLE.match(content):
        raise Reject(
            "unreadable",
            message(
                "{source} is a PDF, a web page or XML, and not a sheet. Save its table as .xlsx or .csv.",
                source=source,
            ),
        )
    return [read_csv(content, source)]
