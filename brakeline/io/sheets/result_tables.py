"""Find the tables of a result sheet: one plain table, or the official form's many with titles above them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import takewhile

from brakeline.io.sheets import remarks
from brakeline.io.sheets.cases import CASE_UNITS
from brakeline.io.sheets.grid import Grid, Mark
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.labels import read_labels, read_title
from brakeline.io.sheets.repeats import DITTO_MARKS
from brakeline.io.sheets.result_cells import SPEED_COLUMNS
from brakeline.io.sheets.sheet import OutsideValue, Sheet, is_closing, is_note
from brakeline.io.sheets.table import join_if_continued, read_header
from brakeline.io.sheets.values import parse_moment
from brakeline.model.rules.book import RuleBook

# The form's columns that follow from the others. Brakeline works them out again.
DERIVED = ("reduction_rate", "median_rate", "points", "basis", "driven_on", "review")
REVIEWS_WORKSHEET = "審査 Reviews"  # of the form that Brakeline writes; it holds no results
_HEADINGS = Headings(
    dict.fromkeys(("vehicle_id", "name", "attempt", "test_date", "outcome", "track", "run_id", *DERIVED), "")
    | CASE_UNITS
    | dict.fromkeys(SPEED_COLUMNS, "km/h")
    | {"warning_lead_s": "s"}
)
# Attached tables 2 and 3 have one layout. A line at the top says who fills each in.
LAB, MAKER = "lab", "maker"
_FILLED_BY = "filled_by"
_FORM_HEADS = {
    LAB: re.compile("試験機関記入用|filled out by examining officer", re.IGNORECASE),
    MAKER: re.compile("事前データ用|for advance data", re.IGNORECASE),
}


def find_tables(grids: Sequence[Grid], rules: RuleBook) -> list[Sheet]:
    """Find each table of runs. What labels and titles above it state is in its `outside`."""
    scans = _scan_worksheets(grids, rules)
    found = [table for scan in scans for table in scan.tables]
    # A table without an outcome or an attempt, beside ones that have them, is a summary.
    tables = [table for table in found if table.columns.keys() & {"outcome", "attempt"}] or found
    labels_in_use = {id(given) for table in tables for given in table.outside.values()}
    for scan in scans:
        if any(table in tables for table in scan.tables):
            scan.tables[0].check_nothing_above()
            summaries = [table.header_row for table in scan.tables if table not in tables]
            remarks.note_unread_rows(scan.grid, summaries)
        elif tables and labels_in_use.isdisjoint(map(id, scan.own_labels)):
            remarks.note_unread_worksheet(scan.grid)
    return tables


def has_table_of_runs(grid: Grid) -> bool:
    """Tell whether a worksheet has a header with a test speed and an outcome, as the form has."""
    return any(_headings_in(cells) >= {"test_speed_kph", "outcome"} for cells in grid.rows)


def filled_by(table: Sheet, party: str) -> str | None:
    """Give the place of the line that says that the table is the LAB's or the MAKER's, if there is one."""
    head = table.outside.get(_FILLED_BY)
    return head.place if head and head.text == party else None


def _scan_worksheets(grids: Sequence[Grid], rules: RuleBook) -> list["_Scan"]:
    scans: list[_Scan] = []
    cover: dict[str, OutsideValue] = {}  # the labels of a worksheet without tables hold for those after it
    last: _Scan | None = None  # of the worksheet on which the last table is
    for grid in grids:
        if grid.worksheet() == REVIEWS_WORKSHEET:
            continue
        headless = list(takewhile(lambda cells: not _is_header(cells), grid.rows))
        if last and join_if_continued(last.tables[-1], grid, headless):
            last.read_on()
            continue
        scans.append(scan := _Scan(grid, rules, cover))
        if not scan.tables:
            cover = scan.labels
            continue
        last = scan
        if _FILLED_BY in scan.labels:  # a form may go on over several worksheets
            cover = cover | {_FILLED_BY: scan.labels[_FILLED_BY]}
    return scans


class _Scan:
    """Reads a worksheet from top to bottom, and keeps the labels and the title that are in force."""

    def __init__(self, grid: Grid, rules: RuleBook, labels: dict[str, OutsideValue]) -> None:
        self.grid, self.rules = grid, rules
        self.tables: list[Sheet] = []
        self.labels = dict(labels)
        self.own_labels: list[OutsideValue] = []
        self._title: dict[str, OutsideValue] = {}
        self._last_title: dict[str, OutsideValue] = {}
        self._fresh: set[str] = set()  # the labels given since the last table
        self._in_table = False
        self._next_row = 0
        self.read_on()

    def read_on(self) -> None:
        """Read the grid's rows that are not yet read."""
        grid = self.grid
        while (row := self._next_row) < len(grid.rows):
            cells = grid.rows[row]
            self._next_row += 1
            if not any(cells):
                continue
            if _is_header(cells) and row not in grid.struck_rows:
                table, self._next_row = read_header(grid, row, _HEADINGS)
                # A plain table repeats its header on each page, and ditto marks reach across that.
                is_repeat = (
                    self._is_plain() and not self._last_title and table.header == self.tables[-1].header
                )
                if not is_repeat or table.written_in != self.tables[-1].written_in:
                    self._begin(table, self._title)
            elif self._is_data(cells):
                self._add_data(row)
            else:
                self._read_text(row, self._unstruck(row))

    def _begin(self, table: Sheet, title: dict[str, OutsideValue]) -> None:
        stated = self.labels | title
        table.outside = {name: given for name, given in stated.items() if name not in table.columns}
        self.tables.append(table)
        self._title = self._last_title = title
        self._fresh, self._in_table = set(), True

    def _is_data(self, cells: list[str]) -> bool:
        if not self.tables:
            return False
        if self._is_plain() and cells.count("") < len(cells) - 2:
            return True
        first = next(filter(None, cells))
        return (first[0].isdigit() or first in DITTO_MARKS) and cells.count("") < len(cells) - 1

    def _is_plain(self) -> bool:
        return bool(self.tables) and "scenario" in self.tables[-1].columns

    def _add_data(self, row: int) -> None:
        """Add a row to the last table. Under a new title or label, it begins a table with that header."""
        last = self.tables[-1]
        if not self._in_table and (self._title or self._fresh):
            table = Sheet(self.grid, last.header_row, last.header, _HEADINGS)
            table.written_in = last.written_in
            self._begin(table, self._title or self._last_title)
        self.tables[-1].body.append(row)

    def _unstruck(self, row: int) -> list[str]:
        cells = self.grid.rows[row]
        marks = [self.grid.marks.get((row, column)) for column in range(len(cells))]
        if Mark.STRUCK in marks or Mark.PARTLY_STRUCK in marks:
            remarks.note_struck(self.grid, [row])
        return ["" if mark is Mark.STRUCK else cell for cell, mark in zip(cells, marks, strict=True)]

    def _read_text(self, row: int, cells: list[str]) -> None:
        """Read a row outside the tables. Any text ends a title's reach, so no table takes an old title."""
        text, place = " ".join(filter(None, cells)), self.grid.place(row)
        if not text or is_closing(cells):
            return
        if self._in_table:
            self._title, self._in_table = {}, False
        is_form_head = self._read_form_head(cells, place)
        if (labels := read_labels(cells)) or is_form_head:
            for name, value in labels.items():
                self._label(name, OutsideValue(value, place))
        elif is_note(cells):
            # The form has a legend under each table. A plain table's comment is noted with its rows.
            if self._is_plain():
                self.tables[-1].body.append(row)
        elif cells.count("") >= len(cells) - 2 and (title := read_title(text[:500], self.rules)):
            self._take_title({name: OutsideValue(value, place) for name, value in title.items()})
        elif self.tables and not self._title and not self._fresh:
            self.tables[-1].body.append(row)

    def _read_form_head(self, cells: list[str], place: str) -> bool:
        # What follows a label is the user's own text, such as a vehicle's name.
        before_label = takewhile(lambda cell: not cell.endswith((":", "：")), cells)
        text = " ".join(cell for cell in before_label if cell)
        for party, head in _FORM_HEADS.items():
            if head.search(text):
                self.labels[_FILLED_BY] = OutsideValue(party, place)
                return True
        return False

    def _take_title(self, title: dict[str, OutsideValue]) -> None:
        if title.keys() == {"lighting"}:  # it holds for all the tables below it
            self._label("lighting", title["lighting"])
        else:
            self._title.update(title)

    def _label(self, name: str, given: OutsideValue) -> None:
        self.own_labels.append(given)
        if name == "test_date" and name in self._fresh:
            # The form lists each day of testing without saying which run fell on which. The first stands.
            with suppress(ValueError):
                earlier = parse_moment(self.labels[name].text).date()
                if _is_before(given.text, earlier):
                    self.labels[name] = given
            return
        if name in ("vehicle_id", "name"):
            for stale in {"vehicle_id", "name"} - self._fresh:
                self.labels.pop(stale, None)
        self.labels[name] = given
        self._fresh.add(name)


def _is_before(text: str, day: date) -> bool:
    """Compare dates. Text that is no date counts as earlier, so that it is kept and refused."""
    try:
        return parse_moment(text).date() < day
    except ValueError:
        return True


def _headings_in(cells: Sequence[str]) -> set[str]:
    return {found[0] for found in map(_HEADINGS.find, cells) if found}


def _is_header(cells: Sequence[str]) -> bool:
    names = _headings_in(cells)
    return len(names) >= 3 and not names.isdisjoint(("test_speed_kph", "attempt", "outcome"))
