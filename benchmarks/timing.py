"""Time a command as a user would see it, with all the processes that it starts."""

import os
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
    """Run a module as a command, and give its time, its use of the cores and its peak memory."""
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
    """Time only reading the files, on one thread."""
    paths, began = logs(data), time.perf_counter()
    for path in paths:
        with suppress(pa.ArrowInvalid):  # the simulator breaks a few on purpose
            pq.ParquetFile(path).read(use_threads=False)
    return time.perf_counter() - began


@contextmanager
def dask_cluster(workers: int) -> Iterator[str]:
    """Start a scheduler and workers on loopback, each worker pinned to a core of its own. Linux only."""
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=50) as cluster:
        options = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --no-nanny --nthreads 1"
        worker = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, *options.split()]
        started = [
            subprocess.Popen(
                ["taskset", "-c", str(core), *worker, "--memory-limit=0"], stderr=subprocess.DEVNULL
            )
            for core in sorted(os.sched_getaffinity(0))[:workers]
        ]
        try:
            cluster.wait_for_workers(workers)
            yield cluster.scheduler_address
        finally:
            for process in started:
                process.kill()
                process.wait()


def imports_s() -> float:
    """Time a process that only imports Beam, polars and Great Expectations."""
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import apache_beam, polars, great_expectations"], check=True)
    return time.perf_counter() - began
