"""Note what a sheet holds that is left out or hidden: worksheets, columns, rows and cells."""

from collections.abc import Collection, Sequence

from brakeline.io.notices import note
from brakeline.io.sheets.grid import Grid, Mark, column_letters
from brakeline.io.text import shown
from brakeline.messages import joined, message

_MOST_NAMED = 8


def note_unread_worksheet(grid: Grid) -> None:
    """Note a worksheet from which nothing is read, unless it is empty."""
    if grid.worksheets and any(map(any, grid.rows)):
        note(
            "unread_worksheet",
            message(
                "The worksheet {worksheet!r} is not read, because it has no table with the needed "
                "headings. If it holds data, give it the header row.",
                worksheet=grid.worksheet(),
            ),
            grid.source,
        )


def note_unread_rows(grid: Grid, rows: Sequence[int]) -> None:
    """Note the comments, examples and totals that stand among a table's rows."""
    if rows:
        note(
            "unread_row",
            message(
                "Comments, examples and totals have no effect ({places}). If one is about a run, write it in "
                "that run's columns.",
                places=_places(grid, rows),
            ),
            grid.source,
        )


def note_merged(grid: Grid, rows: Sequence[int]) -> None:
    """Note the rows whose blanks were taken for merged cells."""
    if rows:
        note(
            "merged_cells",
            message(
                "Blank cells are read as merged with the cell above them ({places}). Fill them in to confirm "
                "this.",
                places=_places(grid, rows),
            ),
            grid.source,
        )


def note_dated_ids(grid: Grid, rows: Sequence[int], column: str) -> None:
    """Note the rows whose id in this column looks like a date."""
    if rows:
        note(
            "id_as_date",
            message(
                "The {column} is a date ({places}). Excel makes one of an id such as 1-2, so it is read as "
                "that id where only one fits. Format the column as text, and type the ids again.",
                column=column,
                places=_places(grid, rows),
            ),
            grid.source,
        )


def note_unread_columns(
    grid: Grid, rows: Sequence[int], header: Sequence[str], read: Collection[int]
) -> None:
    """Note the columns that hold values and are not read."""
    width = max((len(grid.rows[row]) for row in rows), default=0)
    unread = []
    for column in range(width):
        if column not in read and _has_values(grid, rows, column):
            heading = header[column] if column < len(header) else ""
            unread.append(shown(heading) if heading else column_letters(column))
    if unread:
        note(
            "unread_column",
            message(
                "These columns have no effect: {columns}. If one should, correct its heading.",
                columns=joined(unread),
            ),
            grid.source,
        )


def note_formatting(grid: Grid, rows: Sequence[int], read: Collection[int]) -> None:
    """Note the struck and the hidden parts of a table, and what was done with them."""
    if not grid.worksheets:
        return
    used = [row for row in rows if row not in grid.struck_rows]
    if struck := [row for row in rows if row in grid.struck_rows]:
        note_struck(grid, struck)
    if corrected := [row for row in used if _is_partly_struck(grid, row, read)]:
        note(
            "struck_through",
            message(
                "Part of a cell is struck through, and only the rest is read ({places}). Delete the struck "
                "text to confirm this.",
                places=_places(grid, corrected),
            ),
            grid.source,
        )
    if hidden := _hidden_parts(grid, used, read):
        note(
            "hidden_content",
            message(
                "Hidden cells are read like any others ({hidden}). Show them if they count, or delete them "
                "if they do not.",
                hidden=first_few(hidden),
            ),
            grid.source,
        )


def note_struck(grid: Grid, rows: Sequence[int]) -> None:
    """Note that struck text in these rows is left out."""
    note(
        "struck_through",
        message(
            "What is struck through is left out ({places}). Delete it to confirm this, or remove the line if "
            "it counts.",
            places=_places(grid, rows),
        ),
        grid.source,
    )


def _has_values(grid: Grid, rows: Sequence[int], column: int) -> bool:
    return any(column < len(grid.rows[row]) and grid.rows[row][column] for row in rows)


def _is_partly_struck(grid: Grid, row: int, read: Collection[int]) -> bool:
    return any(grid.marks.get((row, column)) is Mark.PARTLY_STRUCK for column in read)


def _hidden_parts(grid: Grid, rows: Sequence[int], read: Collection[int]) -> list[str]:
    if not rows:
        return []
    hidden = [grid.place(row) for row in rows if row in grid.hidden_rows]
    for column in sorted(grid.hidden_columns.intersection(read)):
        if _has_values(grid, rows, column):
            hidden.append(message("column {letters}", letters=column_letters(column)))
    return hidden + [message("worksheet {name!r}", name=name) for name in sorted(grid.hidden_worksheets)]


def _places(grid: Grid, rows: Sequence[int]) -> str:
    return first_few([grid.place(row) for row in rows])


def first_few(places: Sequence[str], most: int = _MOST_NAMED) -> str:
    """Join the first few of some places, and count the others."""
    named = list(places[:most])
    if len(places) > most:
        named.append(f"+{len(places) - most:,}")
    return joined(named, "; ")
