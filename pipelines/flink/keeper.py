"""The program that keeps a job server for a command, and ends it and its job however the command ends.

Standard input gives one line of JSON. The system closes it when the command ends, even by a kill.
"""

import json
import os
import shutil
import subprocess
import sys
import threading

from brakeline.messages import locale_language, message, translate
from pipelines.flink.cluster import cancel_job


def keep(command: list[str], scratch: str, master: str | None, job_name: str) -> None:
    """Run the job server until standard input closes, or until it ends by itself."""
    server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT)
    is_released = threading.Event()

    def kill_when_input_closes() -> None:
        os.read(sys.stdin.fileno(), 1)
        is_released.set()
        server.kill()

    threading.Thread(target=kill_when_input_closes, daemon=True).start()
    server.wait()
    if master:  # a cluster's job outlives the server that submitted it
        _cancel(master, job_name)
    if is_released.is_set():  # otherwise the command wants to read the log
        shutil.rmtree(scratch, ignore_errors=True)


def _cancel(master: str, job_name: str) -> None:
    try:
        cancel_job(master, job_name)
    except OSError as error:
        words = message(
            "The job {name} may still run at {address} ({cause}). Cancel it there.",
            name=job_name,
            address=master,
            cause=error,
        )
        print(f"brakeline: {translate(words, locale_language())}", file=sys.stderr)


if __name__ == "__main__":
    keep(**json.loads(sys.stdin.readline()))
