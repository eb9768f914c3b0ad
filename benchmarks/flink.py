"""The jobs on a real Flink cluster: the same tables as locally, through kills, and the time to a verdict.

usage: python -m benchmarks.flink [--arrivals N] [--kills N] [--seed N] [--flink-lib DIR] [--scratch DIR]

It needs Linux and `make flink`, and moves itself into a network namespace. Any wrong result ends it.
"""

import argparse
import itertools
import os
import random
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import tests.support.processes
from benchmarks.flink_cluster import MASTER, SLOTS, Cluster, has_only_loopback, in_namespace, running_cluster
from brakeline.store.releases import Store, open_release
from tests.support import runs
from tests.support.processes import Process, Processes, processes_in, wait_for
from tests.support.suites import expect, put_suite
from tests.support.track_day import assert_as_fresh, avoided, begin_day

_ON_FLINK = ("--runner", "flink", "--flink-master", MASTER, "--keep", 10_000)
_PATIENCE_S = 900  # for any one step. A busy machine takes minutes to start four Java machines
_FILES_PER_KILL = 4
_SETTLE_S = 2.0
_LATEST_KILL_S = 1.0  # after an update is ordered, which is about how long one takes


class Trial:
    """One data folder, one output folder, and the commands that run on the cluster between them."""

    def __init__(self, scratch: Path, cluster: Cluster, processes: Processes, seed: int) -> None:
        self.data, self.out = begin_day(scratch / "data", 3), scratch / "out"
        self.cluster, self.processes, self.random = cluster, processes, random.Random(seed)
        self.minutes = itertools.count(3)
        self.arrived: list[str] = []

    def run_batch(self) -> None:
        """Run the nightly job, and compare its tables with the local runner's."""
        began_s = time.monotonic()
        job = self.processes.brakeline("run", self.data, "--out", self.out, *_ON_FLINK)
        assert job.status() == 0, job.stderr
        assert self.cluster.last_job()["state"] == "FINISHED"
        _report(f"The batch job took {time.monotonic() - began_s:.0f} s.")
        assert_as_fresh(open_release(self.out), self.data)
        _report("The batch job's tables equal the local runner's.")

    def start_stream(self) -> Process:
        """Start `watch`, and wait for its first verdict and its first checkpoint."""
        self.cluster.wait_for_free_slots()
        began_s = time.monotonic()
        watch = self.processes.brakeline("watch", self.data, "--out", self.out, *_ON_FLINK)
        watch.says(self.arrive())
        _report(f"The stream's first verdict came {time.monotonic() - began_s:.0f} s after its start.")
        wait_for(lambda: self.cluster.checkpoint_counts()["completed"])
        return watch

    def arrive(self) -> str:
        """Add a run, and give the verdict that must be printed for it."""
        minute = next(self.minutes)
        vehicle = f"V{1 + minute % 3}"
        runs.write(self.data, f"r{minute}.parquet", avoided(minute, vehicle_id=vehicle))
        self.arrived.append(f"{vehicle} r{minute}: VALID")
        return self.arrived[-1]

    def time_arrivals(self, watch: Process, count: int) -> None:
        """Report the time from a file's arrival to its verdict."""
        latencies_s = []
        for _ in range(count):
            verdict, began_s = self.arrive(), time.monotonic()
            watch.says(verdict)
            latencies_s.append(time.monotonic() - began_s)
            time.sleep(self.random.uniform(0.2, 1.2))
        _report(
            f"From arrival to verdict, {count} files: median {statistics.median(latencies_s):.2f} s, "
            f"worst {max(latencies_s):.2f} s (load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores)."
        )

    def kill_while_files_arrive(self, watch: Process, victim: str) -> None:
        """Kill a worker or a task manager during an update, and wait for Flink to restore the job."""
        wait_for(lambda: len(self.cluster.workers()) == SLOTS)
        victims = self.cluster.workers() if victim == "worker" else self.cluster.task_managers()
        restored = self.cluster.checkpoint_counts()["restored"]
        verdicts = [self.arrive() for _ in range(_FILES_PER_KILL // 2)]
        wait_for(lambda: any(self.out.glob("work/*/order")) or verdicts[-1] in watch.stdout)
        time.sleep(self.random.uniform(0, _LATEST_KILL_S))
        self.random.choice(victims).kill()
        killed_s = time.monotonic()
        if victim == "task manager":
            self.cluster.start_task_manager()
        verdicts += [self.arrive() for _ in range(_FILES_PER_KILL // 2)]
        for verdict in verdicts:
            watch.says(verdict)
        _report(f"A {victim} was killed. All verdicts had come {time.monotonic() - killed_s:.0f} s later.")
        wait_for(lambda: self.cluster.checkpoint_counts()["restored"] > restored)
        watch.says("Flink restarts the job after")

    def block_publishing(self, watch: Process) -> None:
        """An error in a worker reaches the terminal, and costs the job no restart."""
        restored = self.cluster.checkpoint_counts()["restored"]
        put_suite(self.data, expect("table_row_count_to_be_between", "block", "few_runs", max_value=2))
        watch.says("few_runs is not met in runs")
        verdict = self.arrive()
        time.sleep(_SETTLE_S)
        assert verdict not in watch.stdout
        (self.data / "expectations/lab.json").unlink()
        watch.says(verdict)
        assert self.cluster.checkpoint_counts()["restored"] == restored
        _report("A worker's error was printed, and publishing went on once it was mended.")

    def stop_stream(self, watch: Process) -> None:
        """Press Ctrl-C just after a file has arrived. It must be published, and the job cancelled."""
        self.arrive()
        watch.popen.send_signal(signal.SIGINT)
        assert watch.status() == 0, watch.stderr
        wait_for(lambda: self.cluster.last_job()["state"] == "CANCELED")
        assert "Traceback" not in watch.stderr, watch.stderr
        _report("Ctrl-C published what had arrived, and cancelled the job.")

    def check_releases(self, printed: str) -> None:
        """No release is torn, lost or published twice, and the last one equals a fresh batch job's."""
        releases = Store(self.out).releases()[::-1]
        assert not any(release.faults(read_tables=True) for release in releases)
        for parent, release in itertools.pairwise(releases):
            assert release.manifest["parent_id"] == parent.release_id
            assert release.table("runs").height > parent.table("runs").height
        announced = re.findall(r"Published (\S+)", printed)
        assert announced == [release.release_id for release in releases[1:]]
        assert Counter(re.findall(r"V\d r\d+: VALID", printed)) == Counter(self.arrived)
        assert_as_fresh(releases[-1], self.data)
        _report(
            f"All {len(releases)} releases are whole and in one line, each of {len(self.arrived)} verdicts "
            "was printed once, and the stream's tables equal the batch job's."
        )

    def kill_command(self) -> None:
        """A command that is killed leaves no job on the cluster."""
        self.start_stream().popen.kill()
        wait_for(lambda: self.cluster.last_job()["state"] == "CANCELED")
        _report("A killed command's job was cancelled.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arrivals", type=int, default=30, help="files whose verdicts are timed")
    parser.add_argument("--kills", type=int, default=3, help="times to kill a worker, then a task manager")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--flink-lib", type=Path, help="run the cluster from a distribution's lib folder")
    parser.add_argument("--scratch", type=Path, help="a new folder in which to keep the data and the logs")
    arguments = parser.parse_args()
    if not has_only_loopback():
        sys.exit(subprocess.call(in_namespace([sys.executable, "-m", "benchmarks.flink", *sys.argv[1:]])))
    tests.support.processes.PATIENCE_S = _PATIENCE_S
    with tempfile.TemporaryDirectory() as temporary:
        scratch = arguments.scratch or Path(temporary)
        with (
            running_cluster(scratch / "flink", arguments.flink_lib) as cluster,
            processes_in(scratch) as processes,
        ):
            trial = Trial(scratch, cluster, processes, arguments.seed)
            _run(trial, arguments.arrivals, arguments.kills)


def _run(trial: Trial, arrivals: int, kills: int) -> None:
    trial.run_batch()
    watch = trial.start_stream()
    if arrivals:
        trial.time_arrivals(watch, arrivals)
    for _ in range(kills):
        trial.kill_while_files_arrive(watch, "worker")
        trial.kill_while_files_arrive(watch, "task manager")
    trial.block_publishing(watch)
    trial.stop_stream(watch)
    trial.check_releases(watch.stdout)
    if kills > 1:  # the shortest trial is spared a second start of the stream
        trial.kill_command()


def _report(line: str) -> None:
    print(line, flush=True)


if __name__ == "__main__":
    main()
