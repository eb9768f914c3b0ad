"""A real Flink cluster on this machine, from `infra/flink/config.yaml`, in a network namespace of its own."""

import os
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from pipelines.flink.cluster import ask
from pipelines.flink.jars import java_command
from tests.support.processes import ROOT, wait_for

MASTER = "127.0.0.1:8081"
SLOTS = 2
_JOB_MANAGER = "org.apache.flink.runtime.entrypoint.StandaloneSessionClusterEntrypoint"
_TASK_MANAGER = "org.apache.flink.runtime.taskexecutor.TaskManagerRunner"
# Flink's start scripts work these out from the total in config.yaml. Its Maven jars come without the scripts.
_TASK_MANAGER_RESOURCES = {
    "cpu.cores": "1",
    "memory.framework.heap.size": "128m",
    "memory.framework.off-heap.size": "128m",
    "memory.task.heap.size": "512m",
    "memory.task.off-heap.size": "0m",
    "memory.network.min": "128m",
    "memory.network.max": "128m",
    "memory.managed.size": "192m",
    "memory.jvm-metaspace.size": "256m",
    "memory.jvm-overhead.min": "192m",
    "memory.jvm-overhead.max": "192m",
}
# Four Java machines share a few cores here, and none runs long enough to repay its best compiler.
_SMALL_JAVA = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xmx640m"


def in_namespace(command: list[str]) -> list[str]:
    """Give a command that runs this one with only loopback, and ends all its processes when it ends."""
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    unshare = ["unshare", *as_root, "--net", "--pid", "--mount-proc", "--fork", "--kill-child"]
    script = f'ip link set lo up && JAVA_TOOL_OPTIONS="{_SMALL_JAVA}" "$@"; exit $?'
    return [*unshare, "sh", "-c", script, "sh", *command]


def has_only_loopback() -> bool:
    """Say whether no other machine can reach a port that is opened here."""
    return {name for name, state in psutil.net_if_stats().items() if state.isup} == {"lo"}


class Cluster:
    """A job manager and two task managers with one slot each."""

    def __init__(self, scratch: Path, jars: Path | None) -> None:
        self._scratch, self._jars = scratch, jars
        self.started: list[subprocess.Popen[bytes]] = []

    def start(self) -> None:
        """Start the cluster, and wait for its slots."""
        self._start(_JOB_MANAGER, {"execution.checkpointing.dir": (self._scratch / "checkpoints").as_uri()})
        for _ in range(SLOTS):
            self.start_task_manager()
        self.wait_for_free_slots()

    def start_task_manager(self) -> None:
        """Add a task manager, as a supervisor does when one has died."""
        settings = {f"taskmanager.{name}": size for name, size in _TASK_MANAGER_RESOURCES.items()}
        self._start(_TASK_MANAGER, settings)

    def wait_for_free_slots(self) -> None:
        """Wait until a job can have both slots."""
        wait_for(lambda: self._free_slots() == SLOTS, lambda: f"See the logs in {self._scratch}.")

    def task_managers(self) -> list[psutil.Process]:
        """List those that are alive."""
        return [psutil.Process(java.pid) for java in self.started[1:] if java.poll() is None]

    def workers(self) -> list[psutil.Process]:
        """List the Python processes that the task managers have started."""
        return [worker for manager in self.task_managers() for worker in manager.children()]

    def last_job(self) -> dict[str, Any]:
        """Give the overview of the newest job."""
        return dict(max(ask(MASTER, "jobs/overview")["jobs"], key=lambda job: job["start-time"]))

    def checkpoint_counts(self) -> dict[str, int]:
        """Count the newest job's checkpoints that were `completed`, and `restored` from."""
        return dict(ask(MASTER, f"jobs/{self.last_job()['jid']}/checkpoints")["counts"])

    def _free_slots(self) -> int:
        with suppress(OSError):
            return int(ask(MASTER, "overview")["slots-available"])
        return 0

    def _start(self, main_class: str, settings: dict[str, str]) -> None:
        java, *arguments = java_command(main_class, self._jars)
        command = [
            java,
            f"-Djava.io.tmpdir={self._scratch}",
            *arguments,
            "--configDir",
            str(ROOT / "infra/flink"),
        ]
        command += [f"-D{name}={value}" for name, value in settings.items()]
        environment = os.environ | {
            "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]]),
            "PYTHONPATH": str(ROOT),
        }
        with (self._scratch / f"flink-{len(self.started)}.log").open("wb") as log:
            self.started.append(subprocess.Popen(command, stdout=log, stderr=log, env=environment))


@contextmanager
def running_cluster(scratch: Path, jars: Path | None = None) -> Iterator[Cluster]:
    """Run a cluster from the fetched jars, or from the `lib` folder of a Flink distribution."""
    if not has_only_loopback():
        sys.exit("Flink listens on all interfaces. Start it only through `in_namespace`.")
    scratch.mkdir(parents=True)
    cluster = Cluster(scratch, jars)
    try:
        cluster.start()
        yield cluster
    finally:
        for java in cluster.started:
            java.kill()
            java.wait()
