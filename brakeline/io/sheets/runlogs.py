"""Run logs: the crew's sheets, which describe the runs that the logger does not."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

import polars as pl

from brakeline.errors import Reject
from brakeline.io.formats.names import is_log
from brakeline.io.notices import Notice, note
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.sheet import Sheet
from brakeline.io.sheets.table import read_tables, stopping_the_job
from brakeline.io.sheets.values import is_blank, is_no_reason, parse_moment
from brakeline.io.text import fold, id_key, narrow, path_key, shown
from brakeline.model.channels import NUMBER_DESCRIPTORS, TEXT_DESCRIPTORS
from brakeline.model.rules.book import JAPAN

Row = dict[str, Any]  # descriptors, and the keys below
# Where the row stands, the file that it names, what is wrong with it, and a digest of what it says.
_SHEET, _PLACE, _FILE, _FAULT, KEY = "_sheet", "_place", "_file", "_fault", "_key"
TO_THE_MINUTE = "_to_the_minute"  # only in a row with a time of day: whether that lacks seconds

COLUMNS = (  # each with its unit
    dict.fromkeys(("file", *TEXT_DESCRIPTORS, "started_at", "test_date", "start_time"), "")
    | NUMBER_DESCRIPTORS
)
_HEADINGS = Headings(COLUMNS)
_PARQUET = ("parquet", "pq")
_HAS_CLOCK = re.compile(r"\d[:時]\d")
_HAS_SECONDS = re.compile(r"(?<![+\-\d])\d\d?[:時]\d\d?[:分]\d")


@dataclass(frozen=True)
class RunLog:
    """The rows of all run logs, by the file that they name, or else by run id. Labs reuse both."""

    by_file: dict[str, list[Row]] = field(default_factory=dict)
    by_run_id: dict[str, list[Row]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.by_file or self.by_run_id)

    def for_file(self, source: str, known: Mapping[str, object]) -> Row:
        """Give the descriptors that all the rows of a file share."""
        if not self:
            return {}
        rows = self.file_rows(source) or self._id_rows(_split(source)[1], known)
        rows = [row for row in rows if _may_be(row, known)] or rows * (len(rows) == 1)
        values = {name: {row[name] for row in rows if name in row} for row in rows for name in row}
        return {name: v.pop() for name, v in values.items() if len(v) == 1 and not name.startswith("_")}

    def for_run(self, source: str, run_id: str, known: Mapping[str, object], used: list[str]) -> Row:
        """Give one run's descriptors. `known` chooses among rows, and their keys are added to `used`."""
        rows = self.file_rows(source)
        if len(rows) > 1 or "run_id" in known:
            numbered = _with_id(rows, run_id)
            rows = numbered if numbered or "run_id" in known else rows
        return self.combine(
            [row for row in rows if len(rows) == 1 or _may_be(row, known)], run_id, known, used
        )

    def combine(self, rows: list[Row], run_id: str, known: Mapping[str, object], used: list[str]) -> Row:
        """Merge rows that name a run's file with those that name only its id."""
        found = _merge(rows, known, used)
        known = {**found, **known}
        more = _merge(self._id_rows(found.get("run_id", run_id), known), known, used)
        return more | ({"run_id": run_id} if more else {}) | found

    def timed_runs(self, source: str, known: Mapping[str, object]) -> list[list[Row]]:
        """Give the rows of each run that a file has with a time of day. The first of each has the time."""
        rows = [row for row in self.file_rows(source) if _may_be(row, {**known, "started_at": None})]
        if "run_id" in known and any("run_id" in row for row in _with_id(rows, str(known["run_id"]))):
            rows = _with_id(rows, str(known["run_id"]))
        runs: dict[datetime, list[list[Row]]] = defaultdict(list)
        for row in rows:
            if TO_THE_MINUTE in row:
                at_once = runs[row["started_at"]]
                if same := next((run for run in at_once if not any(_differ(r, row) for r in run)), None):
                    same.append(row)
                else:
                    at_once.append([row])
        untimed = [row for row in rows if TO_THE_MINUTE not in row and _FAULT not in row]
        return [
            run + [row for row in untimed if not _differ(run[0], row) and _names_no_other(row, run[0])]
            for at_once in runs.values()
            for run in at_once
        ]

    def file_rows(self, source: str) -> list[Row]:
        """Give the rows that name most of the file's path. They may leave out its suffix."""
        if not self.by_file:
            return []
        path, stem, suffix = _split(source)
        parts = _loose_path(path).split("/")
        for start in range(len(parts)):
            rows = self.by_file.get("/".join(parts[start:]), [])
            # A converted log is still the one that its row names.
            fitting = [row for row in rows if _split(row[_FILE])[2] in ("", suffix)]
            if rows := fitting or rows * (suffix in _PARQUET):
                return _closest(rows, stem, lambda row: _split(row[_FILE])[1])
        return []

    def by_name(self) -> dict[str, list[Row]]:
        """Give what the rows say, without where they stand, by `name_in_runlog` of their file or run id."""
        rows: dict[str, list[Row]] = defaultdict(list)
        for key, found in (*self.by_file.items(), *self.by_run_id.items()):
            name = key.rpartition("/")[2]
            rows[name] += [{n: v for n, v in row.items() if n not in (_SHEET, _PLACE)} for row in found]
        return dict(rows)

    def _id_rows(self, run_id: str, known: Mapping[str, object]) -> list[Row]:
        if not self.by_run_id:
            return []
        rows = self.by_run_id.get(name_in_runlog(run_id), [])
        rows = [row for row in rows if id_key(row["run_id"]) == id_key(run_id) and _may_be(row, known)]
        return _closest(rows, run_id, lambda row: row["run_id"])


