"""Parse the data rows of a text log as columns of text. A row of another width is never padded or cut."""

import csv
import re
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.formats.cells import cut_cells
from brakeline.io.formats.raw import check_columns, unreadable, with_newlines
from brakeline.io.text import Names, trim
from brakeline.messages import message
from brakeline.model.channels import TEXT_DESCRIPTORS

NUMBER = re.compile(r"[+\-−]?(?:\d[\d.,:]*|[.,]\d+)(?:e[+-]?\d+)?|nan", re.IGNORECASE)
_NUMBER_OR_MOMENT = re.compile(
    rf"{NUMBER.pattern}|\d{{4}}[-/]\d\d?[-/]\d\d?[ T]\d\d?:\d\d:\d\d\S*", re.IGNORECASE
)
_TEXT_COLUMNS = Names(TEXT_DESCRIPTORS)
_POINT = r"^\s*[+-]?\d*\.\d+([eE][+-]?\d+)?\s*$"
_COMMA = r"^\s*[+-]?(\d*|\d{1,3}(\.\d{3})+|[\d:]+),\d+([eE][+-]?\d+)?\s*$"
_GROUPED = r"^\s*[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?\s*$"


def split_line(line: str, delimiter: str) -> list[str]:
    """Split one line into trimmed cells. A space as the delimiter stands for any run of spaces and tabs."""
    if delimiter == " ":
        line = _single_spaced(line)
    check_columns(line.count(delimiter))
    if '"' not in line:
        return list(map(str.strip if line.isascii() else trim, line.split(delimiter)))
    try:
        return list(map(trim, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))))
    except csv.Error:
        return []


def has_numbers(cells: Iterable[str], count: int = 2) -> bool:
    """Tell whether so many cells are numbers or timestamps. A row of data has a time and a value."""
    return len(list(islice(filter(_NUMBER_OR_MOMENT.fullmatch, cells), count))) == count


def split_trailer(block: bytes, delimiter: str, width: int) -> tuple[bytes, bytes]:
    """Split whole lines into the rows and what follows them: text, and a last row that was cut short."""
    end, is_last = len(block), True
    for _ in range(limits.MAX_PREAMBLE_LINES):
        start = block.rfind(b"\n", 0, max(end - 1, 0)) + 1
        line = block[start : min(end, start + limits.MAX_LINE_BYTES)].decode(errors="replace").rstrip("\r\n")
        cells = split_line(line, delimiter)
        # In a long table, a flag's row has a word for its value.
        is_whole = len(cells) == width > 2 and all(cells) and has_numbers(cells, 1)
        if not end or is_whole or (has_numbers(cells) and not (is_last and len(cells) < width)):
            return block[:end], block[end:]
        end, is_last = start, is_last and not line
    return block, b""  # too long for a trailer: these are rows that lack their values


def parse_rows(
    block: bytes,
    first_line: int,
    delimiter: str,
    width: int,
    chosen: dict[int, str],
    kept: Container[str] = (),
) -> list[pa.Array]:
    """Give the chosen columns as text with decimal points.

    `chosen` has each column's name by its position, and `first_line` is the block's line number in the file.
    Descriptors of text and the `kept` columns stay as they are.
    """
    numeric = [name not in _TEXT_COLUMNS and name not in kept for name in chosen.values()]
    cells = cut_cells(block, delimiter, width, list(chosen))
    if cells is None:
        columns = _parse_carefully(block, first_line, delimiter, width, list(chosen))
    else:
        rows = len(cells) // len(chosen)
        columns = [cells.slice(number * rows, rows) for number in range(len(chosen))]
    if (delimiter == "," and cells is not None) or b"," not in block:
        return columns
    numbers = [column for column, is_number in zip(columns, numeric, strict=True) if is_number]
    pointed = iter(_all_commas_as_points(numbers) or _with_decimal_points(numbers))
    return [
        next(pointed) if is_number else column for column, is_number in zip(columns, numeric, strict=True)
    ]


