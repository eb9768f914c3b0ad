"""Remove releases that are no longer needed, and what killed jobs have left. An open release stays."""

import logging
from collections.abc import Callable
from contextlib import suppress

from brakeline.io.folders.folder import Folder
from brakeline.messages import message
from brakeline.store import claims
from brakeline.store.failures import warn_on_error
from brakeline.store.pointer import replaced_at, stored_ids
from brakeline.store.release import MANIFEST, Release, id_of
from brakeline.store.signatures import signed_release_ids

_log = logging.getLogger(__name__)


def clear_leftovers(folder: Folder, find_current: Callable[[], Release | None]) -> set[str]:
    """Remove what killed jobs left, and give the releases that are signed or that running jobs need."""
    # In this order: a job claims before it stages, and commits before it gives up its claim.
    stored, jobs = stored_ids(folder), claims.job_ids(folder)
    claimed, current = claims.claimed_ids(folder), find_current()
    spared = claimed | signed_release_ids(folder)
    committed = {id_of(current), *replaced_at(folder)}
    for release_id in sorted((stored | jobs) - claimed):
        consequence = message("The leftovers of {release_id} stay.", release_id=release_id)
        with warn_on_error(consequence, folder.url, once=True):
            # The release goes first. Without its job's folder it would look like a committed one.
            if release_id not in committed | spared:
                remove_unlisted(folder, release_id)
            if release_id in jobs:
                folder.remove(f"work/{release_id}")
    if not claimed:
        _clear_half_written_batches(folder)
    return spared


def remove_replaced(folder: Folder, release_id: str) -> None:
    """Remove an earlier release with its note. One that this account may not remove stays as it was."""
    note_path, manifest_path = f"history/{release_id}", f"releases/{release_id}/{MANIFEST}"
    consequence = message("Release {release_id} was not pruned.", release_id=release_id)
    with warn_on_error(consequence, folder.url, once=True):
        with folder.unless_pinned(manifest_path) as is_free:
            if not is_free:
                return
            note = folder.read(note_path)
            folder.remove(note_path)
            try:
                folder.remove(manifest_path)
            except PermissionError:
                folder.write(note_path, note)
                raise
        folder.remove(f"releases/{release_id}")
        _log.info("Pruned release %s.", release_id)


def remove_unlisted(folder: Folder, release_id: str) -> None:
    """Remove a release that has no note: one that was only staged, or one of the first version."""
    manifest_path = f"releases/{release_id}/{MANIFEST}"
    with folder.unless_pinned(manifest_path) as is_free:
        if not is_free:
            return
        folder.remove(manifest_path)
    folder.remove(f"releases/{release_id}")


def _clear_half_written_batches(folder: Folder) -> None:
    """Measured batches stay for the job that resumes. A folder with only half-written ones goes."""
    for name in folder.names("work/measured"):
        with suppress(PermissionError):
            if not folder.files(f"work/measured/{name}"):
                folder.remove(f"work/measured/{name}")
