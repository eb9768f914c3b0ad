"""Notice what changes in a data folder, at little cost, and tell which files are not ready to be read.

It polls, since a share sends no events for what other machines write. A `stat` of each folder
catches files that come and go. A full listing, taken less often, catches an old file rewritten in place.
"""

import heapq
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from brakeline.io.folders.folder import FileInfo, Folder, is_skipped
from brakeline.io.folders.local import LocalFolder
from brakeline.io.layout import folder_of
from brakeline.io.scan import Listing, scan
from brakeline.store.code import code_digests
from pipelines.watch.copying import LIKELY_WHOLE_S, STALLED_S, WHOLE_S, quiet_needed_s
from pipelines.watch.growing import GrowingLogs

_STAT_EVERY_S, _LIST_EVERY_S = 0.1, 1.0  # at most
_CORE_SHARE = 0.015  # what the `stat` calls may take of a core, and listing as much again
_NEWEST_STATTED = 50  # a correction is most often to a recent file


@dataclass(frozen=True)
class Snapshot:
    listing: Listing
    digest: str
    unready: frozenset[str]  # paths that changed or vanished too recently
    growing: frozenset[str] = frozenset()  # text logs that a logger is still writing

    @property
    def must_wait(self) -> bool:
        """A sheet bears on every run, and a file that has just vanished may turn up under a new name."""
        return any(path not in self.listing.runs for path in self.unready)


class Arrivals:
    def __init__(self, data: Folder, clock: Callable[[], float] = time.monotonic) -> None:
        self.pause_s = _STAT_EVERY_S
        self._data, self._clock = data, clock
        self._snapshot: Snapshot | None = None
        self._changed_at: dict[str, float] = {}
        self._marks: dict[str, tuple[int, ...]] = {}
        self._list_at = 0.0
        self._growing = GrowingLogs(data) if isinstance(data, LocalFolder) else None

    def poll(self, thoroughly: bool = False) -> Snapshot:
        """Give the folder's state. It is listed anew only if something may have changed, or `thoroughly`."""
        snapshot, began_cpu_s = self._snapshot, time.thread_time()
        changed = any(_mark(path) != mark for path, mark in self._marks.items())
        self.pause_s = max(_STAT_EVERY_S, (time.thread_time() - began_cpu_s) / _CORE_SHARE)
        if snapshot and snapshot.growing and self._growing:
            self._growing.drop_finished(self._clock())
            changed |= self._growing.paths != snapshot.growing
        if snapshot is None or thoroughly or changed or self._clock() >= self._list_at:
            return self._list(changed)
        if self._unready(snapshot.listing) != snapshot.unready:
            # A file is ready only if a listing taken now still shows it unchanged.
            return self._list(changed)
        return snapshot

    def _list(self, changed: bool) -> Snapshot:
        before, began_cpu_s, self._list_at = self._snapshot, time.thread_time(), 0.0
        # The marks are taken first, so that what changes during the listing is noticed next time.
        marks = {path: _mark(path) for path in self._marks}
        listing = self._growing.held_still(scan(self._data)) if self._growing else scan(self._data)
        self._list_at = self._clock() + max(_LIST_EVERY_S, (time.thread_time() - began_cpu_s) / _CORE_SHARE)
        if before and listing == before.listing:
            listing, digest = before.listing, before.digest
        else:
            self._note_changes(before.listing if before else None, listing)
            digest, changed = listing.digest(code_digests()), True
        growing = self._follow_growing(before, listing)
        if changed:
            # A path that is new here has no mark, so the next poll lists once more.
            self._marks = {path: marks.get(path, ()) for path in self._paths_to_stat(listing, growing)}
        unready = self._unready(listing)
        self._changed_at = {path: self._changed_at[path] for path in unready}
        self._snapshot = Snapshot(listing, digest, unready, growing)
        return self._snapshot

    def _follow_growing(self, before: Snapshot | None, listing: Listing) -> frozenset[str]:
        if self._growing is None:
            return frozenset()
        for path in self._changed_at.keys() & listing.runs.keys():
            info, earlier = listing.runs[path], before.listing.runs.get(path) if before else None
            has_grown = earlier is not None and info.size_bytes > earlier.size_bytes
            keeps_growing = has_grown and before is not None and path in before.unready
            self._growing.consider(path, info, keeps_growing, self._clock())
        for path in self._growing.paths:
            self._changed_at.pop(path, None)
        return self._growing.paths

    def _note_changes(self, before: Listing | None, listing: Listing) -> None:
        now, files = self._clock(), listing.runs | listing.settings
        if before is None:
            ages_s = {path: max(0.0, time.time() - info.modified_s) for path, info in files.items()}
            self._changed_at = {path: now - age_s for path, age_s in ages_s.items() if age_s < STALLED_S}
        else:
            # From here on only this machine's clock counts, as a file server's may be wrong.
            known = before.runs | before.settings
            self._changed_at |= {path: now for path in known | files if known.get(path) != files.get(path)}

    def _unready(self, listing: Listing) -> frozenset[str]:
        now = self._clock()
        return frozenset(
            path
            for path, changed_at in self._changed_at.items()
            if now - changed_at
            < self._quiet_needed_s(path, listing.runs.get(path) or listing.settings.get(path))
        )

    def _quiet_needed_s(self, path: str, info: FileInfo | None) -> float:
        if info is None:
            return LIKELY_WHOLE_S
        if isinstance(self._data, LocalFolder):
            return quiet_needed_s(self._data.path(path))
        # An object appears whole, but it may be one of an ISO-MME folder's many.
        return WHOLE_S if path.lower().endswith(".parquet") else LIKELY_WHOLE_S

    def _paths_to_stat(self, listing: Listing, growing: frozenset[str]) -> list[str]:
        data = self._data
        if not isinstance(data, LocalFolder):
            return []
        newest = heapq.nlargest(_NEWEST_STATTED, listing.runs, lambda path: listing.runs[path].modified_s)
        seen: set[tuple[int, ...]] = set()
        inputs = [str(data.path(name)) for name in data.names() if folder_of(name)]
        files = [str(data.path(path)) for path in (*listing.settings, *newest) if path not in growing]
        return [data.url, *(path for folder in inputs for path in _folders(folder, seen)), *files]


def _mark(path: str) -> tuple[int, ...]:
    try:
        status = os.stat(path)  # noqa: PTH116 (pathlib would double the cost of idling)
    except OSError:
        return ()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _folders(path: str, seen: set[tuple[int, ...]]) -> Iterator[str]:
    """Give a folder and all below it. Empty ones count too, as a file may be about to land there."""
    identity = _mark(path)[:2]
    if identity and identity not in seen:
        seen.add(identity)
        yield path
        with suppress(OSError), os.scandir(path) as entries:
            for inner in [entry.path for entry in entries if entry.is_dir() and not is_skipped(entry.name)]:
                yield from _folders(inner, seen)
