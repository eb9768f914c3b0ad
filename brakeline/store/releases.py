"""The output folder: immutable releases under `releases/`, and `current`, which names one of them.

A release is committed if it is current or has a note in `history/`. The note is written just before the
release is replaced, so at no instant does a committed release look staged, or a staged one committed.
"""

import logging
import threading
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.messages import message
from brakeline.store import claims, pruning
from brakeline.store.failures import warn, warn_on_error, wrap_os_errors
from brakeline.store.manifest import sealed_manifest
from brakeline.store.pointer import CurrentUnknown, replaced_at, stored_ids
from brakeline.store.release import MANIFEST, Release, id_of
from brakeline.store.switch import switch_of

_log = logging.getLogger(__name__)

DEFAULT_KEEP = 10
READERS_GRACE_S = 60.0
PREVIOUS = "previous"
_REPORT_WAITING_AFTER_S = 10.0


def new_release_id() -> str:
    """Give an id that sorts by time."""
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}-{uuid.uuid4().hex[:6]}"


def open_release(out: str | Path, name: str | None = None) -> Release:
    """Open a release. It stays the same one, and readable, however many are published or pruned meanwhile.

    That lasts until it is closed, by `close` or a `with` block, or no longer referred to. Reading is the only
    permission needed. From a bucket, the whole release is downloaded into memory.

    Args:
        out: The output folder, as a path or a URL.
        name: A unique part of an id, or `previous`. Without it, or with `current`, the current release.

    Returns:
        The release, whose `table(name)` gives a polars DataFrame.

    Raises:
        BrakelineError: Nothing is published, no one release has that name, or the folder cannot be read.
    """
    release = find_release(out, name)
    while not release.hold():
        pruned, release = release, find_release(out, name)
        if release == pruned:  # it is damaged instead, which reading it reports
            break
    return release


def find_release(out: str | Path, name: str | None = None) -> Release:
    """Find a release as `open_release` does, but do not hold it. That suits a brief look."""
    store = Store(out)
    if name in (None, "current"):
        release = store.current()
    else:
        releases = store.releases()
        release = _choose(store, releases, str(name)) if releases else None
    if release is None:
        raise nothing_published(out)
    return release


def nothing_published(out: str | Path) -> BrakelineError:
    """Give the error for an output folder without a release."""
    return BrakelineError(
        message(
            "Nothing is published in {out}. Check the path, or run `brakeline run DATA --out {out}`.", out=out
        )
    )


def _choose(store: "Store", releases: Sequence[Release], name: str) -> Release:
    if name == PREVIOUS:
        current_id = id_of(store.current()) or ""
        for release in releases:
            if release.release_id < current_id:
                return release
        raise BrakelineError(
            message(
                "No release before {current_id} is kept, so there is none to go back to.",
                current_id=current_id,
            )
        )
    found = [release for release in releases if name in release.release_id]
    if len(found) != 1:
        raise BrakelineError(
            message(
                "{count} releases match {name!r}. Give one id from `brakeline releases --out {url}`.",
                count=len(found),
                name=name,
                url=store.folder.url,
            )
        )
    return found[0]


