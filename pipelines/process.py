"""The `brakeline` program: the command line, in a process that is ours to tune. No result depends on this."""

import ctypes
import gc
import os
import platform
import sys
from typing import NoReturn

from pipelines.cli import main

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


def run() -> NoReturn:
    _keep_freed_memory()
    # Beam and Great Expectations bring many lasting objects. Scanning them for cycles, as they are
    # imported and again at exit, would take a quarter of a short job.
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def _keep_freed_memory() -> None:
    """Each batch needs the arrays that the last one freed. Getting them anew costs a sixth of measuring."""
    os.environ.setdefault("MIMALLOC_PURGE_DELAY", "5000")  # Arrow's allocator, in milliseconds
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
