"""The one atomic step that makes a release current, and what other tools see under `current/`.

Where the disk allows it, that step replaces the link `current`. Elsewhere it replaces `current.json`, and
`current/` then gets copies of the release's files. Either form opens on every system.
"""

import ctypes
import errno
import os
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from brakeline.io.folders.folder import Folder, is_skipped
from brakeline.io.folders.local import LocalFolder, sync_folder
from brakeline.io.folders.windows import IS_WINDOWS, when_released
from brakeline.messages import message
from brakeline.store.bucket_switch import BucketSwitch
from brakeline.store.failures import warn, warn_on_error, warn_once
from brakeline.store.pointer import (
    CURRENT,
    POINTER,
    Pointer,
    find_lost_current,
    not_a_release,
    read_pointer,
    stored_ids,
)
from brakeline.store.release import MANIFEST, RELEASE_ID, Release

if TYPE_CHECKING:
    from brakeline.io.folders.bucket import BucketFolder

MAKES_LINKS = not IS_WINDOWS  # there it takes a privilege, and other accounts could not follow the link
_NO_LINKS_HERE = (errno.EPERM, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.EIO)
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2
_SPARE = ".current"  # the start of every name that is on its way to or from `current`
_WAIT_FOR_READERS_S = 0.3


class Switch(Protocol):
    """Says which release is current, and changes that. All but reading needs the store's lock."""

    def current(self) -> Release | None:
        """Give the current release."""

    def turn(self, from_id: str | None, to: Release) -> bool:
        """Make a release current. Give False if another job has replaced `from_id` in spite of the lock."""

    def repair(self) -> None:
        """Restore the link and the pointer, if copying OUT or a kill has left them otherwise."""

    def shows(self, release: Release) -> bool:
        """Say whether other tools find this release under `current/`."""

    def refresh_copies(self) -> None:
        """Bring `current/` up to date where it holds copies."""


def switch_of(folder: Folder) -> Switch:
    """Give the switch that suits an output folder."""
    if isinstance(folder, LocalFolder):
        return DiskSwitch(folder)
    return BucketSwitch(cast("BucketFolder", folder))


