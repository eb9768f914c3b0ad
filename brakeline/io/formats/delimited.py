"""Find the header of a CSV or TSV log among its preamble, rows of units and other rows of words."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import pyarrow as pa

from brakeline.io import limits
from brakeline.io.formats.names import RAW_CAN
from brakeline.io.formats.raw import ColumnFilter, MappedChannels, RawLog, note_misspelt, unreadable
from brakeline.io.formats.rows import NUMBER, has_numbers, shifted, split_line
from brakeline.io.formats.text_log import TextHeader
from brakeline.io.text import Names, name_key, narrow, place_name
from brakeline.io.tracks.vocabulary import CHANNEL_UNITS
from brakeline.io.units import is_any_unit, is_unit, split_unit
from brakeline.messages import message
from brakeline.model.channels import CHANNELS

# A shorter table of numbers may be part of the preamble. Under names that we know, fewer rows settle it.
_ROWS_THAT_SETTLE, _ROWS_UNDER_KNOWN_NAMES, _KNOWN_NAMES = 50, 8, 4
_MOST_HEADER_ROWS = 6
_ENTRY = re.compile(r'[#"\s]*([^:=,;\t"]{1,80})"?[:=,;\t](.*)')
_ENDS_IN_QUOTES = re.compile(r'(?:^|[\t;,| ])"(?:[^"]|"")*$')
_CAN_TRACE = re.compile(r"base (hex|dec) +timestamps|;\$FILEVERSION|\([\d.]+\) v?can\d+ ")
_CAN_COLUMNS = frozenset({"dlc", "databytes"})


class _Row(NamedTuple):
    line: int  # counted from 0
    cells: tuple[str, ...]


class _Layout(NamedTuple):
    delimiter: str
    names: _Row
    units: _Row | None
    first_row: _Row


@dataclass
class _Search:
    """The tables that one delimiter finds, as lines are shown to it."""

    delimiter: str
    known: Names
    layouts: list[_Layout] = field(default_factory=list)
    words: list[_Row] = field(default_factory=list)  # the rows of words since the last row of numbers
    numeric_rows: int = 0

    def is_settled(self) -> bool:
        """Tell whether the last table is long enough to be the log's data."""
        if self.numeric_rows == _ROWS_UNDER_KNOWN_NAMES:
            return _count_known(self.layouts[-1].names.cells, self.known) >= _KNOWN_NAMES
        return self.numeric_rows >= _ROWS_THAT_SETTLE

    def take(self, number: int, line: str) -> bool:
        """Look at the next line, and tell whether it continues a table of numbers."""
        delimiter = self.delimiter
        if delimiter not in line and delimiter != " ":
            return False
        if self.numeric_rows and has_numbers(line.split(delimiter, 4)[:4]):
            self.numeric_rows += 1
            return bool(self.layouts)
        row = _Row(number, _cells(line, delimiter))
        if sum(map(bool, row.cells)) < 2:
            return False
        if not self._is_data(row.cells):
            self.words.append(row)
            self.numeric_rows = 0
            return False
        if self.words:
            self.layouts.append(self._layout(row))
        self.words, self.numeric_rows = [], self.numeric_rows + 1
        return bool(self.layouts) and self.numeric_rows > 1

    def _is_data(self, cells: tuple[str, ...]) -> bool:
        if has_numbers(cells):
            return not _are_units(cells) or _count_known(cells, self.known) == 1
        # A row of a long table has a time and one channel's name, and may have a word for its value.
        return len(cells) > 2 and has_numbers(cells, 1) and _count_known(cells, self.known) == 1

    def _layout(self, first_row: _Row) -> _Layout:
        """Choose the names and the units among the rows of words that are as wide as the data."""
        header = self.words[-2:] if _are_units(self.words[-1].cells) else self.words[-1:]
        for row in reversed(self.words[-_MOST_HEADER_ROWS : -len(header)]):
            if len(row.cells) < _named(first_row.cells):
                break
            header.insert(0, row)
        units = next((row for row in header[1:] if _are_units(row.cells)), None)
        candidates = [row for row in header if units is None or row.line < units.line]
        names = max(candidates, key=self._likeness_to_names) if len(candidates) > 1 else candidates[0]
        return _Layout(self.delimiter, names, units, first_row)

    def _likeness_to_names(self, row: _Row) -> tuple[int, int, int]:
        """Rank a row by its known names, then by its different names, then by its nearness to the data."""
        return _count_known(row.cells, self.known), len(set(row.cells) - {""}), row.line


