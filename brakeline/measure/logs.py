"""Turn logs into batches of like runs, and measure those.

Each numpy call has a fixed cost, so runs wait until there are enough of a kind: first by their files'
schema, to be split, then by scenario, to be measured.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from brakeline.io.settings import Settings
from brakeline.io.telemetry.read import Log
from brakeline.measure.collision import measure_collision
from brakeline.measure.false_reaction.measure import measure_false_reaction
from brakeline.measure.measurements import COLUMNS, from_dicts
from brakeline.measure.scenarios import Kind, Runs, as_batch, sort_into_kinds
from brakeline.measure.setups import VEHICLE_COLUMNS, set_up, setups
from brakeline.model.batch import Batch
from brakeline.model.case import FALSE_REACTION

# Longer numpy calls let threads hand over the GIL less often. More rows would mainly cost memory.
_ROWS_PER_BATCH = 300_000
_MOST_ROWS_WAITING = 3 * _ROWS_PER_BATCH


class Measurer:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._logs: list[tuple[pa.Schema, list[Log]]] = []
        self._rows_in_logs = 0
        self._runs: dict[Kind, list[Runs]] = {}
        self._rejects: list[dict[str, Any]] = []
        self._frames: list[pl.DataFrame] = []

    def add(self, log: Log) -> None:
        schema = log.table.schema
        alike = next((logs for other, logs in self._logs if other.equals(schema)), None)
        if alike is None:
            self._logs.append((schema, alike := []))
        alike.append(log)
        self._rows_in_logs += len(log.table)
        if self._rows_in_logs >= _ROWS_PER_BATCH:
            self._split()

    def finish(self) -> list[pl.DataFrame]:
        self._split()
        for kind in list(self._runs):
            self._measure(kind)
        return [*self._frames, from_dicts(self._rejects)]

    def _split(self) -> None:
        while self._logs:
            by_kind, rejects = sort_into_kinds(self._logs.pop()[1], self.settings)
            self._rejects += rejects
            for kind, runs in by_kind.items():
                self._runs.setdefault(kind, []).append(runs)
        self._rows_in_logs = 0
        waiting = {kind: sum(int(part.lengths.sum()) for part in parts) for kind, parts in self._runs.items()}
        crowded = sum(waiting.values()) > _MOST_ROWS_WAITING
        for kind, row_count in waiting.items():
            if crowded or row_count >= _ROWS_PER_BATCH:
                self._measure(kind)

    def _measure(self, kind: Kind) -> None:
        self._frames += _measure(as_batch(self._runs.pop(kind)), kind, self.settings)


def scenario_batches(logs: Sequence[Log], settings: Settings) -> list[Batch]:
    """The usable runs of logs that share a schema, as they are just before measuring."""
    return [as_batch([runs]) for runs in sort_into_kinds(logs, settings)[0].values()]


def _measure(batch: Batch, kind: Kind, settings: Settings) -> Iterator[pl.DataFrame]:
    measure = measure_false_reaction if kind.protocol == FALSE_REACTION else measure_collision
    for edition, editions, _ in setups(settings.rules, kind.protocol, kind.scenario):
        scenario = edition.scenarios[kind.scenario]
        ready = replace(batch, runs=set_up(batch.runs, edition, kind.scenario, scenario, settings.vehicles))
        # Absurd values overflow on the way; the input suite then rejects their runs.
        with np.errstate(all="ignore"):
            facts = measure(ready, edition, scenario).drop(VEHICLE_COLUMNS[1:], strict=False)
        yield facts.with_columns(editions=pl.lit(editions, COLUMNS["editions"])) if editions else facts
