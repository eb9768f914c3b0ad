"""One row of a run log: how it is read, and whether it agrees with another row or with a log."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta
from typing import Any

from brakeline.errors import Reject
from brakeline.io.sheets.sheet import Sheet
from brakeline.io.sheets.values import is_blank, is_no_reason, parse_moment
from brakeline.io.text import id_key, narrow
from brakeline.messages import joined, message
from brakeline.model.channels import NUMBER_DESCRIPTORS, TEXT_DESCRIPTORS
from brakeline.model.facts.fact import USER_PREFIX
from brakeline.model.rules.book import JAPAN
from brakeline.model.user_columns import VARIES, is_user_fact

Row = dict[str, Any]  # descriptors, kept columns, and the keys below, which all begin with _
SHEET, PLACE = "_sheet", "_place"  # where the row stands
FILE = "_file"  # the file that it names
ROW_FAULT = "_fault"  # what is wrong with it
KEY = "_key"  # a digest of what it says
TO_THE_MINUTE = "_to_the_minute"  # only in a row with a time of day: whether that lacks seconds
# Only where Excel turned the run id or the file's name into a date: what else the cell may stand for.
OTHER_IDS, OTHER_FILES = "_other_ids", "_other_files"
READING_MARK = "~"  # in a key, it comes before the other id or file that the row was taken for

_HAS_CLOCK = re.compile(r"\d[:時]\d")
_HAS_SECONDS = re.compile(r"(?<![+\-\d])\d\d?[:時]\d\d?[:分]\d")


def read_runlog_rows(table: Sheet) -> Iterator[Row]:
    """Give a table's rows. A faulty one keeps its fault, unless nobody could tell which run it is about."""
    rows = [_read_row(table, number) for number in table.rows()]
    timed = [row for row in rows if TO_THE_MINUTE in row]
    # A workbook stores 19:01 as 19:01:00.
    if table.grid.worksheets and not any(row["started_at"].second for row in timed):
        for row in timed:
            row[TO_THE_MINUTE] = True
    for row in rows:
        said = repr(list(without_place(row).items()))
        yield row | {KEY: hashlib.blake2b(said.encode(errors="replace"), digest_size=8).hexdigest()}


def without_place(row: Row) -> Row:
    """Give what a row says, which does not change when it moves."""
    return {name: value for name, value in row.items() if name not in (SHEET, PLACE)}


def descriptors_of(row: Row) -> Row:
    """Give a row's descriptors alone. Kept columns have no say in which run it describes."""
    return {name: value for name, value in row.items() if not name.startswith(("_", USER_PREFIX))}


def taken_for(row: Row, field: str, reading: str) -> Row:
    """Give a row as it would be if its run id or file, which is a date, had stayed as it was typed."""
    return row | {field: reading, KEY: f"{row[KEY]}{READING_MARK}{reading}"}


def _read_row(table: Sheet, number: int) -> Row:
    for name in ("file", "run_id"):
        # Such a row would match no run, so a foul in it would be lost.
        if doubt := table.doubt(number, name):
            raise table.fault(number, name, doubt)
    row: Row = {name: text for name in TEXT_DESCRIPTORS if not is_blank(text := table.text(number, name))}
    if is_no_reason(row.get("foul_reason", "")):
        row.pop("foul_reason", None)
    row |= _read_names(table, number)
    row |= {USER_PREFIX + name: text for name, text in table.kept_texts(number).items() if text}
    row[SHEET] = table.grid.source
    row[PLACE] = joined([table.grid.source, table.grid.place(number)])
    try:
        table.check_row(number)
        row |= _read_start(table, number)
        numbers = {name: table.number(number, name) for name in NUMBER_DESCRIPTORS if name in table.columns}
        row |= {name: value for name, value in numbers.items() if value is not None}
    except Reject as reject:
        row[ROW_FAULT] = reject.message
    return row