def parse_delimited_head(
    wanted: ColumnFilter, mapped: MappedChannels, lines: list[str], is_final: bool
) -> TextHeader | None:
    """Find the widest row of names that has rows of numbers under it."""
    if is_final and not any(lines):
        raise unreadable(message("It is empty. Copy or export it again, or remove it."))
    if any(map(_CAN_TRACE.match, lines[:5])):
        raise unreadable(RAW_CAN)
    ours = [channel for name, channel in mapped.items() if name in CHANNEL_UNITS]
    known = Names([*CHANNELS, *(column for channel in ours for column in channel.columns)])
    logical = list(islice(_logical_lines(lines), limits.MAX_PREAMBLE_LINES))
    is_final = is_final or len(logical) == limits.MAX_PREAMBLE_LINES
    layout, is_settled = _find(logical, "\t;,|", known)
    if layout is None:
        layout, is_settled = _find(logical, " ", known)
    if not (is_settled or is_final):
        return None
    if layout is None:
        raise unreadable(
            message(
                "No row of column names with numbers under it is in its first {count:,} "
                "lines. If it is not a log, move it out or begin its name with _.",
                count=limits.MAX_PREAMBLE_LINES,
            )
        )
    width = _width(layout, known)
    columns = _columns(layout.names.cells, layout.units.cells if layout.units else ())[:width]
    chosen = {
        index: column
        for index, column in enumerate(columns)
        if wanted(column[0]) or wanted(place_name(index + 1))
    }
    if (
        len(columns) == width
        and columns[-1][0] == place_name(width)
        and not layout.first_row.cells[width - 1]
    ):
        chosen.pop(width - 1, None)  # it is only a trailing delimiter
    names = tuple(name for name, _ in columns)
    if not _CAN_COLUMNS.isdisjoint(map(name_key, names)) and _count_known(names, known) < _KNOWN_NAMES:
        raise unreadable(RAW_CAN)
    note_misspelt(tuple(names[i] for i in chosen), tuple(n for i, n in enumerate(names) if i not in chosen))
    header = _preamble(lines[: layout.names.line])
    points = header.get("Points", "")
    about = RawLog(message("delimited text"), pa.table({}), header)
    announced_rows = int(points) if re.fullmatch("[0-9]{1,9}", points) else None
    return TextHeader(about, layout.first_row.line, layout.delimiter, width, chosen, announced_rows)


def _logical_lines(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Give each line with its number. A quoted heading that holds line breaks stays in one line."""
    start = 0
    while start < len(lines):
        end = start + 1
        if lines[start].count('"') % 2 and _ENDS_IN_QUOTES.search(lines[start]):
            end = _end_of_quoted(lines, start) or end
        yield start, " ".join(lines[start:end])
        start = end


def _end_of_quoted(lines: list[str], start: int) -> int | None:
    """Find the line after the one that closes the quotes. None means that the first quote was a stray one."""
    last_quoted = start
    for number in range(start + 1, len(lines)):
        quotes = lines[number].count('"')
        if quotes % 2:
            return number + 1
        if quotes:
            last_quoted = number
        elif number - last_quoted > 3:
            break
    return None


def _find(lines: list[tuple[int, str]], delimiters: str, known: Names) -> tuple[_Layout | None, bool]:
    """Give the widest table, and whether later lines can no longer change that."""
    searches, is_settled = [_Search(delimiter, known) for delimiter in delimiters], False
    for number, line in lines:
        # A row that continues one delimiter's table cannot be another's header.
        continued = next((search for search in searches if search.take(number, line)), None)
        if continued and continued.is_settled():
            is_settled = True
            break
    found = [layout for search in searches for layout in search.layouts]
    return max(found, key=lambda layout: sum(map(bool, layout.names.cells)), default=None), is_settled


@lru_cache(maxsize=32)  # a track's logs share their header, which may have hundreds of columns
def _cells(line: str, delimiter: str) -> tuple[str, ...]:
    return tuple(split_line(line, delimiter))


@lru_cache(maxsize=32)
def _count_known(cells: tuple[str, ...], known: Names) -> int:
    return sum(map(known.__contains__, cells))


@lru_cache(maxsize=32)
def _are_units(cells: tuple[str, ...]) -> bool:
    words = [cell for cell in cells if cell not in ("", "-")]
    if all(map(NUMBER.fullmatch, words[:8])):
        return False  # spares a wide row of numbers the search below
    units = sum(is_any_unit(cell) or cell[0] + cell[-1] in ("[]", "()") for cell in words if len(cell) < 30)
    # A logger has units that we do not know, but those repeat, and names do not.
    return 2 * units > len(words) or (units >= 3 and len(set(words)) < len(words) and is_unit(words[0]))


def _preamble(lines: list[str]) -> dict[str, str]:
    entries = (_ENTRY.match(line.replace("：", ":")) for line in lines)
    return {narrow(entry[1]): entry[2].strip(' \t,;"') for entry in entries if entry}


def _named(cells: tuple[str, ...]) -> int:
    """Count the cells up to the last that is not empty."""
    return next((len(cells) - back for back, cell in enumerate(reversed(cells)) if cell), 0)


def _width(layout: _Layout, known: Names) -> int:
    """Count the columns. A trailing delimiter may be on the header or on the rows alone."""
    names, row = layout.names.cells, layout.first_row.cells
    fits = len(row) == len(names) or (_named(row) <= _named(names) <= len(row) and (names[-1] or row[-1]))
    if not fits or (_named(row) > _named(names) and place_name(_named(row)) not in known):
        raise shifted(layout.first_row.line + 1, _named(row), _named(names))
    if (units := layout.units) and not _named(units.cells) <= _named(names) <= len(units.cells):
        raise shifted(units.line + 1, len(units.cells), _named(names))
    return len(row)


@lru_cache(maxsize=32)
def _columns(names: tuple[str, ...], units: tuple[str, ...]) -> list[tuple[str, str]]:
    columns = []
    for index, heading in enumerate(names):
        name, unit = split_unit(heading.lstrip("% ").removeprefix("# ") if index == 0 else heading)
        below = units[index].strip("[]") if index < len(units) else ""
        columns.append(
            (
                name or place_name(index + 1),
                unit or (below[1:-1] if below[:1] + below[-1:] == "()" else below),
            )
        )
    return columns
