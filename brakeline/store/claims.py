"""A running job claims the release that it stages and the one that it builds on, so that neither is pruned.

A claim is a lock in the job's folder under `work/`. It ends with the process, however that ends. On some
shares a lock is not seen from other machines, so another machine's claim is believed for a day without one.
"""

import socket
import sys
import time
from contextlib import ExitStack, suppress

from brakeline.io.folders.folder import Folder
from brakeline.store.release import RELEASE_ID

STORE_LOCK = ".lock"
UNSEEN_CLAIM_LASTS_S = 24 * 3600.0

_held: dict[str, ExitStack] = {}


def claim(folder: Folder, release_id: str, parent_id: str | None) -> None:
    """Claim a new release and its parent, until `unlock` or the end of this process."""
    with ExitStack() as stack:
        stack.enter_context(folder.lock(f"work/{release_id}/lock"))
        folder.write(f"work/{release_id}/parent", (parent_id or "").encode())
        folder.write(f"work/{release_id}/host", this_host().encode())
        _held[release_id] = stack.pop_all()


def unlock(release_id: str) -> None:
    """End this process's claim."""
    _held.pop(release_id, ExitStack()).close()


def this_host() -> str:
    """Name the machine. Windows and a Linux within it share a name, but not their locks."""
    return f"{socket.gethostname()} {sys.platform}"


def job_ids(folder: Folder) -> set[str]:
    """Give the ids of the releases whose jobs have a folder under `work/`, running or dead."""
    return set(filter(RELEASE_ID.fullmatch, folder.names("work")))


def claimed_ids(folder: Folder) -> set[str]:
    """Give the ids of the releases that running jobs need. The caller holds the store's lock."""
    claimed = set()
    for release_id in job_ids(folder):
        with suppress(PermissionError):  # another account's job cannot be judged, so it is left alone
            if not _is_running(folder, release_id):
                continue
        claimed.add(release_id)
        with suppress(FileNotFoundError, PermissionError):
            claimed.add(folder.read(f"work/{release_id}/parent").decode(errors="replace"))
    return claimed


def _is_running(folder: Folder, release_id: str) -> bool:
    if folder.is_locked(f"work/{release_id}/lock"):
        return True
    path = f"work/{release_id}/host"
    try:
        host, claimed_at_s = folder.read(path), folder.files(path)[path].modified_s
    except (FileNotFoundError, KeyError):
        return False
    # A disk that does not show the caller's own lock shows none.
    lock_would_be_seen = host == this_host().encode() and folder.is_locked(STORE_LOCK)
    return not lock_would_be_seen and time.time() - claimed_at_s < UNSEEN_CLAIM_LASTS_S
