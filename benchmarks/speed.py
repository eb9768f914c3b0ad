"""Brakeline, the floor and a plain script, side by side. docs/performance.md gives the method."""

import argparse
import shutil
import tempfile
from pathlib import Path

import polars as pl

from benchmarks.datasets import dataset, logs
from benchmarks.timing import Timing, dask_cluster, floor_s, timed
from brakeline.store.releases import open_release


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder, self.repeats, self.out = folder, repeats, folder / "out"

    def job(self, data: Path, *flags: str, repeats: int | None = None) -> Timing:
        """The median of some jobs, each into an empty folder."""
        timings = []
        for _ in range(repeats or self.repeats):
            shutil.rmtree(self.out, ignore_errors=True)
            timings.append(timed("pipelines", "run", data, "--out", self.out, *flags))
        return sorted(timings)[len(timings) // 2]

    def size(self, runs: int, layout: str, repeats: int | None = None) -> tuple[int, float, Timing]:
        data = dataset(self.folder, runs, layout)
        # The first read also brings the files into the page cache, for all that follows.
        reading_s = min(floor_s(data) for _ in range(2))
        job = self.job(data, repeats=repeats)
        count = open_release(self.out).manifest["tables"]["runs"]["rows"]
        print(f"{layout} files, {count:,} runs: floor {reading_s:.2f} s; Brakeline {_told(job)}")
        return count, reading_s, job

    def one_more_run(self, layout: str) -> tuple[int, float, Timing]:
        (few, few_s, small), (many, many_s, large) = (self.size(runs, layout) for runs in (2_500, 25_000))
        floor_ms, job_ms = (1000 * s / (many - few) for s in (many_s - few_s, large.wall_s - small.wall_s))
        print(f"  one more run: {job_ms:.3f} ms, {job_ms / floor_ms:.2f} times the floor's {floor_ms:.3f} ms")
        return many, many_s, large

    def script(self, job: Timing) -> None:
        """Call it while the output folder holds the 25,000 runs of day files."""
        result = self.folder / "baseline.csv"
        script = timed("benchmarks.baseline", dataset(self.folder, 25_000, "day"), result)
        both = open_release(self.out).table("runs").join(pl.read_csv(result), on=["vehicle_id", "run_id"])
        same_rate = (pl.col("reduction_rate") - pl.col("reduction_rate_right")).abs() < 0.0101
        agreeing = both.filter(same_rate, pl.col("valid") == (pl.col("status") == "valid")).height
        print(f"script: {_told(script)}; Brakeline is {script.wall_s / job.wall_s:.2f} times as fast")
        print(f"  the same validity, and the rate within 0.01, in {agreeing:,} of {both.height:,} runs")

    def start_up(self) -> None:
        source = dataset(self.folder, 2_500, "day")
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            Path(scratch, "telemetry").mkdir()
            shutil.copy(source / "vehicles.csv", scratch)
            shutil.copy(logs(source)[0], Path(scratch, "telemetry"))
            print(f"start-up (a job of one file): {_told(self.job(Path(scratch)))}")

    def large(self, count: int, job: Timing) -> None:
        many, _, large = self.size(250_000, "day", repeats=1)
        print(f"  one more run from 25,000 on: {1000 * (large.wall_s - job.wall_s) / (many - count):.3f} ms")
        data = dataset(self.folder, 250_000, "day")
        command = ("pipelines", "run", data, "--out", self.out)
        day = max(logs(data), key=lambda path: path.stat().st_size)
        hidden = day.rename(day.with_name(f"_{day.name}"))
        try:
            timed(*command)
        finally:
            hidden.rename(day)
        print(f"  one test day added: {_told(timed(*command))}")
        print(f"  nothing new: {_told(timed(*command))}")

    def dask(self) -> None:
        for workers in (1, 2):
            with dask_cluster(workers) as address:
                flags = ("--runner", "dask", "--dask-scheduler", address)
                cold, warm = (
                    self.job(dataset(self.folder, 25_000, "day"), *flags, repeats=1) for _ in range(2)
                )
            print(
                f"Dask, {workers} worker(s), day files: {cold.wall_s:.1f} s on new workers, "
                f"{warm.wall_s:.1f} s after"
            )


def _told(timing: Timing) -> str:
    return f"{timing.wall_s:.1f} s, {timing.cores:.2f} cores, {timing.peak_mb:,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path(tempfile.gettempdir(), "brakeline-benchmark"))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--large", action="store_true", help="also 250,000 runs, which take 4 GB of disk")
    parser.add_argument("--dask", action="store_true", help="also Dask, with one and two workers")
    arguments = parser.parse_args()
    bench = Bench(arguments.folder, arguments.repeats)
    bench.start_up()
    bench.one_more_run("run")
    idle = timed("pipelines", "run", dataset(bench.folder, 25_000, "run"), "--out", bench.out)
    print(f"  nothing new: {_told(idle)}")
    count, _, job = bench.one_more_run("day")
    bench.script(job)
    if arguments.large:
        bench.large(count, job)
    if arguments.dask:
        bench.dask()


if __name__ == "__main__":
    main()
