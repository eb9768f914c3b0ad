"""What Brakeline needs of a folder. Paths within it are relative and use forward slashes."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple, Protocol

BROKEN_LINK = "broken link"
# What operating systems and file servers keep among the user's files: recycle bins, snapshots, thumbnails.
_SYSTEM_NAMES = frozenset(
    {
        "#recycle",
        "#snapshot",
        "$recycle.bin",
        "@eadir",
        "@recently-snapshot",
        "@recycle",
        "@sharebin",
        "@tmp",
        "desktop.ini",
        "lost+found",
        "network trash folder",
        "recycler",
        "system volume information",
        "thumbs.db",
        "~snapshot",
    }
)


class ExplainedOSError(OSError):
    """A failure that has a remedy of its own, where the usual advice about permissions would mislead."""

    def __init__(self, number: int, cause: str, url: str, remedy: str) -> None:
        super().__init__(number, cause, url)
        self.remedy = remedy

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Keep the remedy on the way from a worker."""
        return ExplainedOSError, (self.errno, self.strerror, self.filename, self.remedy)


def remedy_for(error: OSError, usual: str) -> str:
    """Give the sentence that says what to do about a failure: its own, or else the `usual` one."""
    return error.remedy if isinstance(error, ExplainedOSError) else usual


class FileInfo(NamedTuple):
    """What a listing says about one file."""

    size_bytes: int
    modified_s: float
    stamp: str  # changes whenever the content may have

    @property
    def is_broken_link(self) -> bool:
        """Say whether this is a link that leads nowhere, as a link to an unmounted share does."""
        return self.stamp == BROKEN_LINK


def is_skipped(name: str) -> bool:
    """Say whether a name is never input: a hidden file, a marker, Excel's lock file or a recycle bin."""
    return name.startswith((".", "_", "~$")) or name.lower() in _SYSTEM_NAMES


class Listable(Protocol):
    """The names and files of a folder."""

    @property
    def url(self) -> str:
        """Give the folder's absolute path or URL."""

    def names(self, prefix: str = "") -> list[str]:
        """List the files and folders directly in `prefix`. There are none if it does not exist."""

    def files(self, prefix: str) -> dict[str, FileInfo]:
        """List the file `prefix`, or the files at any depth below it, except those that `is_skipped`."""


class Folder(Listable, Protocol):
    """A folder on a disk or in a bucket. Every failure is an `OSError`."""

    def listed(self) -> Listable:
        """Give a view for many calls of `names` and `files`. In a bucket they then share one listing."""

    def read(self, path: str) -> bytes:
        """Give the content of a file."""

    def write(self, path: str, content: bytes) -> None:
        """Write a file durably, and whole or not at all."""

    def remove(self, prefix: str) -> None:
        """Remove a file, or a folder with all that is in it. It need not exist."""

    def on_disk(self, path: str, companions: Sequence[str] = ()) -> AbstractContextManager[Path]:
        """Give a local path to the file, with its companions beside it, or to the folder that holds them."""

    def lock(self, path: str) -> AbstractContextManager[None]:
        """Wait for the lock of this name. A holder that is killed loses it without anyone's help."""

    def is_locked(self, path: str) -> bool:
        """Say whether someone holds the lock of this name."""

    def pin(self, path: str) -> Callable[[], None] | None:
        """Mark a file as in use, without writing. Give what ends the mark, or None if it cannot be made."""

    def unless_pinned(self, path: str) -> AbstractContextManager[bool]:
        """Give False if a file is pinned. Otherwise give True, and let the block remove it."""
