"""A running job claims the release that it stages and the one that it builds on, so that neither is pruned.

A claim is a lock in the job's folder under `work/`. It ends with the process, however that ends.
"""

import re
from contextlib import ExitStack

from brakeline.io.folders.folder import Folder

# Nothing else is ever removed, should OUT be a folder that has a `work` or `releases` of its own.
RELEASE_ID = re.compile(r"\d{8}T\d{6}\.\d{6}Z-[0-9a-f]{6}")

_held: dict[str, ExitStack] = {}


def claim(folder: Folder, release_id: str, parent_id: str | None) -> None:
    with ExitStack() as stack:
        stack.enter_context(folder.lock(f"work/{release_id}/lock"))
        folder.write(f"work/{release_id}/parent", (parent_id or "").encode())
        _held[release_id] = stack.pop_all()


def give_up(folder: Folder, release_id: str) -> None:
    _held.pop(release_id, ExitStack()).close()
    folder.remove(f"work/{release_id}")


def sweep(folder: Folder) -> set[str]:
    """Under the store's lock: remove the work of dead jobs, and give the releases that live ones need."""
    claimed = set()
    for name in filter(RELEASE_ID.fullmatch, folder.names("work")):
        if not folder.is_locked(f"work/{name}/lock"):
            folder.remove(f"work/{name}")
            continue
        try:
            claimed |= {name, folder.read(f"work/{name}/parent").decode()}
        except FileNotFoundError:  # it has just ended
            continue
    if not claimed:
        # Measured batches stay for the job that resumes. A folder with only half-written ones goes.
        for name in folder.names("work/measured"):
            if not folder.files(f"work/measured/{name}"):
                folder.remove(f"work/measured/{name}")
    return claimed
