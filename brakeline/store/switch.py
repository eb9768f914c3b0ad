"""The one atomic step that makes a release current: a link on a disk, a pointer on S3."""

import ctypes
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.local import LocalFolder, sync_folder
from brakeline.store.failures import warn_on_error
from brakeline.store.release import MANIFEST, Release, id_of

if TYPE_CHECKING:
    from brakeline.io.folders.s3 import S3Folder

_POINTER = "current.json"
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


class Switch(Protocol):
    """All but `current` are called under the store's lock."""

    def current(self) -> Release | None: ...

    def turn(self, from_id: str | None, to: Release) -> bool:
        """False if `from_id` is no longer the current release."""

    def repair(self) -> None:
        """Bring `current` back to the form that a job leaves it in."""


def switch_of(folder: Folder) -> Switch:
    return Link(folder) if isinstance(folder, LocalFolder) else Pointer(cast("S3Folder", folder))


class Link:
    def __init__(self, folder: LocalFolder) -> None:
        self._folder = folder
        self._path = Path(folder.url, "current")

    def current(self) -> Release | None:
        if self._path.is_symlink():
            return Release(self._folder, self._path.readlink().name)
        if not self._path.exists():
            return None
        # A copy that followed links made it a real folder.
        copy = Release(self._folder, "", "current")
        if self._path.is_dir() and copy.exists():
            original = Release(self._folder, copy.manifest["release_id"])
            return original if original.exists() else Release(self._folder, original.release_id, "current")
        if self._path.is_symlink():  # a job has just repaired it
            return self.current()
        raise BrakelineError(
            f"{self._path} is not a release, and the name is needed for one. "
            "Move it away, or choose another --out."
        )

    def turn(self, from_id: str | None, to: Release) -> bool:
        current = self.current()
        if id_of(current) != from_id:
            return False
        self._new_link(to).replace(self._path)
        with warn_on_error("The release may not survive a power cut.", self._folder.url):
            sync_folder(self._path.parent)
        return True

    def repair(self) -> None:
        if self._path.is_symlink() or (copy := self.current()) is None:
            return
        release = Release(self._folder, copy.release_id)
        if copy.place:
            names = [path.removeprefix("current/") for path in self._folder.files("current")]
            for name in sorted(names, key=lambda name: name == MANIFEST):
                self._folder.write(release.path(name), copy.read(name))
        link = self._new_link(release)
        if not _exchange(link, self._path):
            aside = self._path.rename(self._path.with_name(f".{copy.release_id}"))
            link.rename(self._path)
            aside.rename(link)
        self._folder.remove(link.name)

    def _new_link(self, to: Release) -> Path:
        link = self._path.with_name(".current")
        self._folder.remove(link.name)
        link.symlink_to(f"releases/{to.release_id}")
        return link


def _exchange(one: Path, other: Path) -> bool:
    """A rename cannot replace a folder with a link. Linux can swap the two, on most disks."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None)
    return bool(
        swap and swap(_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE) == 0
    )


class Pointer:
    """`current.json` names the release. `current/` holds copies, for tools that cannot follow it."""

    def __init__(self, folder: "S3Folder") -> None:
        self._folder = folder

    def current(self) -> Release | None:
        release_id, _ = self._named_in(_POINTER)
        return Release(self._folder, release_id) if release_id else None

    def turn(self, from_id: str | None, to: Release) -> bool:
        current_id, etag = self._named_in(_POINTER)
        content = json.dumps({"release_id": to.release_id}).encode()
        if current_id != from_id or not self._folder.write_if(_POINTER, content, etag):
            return False
        with warn_on_error("The copies in current/ are left for the next job.", self._folder.url):
            self.repair()
        return True

    def repair(self) -> None:
        """The copied manifest goes first and comes back last, so it is there only beside its own tables."""
        while (release := self.current()) and self._named_in(f"current/{MANIFEST}")[0] != release.release_id:
            names = [f"{table}.parquet" for table in release.manifest["tables"]]
            for name in (MANIFEST, *set(self._folder.names("current")) - {MANIFEST, *names}):
                self._folder.remove(f"current/{name}")
            for name in (*names, MANIFEST):
                self._folder.copy(release.path(name), f"current/{name}")

    def _named_in(self, path: str) -> tuple[str | None, str | None]:
        found = self._folder.find_version(path)
        try:
            return (json.loads(found.content)["release_id"], found.etag) if found else (None, None)
        except (ValueError, KeyError, TypeError):
            raise BrakelineError(
                f"{self._folder.url}/{path} was not written by Brakeline. Remove it, or choose another --out."
            ) from None
