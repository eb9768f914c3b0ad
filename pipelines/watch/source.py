"""The stream's source: an unbounded, splittable DoFn that gives the files of each update."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import apache_beam as beam
from apache_beam.io.iobase import RestrictionProgress, RestrictionTracker
from apache_beam.pvalue import PBegin, PCollection
from apache_beam.transforms.userstate import BagStateSpec

from pipelines.error_notes import note_for_command
from pipelines.update.job import Job
from pipelines.update.mailbox import Mailbox, MailboxClosed
from transforms import Files
from transforms.collect import lane_of

_log = logging.getLogger(__name__)
# An engine passes elements on, and takes a checkpoint, only once the source has returned to it.
RETURN_TO_ENGINE_EVERY_S = 1.0
# The local runner passes them on at once, and keeps some memory for each return.
RETURN_TO_LOCAL_RUNNER_EVERY_S = 3600.0


class WatchFolder(beam.PTransform):
    """Give `(Job, Files)` for the files that arrive, as the command's watcher orders them."""

    def __init__(self, mailbox: Mailbox, is_local: bool) -> None:
        super().__init__()
        self.mailbox, self.is_local = mailbox, is_local

    def expand(self, begin: PBegin) -> PCollection[tuple[Job, Files]]:
        orders = beam.ParDo(_ReadOrders(self.mailbox, self.is_local)).with_output_types(tuple[Job, Files])
        in_lanes = beam.Map(_in_its_lane).with_output_types(tuple[int, tuple[Job, Files]])
        spread = beam.ParDo(_Spread()).with_output_types(tuple[Job, Files])
        return begin | beam.Impulse() | orders | in_lanes | spread


def _in_its_lane(element: tuple[Job, Files]) -> tuple[int, tuple[Job, Files]]:
    return lane_of([source.name for source in element[1].sources[:1]]), element


_UNUSED_STATE = beam.DoFn.StateParam(BagStateSpec("unused", beam.coders.BytesCoder()))


class _Spread(beam.DoFn):
    """Having state makes an engine divide the lanes among its workers, which then measure side by side.

    `Reshuffle` would do the same, but in a stream Beam's local runner never emits from it.
    """

    def process(self, element: Any, state: Any = _UNUSED_STATE) -> Iterator[Any]:
        yield element[1]


@dataclass(frozen=True)
class _Position:
    """All that a checkpoint needs to hold. The current release records what has been read."""

    last_id: str | None = None  # of the release whose files were given out last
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
        """Allow only a checkpoint. Two halves would each give every file."""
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
        """Read no further order when a runner drains the job."""


_TRACKER = beam.DoFn.RestrictionParam(_Positions())


class _ReadOrders(beam.DoFn):
    """Keeps nothing but its position, so any process can take over from a checkpoint."""

    def __init__(self, mailbox: Mailbox, is_local: bool) -> None:
        super().__init__()
        self.mailbox, self.is_local = mailbox, is_local

    @beam.DoFn.unbounded_per_element()
    def process(self, element: bytes, tracker: Any = _TRACKER) -> Iterator[Any]:
        stay_s = RETURN_TO_LOCAL_RUNNER_EVERY_S if self.is_local else RETURN_TO_ENGINE_EVERY_S
        return_at = time.monotonic() + stay_s
        try:
            while order := self.mailbox.wait_for_order(
                tracker.current_restriction().last_id, max(return_at - time.monotonic(), 0)
            ):
                if not tracker.try_claim(_Position(order.release_id)):
                    return
                yield from order.elements
                if not self.is_local:
                    break
        except MailboxClosed:
            tracker.try_claim(_Position(is_end=True))
            return
        except PermissionError as error:
            note_for_command(error)
            raise
        except OSError as error:  # an outage, which the command meets too, and reports
            _log.info("The orders cannot be read for now: %s", error)
            time.sleep(RETURN_TO_ENGINE_EVERY_S)
        tracker.defer_remainder()
