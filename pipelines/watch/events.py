"""Learn from the file system which logs have changed, and bring a listing up to date for only those."""

import logging
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from brakeline.io.folders.folder import FileInfo, is_skipped
from brakeline.io.folders.local import LocalFolder
from brakeline.io.layout import RUN_FOLDERS, folder_of
from brakeline.io.scan import Listing, scan

_log = logging.getLogger(__name__)
_STEP_MS, _WAIT_MS = 10, 30


class FileEvents:
    """The changes under `telemetry/`. Some may be missed, and where the system refuses, all are."""

    def __init__(self, data: LocalFolder) -> None:
        from watchfiles import watch  # a small folder is spared its memory

        self.paths: set[str] = set()  # within the data folder; whoever deals with them clears this
        self._root = Path(data.url).resolve()
        self._changes = watch(
            *(self._root / name for name in data.names() if folder_of(name) == "telemetry"),
            watch_filter=None,
            debounce=_WAIT_MS,
            step=_STEP_MS,
            rust_timeout=_WAIT_MS,
            yield_on_timeout=True,
            force_polling=False,
            ignore_permission_denied=True,
        )
        self.is_working = True
        self.collect()

    def collect(self) -> None:
        """Wait a moment for changes, and add them to `paths`."""
        try:
            for change, name in next(self._changes, ()):
                # Windows also reports the folder in which a file has changed.
                if not (change.name == "modified" and Path(name).is_dir()):
                    self.paths.add(Path(name).relative_to(self._root).as_posix())
        except (OSError, RuntimeError, ValueError) as error:  # too many folders, or a name that is no text
            _log.info("The file system gives no more events, so the folder is only polled: %s", error)
            self.is_working = False
            self.close()

    def close(self) -> None:
        """Give the system's watches back."""
        self._changes.close()


def relisted(data: LocalFolder, before: Listing, paths: Collection[str]) -> Listing | None:
    """Give the listing with these logs and the sheets looked at afresh, or None if that is not enough.

    It is enough for new and changed logs that stand alone. What any other change means depends on the
    files around it, which only a full listing shows.
    """
    if not all(map(_may_be_a_log, paths)) or _touches_mme_folder(paths, before.runs):
        return None
    fresh = scan(_WithOnly(data.url, frozenset(paths)))
    if fresh.runs.keys() != set(paths) or fresh.settings != before.settings:
        return None
    return replace(before, runs=before.runs | fresh.runs)


def _may_be_a_log(path: str) -> bool:
    return folder_of(path) == "telemetry" and not any(map(is_skipped, path.split("/")))


def _touches_mme_folder(paths: Collection[str], known: Iterable[str]) -> bool:
    headers = [path for path in (*known, *paths) if path[-4:].lower() == ".mme"]
    folders = tuple(header.rpartition("/")[0] + "/" for header in headers)
    return any(path.startswith(folders) for path in paths)


@dataclass(frozen=True)
class _WithOnly(LocalFolder):
    """A data folder that shows all its sheets, but only some of its logs."""

    logs: frozenset[str]

    def files(self, prefix: str) -> dict[str, FileInfo]:
        if "/" in prefix or folder_of(prefix) not in RUN_FOLDERS:
            return super().files(prefix)
        found: dict[str, FileInfo] = {}
        for path in self.logs:
            if path.startswith(f"{prefix}/"):
                found |= super().files(path)
        return found