def name_in_runlog(name: str) -> str:
    """Fold a file's name or a run id, so that all which one row could name fold alike."""
    return _loose_path(_split(name)[0]).rpartition("/")[2]


def read_runlogs(files: Mapping[str, bytes]) -> RunLog:
    """Read run logs. A bad row rejects only its own run, and a sheet that cannot be read stops the job."""
    log = RunLog()
    with stopping_the_job():
        for source in sorted(files):
            for table in read_tables(
                files[source], source, _HEADINGS, (), keys=("file", "run_id", "foul_reason")
            ):
                table.check_header(() if "file" in table.columns else ("run_id",))
                for row in _read_rows(table):
                    if _FILE in row:
                        log.by_file.setdefault(_loose_path(_split(row[_FILE])[0]), []).append(row)
                    elif "run_id" in row:
                        log.by_run_id.setdefault(name_in_runlog(row["run_id"]), []).append(row)
                    else:
                        message = (
                            f"{row[_PLACE]} names neither a file nor a run_id, so it is not used. Add one."
                        )
                        note("unused_runlog_row", message, source)
    return log


def runlog_notices(runlog: RunLog, measurements: pl.DataFrame) -> list[Notice]:
    """Note each row that no run has used, and each that runs with different ids have shared."""
    if not runlog:
        return []
    ids: dict[str, set[str | None]] = defaultdict(set)
    if "runlog_rows" in measurements.columns:
        for key, run_id in measurements.select("runlog_rows", "run_id").explode("runlog_rows").iter_rows():
            ids[key].add(run_id)
    notices = []
    if unused := [row for rows in runlog.by_file.values() for row in rows if row[KEY] not in ids]:
        found = {row[KEY] for source in measurements["source"].unique() for row in runlog.file_rows(source)}
        notices += [Notice(row[_SHEET], *_why_unused(row, row[KEY] in found)) for row in unused]
    for row in (row for rows in runlog.by_run_id.values() for row in rows):
        if row[KEY] not in ids:
            notices.append(Notice(row[_SHEET], *_why_unused(row, False)))
        elif len(names := {fold(name): name for name in sorted(filter(None, ids[row[KEY]]))}) > 1:
            message = (
                f"{row[_PLACE]} is applied to the runs {', '.join(names.values())}, whose ids differ only in "
                "leading zeros. Write the id in full, as text, or name the file."
            )
            notices.append(Notice(row[_SHEET], "shared_runlog_row", message))
    return notices


def _why_unused(row: Row, has_file: bool) -> tuple[str, str]:
    place = row[_PLACE]
    if _FAULT in row:
        return "unused_runlog_row", f"{place} is not used. {row[_FAULT]}"
    if _FILE not in row:
        return "unused_runlog_row", (
            f"{place} is not used, since no log is of the run {shown(row['run_id'])} on that day, vehicle "
            "and track. Correct the row, or add the log."
        )
    if not has_file:
        return "unused_runlog_row", (
            f"{place} is not used, since no log is named {shown(row[_FILE])}. Correct it, or add the log."
        )
    if TO_THE_MINUTE in row:
        return "no_approach", (
            f"{place} is not used, since {shown(row[_FILE])} gave no approach for it within 90 s of "
            f"{row['started_at']:%F %T}. Compare the row with the list that `brakeline inspect` prints."
        )
    return "unused_runlog_row", (
        f"{place} is not used, since it fits no run that was read from {shown(row[_FILE])}. "
        "Check its run_id, vehicle and track, and give its time if the file holds several runs."
    )


@lru_cache(maxsize=4096)
def _split(path: str) -> tuple[str, str, str]:
    """Give a path without its suffix, its last part, and the suffix. Only a log's suffix counts as one."""
    plain = narrow(path).replace("\\", "/").replace("¥", "/")
    bare, dot, suffix = plain.rpartition(".")
    if not dot or not (is_log(plain) or suffix.lower() in _PARQUET):
        bare, suffix = plain, ""
    return bare, bare.rpartition("/")[2], suffix.lower()


def _loose_path(path: str) -> str:
    # What leads up to the telemetry folder differs between machines.
    below = f"/{path_key(path)}".split("/telemetry/", 1)[-1].lstrip("/")
    return "/".join(map(id_key, below.split("/")))


def _closest(rows: list[Row], name: str, name_of: Callable[[Row], str]) -> list[Row]:
    """Of rows that all fit a name loosely, give those that spell it most exactly."""
    for key in (str.casefold, fold) if len(rows) > 1 else ():
        if exact := [row for row in rows if key(name_of(row)) == key(name)]:
            return exact
    return rows


