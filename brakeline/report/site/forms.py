"""Write many result forms at once. They take most of a large site's time, so each core takes a share."""

import gc
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress

from brakeline.pool import POOL_FAILURES, process_pool
from brakeline.report.form.workbook import Form

_FORMS_PER_WORKER = 30  # fewer do not repay a worker's start
_MOST_WORKERS = 8

Share = list[tuple[str, Form]]
Written = list[tuple[str, bytes]]


@contextmanager
def workbooks_of(forms: Mapping[str, Form]) -> Iterator[Iterator[tuple[str, bytes]]]:
    """Begin the forms, and give an iterator of each path with its workbook, to be read after other work."""
    items = list(forms.items())
    workers = min(os.cpu_count() or 1, _MOST_WORKERS, len(items) // _FORMS_PER_WORKER)
    if workers < 2:
        yield _written(items)
        return
    shares = [items[first::workers] for first in range(workers)]
    begun: dict[int, Future[Written]] = {}
    with ExitStack() as ending:
        with suppress(*POOL_FAILURES):
            pool = ending.enter_context(process_pool(workers, _prepare_worker, {"POLARS_MAX_THREADS": "1"}))
            for number, share in enumerate(shares):
                begun[number] = pool.submit(_write, share)
        yield _gathered(shares, begun)


def _gathered(shares: Sequence[Share], begun: Mapping[int, Future[Written]]) -> Iterator[tuple[str, bytes]]:
    """A share that no worker finished is written here, where a form's fault is raised as itself."""
    for number, share in enumerate(shares):
        if number in begun and begun[number].exception() is None:
            yield from begun[number].result()
        else:
            yield from _written(share)


def _written(share: Share) -> Iterator[tuple[str, bytes]]:
    return ((path, form.workbook()) for path, form in share)


def _write(share: Share) -> Written:
    return list(_written(share))


def _prepare_worker() -> None:
    if sys.platform != "win32":
        os.nice(10)  # the process that writes the pages has the longest share
    gc.set_threshold(100_000)  # a form makes thousands of small objects, and each scan sees all of polars
