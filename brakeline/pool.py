"""Helper processes, for work that Python's GIL keeps from threads.

The pool is loky's. That of `multiprocessing` would run a caller's script again on Windows and macOS.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from loky import ProcessPoolExecutor
from loky.backend import get_context

# A system that allows no new process or no semaphore, or a helper that was killed. Callers then do the work.
POOL_FAILURES = (OSError, NotImplementedError, BrokenExecutor)


@contextmanager
def process_pool(
    count: int,
    prepare: Callable[[], None],
    environment: Mapping[str, str] | None = None,
    idle_s: float | None = None,
) -> Iterator[Executor]:
    """Give a pool whose processes end with the block, or with this process however that ends.

    Args:
        count: How many processes. They start with the first task.
        prepare: What each calls before it imports anything for a task.
        environment: Variables to set in them.
        idle_s: A process ends after so long without a task. By default it stays.
    """
    lifeline, held_end = get_context().Pipe(duplex=False)
    # A `random.py` in the user's folder must not be taken for Python's own.
    variables = {"PYTHONSAFEPATH": "1", **(environment or {})}
    with lifeline, held_end:
        pool = ProcessPoolExecutor(
            count, timeout=idle_s, initializer=_begin, initargs=(lifeline, prepare), env=variables
        )
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _begin(lifeline: Connection, prepare: Callable[[], None]) -> None:
    """A helper is silent, and leaves Ctrl-C to its owner. The owner meets any fault too, and reports it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stderr = open(os.devnull, "w")  # noqa: PTH123, SIM115
    threading.Thread(target=_end_with_owner, args=(lifeline,), daemon=True).start()
    prepare()


def _end_with_owner(lifeline: Connection) -> None:
    """Nothing is ever sent. The system closes the other end when the owner dies."""
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)
