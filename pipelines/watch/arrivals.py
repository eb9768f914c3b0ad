"""Notice what changes in a data folder, at little cost, and tell which files are not ready to be read.

It polls, since a share sends no events for what other machines write. A `stat` of each folder
catches files that come and go. A full listing, taken less often, catches an old file rewritten in place.
A large folder is too slow to list for each new log, so there the file system's events name it first.
"""

import heapq
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from brakeline.io.folders.folder import FileInfo, Folder, is_skipped
from brakeline.io.folders.local import LocalFolder
from brakeline.io.layout import folder_of
from brakeline.io.scan import Listing, scan
from brakeline.model.plugins import find_plugins
from brakeline.store.code import code_digests
from pipelines.watch.copying import LIKELY_WHOLE_S, STALLED_S, WHOLE_S, quiet_needed_s
from pipelines.watch.events import FileEvents, relisted
from pipelines.watch.growing import GrowingLogs

_STAT_EVERY_S, _LIST_EVERY_S = 0.1, 1.0  # at most
_CORE_SHARE = 0.015  # what the `stat` calls may take of a core, and listing as much again
_LEAST_FILES_FOR_EVENTS = 500  # fewer are listed in a few milliseconds
_NEWEST_STATTED = 50  # a correction is most often to a recent file


@dataclass(frozen=True)
class Snapshot:
    """The state of a data folder at one poll."""

    listing: Listing
    digest: str
    unready: frozenset[str]  # paths that changed or vanished too recently
    growing: frozenset[str] = frozenset()  # text logs that a logger is still writing

    @property
    def must_wait(self) -> bool:
        """A sheet bears on every run, and a file that has just vanished may turn up under a new name."""
        return any(path not in self.listing.runs for path in self.unready)