def shifted(line: int, cells: int, expected: int) -> Reject:
    """Make the reject for a row whose width is not the header's."""
    return unreadable(
        message(
            "Line {line} has {cells} values for {expected} columns, so the columns would be shifted. "
            "Export it again with a value, or an empty cell, for every column.",
            line=line,
            cells=cells,
            expected=expected,
        )
    )


def _single_spaced(text: str) -> str:
    return re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]{2,}|\t", " ", text))


def _parse_carefully(
    block: bytes, first_line: int, delimiter: str, width: int, chosen: list[int]
) -> list[pa.Array]:
    """Read quotes, skip blank lines and comments, and name the line that has another width."""
    body = with_newlines(block.decode())
    body = _single_spaced(body) if delimiter == " " else body
    ragged: list[arrow_csv.InvalidRow] = []

    def on_ragged(row: arrow_csv.InvalidRow) -> str:
        if not row.text.strip(delimiter + " \t") or row.text.startswith("#"):
            return "skip"
        ragged.append(row)
        return "error"

    names = [str(index) for index in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body.encode()),
            arrow_csv.ReadOptions(
                column_names=names, use_threads=False, block_size=4 * limits.MAX_LINE_BYTES
            ),
            arrow_csv.ParseOptions(
                delimiter=delimiter, invalid_row_handler=on_ragged, newlines_in_values=True
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), include_columns=[names[i] for i in chosen]
            ),
        )
    except pa.ArrowInvalid as error:
        if not ragged:
            raise unreadable(
                message("Its rows cannot be read ({error}). Export it again.", error=str(error)[:200])
            ) from None
        line = first_line + f"\n{body}\n".count("\n", 0, max(f"\n{body}\n".find(f"\n{ragged[0].text}\n"), 0))
        raise shifted(line, ragged[0].actual_columns, width) from None
    blank = pa.scalar(True)
    for column in table.columns:
        blank = pc.and_(blank, pc.equal(column, ""))
    return [column.combine_chunks() for column in table.filter(pc.invert(blank)).columns]


def _all_commas_as_points(columns: Sequence[pa.Array]) -> list[pa.Array] | None:
    """Convert the usual file at once: it has no decimal point, and each cell is then a number."""
    if not columns or not len(columns[0]):
        return None
    cells = pa.concat_arrays(columns)
    _, offsets, stored = cells.buffers()
    characters = stored.to_pybytes()
    if b"," not in characters:
        return list(columns)
    if b"." not in characters:
        pointed = np.frombuffer(characters, np.uint8)
        pointed = np.where(pointed == ord(","), np.uint8(ord(".")), pointed)
        cells = pa.Array.from_buffers(pa.string(), len(cells), [None, offsets, pa.py_buffer(pointed)])
        with suppress(pa.ArrowInvalid):
            cells.cast(pa.float64())
            rows = len(columns[0])
            return [cells.slice(start, rows) for start in range(0, len(cells), rows)]
    return None


def _with_decimal_points(columns: Sequence[pa.Array]) -> list[pa.Array]:
    """Turn decimal commas into points. 1,234 beside decimal points is left, to be refused as no number."""

    def some(column: pa.Array, pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(column, pattern)).as_py())

    uses_points = any(some(column, _POINT) for column in columns)
    converted = []
    for column in columns:
        if some(column, ","):
            comma, grouped = (pc.match_substring_regex(column, pattern) for pattern in (_COMMA, _GROUPED))
            if some(column, r"^[^.]*,\d{3}\.\d"):
                column = pc.if_else(grouped, pc.replace_substring(column, ",", ""), column)
            elif not uses_points or pc.any(pc.and_not(comma, grouped)).as_py():
                pointed = pc.replace_substring(pc.replace_substring(column, ".", ""), ",", ".")
                column = pc.if_else(comma, pointed, column)
        converted.append(column)
    return converted
