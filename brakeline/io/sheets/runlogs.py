"""Run logs: the descriptors of runs whose logger does not write them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from pathlib import PurePosixPath

from brakeline.errors import Reject
from brakeline.io.formats.names import is_log
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.table import Sheet, read_tables, stopping_the_job
from brakeline.io.sheets.values import is_blank, parse_moment
from brakeline.io.text import fold, narrow
from brakeline.model.channels import NUMBER_DESCRIPTORS, TEXT_DESCRIPTORS
from brakeline.model.rules.book import JAPAN

Descriptors = dict[str, str | float | datetime]
_HEADINGS = Headings(
    dict.fromkeys(("file", *TEXT_DESCRIPTORS, "started_at", "test_date", "start_time"), "")
    | NUMBER_DESCRIPTORS
)
# Keys of a row that are not descriptors: where it stands, and what is wrong with it.
_PLACE, _FAULT = "_place", "_fault"


@dataclass(frozen=True)
class RunLog:
    """Rows by the file that they name, or else by run id. Labs reuse both."""

    by_file: dict[str, list[Descriptors]] = field(default_factory=dict)
    by_run_id: dict[str, list[Descriptors]] = field(default_factory=dict)

    def lookup(self, source: str, run_id: str | None, known: Mapping[str, object]) -> Descriptors:
        """A run's descriptors. `known` chooses among rows. With no run id: what holds for the whole file."""
        if not self.by_file and not self.by_run_id:
            return {}
        rows = self._file_rows(source)
        if run_id is None:
            rows = rows or self.by_run_id.get(PurePosixPath(source).stem, [])
            return _shared([row for row in rows if _may_be(row, known)] or rows * (len(rows) == 1))
        if len(rows) > 1 or "run_id" in known:
            numbered = [row for row in rows if row.get("run_id", run_id) == run_id]
            rows = numbered if numbered or "run_id" in known else rows
        found = _choose([row for row in rows if len(rows) == 1 or _may_be(row, known)], known)
        known = {**found, **known}
        rows = self.by_run_id.get(str(found.get("run_id", run_id)), [])
        return _choose([row for row in rows if _may_be(row, known)], known) | found

    def _file_rows(self, source: str) -> list[Descriptors]:
        """The rows that name most of the file's path. They may leave out its suffix."""
        path = PurePosixPath(_path_key(source))
        for start in range(len(path.parts)):
            tail = "/".join(path.parts[start:])
            if rows := self.by_file.get(tail) or self.by_file.get(tail.removesuffix(path.suffix)):
                return rows
        return []


def read_runlogs(files: Mapping[str, bytes]) -> RunLog:
    """A bad row rejects only the run that it describes; a sheet without a header stops the job."""
    log = RunLog()
    with stopping_the_job():
        for source in sorted(files):
            for table in read_tables(files[source], source, _HEADINGS, ()):
                table.check_header(() if "file" in table.columns else ("run_id",))
                for row in table.rows():
                    if file := table.text(row, "file"):
                        log.by_file.setdefault(_path_key(file), []).append(_row(table, row))
                    elif run_id := table.text(row, "run_id"):
                        log.by_run_id.setdefault(run_id, []).append(_row(table, row))
    # A converted log is still the one that its row names.
    for file in list(filter(is_log, log.by_file)):
        log.by_file.setdefault(file.rpartition(".")[0] + ".parquet", log.by_file[file])
    return log


def _path_key(path: str) -> str:
    """As Windows compares names. What leads up to the telemetry folder differs between machines."""
    plain = "/" + narrow(path).replace("\\", "/").replace("¥", "/").casefold().removeprefix("./")
    return plain.split("/telemetry/", 1)[-1].lstrip("/")


def _row(table: Sheet, row: int) -> Descriptors:
    found: Descriptors = {
        name: text for name in TEXT_DESCRIPTORS if not is_blank(text := table.text(row, name))
    }
    found[_PLACE] = f"{table.grid.source}, {table.grid.place(row)}"
    try:
        table.check_width(row)
        numbers = {name: table.number(row, name) for name in NUMBER_DESCRIPTORS if name in table.columns}
        found |= {
            name: v for name, v in (numbers | {"started_at": _start(table, row)}).items() if v is not None
        }
    except Reject as reject:
        found[_FAULT] = reject.message
    return found


def _start(table: Sheet, row: int) -> datetime | None:
    """From one column, or from a date and a time of day."""
    if moment := table.optional(row, "started_at", parse_moment):
        return moment
    day = table.optional(row, "test_date", parse_moment)
    return day and (table.optional(row, "start_time", lambda text: parse_moment(f"{day:%F} {text}")) or day)


def _may_be(row: Descriptors, known: Mapping[str, object]) -> bool:
    """False where the row is about another vehicle's, track's or day's run of the same number."""
    logged, started = row.get("started_at"), known.get("started_at")
    dated = isinstance(logged, datetime) and isinstance(started, datetime)
    if dated and abs(_in_japan(logged) - _in_japan(started)) >= timedelta(days=1):  # type: ignore[arg-type]
        return False
    return all(_agree(row.get(name), known.get(name)) for name in ("vehicle_id", "track"))


def _in_japan(moment: datetime) -> datetime:
    return moment.astimezone(JAPAN).replace(tzinfo=None) if moment.tzinfo else moment


def _agree(logged: object, known: object) -> bool:
    if isinstance(logged, str) and isinstance(known, str):
        return fold(logged) == fold(known)
    if isinstance(logged, datetime) and isinstance(known, datetime):
        one, other = _in_japan(logged), _in_japan(known)
        return one.date() == other.date() if one.time() == time() else abs(one - other) < timedelta(minutes=1)
    return logged is None or known is None or logged == known


def _choose(rows: list[Descriptors], known: Mapping[str, object]) -> Descriptors:
    """Rows that add to one another are joined; ones that contradict one another are not chosen between."""
    if len(rows) > 1:
        rows = [row for row in rows if all(_agree(v, known.get(name)) for name, v in row.items())] or rows
    joined: Descriptors = {}
    for row in rows:
        if _FAULT in row:
            raise Reject("bad_value", str(row[_FAULT]))
        for name, value in row.items():
            if joined.setdefault(name, value) != value and name != _PLACE and known.get(name) is None:
                raise Reject(
                    "conflict",
                    f"{joined[_PLACE]} and {row[_PLACE]} both fit this run but differ in {name}. "
                    "Give each row its file's path in a `file` column.",
                )
    joined.pop(_PLACE, None)
    return joined


def _shared(rows: list[Descriptors]) -> Descriptors:
    values = {name: {row[name] for row in rows if name in row} for row in rows for name in row}
    return {name: v.pop() for name, v in values.items() if len(v) == 1 and name not in (_PLACE, _FAULT)}
