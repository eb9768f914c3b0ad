"""The output folder: immutable releases under `releases/`, and `current`, which names one of them."""

import fcntl
import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.storage.locate import open_folder
from brakeline.store.release import MANIFEST, Release


def new_release_id() -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}-{uuid.uuid4().hex[:6]}"


def open_release(out: str | Path) -> Release:
    """The current release. It stays the same one however many are published meanwhile."""
    release = Store(out).current()
    if release is None:
        raise BrakelineError(
            f"Nothing is published in {out}. Check the path, or run `brakeline run DATA --out {out}`."
        )
    return release


class Store:
    def __init__(self, out: str | Path) -> None:
        self.folder = open_folder(out)
        self._link = Path(self.folder.url, "current")

    def current(self) -> Release | None:
        if not self._link.is_symlink():
            return None
        return Release(self.folder, self._link.readlink().name)

    def stage(self, release_id: str, files: Mapping[str, bytes], manifest: Mapping[str, Any]) -> None:
        """Write a release that no reader sees yet. Writing it again does no harm."""
        release = Release(self.folder, release_id)
        for name, content in files.items():
            self.folder.write(release.path(name), content)
        self.folder.write(release.path(MANIFEST), json.dumps(manifest, indent=1, ensure_ascii=False).encode())

    def commit(self, release_id: str, parent_id: str | None) -> bool:
        """Make a staged release current, unless another job has published since `parent_id`."""
        with self._locked():
            current = self.current()
            if (current and current.release_id) != parent_id:
                return False
            new_link = self._link.with_name(".current")
            new_link.unlink(missing_ok=True)
            new_link.symlink_to(f"releases/{release_id}")
            os.replace(new_link, self._link)  # noqa: PTH105
            return True

    def discard(self, release_id: str) -> None:
        """Remove a staged release that was not committed."""
        self.folder.remove(f"releases/{release_id}")

    @contextmanager
    def _locked(self) -> Iterator[None]:
        with Path(self.folder.url, ".lock").open("a") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield
