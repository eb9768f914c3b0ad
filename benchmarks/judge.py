"""Time `brakeline.judge` on one simulated run: `python -m benchmarks.judge`."""

import statistics
import tempfile
import time
from pathlib import Path

import polars as pl

import brakeline
from brakeline.simulate.programme import simulate

_REPEATS = 10


def main() -> None:
    """Print the first call's time, and then the median of later calls for a file and for a table."""
    with tempfile.TemporaryDirectory() as scratch:
        data = Path(scratch, "data")
        simulate(data, vehicles=1)
        path = min(data.glob("telemetry/**/*.parquet"))
        logs = (("first call", path, 1), ("a file", path, _REPEATS), ("a table", _one_run(path), _REPEATS))
        for name, log, repeats in logs:
            wall_s, cpu_s = [], []
            for _ in range(repeats):
                began_s, began_cpu_s = time.perf_counter(), time.process_time()
                count = len(brakeline.judge(log, data))
                wall_s.append(time.perf_counter() - began_s)
                cpu_s.append(time.process_time() - began_cpu_s)
            wall, cpu = statistics.median(wall_s), statistics.median(cpu_s)
            print(f"{name}, {count} runs: {wall:.2f} s, {cpu:.2f} s of CPU")


def _one_run(path: Path) -> pl.DataFrame:
    rows = pl.read_parquet(path, hive_partitioning=True)
    return rows.filter(pl.col("started_at") == pl.col("started_at").min())


if __name__ == "__main__":
    main()
