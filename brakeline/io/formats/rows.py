"""The data rows of a text log as columns of text. A row of another width is never padded or cut."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.formats.raw import Wanted, check_samples, check_size, unreadable
from brakeline.io.tracks.logger_table import name_key, with_unit
from brakeline.model.channels import TEXT_DESCRIPTORS

_TEXT_KEYS = frozenset(map(name_key, TEXT_DESCRIPTORS))
_POINT = r"^\s*[+-]?\d*\.\d+([eE][+-]?\d+)?\s*$"
_COMMA = r"^\s*[+-]?(\d*|\d{1,3}(\.\d{3})+|[\d:]+),\d+([eE][+-]?\d+)?\s*$"
_GROUPED = r"^\s*[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?\s*$"


def single_spaced(text: str) -> str:
    return re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]{2,}|\t", " ", text))


def read_rows(
    body: str, first_line: int, delimiter: str, width: int, columns: Sequence[tuple[str, str]], wanted: Wanted
) -> pa.Table:
    """`columns` gives each column's name and unit. `first_line` is the body's line number in the file."""
    chosen = [index for index, (name, _) in enumerate(columns[:width]) if name and wanted(name)]
    check_samples(rows := body.count("\n"))
    check_size(rows, len(chosen), width)
    if not chosen:
        return pa.table({})
    table = _parsed(body, first_line, delimiter, width, chosen)
    blank = pa.scalar(True)
    for column in table.columns:
        blank = pc.and_(blank, pc.equal(column, ""))
    table = table.filter(pc.invert(blank))
    names = [columns[index][0] for index in chosen]
    arrays = table.columns
    if delimiter != "," or '"' in body:
        arrays = _with_decimal_points(arrays, names) if "," in body else arrays
    fields = [with_unit(columns[index][0], pa.string(), columns[index][1]) for index in chosen]
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields))


def _parsed(body: str, first_line: int, delimiter: str, width: int, chosen: list[int]) -> pa.Table:
    ragged: list[csv.InvalidRow] = []

    def on_ragged(row: csv.InvalidRow) -> str:
        if not row.text.strip(delimiter + " \t") or row.text.startswith("#"):
            return "skip"
        ragged.append(row)
        return "error"

    names = [str(index) for index in range(width)]
    try:
        return csv.read_csv(
            pa.BufferReader(body.encode()),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * limits.MAX_LINE_BYTES),
            csv.ParseOptions(delimiter=delimiter, invalid_row_handler=on_ragged, newlines_in_values=True),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), include_columns=[names[i] for i in chosen]
            ),
        )
    except pa.ArrowInvalid as error:
        if not ragged:
            raise unreadable(f"Its rows cannot be read ({str(error)[:200]}). Export it again.") from None
        line = first_line + f"\n{body}\n".count("\n", 0, max(f"\n{body}\n".find(f"\n{ragged[0].text}\n"), 0))
        raise shifted(line, ragged[0].actual_columns, width) from None


def shifted(line: int, cells: int, expected: int) -> Reject:
    return unreadable(
        f"Line {line} has {cells} values for {expected} columns, so the columns would be shifted. "
        "Export it again with a value, or an empty cell, for every column."
    )


def _with_decimal_points(arrays: list[pa.ChunkedArray], names: list[str]) -> list[pa.ChunkedArray]:
    """Decimal commas become points. 1,234 beside decimal points is left, to be refused as no number."""

    def some(column: pa.ChunkedArray, pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(column, pattern)).as_py())

    numeric = [name_key(name) not in _TEXT_KEYS for name in names]
    uses_points = any(
        is_number and some(column, _POINT) for column, is_number in zip(arrays, numeric, strict=True)
    )
    converted = []
    for column, is_number in zip(arrays, numeric, strict=True):
        if is_number and some(column, ","):
            comma, grouped = (pc.match_substring_regex(column, pattern) for pattern in (_COMMA, _GROUPED))
            if some(column, r"^[^.]*,\d{3}\.\d"):
                column = pc.if_else(grouped, pc.replace_substring(column, ",", ""), column)
            elif not uses_points or pc.any(pc.and_not(comma, grouped)).as_py():
                pointed = pc.replace_substring(pc.replace_substring(column, ".", ""), ",", ".")
                column = pc.if_else(comma, pointed, column)
        converted.append(column)
    return converted
