"""A lock in a bucket: an object that its holder keeps rewriting. Left alone, it lapses.

A holder that stalls loses the lock without knowing, so locks only keep jobs out of each other's way. What
makes a commit safe is the conditional write of the pointer.
"""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from brakeline.io.folders.bucket import BucketFolder, ObjectVersion, VersionTag

LOCK_LAPSES_AFTER_S = 30.0
_TRY_LOCK_EVERY_S = 0.2


@contextmanager
def holding_lock(folder: "BucketFolder", path: str) -> Iterator[None]:
    """Wait for a lock, and renew it until the block ends."""
    tag, done = _take(folder, path), threading.Event()

    def renew() -> None:
        nonlocal tag
        while not done.wait(LOCK_LAPSES_AFTER_S / 6):
            with suppress(OSError):
                tag = folder.write_if(path, uuid.uuid4().bytes, tag) or tag

    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        done.set()
        renewer.join()
        with suppress(OSError):  # it lapses anyway
            folder.write_if(path, b"", tag)


def is_held(folder: "BucketFolder", lock: "ObjectVersion | None") -> bool:
    """Say whether a lock has a holder, by the server's clock alone. An empty one was given up."""
    if lock is None or not lock.content:
        return False
    return folder.server_time_s() - lock.modified_s < LOCK_LAPSES_AFTER_S


def _take(folder: "BucketFolder", path: str) -> "VersionTag":
    while True:
        found = folder.find_version(path)
        if not is_held(folder, found):
            tag = folder.write_if(path, uuid.uuid4().bytes, found.tag if found else None)
            if tag:
                return tag
        time.sleep(_TRY_LOCK_EVERY_S)
