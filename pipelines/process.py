"""The `brakeline` program: the command line in a process of its own, tuned for speed."""

import ctypes
import errno
import gc
import os
import platform
import stat
import sys
from typing import NoReturn

from pipelines.cli import main

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


def run() -> NoReturn:
    """Run the command that the process was started with, and exit with its status."""
    _keep_freed_memory()
    # Beam and Great Expectations bring many lasting objects. Scanning them for cycles, as they are
    # imported and again at exit, would take a quarter of a short job.
    gc.set_threshold(100_000)
    try:
        status = main()
    except OSError as error:
        if not _is_closed_pipe_on_windows(error):
            raise
        os._exit(0)  # Python would fail again as it flushes at exit
    gc.freeze()
    sys.exit(status)


def _is_closed_pipe_on_windows(error: OSError) -> bool:
    """When a reader such as `more` has had enough, Windows reports an invalid argument."""
    is_invalid = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return is_invalid and stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)


def _keep_freed_memory() -> None:
    """Each batch needs the arrays that the last one freed. Getting them anew costs a sixth of measuring."""
    os.environ.setdefault("MIMALLOC_PURGE_DELAY", "5000")  # Arrow's allocator, in milliseconds
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
