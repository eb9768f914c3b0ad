"""Sort the runs of some logs by scenario, setting aside those that cannot be described."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from brakeline.errors import Reject
from brakeline.io.settings import Settings
from brakeline.io.telemetry.describe import Described, describe
from brakeline.io.telemetry.digest import sample_digests
from brakeline.io.telemetry.read import Log, require_channels
from brakeline.io.telemetry.split import split_runs
from brakeline.measure.measurements import DESCRIBED, from_dicts, origin, rejected
from brakeline.model.batch import Batch, Floats, Indices
from brakeline.model.tables.schema import with_columns


class Kind(NamedTuple):
    """Runs of one kind can be measured in one batch."""

    protocol: str
    scenario: str
    channels: tuple[str, ...]


class Runs(NamedTuple):
    described: list[Described]
    channels: dict[str, Floats]
    lengths: Indices


def sort_into_kinds(logs: Sequence[Log], settings: Settings) -> tuple[dict[Kind, Runs], list[dict[str, Any]]]:
    """The logs share a schema. Also gives a row for each run or file that is rejected."""
    try:
        require_channels(logs[0].table.column_names)
        found, batch, faults = split_runs([log.table for log in logs])
    except Reject as reject:
        if len(logs) == 1:
            return {}, [origin(logs[0].source) | rejected(reject)]
        return _without_the_bad(logs, settings)
    channels, rejects = tuple(batch.channels), []
    by_kind: dict[Kind, dict[int, Described]] = {}
    for number, columns in enumerate(found):
        log = logs[columns.pop("table")]
        run = origin(log.source)
        try:
            describe(run, columns, log, settings, "fcw_active" in channels)
            if number in faults:
                raise faults[number]
            by_kind.setdefault(Kind(run["protocol"], run["scenario"], channels), {})[number] = run
        except Reject as reject:
            rejects.append(run | rejected(reject) | {"digest": None})
    return {kind: _taken(batch, runs) for kind, runs in by_kind.items()}, rejects


def as_batch(parts: Sequence[Runs]) -> Batch:
    channels = {name: np.concatenate([part.channels[name] for part in parts]) for name in parts[0].channels}
    batch = Batch(pl.DataFrame(), channels, np.concatenate([part.lengths for part in parts]))
    described = [run for part in parts for run in part.described]
    # The digest so far covers the descriptors. Now it covers the samples too.
    for run, samples in zip(described, sample_digests(batch).tolist(), strict=True):
        run["digest"] ^= samples
    return replace(batch, runs=with_columns(from_dicts(described), DESCRIBED))


def _taken(batch: Batch, runs: dict[int, Described]) -> Runs:
    chosen = np.array(list(runs))
    return Runs(list(runs.values()), batch.channels_of(chosen), batch.lengths[chosen])


def _without_the_bad(
    logs: Sequence[Log], settings: Settings
) -> tuple[dict[Kind, Runs], list[dict[str, Any]]]:
    """Some of the logs spoil the split of all. Find which, one by one."""
    good, rejects = [], []
    for log in logs:
        try:
            require_channels(log.table.column_names)
            split_runs([log.table])
            good.append(log)
        except Reject as reject:
            rejects.append(origin(log.source) | rejected(reject))
    assert rejects
    by_kind, more = sort_into_kinds(good, settings) if good else ({}, [])
    return by_kind, rejects + more
