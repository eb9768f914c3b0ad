"""Turn logs into batches of like runs, and measure those.

Each numpy call has a fixed cost, so runs wait until there are enough of a kind: first by their files'
schema, to be split, then by scenario, to be measured.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from brakeline.io.settings import Settings
from brakeline.io.telemetry.describe import Described
from brakeline.io.telemetry.digest import sample_digests
from brakeline.io.telemetry.read import Log
from brakeline.measure.collision import measure_collision
from brakeline.measure.false_reaction.measure import measure_false_reaction
from brakeline.measure.geometry.kinds import geometry_of
from brakeline.measure.measurements import COLUMNS, DESCRIBED, from_dicts
from brakeline.measure.recordings.approaches import STEADY_FOR_S, Cut
from brakeline.measure.recordings.recording import Recording, Row, recordings_in
from brakeline.measure.recordings.runs import Run, Runs, runs_of
from brakeline.measure.repair import repair
from brakeline.measure.setups import VEHICLE_COLUMNS, set_up, setups
from brakeline.measure.user_metrics import with_metrics
from brakeline.model.batch import Batch, Channels, Indices
from brakeline.model.case import FALSE_REACTION
from brakeline.model.channels import CHANNELS, TARGET_RANGE
from brakeline.model.rules.model import Edition
from brakeline.model.tables.schema import with_columns
from brakeline.model.user_columns import is_user_channel

# Longer numpy calls let threads hand over the GIL less often. More rows would mainly cost memory.
_ROWS_PER_BATCH = 300_000
# Splitting copies every column, descriptors too, which is quickest while they are still in the cache.
_ROWS_PER_SPLIT = 60_000
_MOST_ROWS_WAITING = 3 * _ROWS_PER_BATCH
_SETTLED_AFTER_S = 0.3  # braking must hold for 0.25 s, which may run past the end
_TARGET_LAG_S = 10.0


class _Kind(NamedTuple):
    """Runs of one kind can be measured in one batch."""

    protocol: str
    scenario: str
    channels: tuple[str, ...]


class _Copied(NamedTuple):
    """Runs whose samples have been copied out of their recordings."""

    described: list[Described]
    channels: Channels
    lengths: Indices


class _MeasuredBatch(NamedTuple):
    """The facts of a batch under one edition, and the batch as it was set up for that."""

    facts: pl.DataFrame
    ready: Batch
    edition: Edition


class Measurer:
    """Takes logs or runs one by one, and measures them in batches."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._logs: list[tuple[pa.Schema, list[Log]]] = []
        self._rows_in_logs = 0
        self._waiting: dict[_Kind, list[_Copied]] = {}
        self._rows: list[Row] = []
        self._frames: list[pl.DataFrame] = []

    def add(self, log: Log) -> None:
        """Take a log that holds whole recordings."""
        schema = log.table.schema
        alike = next((logs for other, logs in self._logs if other.equals(schema)), None)
        if alike is None:
            self._logs.append((schema, alike := []))
        alike.append(log)
        self._rows_in_logs += len(log.table)
        if self._rows_in_logs >= _ROWS_PER_SPLIT:
            self._split()

    def add_recordings(self, recordings: Iterable[Recording]) -> None:
        """Take recordings that have been cut."""
        self.add_runs(runs_of(recording, self.settings) for recording in recordings)

    def add_runs(self, found: Iterable[Runs]) -> None:
        """Take runs, with the rows that need no measuring."""
        by_kind: dict[_Kind, list[Run]] = defaultdict(list)
        sample_count = 0
        for runs, rows in found:
            self._rows += rows
            for run in runs:
                by_kind[_kind_of(run)].append(run)
                sample_count += run.cut.stop - run.cut.begin
                if sample_count > 2 * _ROWS_PER_BATCH:
                    self._queue(by_kind)
                    sample_count = 0
        self._queue(by_kind)

    def finish(self) -> list[pl.DataFrame]:
        """Measure what still waits, and give all the measurements."""
        self._split()
        for kind in list(self._waiting):
            self._measure(kind)
        return [*self._frames, from_dicts(self._rows)]

    def _split(self) -> None:
        while self._logs:
            recordings, rows = recordings_in(self._logs.pop()[1], self.settings)
            self._rows += rows
            self.add_recordings(recordings)
        self._rows_in_logs = 0

    def _queue(self, by_kind: dict[_Kind, list[Run]]) -> None:
        while by_kind:
            kind, runs = by_kind.popitem()
            self._waiting.setdefault(kind, []).append(_copied(runs))
        counts = {
            kind: sum(int(part.lengths.sum()) for part in parts) for kind, parts in self._waiting.items()
        }
        for kind in sorted(counts, key=counts.__getitem__, reverse=True):
            if counts[kind] >= _ROWS_PER_BATCH or sum(counts.values()) > _MOST_ROWS_WAITING:
                self._measure(kind)
                del counts[kind]

    def _measure(self, kind: _Kind) -> None:
        batch, settings = _as_batch(self._waiting.pop(kind)), self.settings
        for facts, ready, edition in _measure(batch, kind, settings):
            if settings.metrics:
                with np.errstate(all="ignore"):
                    signals = repair(ready, edition.measuring, geometry_of(edition.scenarios[kind.scenario]))
                self._frames += with_metrics(facts, batch, signals.batch, settings)
            else:
                self._frames.append(facts)