def _read_names(table: Sheet, number: int) -> Row:
    """Read the cells that name a vehicle, a run and a file. Excel may have turned each into a date."""
    names: Row = {}
    if not is_blank(table.text(number, "vehicle_id")):
        names["vehicle_id"] = table.new_id(number, "vehicle_id")
    for column, field, others_field in (("run_id", "run_id", OTHER_IDS), ("file", FILE, OTHER_FILES)):
        if is_blank(table.text(number, column)):
            continue
        names[field] = table.new_id(number, column)
        if others := tuple(name for name in table.possible_ids(number, column) if name != names[field]):
            names[others_field] = others
    return names


def _read_start(table: Sheet, number: int) -> Row:
    """Read the start from one column, or from a date and a time of day."""
    column, moment = "started_at", table.optional(number, "started_at", parse_moment)
    if moment is None:
        day = table.optional(number, "test_date", parse_moment)
        if day is None:
            return {}
        moment = table.optional(number, "start_time", lambda text: parse_moment(f"{day:%F} {text}"))
        column, moment = ("start_time", moment) if moment else ("test_date", day)
    text = narrow(table.text(number, column))
    # A workbook stores a bare date as midnight.
    if moment.time() == time() and (table.grid.worksheets or not _HAS_CLOCK.search(text)):
        return {"started_at": moment}
    return {"started_at": moment, TO_THE_MINUTE: not (moment.second or _HAS_SECONDS.search(text))}


def may_describe(row: Row, known: Mapping[str, object]) -> bool:
    """Tell whether the row is not about another vehicle's, track's or day's run of the same number."""
    logged, started = row.get("started_at"), known.get("started_at")
    if (
        isinstance(logged, datetime)
        and isinstance(started, datetime)
        and abs(_in_japan(logged) - _in_japan(started)) >= timedelta(days=1)
    ):
        return False
    return all(_agree(row.get(name), known.get(name)) for name in ("vehicle_id", "track"))


def contradicts(row: Row, known: Mapping[str, object]) -> bool:
    """Tell whether a row gives another value for something that is known."""
    return not all(_agree(value, known.get(name)) for name, value in descriptors_of(row).items())


def merge_rows(rows: list[Row], known: Mapping[str, object], used: list[str]) -> Row:
    """Merge rows that add to one another, and add their keys to `used`.

    Rows that contradict what is `known` give way to the others. Raises Reject for a faulty row, and for rows
    that contradict one another.
    """
    if len(rows) > 1:
        rows = [row for row in rows if not contradicts(row, known)] or rows
    used += [row[KEY] for row in rows]
    merged: Row = {}
    for row in rows:
        if ROW_FAULT in row:
            raise Reject("bad_value", row[ROW_FAULT])
        for name, value in descriptors_of(row).items():
            first_value = merged.setdefault(name, value)
            if known.get(name) is None and not _agree(value, first_value):
                raise _conflict(rows[0], row, name)
        for name in filter(is_user_fact, row):
            merged[name] = row[name] if merged.get(name, row[name]) == row[name] else VARIES
    return merged


def _conflict(first: Row, second: Row, name: str) -> Reject:
    first_place, second_place = first[PLACE], second[PLACE]
    if any(OTHER_IDS in row or OTHER_FILES in row for row in (first, second)):
        return Reject(
            "ambiguous",
            message(
                "{first_place} and {second_place} may both mean this run, because Excel has turned an id "
                "such as 1-2 into a date. Format the column as text, and type the ids again.",
                first_place=first_place,
                second_place=second_place,
            ),
        )
    return Reject(
        "conflict",
        message(
            "{first_place} and {second_place} both fit this run but differ in {name}. Give each row its "
            "file's path in a `file` column. If the file holds several runs, give each row its time, and "
            "give the log's time as absolute in the track's profile.",
            first_place=first_place,
            second_place=second_place,
            name=name,
        ),
    )


def _agree(logged: object, known: object) -> bool:
    if logged is None or known is None:
        return True
    if isinstance(logged, str) and isinstance(known, str):
        return logged == known or id_key(logged) == id_key(known)
    if isinstance(logged, datetime) and isinstance(known, datetime):
        one, other = _in_japan(logged), _in_japan(known)
        if one.time() == time():
            return one.date() == other.date()
        return abs(one - other) < timedelta(minutes=1)
    return logged == known


def _in_japan(moment: datetime) -> datetime:
    return moment.astimezone(JAPAN).replace(tzinfo=None) if moment.tzinfo else moment
