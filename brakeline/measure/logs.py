"""Measure all the runs in some logs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from brakeline.case import FALSE_REACTION
from brakeline.errors import Reject
from brakeline.false_reaction.measure import measure_false_reaction
from brakeline.measure.collision import measure_collision
from brakeline.measure.measurements import COLUMNS, DESCRIBED, from_dicts, origin, rejected
from brakeline.measure.setups import VEHICLE_COLUMNS, set_up, setups
from brakeline.registry import Registry
from brakeline.schema import with_columns
from brakeline.telemetry.batch import Batch
from brakeline.telemetry.describe import describe, found_in_columns
from brakeline.telemetry.digest import sample_digests
from brakeline.telemetry.read import Log, require_channels
from brakeline.telemetry.split import split_runs


def measure_logs(logs: Sequence[Log], registry: Registry) -> Iterator[pl.DataFrame]:
    """The logs share a schema."""
    batches, rejects = scenario_batches(logs, registry)
    yield from_dicts(rejects)
    for (protocol, name), batch in batches.items():
        measure = measure_false_reaction if protocol == FALSE_REACTION else measure_collision
        for edition, editions, _ in setups(registry.rules, protocol, name):
            scenario = edition.scenarios[name]
            ready = replace(batch, runs=set_up(batch.runs, edition, name, scenario, registry.vehicles))
            # Absurd values overflow on the way; the input suite then rejects their runs.
            with np.errstate(all="ignore"):
                facts = measure(ready, edition, scenario).drop(VEHICLE_COLUMNS[1:], strict=False)
            yield facts.with_columns(editions=pl.lit(editions, COLUMNS["editions"])) if editions else facts


def scenario_batches(
    logs: Sequence[Log], registry: Registry
) -> tuple[dict[tuple[str, str], Batch], list[dict[str, Any]]]:
    """The usable runs by protocol and scenario, and a row for each of the others."""
    try:
        require_channels(logs[0].table.column_names)
        batch, faults = split_runs([log.table for log in logs])
    except Reject as reject:
        if len(logs) == 1:
            return {}, [origin(logs[0].source) | rejected(reject)]
        return _without_the_bad(logs, registry)
    rows, rejects = [], []
    by_scenario: dict[tuple[str, str], list[int]] = {}
    for number, columns in enumerate(found_in_columns(batch.runs)):
        log = logs[columns.pop("table")]
        run = origin(log.source)
        try:
            describe(run, columns, log, registry, "fcw_active" in batch.channels)
            if number in faults:
                raise faults[number]
            by_scenario.setdefault((run["protocol"], run["scenario"]), []).append(number)
            rows.append(run)
        except Reject as reject:
            rejects.append(run | rejected(reject) | {"digest": None})
            rows.append({"source": run["source"]})
    batch = replace(batch, runs=with_columns(from_dicts(rows), DESCRIBED))
    return {key: _with_digests(batch.take(np.array(chosen))) for key, chosen in by_scenario.items()}, rejects


def _with_digests(batch: Batch) -> Batch:
    """The digest so far covers the descriptors. Now it covers the samples too."""
    digests = batch.runs["digest"].to_numpy() ^ sample_digests(batch)
    return replace(batch, runs=batch.runs.with_columns(digest=digests))


def _without_the_bad(
    logs: Sequence[Log], registry: Registry
) -> tuple[dict[tuple[str, str], Batch], list[dict[str, Any]]]:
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
    batches, more = scenario_batches(good, registry) if good else ({}, [])
    return batches, rejects + more
