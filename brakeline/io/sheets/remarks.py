"""Note what a sheet holds that is left out or hidden: worksheets, columns, rows and cells."""

from collections.abc import Collection, Sequence

from brakeline.io.notices import note
from brakeline.io.sheets.grid import Grid, Mark, column_letters
from brakeline.io.text import shown

_MOST_NAMED = 8


def note_unread_worksheet(grid: Grid) -> None:
    """Note a worksheet from which nothing is read, unless it is empty."""
    if any(map(any, grid.rows)):
        note(
            "unread_worksheet",
            f"The worksheet {grid.worksheet()!r} is not read, because it has no table with the needed "
            "headings. If it holds data, give it the header row.",
            grid.source,
        )


def note_unread_rows(grid: Grid, rows: Sequence[int]) -> None:
    """Note the comments, examples and totals that stand among a table's rows."""
    if rows:
        note(
            "unread_row",
            f"Comments, examples and totals have no effect ({_places(grid, rows)}). "
            "If one is about a run, write it in that run's columns.",
            grid.source,
        )


def note_merged(grid: Grid, rows: Sequence[int]) -> None:
    """Note the rows whose blanks were taken for merged cells."""
    if rows:
        note(
            "merged_cells",
            f"Blank cells are read as merged with the cell above them ({_places(grid, rows)}). "
            "Fill them in to confirm this.",
            grid.source,
        )


def note_unread_columns(
    grid: Grid, rows: Sequence[int], header: Sequence[str], read: Collection[int]
) -> None:
    """Note the columns that hold values and are not read."""
    width = max((len(grid.rows[row]) for row in rows), default=0)
    unread = [
        shown(header[column]) if column < len(header) and header[column] else column_letters(column)
        for column in range(width)
        if column not in read and any(column < len(grid.rows[row]) and grid.rows[row][column] for row in rows)
    ]
    if unread:
        note(
            "unread_column",
            f"These columns have no effect: {', '.join(unread)}. If one should, correct its heading.",
            grid.source,
        )


def note_formatting(grid: Grid, rows: Sequence[int], read: Collection[int]) -> None:
    """Note the struck and the hidden parts of a table, and what was done with them."""
    if not grid.worksheets:
        return
    used = [row for row in rows if row not in grid.struck_rows]
    if struck := [row for row in rows if row in grid.struck_rows]:
        note_struck(grid, struck)
    if corrected := [r for r in used if any(grid.marks.get((r, c)) is Mark.PARTLY_STRUCK for c in read)]:
        note(
            "struck_through",
            f"Part of a cell is struck through, and only the rest is read ({_places(grid, corrected)}). "
            "Delete the struck text to confirm this.",
            grid.source,
        )
    hidden = [grid.place(row) for row in used if row in grid.hidden_rows]
    hidden += [
        f"column {column_letters(column)}"
        for column in sorted(grid.hidden_columns.intersection(read))
        if any(grid.rows[row][column] for row in used)
    ]
    hidden += [f"worksheet {name!r}" for name in sorted(grid.hidden_worksheets)] if used else []
    if hidden:
        note(
            "hidden_content",
            f"Hidden cells are read like any others ({_first_few(hidden)}). "
            "Show them if they count, or delete them if they do not.",
            grid.source,
        )


def note_struck(grid: Grid, rows: Sequence[int]) -> None:
    """Note that struck text in these rows is left out."""
    note(
        "struck_through",
        f"What is struck through is left out ({_places(grid, rows)}). "
        "Delete it to confirm this, or remove the line if it counts.",
        grid.source,
    )


def _places(grid: Grid, rows: Sequence[int]) -> str:
    return _first_few([grid.place(row) for row in rows])


def _first_few(places: Sequence[str]) -> str:
    left = len(places) - _MOST_NAMED
    return "; ".join(places[:_MOST_NAMED]) + (f"; +{left:,}" if left > 0 else "")
