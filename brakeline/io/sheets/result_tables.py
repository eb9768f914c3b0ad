"""Find the tables of a result sheet: one plain table, or the official form's many with titles above them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import zip_longest

from brakeline.errors import Reject
from brakeline.io.sheets.cases import CASE_UNITS
from brakeline.io.sheets.grid import Grid
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.labels import read_labels, read_title
from brakeline.io.sheets.table import Sheet, Stated, is_note
from brakeline.io.sheets.values import parse_moment
from brakeline.model.rules.book import RuleBook

SPEEDS = ("initial_speed_kph", "impact_speed_kph", "speed_reduction_kph")
_HEADINGS = Headings(
    dict.fromkeys(("vehicle_id", "name", "attempt", "test_date", "outcome", "track", "run_id"), "")
    | CASE_UNITS
    | dict.fromkeys(SPEEDS, "km/h")
    | {"warning_lead_s": "s", "reduction_rate": "", "median_rate": ""}
)
_PREDATA_FORM = re.compile("事前データ用|for advance data", re.IGNORECASE)
_MOST_HEADER_ROWS = 4

Found = tuple[Sheet, list[int]]


def find_tables(grids: Sequence[Grid], rules: RuleBook) -> list[Found]:
    """Each table with its rows. What labels and titles above it state is in its `outside`."""
    found: list[Found] = []
    cover: dict[str, Stated] = {}  # the labels of a worksheet without tables hold for those after it
    for grid in grids:
        scan = _Scan(grid, rules, cover)
        found += scan.tables
        cover = cover if scan.tables else scan.labels
    return found


class _Scan:
    def __init__(self, grid: Grid, rules: RuleBook, labels: dict[str, Stated]) -> None:
        self.grid, self.rules = grid, rules
        self.tables: list[Found] = []
        self.labels = dict(labels)
        self._title: dict[str, Stated] = {}
        self._fresh: set[str] = set()  # the labels given since the last table
        self._in_table = False
        header_ends = 0
        for row, cells in enumerate(grid.rows):
            if row < header_ends or not any(cells):
                continue
            if _is_header(cells):
                header, header_ends = _header(grid, row)
                self._begin_table(row, header)
                header_ends += header_ends < len(grid.rows) and self.tables[-1][0].take_units(header_ends)
            elif self._is_data(cells):
                self.tables[-1][1].append(row)
            else:
                self._read_text(row, cells)

    def _begin_table(self, row: int, header: list[str]) -> None:
        table = Sheet(self.grid, row, header, _HEADINGS)
        stated = self.labels | self._title
        table.outside = {name: given for name, given in stated.items() if name not in table.columns}
        self.tables.append((table, []))
        self._fresh, self._in_table = set(), True

    def _is_data(self, cells: list[str]) -> bool:
        if not self.tables:
            return False
        if "scenario" in self.tables[-1][0].columns and cells.count("") < len(cells) - 2:
            return True
        return next(filter(None, cells))[0].isdigit() and cells.count("") < len(cells) - 1

    def _read_text(self, row: int, cells: list[str]) -> None:
        """Any text ends a title's reach, so a table never takes the title of the one before it."""
        text, place = " ".join(filter(None, cells)), self.grid.place(row)
        if self._in_table:
            self._title, self._in_table = {}, False
        if labels := read_labels(cells):
            for name, value in labels.items():
                self._label(name, Stated(value, place))
        elif _PREDATA_FORM.search(text):
            message = f"{self.grid.source}, {place}: this form holds pre-data. Put those in predata.csv."
            raise Reject("bad_value", message)
        elif is_note(cells):
            return
        elif cells.count("") >= len(cells) - 2 and (title := read_title(text[:500], self.rules)):
            stated = {name: Stated(value, place) for name, value in title.items()}
            (self.labels if title.keys() == {"lighting"} else self._title).update(stated)
        elif self.tables and not self._title and not self._fresh:
            self.tables[-1][1].append(row)

    def _label(self, name: str, given: Stated) -> None:
        if name == "test_date" and name in self._fresh:
            # The form lists each day of testing without saying which run fell on which. The first stands.
            with suppress(ValueError):
                earlier = parse_moment(self.labels[name].text).date()
                self.labels[name] = given if _is_before(given.text, earlier) else self.labels[name]
            return
        if name in ("vehicle_id", "name"):
            for stale in {"vehicle_id", "name"} - self._fresh:
                self.labels.pop(stale, None)
        self.labels[name] = given
        self._fresh.add(name)


def _is_before(text: str, day: date) -> bool:
    """Also true for text that is no date, so that it is kept and refused."""
    try:
        return parse_moment(text).date() < day
    except ValueError:
        return True


def _is_header(cells: Sequence[str]) -> bool:
    names = {found[0] for found in map(_HEADINGS.find, cells) if found}
    return len(names) >= 3 and not names.isdisjoint(("test_speed_kph", "attempt", "outcome"))


def _header(grid: Grid, row: int) -> tuple[list[str], int]:
    """The headings, and the row after them. The form's take two rows."""
    header, end = grid.rows[row], row + 1
    for cells in grid.rows[end : row + _MOST_HEADER_ROWS]:
        if not any(map(_HEADINGS.find, cells)) or any(re.search(r"\d", cell) for cell in cells):
            break
        header = [a if _HEADINGS.find(a) else b or a for a, b in zip_longest(header, cells, fillvalue="")]
        end += 1
    return header, end
