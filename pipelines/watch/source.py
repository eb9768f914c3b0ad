"""The stream's source: an unbounded, splittable DoFn that gives the files which arrive."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.io.iobase import RestrictionProgress, RestrictionTracker
from apache_beam.pvalue import PBegin, PCollection
from apache_beam.utils.timestamp import Duration

from pipelines.update.job import Job
from pipelines.watch.options import WatchOptions
from pipelines.watch.watcher import Watcher
from transforms import Files

# The local runner keeps some memory for each checkpoint, so polls go on inside `process`.
CHECKPOINT_EVERY_S = 3600.0
_ASK_IF_STAGED_AFTER = Duration(seconds=0.5)


class WatchFolder(beam.PTransform):
    """Give `(Job, Files)` for each file that arrives, and commit each job once its release is staged."""

    def __init__(self, options: WatchOptions) -> None:
        super().__init__()
        self.options = options

    def expand(self, begin: PBegin) -> PCollection[tuple[Job, Files]]:
        polls = beam.ParDo(_Poll(self.options)).with_output_types(tuple[Job, Files])
        return begin | beam.Impulse() | polls


@dataclass(frozen=True)
class _Position:
    """All that a checkpoint needs to hold. The current release records what has been read."""

    pending: Job | None = None  # its files were given out, and it is not committed yet
    is_end: bool = False


class _Tracker(RestrictionTracker):
    def __init__(self, position: _Position) -> None:
        self._position = position

    def current_restriction(self) -> _Position:
        return self._position

    def current_progress(self) -> RestrictionProgress:
        return RestrictionProgress(completed=0, remaining=1)

    def try_claim(self, position: _Position) -> bool:
        if not self._position.is_end:
            self._position = position
        return not self._position.is_end

    def try_split(self, fraction_of_remainder: float) -> tuple[_Position, _Position] | None:
        """Allow only a checkpoint. Two halves would be two watchers of one folder."""
        if fraction_of_remainder or self._position.is_end:
            return None
        rest, self._position = self._position, _Position(is_end=True)
        return self._position, rest

    def check_done(self) -> None:
        if not self._position.is_end:
            raise ValueError("The source returned without a checkpoint.")

    def is_bounded(self) -> bool:
        return False


class _Positions(beam.RestrictionProvider):
    def initial_restriction(self, element: bytes) -> _Position:
        return _Position()

    def create_tracker(self, restriction: _Position) -> _Tracker:
        return _Tracker(restriction)

    def restriction_size(self, element: bytes, restriction: _Position) -> int:
        return 1

    def truncate(self, element: bytes, restriction: _Position) -> None:
        """Make no further poll when a runner drains the job."""


_TRACKER = beam.DoFn.RestrictionParam(_Positions())


class _Poll(beam.DoFn):
    def __init__(self, options: WatchOptions) -> None:
        super().__init__()
        self.options = options
        self._watcher: Watcher | None = None

    @beam.DoFn.unbounded_per_element()
    def process(self, element: bytes, tracker: Any = _TRACKER) -> Iterator[Any]:
        watcher = self._watcher = self._watcher or Watcher(self.options)
        pending, checkpoint_at = tracker.current_restriction().pending, time.monotonic() + CHECKPOINT_EVERY_S
        while tracker.try_claim(_Position(pending)):
            if pending:
                if not watcher.finish(pending):
                    # Other runners pass elements on only once this call has returned.
                    tracker.defer_remainder(_ASK_IF_STAGED_AFTER)
                    return
                pending = None
            elif update := watcher.poll():
                pending, batches = update
                if tracker.try_claim(_Position(pending)):
                    yield from ((pending, files) for files in batches)
            elif watcher.is_drained:
                watcher.close()
                tracker.try_claim(_Position(is_end=True))
            elif time.monotonic() >= checkpoint_at:
                tracker.defer_remainder()
                return
            else:
                time.sleep(watcher.pause_s)

    def teardown(self) -> None:
        if self._watcher:
            self._watcher.abandon()
