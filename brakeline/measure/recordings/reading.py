"""Read a file's recordings, and turn a failure to do so into a row."""

import time
from collections.abc import Callable, Iterable
from typing import TypeVar

from brakeline.errors import Reject
from brakeline.io.folders.folder import remedy_for
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.io.telemetry.read import Log
from brakeline.measure.measurements import origin, rejected
from brakeline.measure.recordings.recording import Row
from brakeline.measure.recordings.streaming import FileBuffer, OutOfOrder
from brakeline.messages import message

T = TypeVar("T")
_RETRY_AFTER_S = (0.1, 0.5)


def attempt(source: Source, read: Callable[[], T]) -> tuple[T | None, list[Row]]:
    """Give what `read` gives, or else the row that rejects the file. A failed read is tried again."""
    for pause_s in (*_RETRY_AFTER_S, None):
        try:
            return read(), []
        except Reject as reject:
            return None, [origin(source) | rejected(reject)]
        except OSError as error:
            cause = error.strerror or str(error)
            remedy = remedy_for(
                error, message("The next job tries again; check the disk, share or permissions.")
            )
            if pause_s:
                time.sleep(pause_s)
    failure = Reject(
        "unreadable", message("It could not be read ({cause}). {remedy}", cause=cause, remedy=remedy)
    )
    return None, [origin(source) | rejected(failure) | {"retry": True}]


def in_any_order(read: Callable[[bool], Iterable[Log]], take: Callable[[Iterable[Log]], T]) -> tuple[T, bool]:
    """Hand a file's logs to `take`, and tell whether they could be read in pieces, which needs time order."""
    try:
        return take(read(True)), True
    except OutOfOrder:
        return take(read(False)), False


def buffer_logs(logs: Iterable[Log], settings: Settings) -> FileBuffer:
    """Take in all the logs of one file."""
    file = FileBuffer(settings)
    for log in logs:
        file.add(log)
    return file
