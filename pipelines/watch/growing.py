"""Tell which text logs a logger is still appending to."""

from contextlib import suppress
from dataclasses import dataclass, replace

from brakeline.io.folders.folder import FileInfo
from brakeline.io.folders.local import LocalFolder
from brakeline.io.formats.names import can_grow
from brakeline.io.layout import folder_of
from brakeline.io.scan import Listing
from pipelines.watch.copying import LIKELY_WHOLE_S, has_writer

_CLOSED_AFTER_S = 5.0  # of no growth, where the system cannot tell whether the file is open


@dataclass
class _Growth:
    listed_as: FileInfo
    size_bytes: int
    grew_at: float
    was_open: bool


class GrowingLogs:
    def __init__(self, data: LocalFolder) -> None:
        self._data = data
        self._logs: dict[str, _Growth] = {}

    @property
    def paths(self) -> frozenset[str]:
        return frozenset(self._logs)

    def consider(self, path: str, info: FileInfo, keeps_growing: bool, now: float) -> None:
        """Begin to follow a file that has just changed, if it is a text log that is open or keeps growing."""
        if path not in self._logs and folder_of(path) == "telemetry" and can_grow(path):
            is_open = has_writer(self._data.path(path))
            if is_open or keeps_growing:
                self._logs[path] = _Growth(info, info.size_bytes, now, is_open)

    def drop_finished(self, now: float) -> None:
        """Stop following the logs that are closed and no longer grow."""
        for path, log in list(self._logs.items()):
            with suppress(OSError):  # the next listing shows whether it is gone
                if (size_bytes := self._data.path(path).stat().st_size) != log.size_bytes:
                    log.size_bytes, log.grew_at = size_bytes, now
            is_quiet = now - log.grew_at >= (LIKELY_WHOLE_S if log.was_open else _CLOSED_AFTER_S)
            if is_quiet and not has_writer(self._data.path(path)):
                del self._logs[path]

    def held_still(self, listing: Listing) -> Listing:
        """Give the listing with each followed log as it was first seen, so that appending is no change."""
        self._logs = {path: log for path, log in self._logs.items() if path in listing.runs}
        first_seen = {path: log.listed_as for path, log in self._logs.items()}
        return replace(listing, runs=listing.runs | first_seen) if first_seen else listing
