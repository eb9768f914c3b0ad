"""Run logs: the crew's sheets, which describe the runs that the logger does not."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from brakeline.io.formats.names import is_log
from brakeline.io.notices import note
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.runlog_rows import (
    FILE,
    OTHER_FILES,
    OTHER_IDS,
    PLACE,
    ROW_FAULT,
    SHEET,
    TO_THE_MINUTE,
    Row,
    contradicts,
    descriptors_of,
    may_describe,
    merge_rows,
    read_runlog_rows,
    taken_for,
    without_place,
)
from brakeline.io.sheets.table import read_tables, stopping_the_job
from brakeline.io.text import fold, id_key, narrow, path_key
from brakeline.messages import message
from brakeline.model.channels import NUMBER_DESCRIPTORS, TEXT_DESCRIPTORS

__all__ = ["RUNLOG_COLUMNS", "TO_THE_MINUTE", "Row", "RunLog", "name_in_runlog", "read_runlogs"]

RUNLOG_COLUMNS = (  # each with its unit
    dict.fromkeys(("file", *TEXT_DESCRIPTORS, "started_at", "test_date", "start_time"), "")
    | NUMBER_DESCRIPTORS
)
_HEADINGS = Headings(RUNLOG_COLUMNS)
_KEYS = ("file", "run_id", "foul_reason")  # a table with one of these is a run log
_PARQUET = ("parquet", "pq")


@dataclass(frozen=True)
class RunLog:
    """The rows of all run logs, by the file that they name, or else by run id. Labs reuse both."""

    by_file: dict[str, list[Row]] = field(default_factory=dict)
    by_run_id: dict[str, list[Row]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.by_file or self.by_run_id)

    def add(self, row: Row) -> None:
        """File a row under each name that it may mean."""
        if FILE in row:
            for reading in _by_each_file(row):
                self.by_file.setdefault(_loose_path(_split(reading[FILE]).bare), []).append(reading)
        elif "run_id" in row:
            for reading in _by_each_id(row):
                self.by_run_id.setdefault(name_in_runlog(reading["run_id"]), []).append(reading)
        else:
            note(
                "unused_runlog_row",
                message(
                    "{place} names neither a file nor a run_id, so it is not used. Add one.", place=row[PLACE]
                ),
                row[SHEET],
            )

    def for_file(self, source: str, known: Mapping[str, object]) -> Row:
        """Give the descriptors that all the rows of a file share."""
        if not self:
            return {}
        rows = self.file_rows(source) or self._id_rows(_split(source).stem, known)
        values = defaultdict(set)
        for row in _likely(rows, known):
            for name, value in descriptors_of(row).items():
                values[name].add(value)
        return {name: given.pop() for name, given in values.items() if len(given) == 1}

    def for_run(self, source: str, run_id: str, known: Mapping[str, object], used: list[str]) -> Row:
        """Give one run's descriptors. `known` chooses among rows, and their keys are added to `used`."""
        rows = self.file_rows(source)
        own_rows = _with_id(rows, run_id)
        # Where the id is only the file's stem, a row may give the run another.
        if own_rows or "run_id" in known:
            rows = own_rows
        return self.combine(_likely(rows, known), run_id, known, used)

    def combine(self, rows: list[Row], run_id: str, known: Mapping[str, object], used: list[str]) -> Row:
        """Merge rows that name a run's file with those that name only its id."""
        of_file = merge_rows(rows, known, used)
        known = {**of_file, **known}
        of_id = merge_rows(self._id_rows(of_file.get("run_id", run_id), known), known, used)
        if of_id:
            of_id["run_id"] = run_id
        return of_id | of_file

    def timed_runs(self, source: str, known: Mapping[str, object]) -> list[list[Row]]:
        """Give the rows of each run that a file has with a time of day. The first of each has the time."""
        rows = [row for row in self.file_rows(source) if may_describe(row, {**known, "started_at": None})]
        if "run_id" in known:
            own_rows = _with_id(rows, str(known["run_id"]))
            if any("run_id" in row for row in own_rows):
                rows = own_rows
        runs = _grouped_by_run([row for row in rows if TO_THE_MINUTE in row])
        untimed = [row for row in rows if TO_THE_MINUTE not in row and ROW_FAULT not in row]
        return [run + [row for row in untimed if _adds_to(row, run[0])] for run in runs]

    def file_rows(self, source: str) -> list[Row]:
        """Give the rows that name most of the file's path. They may leave out its suffix."""
        if not self.by_file:
            return []
        path = _split(source)
        parts = _loose_path(path.bare).split("/")
        for start in range(len(parts)):
            named = self.by_file.get("/".join(parts[start:]), [])
            fitting = [row for row in named if _split(row[FILE]).suffix in ("", path.suffix)]
            if not fitting and path.suffix in _PARQUET:
                fitting = named  # a converted log is still the one that its row names
            if fitting:
                return _closest(fitting, path.stem, lambda row: _split(row[FILE]).stem)
        return []

    def by_name(self) -> dict[str, list[Row]]:
        """Give what the rows say, without where they stand, by `name_in_runlog` of their file or run id."""
        named: dict[str, list[Row]] = defaultdict(list)
        for key, rows in (*self.by_file.items(), *self.by_run_id.items()):
            named[key.rpartition("/")[2]] += map(without_place, rows)
        return dict(named)

    def _id_rows(self, run_id: str, known: Mapping[str, object]) -> list[Row]:
        if not self.by_run_id:
            return []
        rows = self.by_run_id.get(name_in_runlog(run_id), [])
        rows = [row for row in rows if id_key(row["run_id"]) == id_key(run_id) and may_describe(row, known)]
        return _closest(rows, run_id, lambda row: row["run_id"])


