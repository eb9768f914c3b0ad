"""Find the tables of a result sheet: one plain table, or the official form's many with titles above them."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from brakeline.case import SYSTEMS
from brakeline.errors import Reject
from brakeline.formats.text import fold, narrow
from brakeline.rules.book import RuleBook
from brakeline.sheets.cases import CASE_UNITS
from brakeline.sheets.grid import Grid
from brakeline.sheets.headings import Headings
from brakeline.sheets.table import Table, is_note
from brakeline.sheets.values import parse_moment
from brakeline.sheets.words import MEANINGS

SPEEDS = ("initial_speed_kph", "impact_speed_kph", "speed_reduction_kph")
HEADINGS = Headings(
    dict.fromkeys(("vehicle_id", "name", "attempt", "test_date", "outcome", "track", "run_id"), "")
    | CASE_UNITS
    | dict.fromkeys(SPEEDS, "km/h")
    | {"warning_lead_s": "s", "reduction_rate": "", "median_rate": ""}
)
_STATED_ABOVE = ("vehicle_id", "name", "protocol", "lighting", "test_date", "track")
_NUMBERING = re.compile(r"^[-\s※]*(?:\(\d+\)|第\d+日|day \d+)?\s*", re.IGNORECASE)
_SECOND_LABEL = re.compile(r"\s(?=(?:場所|place)\s*:)", re.IGNORECASE)
_UNFILLED = re.compile(r"[\s_/()年月日]*")
_MAKERS_FORM = re.compile(r"製作者等?記入用|filled (?:out|in) by (?:the )?(?:vehicle )?manufacturer", re.I)

Stated = dict[str, tuple[str, int]]


def find_tables(grid: Grid, rules: RuleBook) -> Iterator[tuple[Table, list[int]]]:
    """Each table with its rows. What labels and titles above it state is in its `outside`."""
    labels: Stated = {}
    title: Stated = {}
    table: Table | None = None
    rows: list[int] = []
    header_ends = 0
    for row, cells in enumerate(grid.rows):
        if row < header_ends or not any(cells):
            continue
        if _is_header(cells):
            if table:
                yield table, rows
            header, header_ends = _header(grid, row)
            table, rows = Table(grid, row, header, HEADINGS), []
            table.outside = {name: v for name, v in (labels | title).items() if name not in table.columns}
            title = {}
        elif table and "scenario" in table.columns and cells.count("") < len(cells) - 2:
            rows.append(row)
        elif stated := _labels(cells, row):
            labels = _updated(labels, stated, after_table=table is not None)
        elif stated := _title(cells, row, rules):
            title |= stated
        elif _MAKERS_FORM.search("".join(cells)) and not table:
            labels["maker"] = ("", row)
        elif table and not is_note(cells):
            rows.append(row)
    if table:
        yield table, rows


def refuse_makers_form(table: Table) -> None:
    if "maker" in table.outside and "test_date" not in table.columns | table.outside:
        message = f"{table.grid.source} is the maker's form, which holds pre-data. Put those in predata.csv."
        raise Reject("bad_value", message)


def _is_header(cells: Sequence[str]) -> bool:
    names = {found[0] for found in map(HEADINGS.find, cells) if found}
    return len(names) >= 3 and not names.isdisjoint(("test_speed_kph", "attempt", "outcome"))


def _header(grid: Grid, row: int) -> tuple[list[str], int]:
    """The headings, and the row after them. The form's take two rows, and units may take another."""
    header = grid.rows[row]
    for below in range(row + 1, min(row + 4, len(grid.rows))):
        cells = grid.rows[below]
        if not any(map(HEADINGS.find, cells)) or any(re.search(r"\d", cell) for cell in cells):
            return header, below
        header = [a if HEADINGS.find(a) else b or a for a, b in zip_longest(header, cells, fillvalue="")]
    return header, min(row + 4, len(grid.rows))


def _labels(cells: Sequence[str], row: int) -> Stated:
    """Values given as `label: value`, in one cell or in two."""
    stated: Stated = {}
    parts = [part for cell in cells if cell for part in _SECOND_LABEL.split(cell.replace("：", ":"))]
    for part, following in zip_longest(parts, parts[1:], fillvalue=""):
        name, value = _label(part)
        if name and not value and not _label(following)[0] and not following.endswith(":"):
            value = following
        if name and not _UNFILLED.fullmatch(value):
            stated[name] = (value, row)
    return stated


def _label(text: str) -> tuple[str | None, str]:
    label, _, value = text.partition(":")
    found = HEADINGS.find(_NUMBERING.sub("", narrow(label)))
    return (found[0] if found and found[0] in _STATED_ABOVE else None), value.strip()


def _updated(labels: Stated, stated: Stated, after_table: bool) -> Stated:
    """The form lists each day of testing without saying which run fell on which. The first day stands."""
    if after_table and not stated.keys().isdisjoint(("vehicle_id", "name")):
        other = {"vehicle_id", "name"} - stated.keys()
        labels = {name: v for name, v in labels.items() if name not in other or v[1] >= _row(stated) - 2}
    if not after_table and "test_date" in labels and "test_date" in stated:
        try:
            days = [parse_moment(given["test_date"][0]).date() for given in (labels, stated)]
        except ValueError:
            return labels | stated if _is_date(labels["test_date"][0]) else stated | labels
        return stated | labels if days[0] <= days[1] else labels | stated
    return labels | stated


def _row(stated: Stated) -> int:
    return next(iter(stated.values()))[1]


def _is_date(text: str) -> bool:
    try:
        parse_moment(text)
    except ValueError:
        return False
    return True


def _title(cells: Sequence[str], row: int, rules: RuleBook) -> Stated:
    """What a title such as `(3) CBF の AEBS 試験` states. It names a scenario and a system, or a lighting."""
    if cells.count("") < len(cells) - 2 or is_note(cells):
        return {}
    text = narrow(" ".join(cells))
    words = set(re.findall(r"[a-z0-9]+", text.lower()))
    known = {
        "scenario": {name for protocol in rules.editions for name in rules.scenarios(protocol) if name[1:]},
        "system": set(SYSTEMS),
        "lighting": {name for protocol in rules.editions for name in rules.lightings(protocol)},
        "variant": {name for protocol in rules.editions for name in rules.variants(protocol)},
    }
    stated: Stated = {}
    for field, names in known.items():
        found = {name for name in names if name.lower() in words}
        if field in ("lighting", "variant"):
            found |= {w for key, w in MEANINGS[field].items() if key[2:] and key in fold(text) and w in names}
        if found:
            stated[field] = (" and ".join(sorted(found)), row)
    if "variant" not in stated and re.search("部分評価|partial", text, re.IGNORECASE):
        stated["variant"] = (text, row)
    return stated if {"scenario", "system"} <= stated.keys() else {}
