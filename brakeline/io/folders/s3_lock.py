"""A lock on S3: an object that its holder keeps rewriting. Left alone, it lapses.

A holder that stalls for longer loses the lock unawares, so locks only keep jobs out of each other's way.
What makes a commit safe is the conditional write of the pointer.
"""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from brakeline.io.folders.s3 import S3Folder, Version

LAPSES_AFTER_S = 30.0
_RETRY_AFTER_S = 0.2


def is_live(version: "Version | None") -> bool:
    """An empty object is a lock that was given up."""
    return bool(version and version.content and version.age_s < LAPSES_AFTER_S)


@contextmanager
def held(folder: "S3Folder", path: str) -> Iterator[None]:
    etag = _take(folder, path)
    done = threading.Event()

    def renew() -> None:
        nonlocal etag
        while not done.wait(LAPSES_AFTER_S / 6):
            with suppress(OSError):
                etag = folder.write_if(path, uuid.uuid4().bytes, etag) or etag

    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        done.set()
        renewer.join()
        with suppress(OSError):  # it lapses anyway
            folder.write_if(path, b"", etag)


def _take(folder: "S3Folder", path: str) -> str:
    while True:
        found = folder.find_version(path)
        if not is_live(found) and (
            etag := folder.write_if(path, uuid.uuid4().bytes, found.etag if found else None)
        ):
            return etag
        time.sleep(_RETRY_AFTER_S)
