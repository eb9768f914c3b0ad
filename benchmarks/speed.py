"""Brakeline, the floor and a plain script, side by side. docs/reference/performance.md gives the method."""

import argparse
import shutil
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import polars as pl

from benchmarks.datasets import FOLDER, VEHICLES_BY_RUNS, dataset, logs
from benchmarks.timing import Timing, dask_cluster, floor_s, imports_s, timed
from brakeline.store.releases import open_release


class Sample(NamedTuple):
    runs: int
    floor_s: float
    job: Timing


class Bench:
    def __init__(self, folder: Path, rounds: int) -> None:
        self.folder, self.rounds, self.out = folder, rounds, folder / "out"

    def update(self, data: Path, *flags: str) -> Timing:
        return timed("pipelines", "run", data, "--out", self.out, *flags)

    def job(self, data: Path, *flags: str) -> Timing:
        shutil.rmtree(self.out, ignore_errors=True)
        return self.update(data, *flags)

    def sample(self, runs: int, layout: str) -> Sample:
        """A shared machine's speed drifts, so the floor is taken on both sides of the job."""
        data = dataset(self.folder, runs, layout)
        for path in logs(data):
            path.read_bytes()  # into the page cache
        before_s, job, after_s = floor_s(data), self.job(data), floor_s(data)
        return Sample(self._run_count(), (before_s + after_s) / 2, job)

    def one_more_run(self, layout: str) -> Sample:
        """Gives the median sample of 25,000 runs."""
        rounds = [(self.sample(2_500, layout), self.sample(25_000, layout)) for _ in range(self.rounds)]
        for samples in zip(*rounds, strict=True):
            print(f"{layout} files, {_describe_sample(_middle(samples))}")
        print(f"  one more run: {_describe_slope(rounds)}")
        return _middle([many for _, many in rounds])

    def script(self, job: Timing) -> None:
        """Call it while the output folder holds the 25,000 runs of day files."""
        result = self.folder / "baseline.csv"
        script = timed("benchmarks.baseline", dataset(self.folder, 25_000, "day"), result)
        both = open_release(self.out).table("runs").join(pl.read_csv(result), on=["vehicle_id", "run_id"])
        same_rate = (pl.col("reduction_rate") - pl.col("reduction_rate_right")).abs() < 0.0101
        agreeing = both.filter(same_rate, pl.col("valid") == (pl.col("status") == "valid")).height
        print(f"script: {_describe(script)}; {script.wall_s / job.wall_s:.2f} times as long")
        print(f"  the same validity, and the rate within 0.01, in {agreeing:,} of {both.height:,} runs")

    def small_job(self) -> None:
        """Compare a job of about 325 runs, from start to exit, with only importing its libraries."""
        data = dataset(self.folder, 325, "day")
        pairs = [(imports_s(), self.job(data).wall_s) for _ in range(self.rounds + 2)]
        ratios = [job / floor for floor, job in pairs]
        print(
            f"{self._run_count()} runs: {_range([job for _, job in pairs])} s; imports "
            f"{_range([floor for floor, _ in pairs])} s; ratio {_range(ratios)}"
        )

    def _run_count(self) -> int:
        return int(open_release(self.out).manifest["tables"]["runs"]["rows"])

    def large(self, smaller: Sample) -> None:
        large, data = self.sample(250_000, "day"), dataset(self.folder, 250_000, "day")
        print(f"day files, {_describe_sample(large)}")
        print(f"  one more run from 25,000 on: {_describe_slope([(smaller, large)])}")
        self.one_more_day(data)

    def one_more_day(self, data: Path) -> None:
        """Publish all but one day, and time the job that adds it. What the output folder has is built on."""
        day = _longest_day(data)
        hidden = day.rename(day.with_name(f"_{day.name}"))
        try:
            self.update(data)
        finally:
            hidden.rename(day)
        print(f"  one test day added: {_describe(self.update(data))}")
        print(f"  nothing new: {_describe(self.update(data))}")

    def dask(self) -> None:
        """Compare two workers with one. Start-up is the time of a small job on the same warm workers."""
        times_s = []
        for workers in (1, 2):
            with dask_cluster(workers) as address:
                flags = ("--runner", "dask", "--dask-scheduler", address)
                small, large = dataset(self.folder, 325, "day"), dataset(self.folder, 25_000, "day")
                self.job(small, *flags)
                start_s = self.job(small, *flags).wall_s
                times_s.append([self.job(large, *flags).wall_s - start_s for _ in range(self.rounds)])
            print(f"Dask, {workers} pinned worker(s): start-up {start_s:.1f} s, then {_range(times_s[-1])} s")
        print(f"  two workers are {median(times_s[0]) / median(times_s[1]):.2f} times as fast")


def _range(values: Sequence[float]) -> str:
    return f"{median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def _longest_day(data: Path) -> Path:
    return max(logs(data), key=lambda path: path.stat().st_size)


def _middle(samples: Sequence[Sample]) -> Sample:
    return sorted(samples, key=lambda sample: sample.job)[len(samples) // 2]


def _describe_slope(pairs: Sequence[tuple[Sample, Sample]]) -> str:
    job_ms = [1000 * (many.job.wall_s - few.job.wall_s) / (many.runs - few.runs) for few, many in pairs]
    floor_ms = [1000 * (many.floor_s - few.floor_s) / (many.runs - few.runs) for few, many in pairs]
    ratios = [job / floor for job, floor in zip(job_ms, floor_ms, strict=True)]
    return f"{median(job_ms):.3f} ms, floor {median(floor_ms):.3f} ms, ratio {_range(ratios)}"


def _describe_sample(sample: Sample) -> str:
    return f"{sample.runs:,} runs: floor {sample.floor_s:.2f} s; Brakeline {_describe(sample.job)}"


def _describe(timing: Timing) -> str:
    return f"{timing.wall_s:.1f} s, {timing.cores:.2f} cores, {timing.peak_mb:,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=FOLDER)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--large", action="store_true", help="also 250,000 runs, which take 3 GB of disk")
    parser.add_argument("--dask", action="store_true", help="also Dask, with one and two workers")
    parser.add_argument("--quick", action="store_true", help="leave out a file for each run, and the script")
    parser.add_argument("--day", type=int, choices=VEHICLES_BY_RUNS, help="only add a day to so many runs")
    arguments = parser.parse_args()
    bench = Bench(arguments.folder, arguments.rounds)
    if arguments.day:
        bench.out = arguments.folder / f"out-{arguments.day}"
        for _ in range(arguments.rounds):
            bench.one_more_day(dataset(bench.folder, arguments.day, "day"))
        return
    bench.small_job()
    if not arguments.quick:
        bench.one_more_run("run")
        print(f"  nothing new: {_describe(bench.update(dataset(bench.folder, 25_000, 'run')))}")
    day_files = bench.one_more_run("day")
    if not arguments.quick:
        bench.script(day_files.job)
    if arguments.large:
        bench.large(day_files)
    if arguments.dask:
        bench.dask()


if __name__ == "__main__":
    main()
