"""Write many result forms at once. They take most of a large site's time, so each core takes a share.

The workers run this module. `multiprocessing` would run the caller's script again on Windows and macOS.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import chain

from brakeline.report.form.workbook import Form
from brakeline.store.code import own_program

_FORMS_PER_WORKER = 30  # fewer do not repay a worker's start
_MOST_WORKERS = 8

Workbooks = Iterator[tuple[str, bytes]]


@contextmanager
def workbooks_of(forms: Mapping[str, Form]) -> Iterator[Workbooks]:
    """Begin the forms, and give an iterator of each path with its workbook, to be read after other work."""
    items = list(forms.items())
    workers = min(os.cpu_count() or 1, _MOST_WORKERS, len(items) // _FORMS_PER_WORKER)
    if workers < 2:
        yield _written(items)
        return
    with ThreadPoolExecutor(workers) as waiting:
        shares = [waiting.submit(_in_a_worker, items[first::workers]) for first in range(workers)]
        yield chain.from_iterable(share.result() for share in shares)


def _written(items: list[tuple[str, Form]]) -> Workbooks:
    return ((path, form.workbook()) for path, form in items)


def _in_a_worker(items: list[tuple[str, Form]]) -> Workbooks:
    command, environment = own_program(__name__)
    with suppress(OSError, subprocess.CalledProcessError):
        done = subprocess.run(
            command,
            input=pickle.dumps(items),
            capture_output=True,
            check=True,
            env=environment | {"POLARS_MAX_THREADS": "1"},
        )
        return iter(pickle.loads(done.stdout))
    return _written(items)  # here, a fault in a form is raised with its own message


if __name__ == "__main__":
    if sys.platform != "win32":
        os.nice(10)  # the process that writes the pages has the longest share
    gc.set_threshold(100_000)  # a form makes thousands of small objects, and each scan sees all of polars
    pickle.dump(list(_written(pickle.load(sys.stdin.buffer))), sys.stdout.buffer)
