"""The stream's source and sink. The stages between them are those of a batch job."""

import sys
import time
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.io.restriction_trackers import OffsetRange, OffsetRestrictionTracker

from pipelines.update.job import Job
from pipelines.watch.watcher import Watch, watcher_of

# The local runner keeps some memory for each checkpoint, so polls go on inside `process`.
# No checkpoint is needed to resume: the current release records what has been read.
CHECKPOINT_EVERY_S = 3600.0


class WatchFolder(beam.PTransform):
    """An unbounded collection of (Job, FileBatch), one for each update."""

    def __init__(self, watch: Watch) -> None:
        super().__init__()
        self.watch = watch

    def expand(self, begin: Any) -> Any:
        return begin | beam.Impulse() | beam.ParDo(_Poll(self.watch))


class CommitAndTell(beam.PTransform):
    """Make each staged release current, and print what is new in it."""

    def __init__(self, watch: Watch) -> None:
        super().__init__()
        self.watch = watch

    def expand(self, jobs: Any) -> Any:
        return jobs | beam.Map(_publish, self.watch)


def _publish(job: Job, watch: Watch) -> None:
    watcher_of(watch).publish(job)


class _EndlessTracker(OffsetRestrictionTracker):
    def is_bounded(self) -> bool:
        return False

    def try_split(self, fraction_of_remainder: float) -> Any:
        """Only a checkpoint. Two halves would be two watchers of one folder."""
        return None if fraction_of_remainder else super().try_split(0)


class _Polls(beam.RestrictionProvider):
    """A position is the number of a poll."""

    def initial_restriction(self, element: bytes) -> OffsetRange:
        return OffsetRange(0, sys.maxsize)

    def create_tracker(self, restriction: OffsetRange) -> _EndlessTracker:
        return _EndlessTracker(restriction)

    def restriction_size(self, element: bytes, restriction: OffsetRange) -> int:
        return 1

    def truncate(self, element: bytes, restriction: OffsetRange) -> None:
        """When a runner drains the job, no further poll is made."""


_POLLS = beam.DoFn.RestrictionParam(_Polls())


class _Poll(beam.DoFn):
    def __init__(self, watch: Watch) -> None:
        super().__init__()
        self.watch = watch

    @beam.DoFn.unbounded_per_element()
    def process(self, element: bytes, tracker: Any = _POLLS) -> Iterator[Any]:
        watcher, position = watcher_of(self.watch), tracker.current_restriction().start
        checkpoint_at = time.monotonic() + CHECKPOINT_EVERY_S
        while tracker.try_claim(position):
            position += 1
            if update := watcher.poll():
                yield update
            else:
                time.sleep(watcher.pause_s)
            if watcher.is_drained:
                position = sys.maxsize
            elif time.monotonic() >= checkpoint_at:
                tracker.defer_remainder()
                return
