"""Read files together: a recording that goes on in the next file, and a target with a log of its own."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

from brakeline.errors import Reject
from brakeline.io.folders.folder import Folder
from brakeline.io.notices import collecting
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.io.telemetry.ordering import Flaw
from brakeline.io.telemetry.read import read_logs
from brakeline.io.tracks.apply import LOGGED_AT
from brakeline.measure.measurements import EXTENT, JOINED, from_dicts, origin
from brakeline.measure.recordings.links import continuations, target_overlaps
from brakeline.measure.recordings.plan import Plan
from brakeline.measure.recordings.reading import attempt, buffer_logs, in_any_order
from brakeline.measure.recordings.recording import Part, Recording, Row
from brakeline.measure.recordings.runs import Run, Runs, extent_columns, runs_of
from brakeline.measure.recordings.shares import share_out
from brakeline.measure.recordings.streaming import (
    FileBuffer,
    Piece,
    RecordingBuffer,
    Splitter,
    concat_channels,
)
from brakeline.measure.recordings.targets import TargetSamples, target_log, with_target
from brakeline.messages import message


class JoinedRecording(NamedTuple):
    """A recording that is made of one file or several."""

    buffer: RecordingBuffer
    recording: Recording
    new: Sequence[Source] = ()  # if an earlier recording has some of its files: the others


@dataclass(eq=False)
class _Alone:
    """A recording as its file gives it."""

    source: Source
    number: int
    file: FileBuffer
    extent: Row
    zero_s: float
    is_in_pieces: bool


def joined_runs(
    data: Folder,
    sources: Sequence[Source],
    settings: Settings,
    find_runs: Callable[[Recording, Settings], Runs] = runs_of,
) -> Iterator[Runs]:
    """Give the runs of some files, and rows for all the rest."""
    rows: list[Row] = []
    for _, recording, new in read_together(data, sources, settings, rows):
        found = find_runs(recording, settings)
        yield _without_repeats(found, new) if new else found
    yield Runs([], rows)


def _without_repeats(found: Runs, new: Sequence[Source]) -> Runs:
    """Keep what a chain with a copy in it adds. A run that ends in the copy is put down to the copy."""
    runs = []
    for described, cut in found.runs:
        files = [described["source"], *(described["joined_sources"] or "").split(";")]
        if source := next((one for one in new if one.name in files), None):
            runs.append(Run(described | origin(source), cut))
    return Runs(runs, [row for row in found.rows if any(row["source"] == one.name for one in new)])


def read_together(
    data: Folder,
    sources: Sequence[Source],
    settings: Settings,
    rows: list[Row],
    is_wanted: Callable[[Plan], bool] = lambda _: True,
) -> Iterator[JoinedRecording]:
    """Give the recordings of some files, joined where they belong together.

    To `rows` it adds the readers' notices, the files that cannot be read, and the extent of each recording.
    A recording that is joined to no other is left out unless its plan `is_wanted`.
    """
    alone = [one for source in sorted(sources) for one in _read_alone(data, source, settings, rows)]
    extents = from_dicts([dict.fromkeys(EXTENT) | origin(one.source) | one.extent for one in alone])
    links = continuations(extents) if alone else []
    targets: dict[int, list[int]] = defaultdict(list)
    for vehicle, target in target_overlaps(extents) if alone else ():
        targets[vehicle].append(target)
    used_targets = {target for found in targets.values() for target in found}
    joiner, done = _Joiner(data, settings), set(used_targets)
    for chain in _chains(alone, links, done):
        parts = [alone[number] for number in chain]
        own_targets = [alone[t] for t in sorted({target for number in chain for target in targets[number]})]
        new = [alone[number] for number in chain if number not in done]
        done.update(chain)
        if len(parts) == 1 and not own_targets:
            buffer = parts[0].file.by_number[parts[0].number]
            if is_wanted(buffer.without_cuts().plan):
                yield JoinedRecording(buffer, buffer.recording())
            continue
        joined, failure = attempt(parts[0].source, partial(joiner.join, parts, own_targets))
        rows += failure
        rows += [origin(part.source) | part.extent | {"notice": JOINED} for part in new]
        for one in joined or ():
            yield one._replace(new=[part.source for part in new] if new != parts else ())
    rows += [origin(alone[t].source) | alone[t].extent | {"notice": JOINED} for t in sorted(used_targets)]


def _read_alone(data: Folder, source: Source, settings: Settings, rows: list[Row]) -> list[_Alone]:
    def read() -> tuple[FileBuffer, bool]:
        with data.on_disk(source.path, source.companions) as path:
            return in_any_order(
                partial(read_logs, path, source, settings), partial(buffer_logs, settings=settings)
            )

    with collecting(source.name) as notices:
        found, failure = attempt(source, read)
    rows += failure
    rows += [origin(source) | {"notice": kind, "message": text} for _, kind, text in dict.fromkeys(notices)]
    if found is None:
        return []
    file, is_in_pieces = found
    return [
        _Alone(source, number, file, extent_columns(one), one.plan.zero_s or 0.0, is_in_pieces)
        for number, one in zip(file.by_number, (b.without_cuts() for b in file.buffers()), strict=False)
    ]


def _chains(alone: Sequence[_Alone], links: list[tuple[int, int]], done: set[int]) -> Iterator[list[int]]:
    """Give chains of recordings until each is in one. A copy of a file makes a second chain."""
    before, after = defaultdict(list), defaultdict(list)
    for one, other in links:
        after[one].append(other)
        before[other].append(one)
    for number in sorted(
        range(len(alone)), key=lambda number: alone[number].extent.get("extent_from_s", 0.0)
    ):
        if number not in done:
            chain = [number]
            while earlier := before[chain[0]]:
                chain.insert(0, earlier[0])
            while later := after[chain[-1]]:
                chain.append(min(later, key=lambda other: other in done))
            yield chain


class _Joiner:
    """Reads recordings a second time, into one."""

    def __init__(self, data: Folder, settings: Settings) -> None:
        self._data, self._settings = data, settings
        self._targets: dict[_Alone, TargetSamples] = {}
        # A file of many runs is read once for all of them.
        self._whole_file = lru_cache(maxsize=2)(self._read_whole_file)

    def join(self, parts: Sequence[_Alone], targets: Sequence[_Alone]) -> list[JoinedRecording]:
        zero_s = parts[0].zero_s
        targets = [one for one in targets if one.extent["extent_to_s"] > one.extent["extent_from_s"]]
        self._targets = {one: self._targets.get(one) or self._target_log(one) for one in targets}
        logs, buffer = list(self._targets.values()), None
        for part in parts:
            for piece in self._pieces(part):
                piece = _shifted(piece, part.zero_s - zero_s)
                if part is not parts[0]:
                    piece.columns.pop(LOGGED_AT, None)
                if logs:
                    channels, flaws = with_target(piece.channels, zero_s, logs)
                    if buffer is None:
                        flaws += _moved([flaw for log in logs for flaw in log.flaws], -zero_s)
                    piece = piece._replace(channels=channels, flaws=[*piece.flaws, *flaws])
                buffer = buffer or RecordingBuffer(piece, self._settings, [one.source for one in parts])
                buffer.add(piece)
        assert buffer is not None
        recording = buffer.recording()
        recording.parts, recording.targets = (
            [
                Part(o.source, o.extent["extent_from_s"] - zero_s, o.extent["extent_to_s"] - zero_s)
                for o in some
            ]
            for some in (parts, targets)
        )
        alone = [part.file.by_number[part.number].recording() for part in parts]
        return [JoinedRecording(buffer, one) for one in share_out(buffer, recording, alone)]

    def _target_log(self, alone: _Alone) -> TargetSamples:
        pieces = list(self._pieces(alone))
        if fault := next((piece.fault for piece in pieces if piece.fault), None):
            raise Reject(
                fault.reason,
                message(
                    "Its target log {name} cannot be used. {cause}",
                    name=alone.source.name,
                    cause=fault.message,
                ),
            )
        flaws = [flaw for piece in pieces for flaw in piece.flaws]
        flaws = [
            flaw._replace(
                message=message("{source}: {problem}", source=alone.source.name, problem=flaw.message)
            )
            for flaw in flaws
        ]
        return target_log(alone.source, concat_channels([p.channels for p in pieces]), flaws, alone.zero_s)

    def _pieces(self, alone: _Alone) -> Iterator[Piece]:
        if len(alone.file.by_number) > 1:
            pieces: Iterable[Piece] = self._whole_file(alone.source, alone.is_in_pieces).get(alone.number, ())
        else:
            pieces = (piece for _, piece in self._read(alone.source, alone.is_in_pieces))
        has_samples = False
        for piece in pieces:
            has_samples = True
            # Files may overlap by a sample or two, which is no disorder.
            yield piece._replace(log=piece.log.taken_as_ordered(), columns=dict(piece.columns))
        if not has_samples:
            raise OSError(message("{name} changed while it was being read", name=alone.source.name))

    def _read_whole_file(self, source: Source, in_pieces: bool) -> dict[int, list[Piece]]:
        pieces = defaultdict(list)
        for number, piece in self._read(source, in_pieces):
            pieces[number].append(piece)
        return pieces

    def _read(self, source: Source, in_pieces: bool) -> Iterator[tuple[int, Piece]]:
        splitter = Splitter()
        with self._data.on_disk(source.path, source.companions) as path:
            for log in read_logs(path, source, self._settings, in_pieces):
                yield from splitter.split(log)


def _shifted(piece: Piece, by_s: float) -> Piece:
    if not by_s:
        return piece
    channels = piece.channels | {"time_s": piece.channels["time_s"] + by_s}
    return piece._replace(channels=channels, flaws=_moved(piece.flaws, by_s))


def _moved(flaws: Iterable[Flaw], by_s: float) -> list[Flaw]:
    return [flaw._replace(from_s=flaw.from_s + by_s, to_s=flaw.to_s + by_s) for flaw in flaws]
