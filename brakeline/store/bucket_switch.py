"""The step that makes a release current in a bucket, and the copies under `current/` there."""

import time
from contextlib import suppress
from typing import TYPE_CHECKING

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import ExplainedOSError
from brakeline.messages import message
from brakeline.store.pointer import CURRENT, POINTER, Pointer, find_lost_current, parse_pointer, read_pointer
from brakeline.store.release import MANIFEST, Release

if TYPE_CHECKING:
    from brakeline.io.folders.bucket import BucketFolder

ASK_AGAIN_AFTER_S = (0.2, 1.0, 3.0, 10.0)


class BucketSwitch:
    """The `Switch` of a bucket: a conditional write of the pointer."""

    def __init__(self, folder: "BucketFolder") -> None:
        self._folder = folder

    def current(self) -> Release | None:
        """Give the current release."""
        pointer = read_pointer(self._folder)
        release_id = pointer.release_id if pointer else find_lost_current(self._folder)
        return Release(self._folder, release_id) if release_id else None

    def turn(self, from_id: str | None, to: Release) -> bool:
        """Make a release current. A write without an answer may have arrived, so it is sent again."""
        found = self._folder.find_version(POINTER)
        if found and (pointer := parse_pointer(found.content)) and pointer.release_id != from_id:
            return False
        content, tag = Pointer(to.release_id).content(), found.tag if found else None
        for pause_s in (*ASK_AGAIN_AFTER_S, 0):
            try:
                return bool(self._folder.write_if(POINTER, content, tag))
            except (PermissionError, ExplainedOSError):
                raise
            except OSError as error:
                cause = error.strerror
            with suppress(OSError):
                if self._folder.read(POINTER) == content:
                    return True
            time.sleep(pause_s)
        raise BrakelineError(
            message(
                "{url} did not confirm that release {release_id} is current ({cause}). Either it or the "
                "one before is published, whole. Run the job again once the bucket answers.",
                url=self._folder.url,
                release_id=to.release_id,
                cause=cause,
            )
        )

    def repair(self) -> None:
        """Restore the pointer."""
        if not read_pointer(self._folder) and (release := self.current()):
            self.turn(release.release_id, release)

    def shows(self, release: Release) -> bool:
        """Say whether `current/` holds this release's manifest."""
        return read_pointer(self._folder, f"{CURRENT}/{MANIFEST}") == Pointer(release.release_id)

    def refresh_copies(self) -> None:
        """Copy the tables. The manifest goes first and comes back last, so it lies only beside its own."""
        while (release := self.current()) and not self._has_whole_copies(release) and not release.faults():
            names = [f"{table}.parquet" for table in release.manifest["tables"]]
            outdated = set(self._folder.names(CURRENT)) - {MANIFEST, *names}
            for name in (MANIFEST, *outdated):
                self._folder.remove(f"{CURRENT}/{name}")
            for name in (*names, MANIFEST):
                self._folder.copy(release.path(name), f"{CURRENT}/{name}")
            if self.current() == release:  # else a job whose lock had lapsed came between
                return

    def _has_whole_copies(self, release: Release) -> bool:
        copy = Release(self._folder, release.release_id, CURRENT)
        return self.shows(release) and all(name.startswith("state/") for name in copy.faults())
