"""Take recordings piece by piece, and keep only the stretches in which runs may lie."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from brakeline.errors import Reject
from brakeline.io.formats.names import is_log
from brakeline.io.row_messages import clash
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.io.telemetry.describe import RecordingHeader
from brakeline.io.telemetry.grouping import ColumnDescriptors
from brakeline.io.telemetry.ordering import Flaw
from brakeline.io.telemetry.read import Log
from brakeline.io.telemetry.split import split_recordings
from brakeline.io.tracks.apply import LOGGED_AT
from brakeline.measure.recordings.approaches import TURNING_LEAD_S, Cut, as_batch_of_one
from brakeline.measure.recordings.plan import ANY_SCENARIO, Plan, Search, make_plan
from brakeline.measure.recordings.recording import (
    BOTH,
    MOST_MEASURED_WHOLE,
    Extent,
    Recording,
    add_whole,
    contents,
    extents_of,
    is_searchable,
    search_batch,
)
from brakeline.measure.recordings.suggest import target_fits
from brakeline.model.batch import Channels, Floats
from brakeline.model.channels import RUN_KEY
from brakeline.model.user_columns import VARIES, is_user_fact

_MARGIN_S = 3.0  # around a cut, so that a run log which comes later finds the same one
_UNDECIDED_S = TURNING_LEAD_S + 10.0  # the newest samples may yet be the lead of a cut
_PLAN_HOLDS_S = 5.0


class OutOfOrder(Exception):
    """A recording's rows are not in time order, so it must be read whole."""


class Piece(NamedTuple):
    """The next samples of a recording, in time order."""

    log: Log
    columns: ColumnDescriptors
    channels: Channels
    fault: Reject | None
    flaws: Sequence[Flaw]


