"""`--mirror`: keep a database at the current release. It runs in the job's own process, so that the
password never reaches a worker or a runner, and a slow database never holds up a verdict."""

import logging
import threading
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.report.sql.address import Address, parse_address
from brakeline.store.releases import Store

_log = logging.getLogger(__name__)
_LOOK_EVERY_S = 1.0
_RETRY_AFTER_S = 5.0


def add_mirror_argument(parser: ArgumentParser) -> None:
    """Add `--mirror`."""
    parser.add_argument(
        "--mirror",
        metavar="URL",
        help="also bring the schema brakeline of this postgresql:// database to the release",
    )


class Mirror:
    """Follows an output folder's current release. A failure is said once, and is never the job's."""

    def __init__(self, out: str, address: Address) -> None:
        self._store, self._address = Store(out), address
        self._release_id: str | None = None
        self._failure: str | None = None
        self._retry_at_s = 0.0

    def catch_up(self) -> None:
        """Write the current release, unless this object has written it already."""
        from brakeline.report.sql.mirror import update_mirror

        try:
            current = self._store.current()
            if current is None or current.release_id == self._release_id:
                return
            release = update_mirror(self._store, self._address)
        except BrakelineError as error:
            if str(error) != self._failure:
                _log.warning(str(error))
            self._failure, self._retry_at_s = str(error), time.monotonic() + _RETRY_AFTER_S
            return
        if self._failure:
            _log.warning(message("The database {database} has caught up.", database=self._address.name))
        self._release_id, self._failure = release.release_id if release else None, None
        _log.info("%s shows release %s.", self._address.name, self._release_id)

    def follow(self, stop: threading.Event) -> None:
        """Catch up with each new release until told to stop."""
        while not stop.wait(_LOOK_EVERY_S):
            if time.monotonic() >= self._retry_at_s:
                self.catch_up()


@contextmanager
def mirroring(out: str, url: str | None, follow: bool = False) -> Iterator[None]:
    """Check the URL before a job, and mirror its release after it. With `follow`, also while it runs."""
    if url is None:
        yield
        return
    mirror, stop = Mirror(out, parse_address(url)), threading.Event()
    follower = threading.Thread(target=mirror.follow, args=(stop,), daemon=True)
    if follow:
        follower.start()
    try:
        yield
    finally:
        stop.set()
    if follow:
        follower.join()
    mirror.catch_up()
