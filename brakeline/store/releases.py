"""The output folder: immutable releases under `releases/`, and `current`, which names one of them.

A release is committed if it is current or has a note in `history/`. The note is written just before the
release is replaced, so at no instant does a committed release look staged, or a staged one committed.
"""

import json
import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.store import claims
from brakeline.store.failures import warn, warn_on_error, wrap_os_errors
from brakeline.store.release import MANIFEST, Release, id_of
from brakeline.store.switch import switch_of

DEFAULT_KEEP = 10
READERS_GRACE_S = 60.0
_TELL_OF_WAITING_AFTER_S = 10.0


def new_release_id() -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}-{uuid.uuid4().hex[:6]}"


def open_release(out: str | Path) -> Release:
    """The current release. It stays the same one however many are published meanwhile."""
    release = Store(out).current()
    if release is None:
        raise BrakelineError(
            f"Nothing is published in {out}. Check the path, or run `brakeline run DATA --out {out}`."
        )
    return release


class Store:
    """For one thread. Threads and processes that share an OUT each make their own."""

    def __init__(self, out: str | Path) -> None:
        self.folder = open_folder(out)
        self._switch = switch_of(self.folder)
        self._has_lock = False

    def current(self) -> Release | None:
        with wrap_os_errors(self.folder.url):
            return self._switch.current()

    def releases(self) -> list[Release]:
        """The committed ones, newest first."""
        current = self.current()
        with wrap_os_errors(self.folder.url):
            earlier = {Release(self.folder, name) for name in self._replaced_at()}
        found = {current} | earlier if current else earlier
        return sorted(found, key=lambda release: release.release_id, reverse=True)

    def has_pruned(self, release: Release | None) -> bool:
        return release is not None and release != self.current() and not release.exists()

    def reserve(self, release_id: str, parent_id: str | None) -> None:
        """Begin a release. It and its parent are not pruned until `discard`, or the end of this process."""
        with self.locked():
            self._clear_leftovers()
            claims.claim(self.folder, release_id, parent_id)

    def stage(self, release_id: str, files: Mapping[str, bytes], manifest: Mapping[str, Any]) -> None:
        """Write a release that no reader sees yet. Writing it again does no harm."""
        release = Release(self.folder, release_id)
        if release.exists():
            return
        for name, content in files.items():
            self.folder.write(release.path(name), content)
        manifest = {**manifest, "sizes_bytes": {name: len(content) for name, content in files.items()}}
        self.folder.write(
            release.path(MANIFEST),
            json.dumps(manifest, indent=1, ensure_ascii=False).encode(errors="backslashreplace"),
        )

    def commit(self, release_id: str, parent_id: str | None) -> bool:
        """Make a staged release current, unless another job has published since `parent_id`."""
        release = Release(self.folder, release_id)
        with self.locked():
            if faults := release.faults():
                raise BrakelineError(
                    f"{self.folder.url}/{release.path(faults[0])} was not written in full, so nothing was "
                    "published. Check that the workers write to this same folder, then run the job again."
                )
            return self._make_current(release, parent_id)

    def discard(self, release_id: str) -> None:
        """End what `reserve` began. The release is removed, unless it was committed."""
        with warn_on_error("The job's scratch files are left for the next job.", self.folder.url):
            self._discard(release_id)

    def _discard(self, release_id: str) -> None:
        try:
            # In this order: a release gets its note before it stops being current.
            current = self.current()
            if id_of(current) != release_id and release_id not in self._replaced_at():
                self._remove(release_id)
        finally:
            claims.give_up(self.folder, release_id)

    def roll_back(self, release: Release) -> None:
        with self.locked():
            if faults := release.faults(read_tables=True):
                raise BrakelineError(
                    f"{self.folder.url}/{release.path(faults[0])} is missing or was changed. "
                    "Choose another release."
                )
            current = self.current()
            if not self._make_current(release, id_of(current)):
                raise BrakelineError(f"A job published to {self.folder.url} just now. Try again.")

    def prune(self, keep: int) -> None:
        """Keep `keep` releases, the current one among them, and any that a job or a reader may be using."""
        with self.locked():
            claimed, current, replaced_at = self._clear_leftovers(), self.current(), self._replaced_at()
            earlier = sorted(replaced_at.keys() - {id_of(current)}, reverse=True)
            for release_id in earlier[keep - 1 :]:
                if release_id not in claimed and time.time() - replaced_at[release_id] >= READERS_GRACE_S:
                    self.folder.remove(f"history/{release_id}")
                    self._remove(release_id)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """No other job begins, commits or prunes meanwhile. It may be nested."""
        with ExitStack() as stack:
            if not self._has_lock:
                words = f"Waiting for another job to publish to {self.folder.url}."
                notice = threading.Timer(_TELL_OF_WAITING_AFTER_S, warn, [words])
                notice.start()
                try:
                    stack.enter_context(self.folder.lock(".lock"))
                finally:
                    notice.cancel()
                self._has_lock = True
                stack.callback(setattr, self, "_has_lock", False)
                self._switch.repair()
            yield

    def _make_current(self, release: Release, parent_id: str | None) -> bool:
        current = self.current()
        if id_of(current) != parent_id:
            return False
        if current and current.exists():
            self.folder.write(f"history/{parent_id}", f"replaced by {release.release_id}\n".encode())
        return self._switch.turn(parent_id, release)

    def _replaced_at(self) -> dict[str, float]:
        notes = {path.removeprefix("history/"): info for path, info in self.folder.files("history").items()}
        return {name: info.modified_s for name, info in notes.items() if claims.RELEASE_ID.fullmatch(name)}

    def _clear_leftovers(self) -> set[str]:
        """Remove what killed jobs left, and return the releases that running jobs need."""
        staged = set(filter(claims.RELEASE_ID.fullmatch, self.folder.names("releases")))
        claimed, current = claims.sweep(self.folder), self.current()
        for release_id in staged - claimed - {id_of(current)} - self._replaced_at().keys():
            self._remove(release_id)
        return claimed

    def _remove(self, release_id: str) -> None:
        self.folder.remove(f"releases/{release_id}/{MANIFEST}")
        self.folder.remove(f"releases/{release_id}")