class Splitter:
    """Splits the logs of one file into pieces, and numbers its recordings in order of appearance."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[object, ...], int] = {}
        self._count = 0
        self._last: tuple[object, ...] | None = None

    def split(self, log: Log) -> Iterator[tuple[int, Piece]]:
        """Give the piece of each recording that has rows in the log."""
        found, batch, faults, flaws = split_recordings([log.table], is_sifted=is_log(log.source.path))
        header = replace(log, table=log.table.schema.empty_table())
        for number, columns in enumerate(found):
            del columns["table"]
            own = slice(batch.first[number], batch.last[number] + 1)
            channels = {name: values[own] for name, values in batch.channels.items()}
            key = tuple(map(columns.get, RUN_KEY))
            piece = Piece(header, columns, channels, faults.get(number), flaws.get(number, ()))
            yield self._number(key, log.is_whole, goes_on=number == 0), piece

    def _number(self, key: tuple[object, ...], is_whole: bool, goes_on: bool) -> int:
        if is_whole:
            self._numbers, self._last = {}, None
        # A descriptor may be given on some rows only.
        if goes_on and self._last and key not in self._numbers:
            pairs = list(zip(self._last, key, strict=True))
            if all(last is None or now is None or last == now for last, now in pairs):
                key = tuple(now if last is None else last for last, now in pairs)
                self._numbers[key] = self._numbers[self._last]
        if key not in self._numbers:
            self._numbers[key] = self._count
            self._count += 1
        self._last = key
        return self._numbers[key]


class RecordingBuffer:
    """One recording as it comes in. It holds the stretches around its cuts, and the newest samples."""

    def __init__(self, first: Piece, settings: Settings, sources: Sequence[Source] = ()) -> None:
        self.settings = settings
        self.holds, lacking = contents(tuple(first.channels))
        has_warning = "fcw_active" in first.channels
        self._recorded = RecordingHeader(first.log, sources or (first.log.source,), {}, lacking, has_warning)
        self.extent = Extent(np.nan, np.nan, np.nan, np.nan, 0)
        self._fault: Reject | None = None
        self._flaws: list[Flaw] = []
        self._untimed: list[Flaw] = []  # of pieces in which no row had a time
        self._kept: list[tuple[Channels, dict[Search, list[Cut]]]] = []
        self._newest: list[Channels] = []
        self._newest_count, self._thin_at = 0, MOST_MEASURED_WHOLE
        self._has_approach = False
        self._planned: tuple[Plan, float] | None = None
        self._overview: list[tuple[Floats, Floats]] = []

    def add(self, piece: Piece) -> None:
        """Take the next samples."""
        self._fault = self._fault or piece.fault
        self._flaws += [flaw for flaw in piece.flaws if not np.isnan(flaw.from_s)]
        self._untimed += [flaw for flaw in piece.flaws if np.isnan(flaw.from_s)]
        self._add_columns(piece.columns)
        channels = self._after_the_last(piece)
        count = len(channels.get("time_s", ()))
        if self._untimed and (count or self.extent.sample_count):
            at_s = self.extent.to_s if self.extent.sample_count else float(channels["time_s"][0])
            self._flaws.append(self._untimed[0]._replace(from_s=at_s, to_s=at_s))
            self._untimed = []
        if not count:
            return
        (now,), before = extents_of(as_batch_of_one(channels)), self.extent
        self.extent = now._replace(sample_count=before.sample_count + count)
        if before.sample_count:
            self.extent = self.extent._replace(from_s=before.from_s, from_x_m=before.from_x_m)
        if self.holds == BOTH:
            self._newest.append(channels)
            self._newest_count += count
            if self._newest_count > self._thin_at:
                self._thin()

    def use(self, settings: Settings) -> None:
        """Describe the samples by other settings from now on."""
        self.settings, self._planned = settings, None

    def recording(self, is_final: bool = True) -> Recording:
        """Give the recording as it stands. Unless `is_final`, a plan of the last few seconds will do."""
        recording = self.without_cuts(is_final)
        if is_searchable(recording):
            recording.cuts = self.cuts(recording.plan.searches)
            if not any(recording.cuts.values()):
                add_whole(recording, as_batch_of_one(self.newest()), 0)
        return recording

    def without_cuts(self, is_final: bool = True) -> Recording:
        """Give the recording with its extent and its plan, and spare the search of its samples."""
        plan = self._plan(0.0 if is_final else _PLAN_HOLDS_S)
        return Recording(self._recorded, self.holds, self.extent, plan, self._fault, self._flaws)

    def cuts(self, searches: Sequence[Search]) -> dict[Search, list[Cut]]:
        """Search what has been kept, and the newest samples."""
        for channels, cuts in self._kept:
            if new := [search for search in searches if search not in cuts]:
                cuts |= search_batch(as_batch_of_one(channels), [new])[0]
        found = [*(cuts for _, cuts in self._kept), *search_batch(as_batch_of_one(self.newest()), [searches])]
        return {search: [cut for cuts in found for cut in cuts[search]] for search in searches}

    def newest(self) -> Channels:
        """Give the samples that have not been thinned. For a short recording, that is all of them."""
        if len(self._newest) > 1:
            self._newest = [concat_channels(self._newest)]
        return self._newest[0]

    def overview(self) -> tuple[Floats, Floats]:
        """Give the vehicle's top speed in each second of the whole recording, with the times."""
        parts = [*self._overview, _top_speeds(self.newest())]
        return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    def _add_columns(self, columns: ColumnDescriptors) -> None:
        known = self._recorded.columns
        for name, value in columns.items():
            if name not in known:
                known[name], self._planned = value, None
            elif known[name] != value and is_user_fact(name):
                known[name], self._planned = VARIES, None
            elif known[name] != value and name != LOGGED_AT:
                self._fault = self._fault or clash(name, known[name], value)

    def _after_the_last(self, piece: Piece) -> Channels:
        time_s = piece.channels.get("time_s", np.empty(0))
        if not len(time_s) or not time_s[0] <= self.extent.to_s:
            return piece.channels
        if not piece.log.is_in_time_order:
            raise OutOfOrder
        late = int(np.searchsorted(time_s, self.extent.to_s, side="right"))
        # The reader has marked time that jumps back. What is left is a row that was written twice.
        return {name: values[late:] for name, values in piece.channels.items()}

    def _plan(self, may_lag_s: float) -> Plan:
        if self._planned is None or not self.extent.to_s - self._planned[1] <= may_lag_s:
            plan = make_plan(self._recorded, self.extent.from_s, self.extent.to_s, self.settings)
            self._planned = plan, self.extent.to_s
        return self._planned[0]

    def _thin(self) -> None:
        """Set aside the stretches around the cuts that are over, and drop the samples between them."""
        newest = self.newest()
        time_s = newest["time_s"]
        # The sample before a pause in the log shows that TTC had not fallen yet.
        keep_from = max(int(np.searchsorted(time_s, time_s[-1] - _UNDECIDED_S)) - 1, 0)
        for begin, stop in _merged(self._spans(newest)):
            if stop > keep_from:
                keep_from = min(keep_from, begin)
                break
            self._kept.append(({name: values[begin:stop].copy() for name, values in newest.items()}, {}))
        self._overview.append(_top_speeds({name: values[:keep_from] for name, values in newest.items()}))
        self._newest = [{name: values[keep_from:].copy() for name, values in newest.items()}]
        self._newest_count = len(time_s) - keep_from
        self._thin_at = 3 * self._newest_count

    def _spans(self, newest: Channels) -> Iterator[tuple[int, int]]:
        plan, time_s = self._plan(_PLAN_HOLDS_S), newest["time_s"]
        own = {wanted.search for wanted in plan.wanted}
        searches = list(dict.fromkeys([*plan.searches, *ANY_SCENARIO]))
        for search, cuts in search_batch(as_batch_of_one(newest), [searches])[0].items():
            for cut in cuts:
                if search in own:
                    self._has_approach |= cut.is_approach
                    is_needed = cut.is_approach or not (self._has_approach or plan.is_session)
                else:
                    is_needed = cut.is_approach and target_fits(cut, search.course)
                if is_needed:
                    around_s = (time_s[cut.begin] - _MARGIN_S, time_s[cut.stop - 1] + _MARGIN_S)
                    begin, stop = np.searchsorted(time_s, around_s).tolist()
                    yield begin, stop + 1