class Store:
    """The releases of an output folder. Each thread and process makes its own `Store`."""

    def __init__(self, out: str | Path) -> None:
        self.folder = open_folder(out)
        self.committed: Release | None = None  # by the last `commit`, with its manifest already read
        self._switch = switch_of(self.folder)
        self._has_lock = False

    def current(self) -> Release | None:
        """Give the current release, or None if nothing is published."""
        with wrap_os_errors(self.folder.url):
            return self._switch.current()

    def current_if_known(self) -> Release | None:
        """Give the current release, or None also where a copy of OUT has lost which one that is."""
        with suppress(CurrentUnknown):
            return self.current()
        return None

    def releases(self) -> list[Release]:
        """List the committed releases, newest first."""
        with wrap_os_errors(self.folder.url):
            try:
                current = self.current()
                ids = set(replaced_at(self.folder))
            except CurrentUnknown:
                current, ids = None, stored_ids(self.folder)
        found = [Release(self.folder, release_id) for release_id in ids - {id_of(current)}]
        if current:
            found.append(current)
        return sorted(found, key=lambda release: release.release_id, reverse=True)

    def shows(self, release: Release) -> bool:
        """Say whether other tools find this release under `current/`."""
        with wrap_os_errors(self.folder.url):
            return self._switch.shows(release)

    def has_pruned(self, release: Release | None) -> bool:
        """Say whether a release has been removed since it was opened."""
        return release is not None and release != self.current() and not release.exists()

    def reserve(self, release_id: str, parent_id: str | None) -> None:
        """Begin a release. It and its parent are not pruned until `discard`, or the end of this process."""
        with self.locked():
            pruning.clear_leftovers(self.folder, self.current)
            claims.claim(self.folder, release_id, parent_id)

    def stage(self, release_id: str, files: Mapping[str, bytes], manifest: Mapping[str, Any]) -> None:
        """Write a release that no reader sees yet. Writing it again does no harm."""
        release = Release(self.folder, release_id)
        if release.exists():
            return
        for name, content in files.items():
            self.folder.write(release.path(name), content)
        self.folder.write(release.path(MANIFEST), sealed_manifest(manifest, files))
        _log.info("Staged release %s.", release_id)

    def commit(self, release_id: str, parent_id: str | None) -> bool:
        """Make a staged release current, unless another job has published since `parent_id`."""
        release = Release(self.folder, release_id)
        with self.locked():
            if faults := release.faults():
                raise BrakelineError(
                    message(
                        "{path} was not written in full, so nothing was published. Check that the "
                        "workers write to this same folder, then run the job again.",
                        path=release.url(faults[0]),
                    )
                )
            current = self.current()
            if id_of(current) != parent_id or not self._replace(current, release):
                return False
        self.committed = release
        return True

    def discard(self, release_id: str) -> None:
        """End what `reserve` began. The release is removed, unless it was committed."""
        with warn_on_error(message("The job's scratch files are left for the next job."), self.folder.url):
            try:
                # In this order: a release gets its note before it stops being current.
                if id_of(self.current()) != release_id and release_id not in replaced_at(self.folder):
                    pruning.remove_unlisted(self.folder, release_id)
            finally:
                claims.unlock(release_id)
            self.folder.remove(f"work/{release_id}")

    def roll_back(self, release: Release) -> None:
        """Make a kept release current again, once all its files have been checked."""
        with self.locked():
            if faults := release.faults(read_tables=True):
                raise BrakelineError(
                    message(
                        "{path} is missing or was changed. Choose another release.",
                        path=release.url(faults[0]),
                    )
                )
            current = self.current_if_known()
            if current is None:  # any of the others may have been current
                for other in stored_ids(self.folder) - replaced_at(self.folder).keys():
                    self._write_note(other, release)
            if not self._replace(current, release):
                raise BrakelineError(
                    message("A job published to {url} just now. Try again.", url=self.folder.url)
                )

    def prune(self, keep: int) -> None:
        """Keep `keep` releases with the current one, and besides them those that are signed or in use."""
        with self.locked():
            spared, current = pruning.clear_leftovers(self.folder, self.current), self.current()
            replaced = replaced_at(self.folder)
            for release_id in sorted(replaced.keys() - {id_of(current)}, reverse=True)[keep - 1 :]:
                was_just_current = time.time() - replaced[release_id] < READERS_GRACE_S
                if not (release_id in spared or was_just_current or self._is_shown(release_id)):
                    pruning.remove_replaced(self.folder, release_id)
            self._refresh_copies()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other jobs from beginning, committing or pruning. It may be nested."""
        with ExitStack() as stack:
            if not self._has_lock:
                words = message("Waiting for another job to publish to {url}.", url=self.folder.url)
                notice = threading.Timer(_REPORT_WAITING_AFTER_S, warn, [words])
                notice.start()
                try:
                    stack.enter_context(self.folder.lock(claims.STORE_LOCK))
                finally:
                    notice.cancel()
                self._has_lock = True
                stack.callback(setattr, self, "_has_lock", False)
                # On a full disk this fails, and pruning must still get the lock.
                with suppress(OSError, CurrentUnknown):
                    self._switch.repair()
            yield

    def _replace(self, current: Release | None, release: Release) -> bool:
        if current and self.folder.names(f"releases/{current.release_id}"):
            self._write_note(current.release_id, release)
        if not self._switch.turn(id_of(current), release):
            return False
        _log.info("Release %s is current.", release.release_id)
        self._refresh_copies()
        return True

    def _write_note(self, release_id: str, successor: Release) -> None:
        self.folder.write(f"history/{release_id}", f"replaced by {successor.release_id}\n".encode())

    def _refresh_copies(self) -> None:
        consequence = message("The copies in current/ are left for the next job.")
        with warn_on_error(consequence, self.folder.url, once=True):
            self._switch.refresh_copies()

    def _is_shown(self, release_id: str) -> bool:
        return self._switch.shows(Release(self.folder, release_id))