class DiskSwitch:
    """The `Switch` of a disk. A link counts before the pointer, as the first version changes only that."""

    def __init__(self, folder: LocalFolder) -> None:
        self._folder = folder
        self._path = folder.path(CURRENT)

    def current(self) -> Release | None:
        """Give the current release."""
        linked_id, pointer = self._linked_id(), read_pointer(self._folder)
        if linked_id and not (pointer and pointer.ahead_of == linked_id):
            return Release(self._folder, linked_id)
        release_id = pointer.release_id if pointer else find_lost_current(self._folder)
        if release_id is None:
            return None
        release = Release(self._folder, release_id)
        is_only_a_copy = not release.exists() and self._copied_id() == release_id
        return Release(self._folder, release_id, CURRENT) if is_only_a_copy else release

    def turn(self, from_id: str | None, to: Release) -> bool:
        """Make a release current."""
        if self._link(to):
            with warn_on_error(message("The release may not survive a power cut."), self._folder.url):
                self._write_pointer(Pointer(to.release_id))  # this syncs the folder too
        else:
            self._write_pointer(Pointer(to.release_id, self._linked_id()))
        return True

    def repair(self) -> None:
        """Restore the link and the pointer."""
        release = self.current()
        if release is None:
            return
        if release.place:
            copy, release = release, Release(self._folder, release.release_id)
            self._copy_files(copy, release)
        pointer, linked_id = read_pointer(self._folder), self._linked_id()
        if linked_id in (None, release.release_id) and pointer != Pointer(release.release_id):
            self._write_pointer(Pointer(release.release_id))
        if linked_id != release.release_id and self._link(release):
            self._write_pointer(Pointer(release.release_id))

    def shows(self, release: Release) -> bool:
        """Say whether `current` is a link to this release, or a whole copy of it."""
        if linked_id := self._linked_id():
            return linked_id == release.release_id
        if self._copied_id() != release.release_id:
            return False
        copies, copy = self._folder.files(CURRENT), Release(self._folder, release.release_id, CURRENT)
        try:
            # The manifest is copied last, so a later file has been changed since.
            copied_at_s = copies[copy.path(MANIFEST)].modified_s
            return not copy.faults() and all(
                copies[copy.path(name)].modified_s <= copied_at_s for name in copy.manifest["sizes_bytes"]
            )
        except KeyError:  # another job is replacing them
            return False

    def refresh_copies(self) -> None:
        """Replace the folder `current` as a whole, so that it never mixes two releases."""
        release = self.current()
        if release and not self.shows(release) and not release.faults():
            if self._linked_id() and not self._path.is_symlink():
                warn_once(
                    message(
                        "{url}/current is a link that this system cannot change, so it still shows an "
                        "earlier release. Other programs can read releases/{release_id} there.",
                        url=self._folder.url,
                        release_id=release.release_id,
                    )
                )
            else:
                self._replace_copies(release)
        self._clear_spares()

    def _replace_copies(self, release: Release) -> None:
        new = Release(self._folder, release.release_id, _spare_name())
        self._copy_files(release, new)
        try:
            self._put_in_place(self._folder.path(str(new.place)))
        except PermissionError:
            warn_once(
                message(
                    "{url}/current does not show release {release_id} yet, because another program has a "
                    "file open there. Close it. The next job then brings the folder up to date, and a "
                    "running stream does so within a minute.",
                    url=self._folder.url,
                    release_id=release.release_id,
                )
            )

    def _linked_id(self) -> str | None:
        """Give the release that `current` links to. Seen through a share, a link looks like a folder."""
        if self._path.is_symlink():
            if not RELEASE_ID.fullmatch(name := self._path.readlink().name):
                raise not_a_release(f"{self._folder.url}/{CURRENT}")
            return name
        with suppress(FileNotFoundError, NotADirectoryError):
            status, copied_id = self._path.stat(), self._copied_id()
            if not status.st_ino:  # this share cannot tell folders apart
                return None
            for release_id in [copied_id] if copied_id else stored_ids(self._folder):
                with suppress(OSError):
                    if os.path.samestat(status, self._folder.path(f"releases/{release_id}").stat()):
                        return release_id
        return None

    def _copied_id(self) -> str | None:
        with suppress(PermissionError):  # Windows is replacing it, or a program holds it for itself
            if copied := read_pointer(self._folder, f"{CURRENT}/{MANIFEST}"):
                return copied.release_id
        return None

    def _write_pointer(self, pointer: Pointer) -> None:
        self._folder.write(POINTER, pointer.content())

    def _link(self, to: Release) -> bool:
        """Make `current` a link to a release. Give False where links cannot be made."""
        if not MAKES_LINKS:
            return False
        link = self._folder.path(_spare_name())
        try:
            link.symlink_to(f"releases/{to.release_id}")
        except OSError as error:
            if error.errno in _NO_LINKS_HERE:
                return False
            raise
        if self._path.is_dir() and not self._path.is_symlink():
            self._put_in_place(link)
        else:
            link.replace(self._path)
        return True

    def _copy_files(self, source: Release, target: Release) -> None:
        start = len(source.path(""))
        names = [path[start:] for path in self._folder.files(source.path("")[:-1])]
        for name in sorted(names, key=lambda name: name == MANIFEST):
            self._folder.write(target.path(name), self._folder.read(source.path(name)))

    def _put_in_place(self, new: Path) -> None:
        """Give `new` the name `current`. What had that name gets a spare one."""
        if _exchange(new, self._path):
            return
        old = self._folder.path(_spare_name())
        with suppress(FileNotFoundError):
            when_released(lambda: self._path.rename(old), _WAIT_FOR_READERS_S)
        try:
            when_released(lambda: new.rename(self._path))
        except BaseException:
            with suppress(FileNotFoundError):
                old.rename(self._path)
            raise
        sync_folder(self._path.parent)

    def _clear_spares(self) -> None:
        for name in self._folder.names():
            if name.startswith(f"{_SPARE}-") or name == _SPARE:
                self._rescue_others_files(self._folder.path(name))
                self._folder.remove(name)

    def _rescue_others_files(self, spare: Path) -> None:
        """Move out what someone saved beside the copies, such as a workbook."""
        if spare.is_symlink() or not spare.is_dir():
            return
        for path in list(spare.iterdir()):
            if path.suffix == ".parquet" or path.name in (MANIFEST, "state") or is_skipped(path.name):
                continue
            new_name = f"saved-{uuid.uuid4().hex[:6]}-{path.name}"
            path.rename(self._folder.path(new_name))
            warn(
                message(
                    "{name} was moved to {url}/{new_name}, as jobs replace current/.",
                    name=path.name,
                    url=self._folder.url,
                    new_name=new_name,
                )
            )


def _spare_name() -> str:
    """Give a name of this job's own, since jobs on two machines may not see each other's lock."""
    return f"{_SPARE}-{uuid.uuid4().hex[:12]}"


def _exchange(one: Path, other: Path) -> bool:
    """Swap two names in one step, as a rename cannot replace a folder. Only Linux can, on most disks."""
    if sys.platform != "linux":
        return False
    swap = getattr(ctypes.CDLL(None), "renameat2", None)
    if swap is None:
        return False
    return bool(swap(_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE) == 0)
