"""A recording with its cuts, and how whole logs become recordings."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from brakeline.errors import Reject
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.io.telemetry.describe import RecordingHeader
from brakeline.io.telemetry.ordering import Flaw
from brakeline.io.telemetry.read import Log
from brakeline.io.telemetry.split import SplitRecordings, split_recordings
from brakeline.measure.measurements import origin, rejected
from brakeline.measure.recordings.approaches import Cut, find_cuts
from brakeline.measure.recordings.plan import Plan, Search, make_plan
from brakeline.measure.recordings.rigs import Antenna, placed
from brakeline.model.batch import Batch
from brakeline.model.channels import NEEDED_CHANNELS, TARGET_POSITION, TARGET_RANGE

Row = dict[str, Any]  # of the measurements

BOTH, VEHICLE, TARGET = "both", "vehicle", "target"  # whose channels a log holds
TARGET_CHANNELS = (*TARGET_POSITION, "target_speed_kph")
MOST_MEASURED_WHOLE = 30_000  # samples of a recording in which the vehicle never heads for the target


class Extent(NamedTuple):
    """A recording's first and last sample."""

    from_s: float
    to_s: float
    from_x_m: float
    to_x_m: float
    sample_count: int


class Part(NamedTuple):
    """A file's share of a recording, on that recording's clock."""

    source: Source
    from_s: float
    to_s: float


@dataclass(slots=True, eq=False)
class Recording:
    """What a logger wrote without a break, reduced to what its runs need."""

    recorded: RecordingHeader
    holds: str | None  # None where it lacks some of the vehicle's or the target's channels
    extent: Extent
    plan: Plan
    fault: Reject | None
    flaws: Sequence[Flaw]
    cuts: dict[Search, list[Cut]] = field(default_factory=dict)
    whole: Cut | None = None  # all of it, where it is short and has one description but no cut
    parts: Sequence[Part] = ()  # where it goes on in other files
    targets: Sequence[Part] = ()  # the logs that gave it its target


@lru_cache(maxsize=256)
def contents(channels: tuple[str, ...]) -> tuple[str | None, tuple[str, ...]]:
    """Tell whose channels a log holds, and which needed ones it lacks."""
    names = {*channels, *TARGET_POSITION} if set(TARGET_RANGE) <= set(channels) else set(channels)
    lacking = tuple(name for name in NEEDED_CHANNELS if name not in names)
    if "time_s" in names and names >= set(TARGET_CHANNELS) and not any(n.startswith("vut_") for n in names):
        return TARGET, lacking
    return {(): BOTH, TARGET_CHANNELS: VEHICLE}.get(lacking), lacking


def extents_of(batch: Batch) -> list[Extent]:
    """Give the extent of each recording."""
    if not len(batch.channels.get("time_s", ())):
        return [Extent(np.nan, np.nan, np.nan, np.nan, 0)] * len(batch)
    x_m = batch.channels.get("vut_x_m", batch.channels.get("target_x_m", batch["time_s"] * np.nan))
    filled = batch.lengths > 0
    ends = [
        np.where(filled, values[np.where(filled, index, 0)], np.nan).tolist()
        for values in (batch["time_s"], x_m)
        for index in (batch.first, batch.last)
    ]
    return list(map(Extent, *ends, batch.lengths.tolist()))


def recordings_in(logs: Sequence[Log], settings: Settings) -> tuple[list[Recording], list[Row]]:
    """Find the recordings of whole logs that share a schema. Also give a row for each unusable log."""
    try:
        split = split_recordings([log.table for log in logs])
    except Reject as reject:
        if len(logs) == 1:
            return [], [origin(logs[0].source) | rejected(reject)]
        halves = [recordings_in(half, settings) for half in (logs[: len(logs) // 2], logs[len(logs) // 2 :])]
        return halves[0][0] + halves[1][0], halves[0][1] + halves[1][1]
    recordings = _described(split, logs, settings)
    usable = [n for n, one in enumerate(recordings) if is_searchable(one)]
    if usable:
        cut_recordings(split.batch.take(np.array(usable)), [recordings[number] for number in usable])
    return recordings, []


def is_searchable(recording: Recording) -> bool:
    """Tell whether approaches can be looked for in it."""
    return recording.holds == BOTH and not recording.fault and recording.extent.sample_count > 1


def _described(split: SplitRecordings, logs: Sequence[Log], settings: Settings) -> list[Recording]:
    holds, lacking = contents(tuple(split.batch.channels))
    has_warning = "fcw_active" in split.batch.channels
    recordings, seen = [], set()
    for number, (columns, extent) in enumerate(zip(split.found, extents_of(split.batch), strict=True)):
        table = columns.pop("table")
        if holds is None and table in seen:
            continue  # a file that lacks a channel is rejected once, however many runs it holds
        seen.add(table)
        recorded = RecordingHeader(logs[table], (logs[table].source,), columns, lacking, has_warning)
        plan = make_plan(recorded, extent.from_s, extent.to_s, settings)
        recordings.append(
            Recording(recorded, holds, extent, plan, split.faults.get(number), split.flaws.get(number, ()))
        )
    return recordings


def cut_recordings(batch: Batch, recordings: Sequence[Recording]) -> None:
    """Give each recording the cuts that its plan calls for, from its samples in the batch."""
    searches = [recording.plan.searches for recording in recordings]
    for recording, found in zip(recordings, search_batch(batch, searches), strict=True):
        recording.cuts = found
    for number, recording in enumerate(recordings):
        if not any(recording.cuts.values()):
            add_whole(recording, batch, number)


def search_batch(batch: Batch, searches: Sequence[Collection[Search]]) -> list[dict[Search, list[Cut]]]:
    """Carry out each recording's searches. Those of different recordings go together where they can."""
    together: dict[tuple[int, Antenna | None], dict[int, Search]] = defaultdict(dict)
    for number, own in enumerate(searches):
        for turn, search in enumerate(own):
            together[turn, search.antenna][number] = search
    found: list[dict[Search, list[Cut]]] = [{} for _ in searches]
    for (_, antenna), group in together.items():
        # Leaving some recordings out copies the rest, which pays only if they are few.
        numbers = list(group) if 2 * len(group) < len(batch) else list(range(len(batch)))
        courses = [group[number].course if number in group else None for number in numbers]
        cuts = find_cuts(placed(batch.take(np.array(numbers)), antenna), courses)
        for number, own_cuts in zip(numbers, cuts, strict=True):
            if number in group:
                found[number][group[number]] = own_cuts
    return found


def add_whole(recording: Recording, batch: Batch, number: int) -> None:
    """Let a short recording without a cut be measured as it is, which shows what is wrong with it."""
    plan, extent = recording.plan, recording.extent
    if not plan.is_session and plan.searches and extent.sample_count <= MOST_MEASURED_WHOLE:
        own = placed(batch.take(np.array([number])), plan.searches[0].antenna)
        count = int(own.lengths[0])
        recording.whole = Cut(extent.from_s, extent.to_s, 0.0, False, False, own.channels, 0, 0, count)
