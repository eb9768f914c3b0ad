"""Time a command as a user would see it, with all the processes that it starts."""

import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.datasets import logs


class Timing(NamedTuple):
    wall_s: float
    cores: float
    peak_mb: float


def timed(module: str, *words: object) -> Timing:
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    process = psutil.Popen([sys.executable, "-m", module, *map(str, words)], stdout=subprocess.DEVNULL)
    peak_bytes = 0
    while True:
        with suppress(psutil.Error):
            peak_bytes = max(
                peak_bytes, sum(one.memory_info().rss for one in (process, *process.children(True)))
            )
        with suppress(psutil.TimeoutExpired):
            status = process.wait(0.1)
            break
    wall_s, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    if status:
        raise RuntimeError(f"{module} exited with {status}")
    return Timing(
        wall_s,
        (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime) / wall_s,
        peak_bytes / 1e6,
    )


def floor_s(data: Path) -> float:
    """Only reading the files, on one thread."""
    paths, began = logs(data), time.perf_counter()
    for path in paths:
        with suppress(pa.ArrowInvalid):  # the simulator breaks a few on purpose
            pq.ParquetFile(path).read(use_threads=False)
    return time.perf_counter() - began


@contextmanager
def dask_cluster(workers: int) -> Iterator[str]:
    from distributed import LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(n_workers=workers, threads_per_worker=1, silence_logs=50, **settings) as cluster:
        yield cluster.scheduler_address
