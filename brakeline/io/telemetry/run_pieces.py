"""Split logs by run, and put together the pieces that different tables have of one run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.telemetry.grouping import find_runs
from brakeline.io.telemetry.read import Log
from brakeline.io.tracks.channels import as_floats
from brakeline.model.batch import Floats
from brakeline.model.channels import RUN_KEY

_LONGEST_BREAK_S = 1.0  # between two pieces of one log
_EVEN_SHARE = 0.99  # of the steps in time, where pieces interleave


@dataclass(frozen=True)
class RunPiece:
    """The rows that one table has of one run."""

    log: Log
    run: tuple[str, ...]  # its RUN_KEY, with "" for what the table does not say
    is_of_a_file: bool  # the table came with the name of its file

    @property
    def group(self) -> str:
        """Give a text that all pieces of its run share, and few enough others to fit in memory."""
        vehicle_id, _, run_id = self.run
        return vehicle_id or run_id or (self.log.source.name if self.is_of_a_file else "")


def split_by_run(log: Log, is_of_a_file: bool) -> Iterator[RunPiece]:
    """Give a piece for each run that has rows in the log."""
    table = log.table
    key_columns = {name: _whole(table[name]) for name in RUN_KEY if name in table.column_names}
    runs, run_of_row, _ = find_runs(key_columns, [table.num_rows])
    in_run_order = np.argsort(run_of_row, kind="stable")
    rows_by_run = np.split(in_run_order, np.cumsum(np.bincount(run_of_row))[:-1])
    for columns, rows in zip(runs, rows_by_run, strict=True):
        described = log.from_folders | columns
        key = tuple(str(described.get(name, "")) for name in RUN_KEY)
        yield RunPiece(replace(log, table=_with_coded_text(table.take(rows))), key, is_of_a_file)


def _whole(column: pa.ChunkedArray) -> pa.Array:
    if pa.types.is_string_view(column.type):
        column = column.cast(pa.string())
    return column.combine_chunks()


def _with_coded_text(table: pa.Table) -> pa.Table:
    """Give text one type. The reader gives a dictionary for a long table only, and pieces must fit."""
    fields = []
    for field in table.schema:
        is_text = field.type in (pa.string(), pa.large_string())
        fields.append(field.with_type(pa.dictionary(pa.int32(), field.type)) if is_text else field)
    return table.cast(pa.schema(fields, table.schema.metadata))


def whole_logs(pieces: Iterable[RunPiece]) -> Iterator[Log]:
    """Put the pieces of each run together. Their order changes nothing."""
    by_run = defaultdict(list)
    for piece in pieces:
        by_run[piece.run, tuple(sorted(piece.log.from_folders.items()))].append(piece)
    for key in sorted(by_run):
        yield from _logs_of_one_run(by_run[key])


def _logs_of_one_run(pieces: Sequence[RunPiece]) -> list[Log]:
    """Give the logs among the pieces of one run. Validation rejects a second one as a copy or a conflict."""
    logs, by_file = [], defaultdict(list)
    for piece in pieces:
        if piece.is_of_a_file:
            by_file[piece.log.source.name].append(piece.log)
        else:
            logs.append(piece.log)
    for of_one_file in by_file.values():
        logs += _joined(of_one_file)
    if len(logs) == 1:
        return logs
    if _interleave(logs):
        return _joined(logs)
    return [log for chain in _chains(logs) for log in _joined(chain)]


def _times_s(log: Log) -> Floats:
    """Give a log's times in order. One that has none is rejected when it is measured."""
    if "time_s" not in log.table.column_names:
        return np.empty(0)
    try:
        time_s, _ = as_floats("time_s", _whole(log.table["time_s"]))
    except Reject:
        return np.empty(0)
    return np.sort(time_s[np.isfinite(time_s)])


def _span_s(log: Log) -> tuple[float, float]:
    time_s = _times_s(log)
    return (time_s[0], time_s[-1]) if len(time_s) else (np.inf, np.inf)


def _interleave(logs: Sequence[Log]) -> bool:
    """Tell whether the samples together are evenly spaced, as those of one log in any order are."""
    steps_s = np.diff(np.sort(np.concatenate([_times_s(log) for log in logs])))
    if not len(steps_s) or steps_s.min() <= 0 or steps_s.max() > _LONGEST_BREAK_S:
        return False
    usual_s = np.median(steps_s)
    return bool(np.mean(np.abs(steps_s - usual_s) < usual_s / 4) >= _EVEN_SHARE)


def _chains(logs: Sequence[Log]) -> list[list[Log]]:
    """Line up the logs of which each begins where another ends."""
    chains: list[list[Log]] = []
    ends_s: list[float] = []
    for log in sorted(logs, key=_in_time_order):
        from_s, to_s = _span_s(log)
        for number, end_s in enumerate(ends_s):
            if end_s <= from_s <= end_s + _LONGEST_BREAK_S:
                chains[number].append(log)
                ends_s[number] = to_s
                break
        else:
            chains.append([log])
            ends_s.append(to_s)
    return chains


def _in_time_order(log: Log) -> tuple[tuple[float, float], str]:
    return _span_s(log), log.source.name


def _joined(logs: Sequence[Log]) -> list[Log]:
    """Make one log of several, named after the first. Those whose columns do not fit stay apart."""
    if len(logs) == 1:
        return list(logs)
    logs = sorted(logs, key=_in_time_order)
    try:
        table = pa.concat_tables([log.table for log in logs], promote_options="permissive")
    except pa.ArrowException:
        return logs
    return [replace(logs[0], table=table)]
