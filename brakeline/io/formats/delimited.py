"""CSV and TSV logs, with a preamble, a row of units and trailing text where they have them."""

import csv
import re
from dataclasses import dataclass

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.formats.raw import RawLog, Wanted, check_size, head_lines, unreadable, with_newlines
from brakeline.io.formats.rows import read_rows, shifted, single_spaced
from brakeline.io.text import decode, narrow, trim
from brakeline.io.units import is_unit, split_unit

_NUMBER = re.compile(r"[+\-−]?(?:\d[\d.,:]*|[.,]\d+)(?:e[+-]?\d+)?|nan", re.IGNORECASE)
_ENTRY = re.compile(r'[#"\s]*([^:=,;\t"]{1,80})"?[:=,;\t](.*)')


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    header_line: int
    data_line: int
    names: list[str]
    units: list[str]
    first_row: list[str]


def read_delimited(content: bytes, wanted: Wanted) -> RawLog:
    text = with_newlines(decode(content, "The log"))
    lines = head_lines(text, limits.MAX_PREAMBLE_LINES)
    layout = _layout([line for line, _ in lines])
    header = _preamble([line for line, _ in lines[: layout.header_line]])
    body = text[lines[layout.data_line - 1][1] :]
    body = _without_trailer(single_spaced(body) if layout.delimiter == " " else body, layout)
    table = read_rows(body, layout.data_line + 1, layout.delimiter, _width(layout), _columns(layout), wanted)
    promised = header.get("Points", "")
    if re.fullmatch("[0-9]{1,9}", promised) and table.num_columns and table.num_rows != int(promised):
        message = f"It announces Points={promised} but has {table.num_rows} rows. Copy or export it again."
        raise Reject("truncated" if table.num_rows < int(promised) else "unreadable", message)
    return RawLog("delimited text", table, header)


def _cells(line: str, delimiter: str) -> list[str]:
    check_size(0, 0, line.count(delimiter) if delimiter != " " else 0)
    try:
        row = next(
            csv.reader(
                [single_spaced(line) if delimiter == " " else line],
                delimiter=delimiter,
                skipinitialspace=True,
            ),
            [],
        )
    except csv.Error:
        return []
    return [trim(cell) for cell in row]


def _numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _layout(lines: list[str]) -> _Layout:
    """The widest row of names that has a row of numbers under it."""
    for delimiters in ("\t;,|", " "):
        found = [layout for delimiter in delimiters for layout in _layouts(lines, delimiter)]
        if found:
            return max(found, key=lambda layout: sum(map(bool, layout.names)))
    raise unreadable(
        f"No row of column names with numbers under it is in its first {limits.MAX_PREAMBLE_LINES:,} lines. "
        "If it is not a log, move it out or begin its name with _."
    )


def _layouts(lines: list[str], delimiter: str) -> list[_Layout]:
    layouts: list[_Layout] = []
    above: list[tuple[int, list[str]]] = []  # the rows of words since the last row of numbers
    numeric_rows = 0
    for number, line in enumerate(lines):
        cells = _cells(line, delimiter) if delimiter in line or delimiter == " " else []
        if sum(map(bool, cells)) < 2:
            continue
        if _numbers(cells) < 2 or _are_units(cells):
            above.append((number, cells))
            numeric_rows = 0
            continue
        units = above.pop()[1] if len(above) > 1 and _are_units(above[-1][1]) else []
        if above:
            layouts.append(_Layout(delimiter, above[-1][0], number, above[-1][1], units, cells))
        above, numeric_rows = [], numeric_rows + 1
        if layouts and numeric_rows >= 50:
            break
    return layouts


def _are_units(cells: list[str]) -> bool:
    words = [cell for cell in cells if cell not in ("", "-")]
    units = sum(is_unit(cell) or cell[0] + cell[-1] in ("[]", "()") for cell in words if len(cell) < 30)
    # A logger has units that we do not know, but those repeat, and names do not.
    return 2 * units > len(words) or (units >= 3 and len(set(words)) < len(words) and is_unit(words[0]))


def _preamble(lines: list[str]) -> dict[str, str]:
    entries = (_ENTRY.match(line.replace("：", ":")) for line in lines)
    return {narrow(entry[1]): entry[2].strip(' \t,;"') for entry in entries if entry}


def _named(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _width(layout: _Layout) -> int:
    """A trailing delimiter may be on the header or the rows alone. On both, the widths must agree."""
    names, row = layout.names, layout.first_row
    fits = len(row) == len(names) or (_named(row) <= _named(names) <= len(row) and (names[-1] or row[-1]))
    if not fits or _named(row) > _named(names):
        raise shifted(layout.data_line + 1, _named(row), _named(names))
    if layout.units and not _named(layout.units) <= _named(names) <= len(layout.units):
        raise shifted(layout.header_line + 2, len(layout.units), _named(names))
    return len(row)


def _columns(layout: _Layout) -> list[tuple[str, str]]:
    columns = []
    for index, heading in enumerate(layout.names):
        name, unit = split_unit(heading.lstrip("% ").removeprefix("# ") if index == 0 else heading)
        below = layout.units[index].strip("[]") if index < len(layout.units) else ""
        columns.append((name, unit or (below[1:-1] if below[:1] + below[-1:] == "()" else below)))
    return columns


def _without_trailer(body: str, layout: _Layout) -> str:
    """Less the text after the last row, and a last row that was cut off in the writing."""
    body = body.rstrip("\n")
    end = len(body)
    for _ in range(limits.MAX_PREAMBLE_LINES):
        start = body.rfind("\n", 0, end) + 1
        cells = _cells(body[start : min(end, start + limits.MAX_LINE_BYTES)], layout.delimiter)
        is_cut = end == len(body) and len(cells) < len(layout.first_row)
        if start == 0 or (_numbers(cells) >= 2 and not is_cut):
            break
        end = start - 1
    return body[:end] + "\n"