class EndedRuns:
    """Tells which runs of a growing recording have ended, by measuring those that are still open."""

    def __init__(self) -> None:
        self._ended_s: set[float] = set()  # their starts

    def has_ended(self, cut: Cut) -> bool:
        """Tell whether more samples would change nothing in the cut's run."""
        return cut.start_s in self._ended_s

    def count(self, recording: Recording, settings: Settings) -> int:
        """Look at the recording as it stands, and count the cuts that have ended."""
        last_s = recording.extent.to_s
        cuts = [cut for found in recording.cuts.values() for cut in found if not self.has_ended(cut)]
        # A target's own log may lag behind the vehicle's.
        if recording.targets:
            cuts = [c for c in cuts if not np.isnan(c["target_x_m"][-1]) or last_s > c.over_s + _TARGET_LAG_S]
        self._ended_s.update(cut.start_s for cut in cuts if cut.is_complete)
        cuts = [cut for cut in cuts if not cut.is_complete and last_s > cut.start_s + STEADY_FOR_S]
        if any(cut.is_approach or not recording.plan.is_session for cut in cuts):
            for run in runs_of(recording, settings, lambda _: True).runs:
                if run.cut in cuts and last_s >= _last_end_s(run, settings) + _SETTLED_AFTER_S:
                    self._ended_s.add(run.cut.start_s)
        return len(self._ended_s)


def _last_end_s(run: Run, settings: Settings) -> float:
    """Give the time by which a run has ended in every edition, or infinity."""
    facts = pl.concat([one.facts for one in _measure(batch_of(run), _kind_of(run), settings)], how="diagonal")
    if facts["end_time_s"].has_nulls() or "log_ended" in facts["end_reason"]:
        return np.inf
    return float(facts["end_time_s"].to_numpy().max())


def _kind_of(run: Run) -> _Kind:
    return _Kind(run.described["protocol"], run.described["scenario"], tuple(run.cut.channels))


def batch_of(run: Run) -> Batch:
    """Give a run as it is just before measuring."""
    return _with_our_channels(_as_batch([_copied([run])]))


def _with_our_channels(batch: Batch) -> Batch:
    """Leave out what only a metric asks for, so that a plug-in changes no result and no digest."""
    return replace(batch, channels={name: batch[name] for name in batch.channels if name in CHANNELS})


def run_digests(batch: Batch, start_s: np.ndarray, end_s: np.ndarray) -> pl.Series:
    """Digest each run's descriptors together with its samples from start to end."""
    return pl.Series("digest", batch.runs["digest"].to_numpy() ^ sample_digests(batch, start_s, end_s))


def _copied(runs: Sequence[Run]) -> _Copied:
    cuts = [(run.cut.channels, slice(run.cut.begin, run.cut.stop)) for run in runs]
    names = [name for name in CHANNELS if name in runs[0].cut.channels and name not in TARGET_RANGE]
    names += filter(is_user_channel, runs[0].cut.channels)
    channels = {name: np.concatenate([all_of[name][own] for all_of, own in cuts]) for name in names}
    return _Copied(
        [run.described for run in runs], channels, np.array([own.stop - own.start for _, own in cuts])
    )


def _as_batch(parts: Sequence[_Copied]) -> Batch:
    channels = parts[0].channels
    if len(parts) > 1:
        channels = {name: np.concatenate([part.channels[name] for part in parts]) for name in channels}
    runs = with_columns(from_dicts([run for part in parts for run in part.described]), DESCRIBED)
    return Batch(runs, channels, np.concatenate([part.lengths for part in parts]))


def _measure(batch: Batch, kind: _Kind, settings: Settings) -> Iterator[_MeasuredBatch]:
    batch = _with_our_channels(batch)
    measure = measure_false_reaction if kind.protocol == FALSE_REACTION else measure_collision
    for edition, editions, _ in setups(settings.rules, kind.protocol, kind.scenario):
        scenario = edition.scenarios[kind.scenario]
        ready = replace(batch, runs=set_up(batch.runs, edition, kind.scenario, scenario, settings.vehicles))
        # Absurd values overflow on the way; the input suite then rejects their runs.
        with np.errstate(all="ignore"):
            facts = measure(ready, edition, scenario).drop(VEHICLE_COLUMNS[1:], strict=False)
        start_s, end_s = facts["start_time_s"].to_numpy(), facts["end_time_s"].to_numpy()
        offset_s = (start_s + facts["recording_offset_s"].to_numpy()).round(3)
        facts = facts.with_columns(
            run_digests(batch, start_s, end_s), pl.Series("recording_offset_s", offset_s, nan_to_null=True)
        )
        if editions:
            facts = facts.with_columns(editions=pl.lit(editions, COLUMNS["editions"]))
        yield _MeasuredBatch(facts, ready, edition)
