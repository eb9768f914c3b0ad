"""The history of scores as each rollback left it, under `rollbacks/`.

A release never changes, so the one that is rolled back to lacks the later changes. They are kept here until
the next job takes them into its release.
"""

import io

import polars as pl

from brakeline.io.folders.folder import Folder
from brakeline.messages import message
from brakeline.model.tables.history import HISTORY
from brakeline.store.failures import warn, wrap_os_errors
from brakeline.store.release import RELEASE_ID, Release

_FOLDER = "rollbacks"


def keep_history(folder: Folder, rollback_id: str, content: bytes) -> None:
    """Store the whole history, and remove what earlier rollbacks stored, which it holds too."""
    earlier = _ids(folder)
    folder.write(_path(rollback_id), content)
    for other in earlier:
        if other < rollback_id:
            folder.remove(_path(other))


def later_history(release: Release) -> str | None:
    """Give the path of the history that a rollback stored after this release was made, if one did."""
    newest = max(_ids(release.folder), default="")
    return _path(newest) if newest > release.release_id else None


def rolled_back_history(release: Release) -> pl.DataFrame | None:
    """Read the history that a rollback stored after this release was made, if one did."""
    path = later_history(release)
    if path is None:
        return None
    try:
        return HISTORY.conform_stored(pl.read_parquet(io.BytesIO(release.folder.read(path))))
    except pl.exceptions.PolarsError:
        text = message(
            "{file} is damaged, so the history lacks the changes that a rollback undid. "
            "Restore it from a backup before the next job.",
            file=f"{release.folder.url}/{path}",
        )
        warn(text)
        return None


def _ids(folder: Folder) -> list[str]:
    with wrap_os_errors(folder.url):
        names = [name.removesuffix(".parquet") for name in folder.names(_FOLDER)]
    return [name for name in names if RELEASE_ID.fullmatch(name)]


def _path(rollback_id: str) -> str:
    return f"{_FOLDER}/{rollback_id}.parquet"
