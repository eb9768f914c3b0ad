"""A folder on a local or mounted disk."""

import errno
import fcntl
import os
import shutil
import stat
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from brakeline.io.folders.folder import FileInfo, is_skipped


@dataclass(frozen=True)
class LocalFolder:
    url: str  # absolute

    def names(self, prefix: str = "") -> list[str]:
        try:
            return sorted(path.name for path in Path(self.url, prefix).iterdir())
        except (FileNotFoundError, NotADirectoryError):
            return []

    def files(self, prefix: str) -> dict[str, FileInfo]:
        found: dict[str, FileInfo] = {}
        self._walk(prefix, found, ())
        return found

    def _walk(self, prefix: str, found: dict[str, FileInfo], ancestors: tuple[tuple[int, int], ...]) -> None:
        path = f"{self.url}/{prefix}"
        try:
            status = os.stat(path)  # noqa: PTH116 (pathlib would double the time of a night with nothing new)
        except (FileNotFoundError, NotADirectoryError):
            with suppress(FileNotFoundError, NotADirectoryError):
                status = os.lstat(path)  # a broken link is listed, so that it is reported
                found[prefix] = FileInfo(0, status.st_mtime, "broken link")
            return
        if stat.S_ISREG(status.st_mode):
            # The change time catches a corrected file that was copied in with its old size and date.
            stamp = f"{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}"
            found[prefix] = FileInfo(status.st_size, max(status.st_mtime, status.st_ctime), stamp)
        elif stat.S_ISDIR(status.st_mode) and (identity := (status.st_dev, status.st_ino)) not in ancestors:
            with suppress(FileNotFoundError):
                for name in os.listdir(path):  # noqa: PTH208
                    if not is_skipped(name):
                        self._walk(f"{prefix}/{name}", found, (*ancestors, identity))

    def read(self, path: str) -> bytes:
        return Path(self.url, path).read_bytes()

    def write(self, path: str, content: bytes) -> None:
        target = Path(self.url, path)
        _make_folder(target.parent)
        partial = target.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
        sync_folder(target.parent)

    def remove(self, prefix: str) -> None:
        path = Path(self.url, prefix)
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        elif os.path.lexists(path):  # a read-only disk would refuse even what is not there
            path.unlink(missing_ok=True)

    @contextmanager
    def on_disk(self, path: str, companions: Sequence[str] = ()) -> Iterator[Path]:
        yield Path(self.url, path)

    @contextmanager
    def lock(self, path: str) -> Iterator[None]:
        target = Path(self.url, path)
        _make_folder(target.parent)
        with target.open("ab") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def is_locked(self, path: str) -> bool:
        try:
            with Path(self.url, path).open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, FileNotFoundError) as error:
            return isinstance(error, BlockingIOError)
        return False


def sync_folder(folder: Path) -> None:
    """A new name survives a power cut only once its folder is on disk."""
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
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)
