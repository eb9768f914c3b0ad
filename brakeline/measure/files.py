"""Read and measure files. Every file gives at least one row: its runs, or why it has none."""

import time
from collections.abc import Sequence

import polars as pl
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.measure.logs import measure_logs
from brakeline.measure.measurements import from_dicts, join, origin, rejected
from brakeline.measure.sheet_rows import measure_sheet
from brakeline.registry import Registry
from brakeline.sheets.results import read_results
from brakeline.storage.folder import Folder
from brakeline.telemetry.read import Log, read_logs
from brakeline.telemetry.source import Source

# Enough for numpy's call overhead not to matter, few enough for the channels to stay in cache.
_ROWS_PER_BATCH = 300_000
_RETRY_AFTER_S = (0.1, 0.5)


def measure_files(data: Folder, sources: Sequence[Source], registry: Registry) -> pl.DataFrame:
    waiting = _Waiting(registry)
    frames = [frame for source in sources for frame in _with_retries(data, source, waiting)]
    return join([*frames, *waiting.measure()])


class _Waiting:
    """Small logs wait here, by schema, until there are enough to be worth a batch."""

    def __init__(self, registry: Registry) -> None:
        self.registry = registry
        self.groups: list[tuple[pa.Schema, list[Log]]] = []
        self.row_count = 0

    def add(self, log: Log) -> list[pl.DataFrame]:
        schema = log.table.schema
        alike = next((logs for other, logs in self.groups if other.equals(schema)), None)
        if alike is None:
            self.groups.append((schema, alike := []))
        alike.append(log)
        self.row_count += len(log.table)
        return self.measure() if self.row_count >= _ROWS_PER_BATCH else []

    def measure(self) -> list[pl.DataFrame]:
        groups, self.groups, self.row_count = self.groups, [], 0
        return [frame for _, logs in groups for frame in measure_logs(logs, self.registry)]


def _with_retries(data: Folder, source: Source, waiting: _Waiting) -> list[pl.DataFrame]:
    for pause_s in (*_RETRY_AFTER_S, None):
        try:
            return _measure_file(data, source, waiting)
        except Reject as reject:
            return [from_dicts([origin(source) | rejected(reject)])]
        except OSError as error:
            cause = error.strerror or str(error)
            if pause_s:
                time.sleep(pause_s)
    failure = Reject(
        "unreadable",
        f"It could not be read ({cause}). The next job tries again; check the disk, share or permissions.",
    )
    return [from_dicts([origin(source) | rejected(failure) | {"retry": True}])]


def _measure_file(data: Folder, source: Source, waiting: _Waiting) -> list[pl.DataFrame]:
    registry = waiting.registry
    if source.is_sheet:
        runs = read_results(data.read(source.path), source.name, registry.rules, registry.vehicles)
        if not runs:
            raise Reject("unreadable", "The sheet has no runs. Fill it in, or remove it.")
        return [measure_sheet(runs, source)]
    with data.on_disk(source.path, source.companions) as path:
        logs = read_logs(path, source, registry)
        first, second = next(logs), next(logs, None)
        if second is None:
            return waiting.add(first)
        # A file in several parts is measured apart, so that a failure halfway leaves none of it behind.
        frames = [*measure_logs([first], registry), *measure_logs([second], registry)]
        del first, second
        return frames + [frame for log in logs for frame in measure_logs([log], registry)]