class Arrivals:
    """Follows one data folder. Call `poll` and `pause` in turn."""

    def __init__(
        self, data: Folder, clock: Callable[[], float] = time.monotonic, plugins: Sequence[str] = ()
    ) -> None:
        self._data, self._clock = data, clock
        self._plugin_names, self._plugins = plugins, find_plugins(plugins)
        self._snapshot: Snapshot | None = None
        self._changed_at: dict[str, float] = {}
        self._marks: dict[str, tuple[int, ...]] = {}
        self._stat_every_s, self._stat_at, self._list_at = _STAT_EVERY_S, 0.0, 0.0
        self._growing = GrowingLogs(data) if isinstance(data, LocalFolder) else None
        self._events: FileEvents | None = None

    def poll(self, thoroughly: bool = False) -> Snapshot:
        """Give the folder's state. It is listed anew only if something may have changed, or `thoroughly`."""
        snapshot, changed = self._snapshot, self._has_unexplained_change()
        if snapshot and snapshot.growing and self._growing:
            self._growing.drop_finished(self._clock())
            changed |= self._growing.paths != snapshot.growing
        if snapshot is None or thoroughly or changed or self._clock() >= self._list_at:
            return self._list(changed)
        # A file is ready only if a look at it now still shows it unchanged.
        if self._news() or self._unready(snapshot.listing) != snapshot.unready:
            return self.look_again(snapshot.unready)
        return snapshot

    def look_again(self, paths: Iterable[str]) -> Snapshot:
        """Give the folder's state, in which at least these files and all sheets are as they are now."""
        events, snapshot = self._working_events(), self._snapshot
        if events and snapshot and self._growing and isinstance(self._data, LocalFolder):
            for path in self._explained_by_events() & self._marks.keys():
                self._marks[path] = _mark(path)
            paths = {*paths, *self._news()}
            events.paths.clear()
            self._list_at, list_at = 0.0, self._list_at  # if this fails, the next poll lists everything
            if listing := relisted(self._data, snapshot.listing, paths):
                self._list_at = list_at
                return self._accept(self._growing.held_still(listing))
        return self._list(changed=False)

    def pause(self) -> None:
        """Wait until the next poll is due, or a log has changed."""
        events = self._working_events()
        if events is None:
            time.sleep(self._stat_every_s)
            return
        until = time.monotonic() + _STAT_EVERY_S
        events.collect()
        while events.is_working and not self._news() and time.monotonic() < until:
            events.collect()

    def close(self) -> None:
        """Stop following the folder."""
        if self._events:
            self._events.close()

    def _working_events(self) -> FileEvents | None:
        return self._events if self._events and self._events.is_working else None

    def _news(self) -> set[str]:
        """Give the input that events have named. A log that is followed live changes all the time."""
        named = self._events.paths if self._events else set()
        growing = self._growing.paths if self._growing else frozenset()
        return {path for path in named - growing if not is_skipped(path.rpartition("/")[2])}

    def _explained_by_events(self) -> set[str]:
        """Give the absolute paths whose marks the events account for: each file, and its folder."""
        if not (self._events and isinstance(self._data, LocalFolder)):
            return set()
        files = [self._data.path(path) for path in self._events.paths]
        return {str(path) for file in files for path in (file, file.parent)}

    def _has_unexplained_change(self) -> bool:
        events = self._working_events()
        if events and self._clock() < self._stat_at:
            return False
        began_cpu_s = time.thread_time()
        changed = {path for path, mark in self._marks.items() if _mark(path) != mark}
        self._stat_every_s = max(_STAT_EVERY_S, (time.thread_time() - began_cpu_s) / _CORE_SHARE)
        self._stat_at = self._clock() + self._stat_every_s
        if changed and events:
            events.collect()  # the event may be on its way
            explained = changed & self._explained_by_events()
            self._marks |= {path: _mark(path) for path in explained}
            changed -= explained
        return bool(changed)

    def _list(self, changed: bool) -> Snapshot:
        before, began_cpu_s, self._list_at = self._snapshot, time.thread_time(), 0.0
        # The marks are taken first, so that what changes during the listing is noticed next time.
        marks = {path: _mark(path) for path in self._marks}
        if self._events:
            self._events.paths.clear()
        listing = self._growing.held_still(scan(self._data)) if self._growing else scan(self._data)
        self._list_at = self._clock() + max(_LIST_EVERY_S, (time.thread_time() - began_cpu_s) / _CORE_SHARE)
        if self._plugins:  # an edited one takes effect as an edited sheet does
            self._plugins = find_plugins(self._plugin_names)
        snapshot = self._accept(replace(listing, plugins=self._plugins))
        if changed or before is None or snapshot.listing is not before.listing:
            # A path that is new here has no mark, so the next poll lists once more.
            paths = self._paths_to_stat(snapshot.listing, snapshot.growing)
            self._marks = {path: marks.get(path, ()) for path in paths}
        is_large = len(listing.runs) >= _LEAST_FILES_FOR_EVENTS
        if is_large and self._events is None and isinstance(self._data, LocalFolder):
            self._events = FileEvents(self._data)
        return snapshot

    def _accept(self, listing: Listing) -> Snapshot:
        before = self._snapshot
        if before and listing == before.listing:
            listing, digest = before.listing, before.digest
        else:
            self._note_changes(before.listing if before else None, listing)
            digest = listing.digest(code_digests())
        growing = self._follow_growing(before, listing)
        unready = self._unready(listing)
        self._changed_at = {path: self._changed_at[path] for path in unready}
        self._snapshot = Snapshot(listing, digest, unready, growing)
        return self._snapshot

    def _follow_growing(self, before: Snapshot | None, listing: Listing) -> frozenset[str]:
        if self._growing is None:
            return frozenset()
        for path in self._changed_at.keys() & listing.runs.keys():
            info, keeps_growing = listing.runs[path], False
            if before and path in before.unready and path in before.listing.runs:
                keeps_growing = info.size_bytes > before.listing.runs[path].size_bytes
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
        now, unready = self._clock(), set()
        for path, changed_at in self._changed_at.items():
            info = listing.runs.get(path) or listing.settings.get(path)
            if now - changed_at < self._quiet_needed_s(path, info):
                unready.add(path)
        return frozenset(unready)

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
        files += [plugin.path for plugin in listing.plugins]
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