def _with_id(rows: list[Row], run_id: str) -> list[Row]:
    """Leave out the rows that name another run."""
    named = [row for row in rows if "run_id" in row and id_key(row["run_id"]) == id_key(run_id)]
    return _closest(named, run_id, lambda row: row["run_id"]) + [row for row in rows if "run_id" not in row]


def _read_rows(table: Sheet) -> Iterator[Row]:
    rows = [_read_row(table, number) for number in table.rows()]
    timed = [row for row in rows if TO_THE_MINUTE in row]
    # A workbook stores 19:01 as 19:01:00.
    if table.grid.worksheets and not any(row["started_at"].second for row in timed):
        for row in timed:
            row[TO_THE_MINUTE] = True
    for row in rows:
        said = repr([item for item in row.items() if item[0] not in (_SHEET, _PLACE)])
        yield row | {KEY: hashlib.blake2b(said.encode(errors="replace"), digest_size=8).hexdigest()}


def _read_row(table: Sheet, number: int) -> Row:
    for name in ("file", "run_id"):
        # Such a row would match no run, so a foul in it would be lost.
        if doubt := table.doubt(number, name):
            raise table.fault(number, name, doubt)
    row: Row = {name: text for name in TEXT_DESCRIPTORS if not is_blank(text := table.text(number, name))}
    if is_no_reason(row.get("foul_reason", "")):
        row.pop("foul_reason", None)
    if not is_blank(file := table.text(number, "file")):
        row[_FILE] = file
    row |= {_SHEET: table.grid.source, _PLACE: f"{table.grid.source}, {table.grid.place(number)}"}
    try:
        table.check_row(number)
        row |= _read_start(table, number)
        numbers = {name: table.number(number, name) for name in NUMBER_DESCRIPTORS if name in table.columns}
        row |= {name: value for name, value in numbers.items() if value is not None}
    except Reject as reject:
        row[_FAULT] = reject.message
    return row


def _read_start(table: Sheet, number: int) -> Row:
    """Read the start from one column, or from a date and a time of day."""
    moment, text = table.optional(number, "started_at", parse_moment), table.text(number, "started_at")
    if moment is None and (day := table.optional(number, "test_date", parse_moment)):
        moment = table.optional(number, "start_time", lambda text: parse_moment(f"{day:%F} {text}")) or day
        text = table.text(number, "test_date" if moment is day else "start_time")
    if moment is None:
        return {}
    text = narrow(text)
    # A workbook stores a bare date as midnight.
    if moment.time() == time() and (table.grid.worksheets or not _HAS_CLOCK.search(text)):
        return {"started_at": moment}
    return {"started_at": moment, TO_THE_MINUTE: not (moment.second or _HAS_SECONDS.search(text))}


def _may_be(row: Row, known: Mapping[str, object]) -> bool:
    """Tell whether the row is not about another vehicle's, track's or day's run of the same number."""
    logged, started = row.get("started_at"), known.get("started_at")
    dated = isinstance(logged, datetime) and isinstance(started, datetime)
    if dated and abs(_in_japan(logged) - _in_japan(started)) >= timedelta(days=1):  # type: ignore[arg-type]
        return False
    return all(_agree(row.get(name), known.get(name)) for name in ("vehicle_id", "track"))


def _names_no_other(row: Row, timed: Row) -> bool:
    return "run_id" not in row or "run_id" in timed


def _differ(one: Row, other: Row) -> bool:
    return any(not name.startswith("_") and not _agree(value, one.get(name)) for name, value in other.items())


def _in_japan(moment: datetime) -> datetime:
    return moment.astimezone(JAPAN).replace(tzinfo=None) if moment.tzinfo else moment


def _agree(logged: object, known: object) -> bool:
    if isinstance(logged, str) and isinstance(known, str):
        return logged == known or id_key(logged) == id_key(known)
    if isinstance(logged, datetime) and isinstance(known, datetime):
        one, other = _in_japan(logged), _in_japan(known)
        return one.date() == other.date() if one.time() == time() else abs(one - other) < timedelta(minutes=1)
    return logged is None or known is None or logged == known


def _merge(rows: list[Row], known: Mapping[str, object], used: list[str]) -> Row:
    """Merge rows that add to one another. Rows that contradict one another are not chosen between."""
    if len(rows) > 1:
        rows = [row for row in rows if all(_agree(v, known.get(name)) for name, v in row.items())] or rows
    used += [row[KEY] for row in rows]
    merged: Row = {}
    for row in rows:
        if _FAULT in row:
            raise Reject("bad_value", row[_FAULT])
        for name, value in row.items():
            if name.startswith("_") or known.get(name) is not None:
                merged.setdefault(name, value)
            elif not _agree(value, merged.setdefault(name, value)):
                raise Reject(
                    "conflict",
                    f"{merged[_PLACE]} and {row[_PLACE]} both fit this run but differ in {name}. Give each "
                    "row its file's path in a `file` column. If the file holds several runs, give each "
                    "row its time, and give the log's time as absolute in the track's profile.",
                )
    return {name: value for name, value in merged.items() if not name.startswith("_")}
