"""Start Beam's job server for one job. Without a cluster's address, Flink runs inside it."""

import json
import logging
import os
import shutil
import socket
import subprocess
import sysconfig
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.store.code import own_program
from pipelines.flink.cluster import without_scheme
from pipelines.flink.jars import java_command

_log = logging.getLogger(__name__)
WORKER = "brakeline-worker"
_DRIVER_CLASS = "org.apache.beam.runners.flink.FlinkJobServerDriver"
_START_PATIENCE_S = 300.0
_LOG_TAIL_CHARACTERS = 2000
# A worker that dies is replaced, but a step that fails each time must end the job.
_BATCH_SETTINGS = {"restart-strategy.type": "fixed-delay", "restart-strategy.fixed-delay.attempts": "2"}
_STREAM_SETTINGS = {
    # While a slot is missing, each try fails at once. These tries last about eight minutes.
    "restart-strategy.type": "exponential-delay",
    "restart-strategy.exponential-delay.max-backoff": "20 s",
    "restart-strategy.exponential-delay.attempts-before-reset-backoff": "30",
    "restart-strategy.exponential-delay.reset-backoff-threshold": "2 min",
    "execution.buffer-timeout.interval": "5 ms",  # an update crosses four shuffles
}
_LOCAL_FLINK_SETTINGS = {
    "jobmanager.bind-host": "127.0.0.1",
    "taskmanager.bind-host": "127.0.0.1",
    "rest.bind-address": "127.0.0.1",
}


class JobServer(NamedTuple):
    """Where a job is submitted, and where Flink tells of it."""

    endpoint: str  # of Beam's job API
    rest_address: str  # of the cluster, or of the local Flink


def check_installed(master: str | None) -> None:
    """Refuse to start without Java, the jars, or the worker program that a local Flink starts."""
    java_command(_DRIVER_CLASS)
    if master is None and shutil.which(WORKER, path=_search_path()) is None:
        raise BrakelineError(
            message("The program {program} is missing. Install Brakeline again.", program=WORKER)
        )


@contextmanager
def job_server(master: str | None, job_name: str, streaming: bool) -> Iterator[JobServer]:
    """Start a job server. When the block or the process ends, its job is cancelled."""
    if master is None:
        _log.warning(
            message("Starting a local Flink. It listens on all network interfaces, so use a firewall.")
        )
    with tempfile.TemporaryDirectory(prefix="brakeline-flink-", ignore_cleanup_errors=True) as scratch:
        (port, rest_port), log = _free_ports(), Path(scratch, "log")
        command = _server_command(Path(scratch), port, rest_port, master, streaming)
        order = {"command": command, "scratch": scratch, "master": master, "job_name": job_name}
        with _start_keeper(log) as keeper:  # on leaving, this closes its input and waits for it
            assert keeper.stdin
            keeper.stdin.write(json.dumps(order).encode() + b"\n")
            keeper.stdin.flush()
            _wait_until_listening(port, keeper, log)
            yield JobServer(f"127.0.0.1:{port}", master or f"127.0.0.1:{rest_port}")


def _server_command(
    scratch: Path, port: int, rest_port: int, master: str | None, streaming: bool
) -> list[str]:
    settings = dict(_STREAM_SETTINGS if streaming else _BATCH_SETTINGS)
    if master is None:
        settings |= _LOCAL_FLINK_SETTINGS | {"rest.bind-port": str(rest_port)}
        settings["execution.checkpointing.dir"] = (scratch / "checkpoints").as_uri()
    (scratch / "config.yaml").write_text(json.dumps(settings), encoding="utf-8")  # JSON is YAML too
    java, *arguments = java_command(_DRIVER_CLASS)
    return [
        java,
        f"-Djava.io.tmpdir={scratch}",
        *arguments,
        f"--flink-master={without_scheme(master) if master else '[local]'}",
        f"--flink-conf-dir={scratch}",
        f"--artifacts-dir={scratch / 'artifacts'}",
        "--job-host=127.0.0.1",
        f"--job-port={port}",
        "--artifact-port=0",
        "--expansion-port=0",
    ]


def _start_keeper(log: Path) -> subprocess.Popen[bytes]:
    """Start it outside the terminal's group, since after Ctrl-C a stream still publishes what has arrived."""
    command, environment = own_program("pipelines.flink.keeper")
    flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # Windows' way; a session is the others'
    with log.open("wb") as output:
        return subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=output,
            env=environment | {"PATH": _search_path()},
            start_new_session=True,
            creationflags=flags,
        )


def _search_path() -> str:
    """The worker of this installation comes first, also where its environment is not activated."""
    return os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])


def _free_ports() -> tuple[int, int]:
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        return one.getsockname()[1], other.getsockname()[1]


def _wait_until_listening(port: int, keeper: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.monotonic() + _START_PATIENCE_S
    while keeper.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    raise BrakelineError(
        message(
            "Beam's job server for Flink did not start. Check that `java -version` shows 17. "
            "Its log ends:\n{log}",
            log=log.read_text(errors="replace")[-_LOG_TAIL_CHARACTERS:],
        )
    )
