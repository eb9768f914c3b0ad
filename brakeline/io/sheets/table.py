"""Find the tables of a plain sheet: vehicles, pre-data, points, reviews or a run log."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import zip_longest

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.faults import Faults
from brakeline.io.notices import note
from brakeline.io.sheets.formats import read_grids
from brakeline.io.sheets.grid import Grid
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.remarks import note_unread_worksheet
from brakeline.io.sheets.sheet import Sheet
from brakeline.messages import joined, message

_MOST_HEADER_ROWS = 4


def read_tables(
    content: bytes,
    source: str,
    headings: Headings,
    needed: Sequence[str],
    keys: Collection[str] = (),
    kept: Collection[str] = (),
) -> list[Sheet]:
    """Read a file, and give its tables as `tables_in` finds them."""
    return tables_in(read_grids(content, source), source, headings, needed, keys, kept)


def tables_in(
    grids: Sequence[Grid],
    source: str,
    headings: Headings,
    needed: Sequence[str],
    keys: Collection[str] = (),
    kept: Collection[str] = (),
) -> list[Sheet]:
    """Find each table that has most of the `needed` columns or one of `keys`. Other worksheets are noted.

    `kept` names the user's own columns. Raises Reject if there is no table, or one lacks a needed column.
    """
    is_meant = partial(_is_meant, needed=needed, keys=keys)
    tables: list[Sheet] = []
    unread: list[Grid] = []
    for grid in grids:
        first = first_table(grid, headings)
        if first and is_meant(first):
            tables += _with_tables_below(first, is_meant)
        elif not (tables and _continue(tables[-1], grid)):
            unread.append(grid)
    for grid in unread:
        _refuse_stray_rows(grid, tables)
        note_unread_worksheet(grid)
    # Failing a table that is meant, any header will do to say what it lacks.
    tables = tables or [table for grid in unread if (table := first_table(grid, headings))]
    if not tables:
        names = joined(needed or list(headings.units)[:2])
        raise Reject(
            "missing_column",
            message("{source} has no header row. Add one that names {names}.", source=source, names=names),
        )
    for table in tables:
        table.keep(kept)
        table.check_header(needed)
    return tables


def _is_meant(table: Sheet, needed: Sequence[str], keys: Collection[str]) -> bool:
    if keys:
        return not table.columns.keys().isdisjoint(keys)
    return not needed or 2 * sum(name in table.columns for name in needed) > len(needed)


def read_header(grid: Grid, row: int, headings: Headings) -> tuple[Sheet, int]:
    """Begin a table at a header, and give its first row. A header may take several rows, and have units."""
    header, end = grid.rows[row], row + 1
    for cells in grid.rows[end : row + _MOST_HEADER_ROWS]:
        if not _is_mostly_headings(cells, headings):
            break
        pairs = zip_longest(header, cells, fillvalue="")
        header = [upper if headings.find(upper) or not lower else lower for upper, lower in pairs]
        end += 1
    table = Sheet(grid, row, header, headings)
    if end < len(grid.rows) and table.take_units(end):
        end += 1
    return table, end


def join_if_continued(table: Sheet, grid: Grid, rows: Sequence[Sequence[str]]) -> bool:
    """Append a worksheet to the table's grid if `rows`, which have no header, are like the table's own."""
    if not table.row_pattern().fits_most(rows):
        return False
    note(
        "continued_table",
        message(
            "The worksheet {worksheet!r} has no header, and is read as more rows of the table before it. "
            "Give it the header row to confirm this.",
            worksheet=grid.worksheet(),
        ),
        grid.source,
    )
    table.grid.append(grid)
    return True


@contextmanager
def stopping_the_job(outer: Faults | None = None) -> Iterator[Faults]:
    """Gather the faults of a sheet on which every score depends, and raise them or add them to `outer`."""
    faults = Faults()
    with faults.gathering():
        yield faults
    faults.hand_to(outer)


def first_table(grid: Grid, headings: Headings) -> Sheet | None:
    """Take as the header the first of the rows that name most columns, since a title may name one too."""
    counts = []
    for row, cells in enumerate(grid.rows[: limits.MAX_PREAMBLE_LINES]):
        named = set(map(headings.find, cells)) - {None}
        counts.append(0 if row in grid.struck_rows else len(named))
    if not any(counts):
        return None
    row = counts.index(max(counts))
    for earlier in range(row):  # a second table may be wider than the first
        if counts[earlier] > 1 and _is_header(grid.rows[earlier], headings):
            row = earlier
            break
    table, start = read_header(grid, row, headings)
    table.body = list(range(start, len(grid.rows)))
    return table


def _with_tables_below(first: Sheet, is_meant: Callable[[Sheet], bool]) -> list[Sheet]:
    """Split the rows at each further header, whose columns may be in another order."""
    grid, headings, rows = first.grid, first.headings, first.body
    tables, first.body, start = [first], [], 0
    for row in rows:
        cells = grid.rows[row]
        if row < start or not any(cells):
            continue
        if cells != tables[-1].header and row not in grid.struck_rows and _is_header(cells, headings):
            table, end = read_header(grid, row, headings)
            if is_meant(table):
                tables.append(table)
                start = end
                continue
        tables[-1].body.append(row)
    first.check_nothing_above()
    return tables


def _continue(table: Sheet, grid: Grid) -> bool:
    start, pattern = len(table.grid.rows), table.row_pattern()
    if not join_if_continued(table, grid, grid.rows):
        return False
    # Titles come before the first row of data.
    first = next(
        row for row, cells in enumerate(grid.rows) if sum(map(bool, cells)) > 1 or pattern.fits(cells)
    )
    table.body += range(start + first, len(table.grid.rows))
    return True


def _refuse_stray_rows(grid: Grid, tables: Sequence[Sheet]) -> None:
    """Refuse a worksheet of a table's rows that comes before the table, or begins in another column."""
    indent = min((_indent(cells) for cells in grid.rows if any(cells)), default=0)
    for table in tables:
        if table.row_pattern().fits_most(
            [""] * _indent(table.header) + cells[indent:] for cells in grid.rows
        ):
            raise Reject(
                "missing_column",
                message(
                    "{source}, worksheet {worksheet!r} looks like more rows of the table, but has no "
                    "header row. Add one, or move the worksheet to another file.",
                    source=grid.source,
                    worksheet=grid.worksheet(),
                ),
            )


def _indent(cells: Sequence[str]) -> int:
    return next((column for column, cell in enumerate(cells) if cell), 0)


def _is_header(cells: Sequence[str], headings: Headings) -> bool:
    return sum(map(bool, map(headings.find, cells))) > 1 and _is_mostly_headings(cells, headings)


def _is_mostly_headings(cells: Sequence[str], headings: Headings) -> bool:
    """Tell headings from data, in which a word such as 車両 may be a value."""
    others = [cell for cell in cells if cell and not headings.find(cell)]
    known = sum(map(bool, cells)) - len(others)
    return known >= max(len(others), 1) and not any(re.search(r"\d", cell) for cell in others)