class FileBuffer:
    """The recordings of one file as they come in."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.by_number: dict[int, RecordingBuffer] = {}
        self._splitter = Splitter()

    def add(self, log: Log) -> None:
        """Take the next part of the file."""
        for number, piece in self._splitter.split(log):
            if number not in self.by_number:
                self.by_number[number] = RecordingBuffer(piece, self.settings)
            self.by_number[number].add(piece)

    def use(self, settings: Settings) -> None:
        """Describe the samples by other settings from now on."""
        self.settings = settings
        for buffer in self.by_number.values():
            buffer.use(settings)

    def buffers(self) -> list[RecordingBuffer]:
        """Give the buffer of each recording. A file that lacks a channel gives only its first."""
        buffers = list(self.by_number.values())
        return buffers[:1] if buffers and buffers[0].holds is None else buffers

    def recordings(self, is_final: bool = True) -> list[Recording]:
        """Give the recordings as they stand."""
        return [buffer.recording(is_final) for buffer in self.buffers()]


def concat_channels(parts: Sequence[Channels]) -> Channels:
    """Put samples end to end. A channel is null in the parts that lack it."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: np.concatenate([part[name] if name in part else part["time_s"] * np.nan for part in parts])
        for name in names
    }


def _merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for begin, stop in sorted(spans):
        if merged and begin <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], stop))
        else:
            merged.append((begin, stop))
    return merged


def _top_speeds(channels: Channels) -> tuple[Floats, Floats]:
    time_s = channels["time_s"]
    firsts = np.flatnonzero(np.diff(np.floor(time_s), prepend=-np.inf))
    return time_s[firsts], np.fmax.reduceat(np.abs(channels["vut_speed_kph"]), firsts)
