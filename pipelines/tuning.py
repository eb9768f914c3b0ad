"""Tune the allocators and the cycle collector of a process that is Brakeline's own."""

import ctypes
import gc
import os
import platform
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_OBJECTS_PER_COLLECTION = 100_000


def tune_process() -> None:
    """Call this before Arrow is imported."""
    # Each batch needs the arrays that the last one freed. Getting them anew costs a sixth of measuring.
    os.environ.setdefault("MIMALLOC_PURGE_DELAY", "5000")  # Arrow's allocator, in milliseconds
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
    # Beam and Great Expectations bring many lasting objects. Scanning them for cycles as they are
    # imported would take a quarter of a short job.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)


def freeze_imports() -> None:
    """Spare a tuned process any further scan of what it has imported. A caller's process is left alone."""
    if gc.get_threshold()[0] == _OBJECTS_PER_COLLECTION:
        gc.freeze()
