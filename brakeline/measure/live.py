"""Measure a text or .vbo log while the logger still writes it."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.formats.growing import GrowingLog, Replaced
from brakeline.io.notices import Notice, collecting
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.io.telemetry.read import Place
from brakeline.measure.logs import EndedRuns, Measurer
from brakeline.measure.measurements import JOINED, concat_measurements, from_dicts, noted, origin, rejected
from brakeline.measure.recordings.plan import START_TTC_S
from brakeline.measure.recordings.recording import BOTH, Recording
from brakeline.measure.recordings.runs import runs_of
from brakeline.measure.recordings.streaming import FileBuffer

_HEAD_BYTES = 4096
# If these stay the same, nothing has happened that is worth publishing.
_VERDICT = ("run_id", "started_at", "digest", "reason", "notice", "message")
_MOVING_KPH, _AT_REST_FOR_S = 2.0, 0.4


class LiveRecording:
    """Follows one growing log, and gives a run's measurements as soon as the run has ended."""

    def __init__(self, path: Path, source: Source, settings: Settings) -> None:
        self.path, self.source, self.settings = path, source, settings
        self._verdicts: set[tuple[object, ...]] = set()
        self._state: tuple[int, ...] | None = None  # when this changes, the measurements may have
        self._stop_count = 0
        self._start_over()

    def advance(self) -> bool:
        """Read what was appended, and tell whether the measurements have changed. OSError passes through."""
        if not self._read():
            return False
        if self._failure is None:
            recordings = self._file.recordings(is_final=False)
            ended = self._ended.count(recordings[-1], self.settings) if recordings else 0
            state = (len(recordings), ended, self._stop_count, len(self._notices))
            if state == self._state:
                return False
            has_stopped = self._state is not None and self._stop_count != self._state[2]
            self._state = state
            if has_stopped and recordings[-1].holds != BOTH:
                return True  # its runs are found together with another file
        before = self._verdicts
        self.measurements()
        return self._verdicts != before

    def measurements(self) -> pl.DataFrame:
        """Give the rows that `measure_files` would, less a run in progress and what is not yet driven."""
        frames = [noted(self._notices, {self.source.name: self.source.stamp})]
        recordings = [] if self._failure else self._file.recordings()
        if recordings:
            measurer = Measurer(self.settings)
            measurer.add_recordings(recordings[:-1])
            self._ended.count(recordings[-1], self.settings)
            measurer.add_runs([runs_of(recordings[-1], self.settings, self._ended.has_ended)])
            frames += measurer.finish()
        else:
            row = rejected(self._failure) if self._failure else {"notice": JOINED}
            frames.append(from_dicts([origin(self.source) | row]))
        rows = concat_measurements(frames)
        self._verdicts = set(rows.filter(pl.col("notice").ne_missing(JOINED)).select(_VERDICT).iter_rows())
        return rows

    def use(self, settings: Settings) -> None:
        """Go on with other settings. The log is read again only if they change what must be kept of it."""
        needs, track = self._needs(), self._track
        same_profiles = (settings.profiles, settings.asked) == (self.settings.profiles, self.settings.asked)
        self.settings = settings
        self._file.use(settings)
        self._ended, self._state = EndedRuns(), None
        same_place = same_profiles and Place(self.source, settings).track == track
        if self._failure or not same_place or not self._needs() <= needs:
            self._start_over()
            with suppress(OSError):  # `advance` tries again
                self._read()

    def _start_over(self) -> None:
        self._place = place = Place(self.source, self.settings)
        self._track = place.track
        self._log = GrowingLog(
            self.path, place.profile, place.sole_profile if self.settings.profiles else None
        )
        self._file, self._ended = FileBuffer(self.settings), EndedRuns()
        self._notices: dict[Notice, None] = {}
        self._failure: Reject | None = None
        self._failed_at = (0, b"")
        self._state = None
        self._moved_at_s, self._stop_count = np.inf, 0

    def _read(self) -> bool:
        """Take in the new lines, and tell whether there were any."""
        is_new = False
        if self._failure:
            size_bytes, head = self._size_and_head()
            if size_bytes >= self._failed_at[0] and head.startswith(self._failed_at[1]):
                return False
            self._start_over()
            is_new = True
        while True:
            with collecting(self.source.name) as notices:
                try:
                    if (table := self._log.read()) is None:
                        return is_new
                    self._file.add(self._place.log(table, is_whole=False))
                    self._count_stops(table)
                except Replaced:
                    self._start_over()
                except Reject as reject:
                    self._failure, self._failed_at = reject, self._size_and_head()
                    return True
                finally:
                    self._notices |= dict.fromkeys(notices)
            is_new = True

    def _size_and_head(self) -> tuple[int, bytes]:
        with self.path.open("rb") as file:
            return self.path.stat().st_size, file.read(_HEAD_BYTES)

    def _count_stops(self, table: pa.Table) -> None:
        """Count how often the logged body has come to rest."""
        names = table.schema.names
        speed = "vut_speed_kph" if "vut_speed_kph" in names else "target_speed_kph"
        if speed in names and "time_s" in names and len(table):
            time_s = table["time_s"].to_numpy()
            if len(moving_s := time_s[(np.abs(table[speed].to_numpy()) > _MOVING_KPH) & ~np.isnan(time_s)]):
                self._moved_at_s = moving_s[-1]
            if np.fmax.reduce(time_s) - self._moved_at_s > _AT_REST_FOR_S:
                self._moved_at_s, self._stop_count = np.inf, self._stop_count + 1

    def _needs(self) -> set[float | str]:
        """Give what decides, beyond the usual, which samples are kept."""
        recordings: list[Recording] = self._file.recordings()
        courses = [search.course for recording in recordings for search in recording.plan.searches]
        needs: set[float | str] = {START_TTC_S, *(course.start_ttc_s for course in courses)}
        if not all(course.is_straight for course in courses):
            needs.add("turning")
        return needs
