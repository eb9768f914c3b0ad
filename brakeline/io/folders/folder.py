"""What Brakeline needs of a folder. Paths within it are relative and use forward slashes."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple, Protocol


class FileInfo(NamedTuple):
    size_bytes: int
    modified_s: float
    stamp: str  # changes whenever the content may have


def is_skipped(name: str) -> bool:
    """Hidden files, markers such as _SUCCESS, Excel's lock files, and what Windows leaves in folders."""
    return name.startswith((".", "_", "~$")) or name in ("Thumbs.db", "desktop.ini")


class Folder(Protocol):
    @property
    def url(self) -> str: ...

    def names(self, prefix: str = "") -> list[str]:
        """The files and folders directly in `prefix`; none if it does not exist."""

    def files(self, prefix: str) -> dict[str, FileInfo]:
        """The file `prefix`, or the files at any depth below it, less those that `is_skipped`."""

    def read(self, path: str) -> bytes: ...

    def write(self, path: str, content: bytes) -> None:
        """Durably, and whole or not at all."""

    def remove(self, prefix: str) -> None:
        """A file, or a folder with all in it. It need not exist."""

    def on_disk(self, path: str, companions: Sequence[str] = ()) -> AbstractContextManager[Path]:
        """A local path to the file, with its companions in their places beside it."""

    def lock(self, path: str) -> AbstractContextManager[None]:
        """Wait for the lock of this name. A holder that is killed loses it without anyone's help."""

    def is_locked(self, path: str) -> bool: ...
