"""A folder on a local or mounted disk."""

import errno
import os
import shutil
import stat
import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

from brakeline.io.folders.folder import BROKEN_LINK, FileInfo, is_skipped
from brakeline.io.folders.windows import (
    IS_WINDOWS,
    change_time_ns,
    extended_path,
    needs_extended_path,
    when_released,
)

if sys.platform == "win32":
    from brakeline.io.folders.windows import is_kept_open
else:
    import fcntl

_LEADS_NOWHERE = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP)
_TRY_LOCK_EVERY_S = 0.01


@dataclass(frozen=True)
class LocalFolder:
    """A `Folder` on a disk."""

    url: str  # absolute

    def path(self, relative: str) -> Path:
        """Give the path by which this system opens a file, however long or odd its name."""
        return Path(self._system_path(relative))

    def _system_path(self, relative: str) -> str:
        return extended_path(self.url, relative) if IS_WINDOWS else f"{self.url}/{relative}"

    def listed(self) -> Self:
        """Give the folder itself, as a disk is cheap to ask."""
        return self

    def names(self, prefix: str = "") -> list[str]:
        """List the files and folders directly in `prefix`."""
        try:
            return sorted(path.name for path in self.path(prefix).iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return []

    def files(self, prefix: str) -> dict[str, FileInfo]:
        """List the files below `prefix`. A link that leads nowhere is listed too, as it may hide many."""
        found: dict[str, FileInfo] = {}
        self._walk(prefix, found, ())
        return found

    def _walk(self, prefix: str, found: dict[str, FileInfo], ancestors: tuple[tuple[int, int], ...]) -> None:
        path = self._system_path(prefix)
        try:
            status = os.stat(path)  # noqa: PTH116 (pathlib would double the time of a night with nothing new)
        except OSError as error:
            if error.errno not in _LEADS_NOWHERE:
                raise
            with suppress(FileNotFoundError, NotADirectoryError):
                found[prefix] = FileInfo(0, os.lstat(path).st_mtime, BROKEN_LINK)
            return
        if stat.S_ISREG(status.st_mode):
            # The change time catches a corrected file that was copied in with its old size and date.
            changed_ns = change_time_ns(path, status)
            stamp = f"{status.st_size}-{status.st_mtime_ns}-{changed_ns}"
            found[prefix] = FileInfo(status.st_size, max(status.st_mtime, changed_ns / 1e9), stamp)
        elif stat.S_ISDIR(status.st_mode):
            identity = (status.st_dev, status.st_ino)
            if status.st_ino and identity in ancestors:  # some shares number every folder 0
                return
            with suppress(FileNotFoundError):
                for name in os.listdir(path):  # noqa: PTH208
                    if not is_skipped(name):
                        self._walk(f"{prefix}/{name}" if prefix else name, found, (*ancestors, identity))

    def read(self, path: str) -> bytes:
        """Give the content of a file."""
        return when_released(self.path(path).read_bytes, patience_s=0.2)

    def write(self, path: str, content: bytes) -> None:
        """Write a file under a hidden name, sync it, and rename it."""
        target = self.path(path)
        _make_folder(target.parent)
        partial = target.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            when_released(lambda: partial.replace(target))
        finally:
            partial.unlink(missing_ok=True)
        sync_folder(target.parent)

    def remove(self, prefix: str) -> None:
        """Remove a file, or as much of a folder as can be removed."""
        path = self.path(prefix)
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        elif os.path.lexists(path):  # a read-only disk would refuse even what is not there
            when_released(lambda: path.unlink(missing_ok=True), patience_s=0.2)

    @contextmanager
    def on_disk(self, path: str, companions: Sequence[str] = ()) -> Iterator[Path]:
        """Give the file's own path. It has the ordinary form if that will do, as libraries expect it."""
        is_odd = IS_WINDOWS and any(needs_extended_path(self.url, part) for part in (path, *companions))
        yield self.path(path) if is_odd else Path(self.url, path)

    @contextmanager
    def lock(self, path: str) -> Iterator[None]:
        """Wait for the operating system's lock on a file, and hold it."""
        from filelock import lock_descriptor, unlock_descriptor

        target = self.path(path)
        _make_folder(target.parent)
        with _open_lock_file(target, "ab") as file:
            lock_descriptor(file.fileno(), poll_interval=_TRY_LOCK_EVERY_S)
            try:
                yield
            finally:
                unlock_descriptor(file.fileno())

    def is_locked(self, path: str) -> bool:
        """Say whether someone holds the lock."""
        from filelock import lock_descriptor, unlock_descriptor

        with suppress(FileNotFoundError), _open_lock_file(self.path(path), "r+b") as file:
            if not lock_descriptor(file.fileno(), blocking=False):
                return True
            unlock_descriptor(file.fileno())
        return False

    def pin(self, path: str) -> Callable[[], None] | None:
        """Hold a file open with a shared lock, which ends with the process. On Windows, open is enough."""
        try:
            descriptor = os.open(self.path(path), os.O_RDONLY)
        except OSError:
            return None
        try:
            if sys.platform != "win32":
                fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
            self.path(path).stat()  # it may have been removed before the lock was had
        except OSError:
            os.close(descriptor)
            return None
        return lambda: os.close(descriptor)

    @contextmanager
    def unless_pinned(self, path: str) -> Iterator[bool]:
        """Give False if a file is pinned. Otherwise give True, and let nobody pin it during the block."""
        with ExitStack() as stack:
            if sys.platform == "win32":  # if a reader comes later, Windows refuses the removal
                is_pinned = is_kept_open(self._system_path(path))
            else:
                try:
                    file = stack.enter_context(_open_lock_file(self.path(path), "r+b"))
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    is_pinned = False
                except OSError as error:  # a missing file, or a disk without locks, has no pins
                    is_pinned = isinstance(error, BlockingIOError)
            yield not is_pinned


def _open_lock_file(path: Path, mode: str) -> BinaryIO:
    """NFS locks only a file that is open for writing. Other disks can also lock another account's file."""
    try:
        return path.open(mode)  # type: ignore[return-value]
    except PermissionError:
        if not path.exists():
            raise
        return path.open("rb")


def sync_folder(folder: Path) -> None:
    """Write a folder to the disk, so that a new name in it survives a power cut. Windows has no such call."""
    if IS_WINDOWS:
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shares cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        if folder.parent != folder:  # a drive or share that does not exist is its own parent
            _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)