def read_runlogs(files: Mapping[str, bytes], kept: Collection[str] = ()) -> RunLog:
    """Read run logs. A bad row rejects only its own run, and a sheet that cannot be read stops the job."""
    log = RunLog()
    with stopping_the_job():
        for source in sorted(files):
            for table in read_tables(files[source], source, _HEADINGS, (), _KEYS, kept):
                table.check_header(() if "file" in table.columns else ("run_id",))
                for row in read_runlog_rows(table):
                    log.add(row)
    return log


def name_in_runlog(name: str) -> str:
    """Fold a file's name or a run id, so that all which one row could name fold alike."""
    return _loose_path(_split(name).bare).rpartition("/")[2]


class _LogPath(NamedTuple):
    bare: str  # without the suffix
    stem: str  # the last part of that
    suffix: str


@lru_cache(maxsize=4096)
def _split(path: str) -> _LogPath:
    """Take a path apart. Only a log's suffix counts as one."""
    plain = narrow(path).replace("\\", "/").replace("¥", "/")
    bare, dot, suffix = plain.rpartition(".")
    if not dot or not (is_log(plain) or suffix.lower() in _PARQUET):
        bare, suffix = plain, ""
    return _LogPath(bare, bare.rpartition("/")[2], suffix.lower())


def _loose_path(path: str) -> str:
    # What leads up to the telemetry folder differs between machines.
    below = f"/{path_key(path)}".split("/telemetry/", 1)[-1].lstrip("/")
    return "/".join(map(id_key, below.split("/")))


def _by_each_id(row: Row) -> Iterator[Row]:
    yield row
    for run_id in row.get(OTHER_IDS, ()):
        yield taken_for(row, "run_id", run_id)


def _by_each_file(row: Row) -> Iterator[Row]:
    yield row
    for file in row.get(OTHER_FILES, ()):
        yield taken_for(row, FILE, file)


def _likely(rows: list[Row], known: Mapping[str, object]) -> list[Row]:
    """Leave out the rows of other vehicles, tracks and days. A lone row stands."""
    if len(rows) == 1:
        return rows
    return [row for row in rows if may_describe(row, known)]


def _closest(rows: list[Row], name: str, name_of: Callable[[Row], str]) -> list[Row]:
    """Of rows that all fit a name loosely, give those that spell it most exactly."""
    if len(rows) <= 1:
        return rows
    for key in (str.casefold, fold):
        if exact := [row for row in rows if key(name_of(row)) == key(name)]:
            return exact
    return rows


def _with_id(rows: list[Row], run_id: str) -> list[Row]:
    """Leave out the rows that name another run."""
    naming, unnamed = [], []
    for row in rows:
        if "run_id" in row:
            naming += [one for one in _by_each_id(row) if id_key(one["run_id"]) == id_key(run_id)]
        else:
            unnamed.append(row)
    return _closest(naming, run_id, lambda row: row["run_id"]) + unnamed


def _grouped_by_run(timed: list[Row]) -> list[list[Row]]:
    """Gather the rows that give one time and do not contradict one another."""
    runs_by_time: dict[datetime, list[list[Row]]] = defaultdict(list)
    for row in timed:
        runs = runs_by_time[row["started_at"]]
        for run in runs:
            if not any(contradicts(row, earlier) for earlier in run):
                run.append(row)
                break
        else:
            runs.append([row])
    return [run for runs in runs_by_time.values() for run in runs]


def _adds_to(untimed: Row, timed: Row) -> bool:
    """Tell whether a row without a time is about the same run as one with a time."""
    names_another_run = "run_id" in untimed and "run_id" not in timed
    return not names_another_run and not contradicts(untimed, timed)
