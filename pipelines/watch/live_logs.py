"""Follow the logs that loggers are still writing, and keep track of which have news to publish."""

from contextlib import suppress

import polars as pl

from brakeline.io.folders.folder import Folder
from brakeline.io.folders.local import LocalFolder
from brakeline.io.settings import Settings, read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.io.source import Source
from brakeline.measure.live import LiveRecording
from pipelines.watch.arrivals import Snapshot


class LiveLogs:
    def __init__(self, data: Folder) -> None:
        self.changes = 0  # how often there has been news
        self._data = data
        self._recordings: dict[Source, LiveRecording] = {}
        self._unpublished: set[Source] = set()
        self._settings: tuple[object, Settings] | None = None

    def advance(self, snapshot: Snapshot) -> None:
        """Read what has been appended to each growing log."""
        infos = {path: snapshot.listing.runs[path] for path in snapshot.growing}
        sources = {Source(path, info.size_bytes, info.stamp) for path, info in infos.items()}
        self._recordings = {s: recording for s, recording in self._recordings.items() if s in sources}
        self._unpublished &= sources
        if not sources or not isinstance(self._data, LocalFolder):
            return
        settings = self._current_settings(snapshot)
        for source in sources:
            if source not in self._recordings:
                self._recordings[source] = LiveRecording(self._data.path(source.path), source, settings)
            with suppress(OSError):  # the next poll tries again, and the last full reading reports it
                if self._recordings[source].advance():
                    self._unpublished.add(source)
                    self.changes += 1

    def unpublished(self) -> dict[Source, pl.DataFrame]:
        """Give all the measurements of each log that has news."""
        return {source: self._recordings[source].measurements() for source in self._unpublished}

    def mark_published(self) -> None:
        """Record that the last news are in the current release."""
        self._unpublished.clear()

    def mark_outdated(self) -> None:
        """Have every log published again, as the settings or the current release have changed."""
        if self._recordings:
            self._unpublished |= self._recordings.keys()
            self.changes += 1

    def _current_settings(self, snapshot: Snapshot) -> Settings:
        inputs = (snapshot.listing.settings, snapshot.listing.plugins)
        if self._settings is None or self._settings[0] != inputs:
            settings = read_settings(read_settings_files(self._data, snapshot.listing))
            self._settings = inputs, settings
            for recording in self._recordings.values():
                recording.use(settings)
            self.mark_outdated()
        return self._settings[1]
