"""Fill the cells that stand for the cell above: ditto marks, and merged cells that were saved as CSV."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from brakeline.io.sheets.grid import Grid, Mark
from brakeline.io.text import narrow

_DITTO_SPELLINGS = (
    "〃 〃〃 々 仝 同 ″ “ ” ＂ \" '' ’’ ↑ ↓ 同上 （同上） (同上) 上に同じ 上と同じ 上記と同じ "
    "ditto Ditto DITTO do. Do."
)
DITTO_MARKS = frozenset(_DITTO_SPELLINGS.split())
_ATTEMPT = re.compile(
    r"(?:第|#|no\.?)? ?([1-9][0-9]{0,2})(?:[.,]0+)? ?(?:回目|回|本目|st|nd|rd|th)?(?: / .*)?"
)
_SPEED = "test_speed_kph"
_NEVER_BLANK = ("vehicle_id", "scenario", "system", "test_date")
_MAY_BE_BLANK = ("protocol", "lighting", "track")
_OF_A_DESCRIBED_RUN = ("started_at", "start_time", "brake_temp_c", _SPEED)
_CASE = ("vehicle_id", "protocol", "lighting", "scenario", "system", "variant", _SPEED)


def attempt_number(text: str) -> int | None:
    """Read `2`, `2回目` or `2nd` as 2."""
    match = _ATTEMPT.fullmatch(narrow(text).lower())
    return int(match[1]) if match else None


def fill_dittos(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> None:
    """Replace each ditto mark by the cell above it. One that could mean two things is marked instead."""
    if all(DITTO_MARKS.isdisjoint(grid.rows[row]) for row in rows):
        return
    for column in columns:
        above, has_had_value = None, False
        for row in rows:
            cells = grid.rows[row]
            if cells[column] in DITTO_MARKS:
                # Under a blank, it may mean that blank or the last value before it.
                if above is None or (has_had_value and not grid.rows[above][column]):
                    grid.marks[row, column] = Mark.LONE_DITTO
                else:
                    _copy(grid, above, row, column)
            above, has_had_value = row, has_had_value or bool(cells[column])


def fill_merged(grid: Grid, rows: Sequence[int], columns: Mapping[str, int]) -> dict[int, set[str]]:
    """Fill the blanks under a case's cells, and give the columns that were filled in each row.

    A column counts as merged only if it has at least as many blanks as repeats. So a cell that someone
    forgot in a column that is otherwise written out stays blank, and is refused.
    """
    describes_cases = "attempt" in columns or {"scenario", "system"} <= columns.keys()
    if not describes_cases or _SPEED not in columns:
        return {}
    texts = {
        name: [grid.rows[row][columns[name]] for row in rows]
        for name in (*_NEVER_BLANK, *_MAY_BE_BLANK, _SPEED)
        if name in columns
    }
    merged = [name for name, cells in texts.items() if _looks_merged(name, cells)]
    if not merged and all(texts[_SPEED]):
        return {}
    filled: dict[int, set[str]] = {}
    for above, row in pairwise(rows):
        before, now = _cells_by_name(grid, above, columns), _cells_by_name(grid, row, columns)
        for name in _merged_names(before, now, merged):
            if before.get(name) and not now[name]:
                filled.setdefault(row, set()).add(name)
                _copy(grid, above, row, columns[name])
    return filled


def _cells_by_name(grid: Grid, row: int, columns: Mapping[str, int]) -> dict[str, str]:
    return {name: grid.rows[row][column] for name, column in columns.items()}


def _looks_merged(name: str, cells: Sequence[str]) -> bool:
    repeats = sum(bool(one) and one == other for one, other in pairwise(cells))
    # A track may be given for a few runs only. A merged one begins in the first row.
    return cells.count("") >= max(repeats, 1) and (name != "track" or bool(cells[0]))


def _merged_names(before: Mapping[str, str], now: Mapping[str, str], merged: Sequence[str]) -> set[str]:
    def is_same(*names: str) -> bool:
        return all(now.get(name, "") in ("", before.get(name)) for name in names)

    is_run_log = "attempt" not in now and ("run_id" in now or "file" in now)
    if is_run_log and not any(map(now.get, _OF_A_DESCRIBED_RUN)):
        return set()  # the row only adds something, such as a foul, to a log that describes itself
    attempts = [attempt_number(cells.get("attempt", "")) or 0 for cells in (before, now)]
    is_same_case = 0 < attempts[0] < attempts[1] and is_same(*_CASE)
    names = {name for name in merged if name in _NEVER_BLANK and not now[name]}
    if not is_same("vehicle_id"):
        names.discard("test_date")
    # A blank speed needs a sign that the case goes on: a later attempt, or a run log's next run.
    is_next_run = is_run_log and _SPEED in merged
    if not now[_SPEED] and (is_same_case or (is_next_run and is_same(*_CASE))):
        names |= set(_CASE)
    elif is_same_case and names - {"test_date"}:
        names.add("variant")
    # A blank means something in these columns, so they follow only where another column shows a merge.
    if names:
        names.update(name for name in merged if name in _MAY_BE_BLANK)
    return names


def _copy(grid: Grid, above: int, row: int, column: int) -> None:
    grid.rows[row][column] = grid.rows[above][column]
    if (mark := grid.marks.get((above, column))) and above not in grid.struck_rows:
        grid.marks[row, column] = mark
