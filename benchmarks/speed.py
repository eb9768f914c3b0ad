"""Brakeline, the floor and a plain script, side by side. docs/reference/performance.md gives the method."""

import argparse
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import polars as pl

from benchmarks.datasets import FOLDER, dataset, logs
from benchmarks.timing import Timing, dask_cluster, floor_s, timed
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
        return Sample(
            open_release(self.out).manifest["tables"]["runs"]["rows"], (before_s + after_s) / 2, job
        )

    def one_more_run(self, layout: str) -> Sample:
        """Gives the median sample of 25,000 runs."""
        rounds = [(self.sample(2_500, layout), self.sample(25_000, layout)) for _ in range(self.rounds)]
        for samples in zip(*rounds, strict=True):
            print(f"{layout} files, {_sample_told(_middle(samples))}")
        print(f"  one more run: {_marginal_told(rounds)}")
        return _middle([many for _, many in rounds])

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
            shutil.copy(_longest_day(source), Path(scratch, "telemetry"))
            timings = sorted(self.job(Path(scratch)) for _ in range(self.rounds))
        print(f"start-up (a job of one file): {_told(timings[self.rounds // 2])}")

    def large(self, smaller: Sample) -> None:
        large, data = self.sample(250_000, "day"), dataset(self.folder, 250_000, "day")
        print(f"day files, {_sample_told(large)}")
        print(f"  one more run from 25,000 on: {_marginal_told([(smaller, large)])}")
        day = _longest_day(data)
        hidden = day.rename(day.with_name(f"_{day.name}"))
        try:
            self.update(data)
        finally:
            hidden.rename(day)
        print(f"  one test day added: {_told(self.update(data))}")
        print(f"  nothing new: {_told(self.update(data))}")

    def dask(self) -> None:
        for workers in (1, 2):
            with dask_cluster(workers) as address:
                flags = ("--runner", "dask", "--dask-scheduler", address)
                cold, warm = (self.job(dataset(self.folder, 25_000, "day"), *flags) for _ in range(2))
            print(
                f"Dask, {workers} worker(s), day files: {cold.wall_s:.1f} s on new workers, "
                f"{warm.wall_s:.1f} s after"
            )


def _longest_day(data: Path) -> Path:
    return max(logs(data), key=lambda path: path.stat().st_size)


def _middle(samples: Sequence[Sample]) -> Sample:
    return sorted(samples, key=lambda sample: sample.job)[len(samples) // 2]


def _marginal_told(pairs: Sequence[tuple[Sample, Sample]]) -> str:
    job_ms = [1000 * (many.job.wall_s - few.job.wall_s) / (many.runs - few.runs) for few, many in pairs]
    floor_ms = [1000 * (many.floor_s - few.floor_s) / (many.runs - few.runs) for few, many in pairs]
    ratios = [job / floor for job, floor in zip(job_ms, floor_ms, strict=True)]
    return (
        f"{median(job_ms):.3f} ms, floor {median(floor_ms):.3f} ms, "
        f"ratio {median(ratios):.2f}{f' ({min(ratios):.2f} to {max(ratios):.2f})' * (len(ratios) > 1)}"
    )


def _sample_told(sample: Sample) -> str:
    return f"{sample.runs:,} runs: floor {sample.floor_s:.2f} s; Brakeline {_told(sample.job)}"


def _told(timing: Timing) -> str:
    return f"{timing.wall_s:.1f} s, {timing.cores:.2f} cores, {timing.peak_mb:,.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=FOLDER)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--large", action="store_true", help="also 250,000 runs, which take 3 GB of disk")
    parser.add_argument("--dask", action="store_true", help="also Dask, with one and two workers")
    arguments = parser.parse_args()
    bench = Bench(arguments.folder, arguments.rounds)
    bench.start_up()
    bench.one_more_run("run")
    print(f"  nothing new: {_told(bench.update(dataset(bench.folder, 25_000, 'run')))}")
    day_files = bench.one_more_run("day")
    bench.script(day_files.job)
    if arguments.large:
        bench.large(day_files)
    if arguments.dask:
        bench.dask()


if __name__ == "__main__":
    main()
