"""The program that keeps a job server for a command, and ends it and its job however the command ends.

Standard input gives one line of JSON. The system closes it when the command ends, even by a kill.
"""

import json
import shutil
import subprocess
import sys
import threading

from pipelines.flink.cluster import cancel_job


def keep(command: list[str], scratch: str, master: str | None, job_name: str) -> None:
    """Run the job server until standard input closes, or until it ends by itself."""
    server = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT)
    waiting = threading.Thread(target=_kill_when_input_closes, args=(server,), daemon=True)
    waiting.start()
    server.wait()
    try:
        if master:  # a cluster's job outlives the server that submitted it
            cancel_job(master, job_name)
    except OSError as error:
        sys.exit(f"brakeline: The job {job_name} may still run at {master} ({error}). Cancel it there.")
    finally:
        if not waiting.is_alive():  # otherwise the command wants to read the log
            shutil.rmtree(scratch, ignore_errors=True)


def _kill_when_input_closes(server: subprocess.Popen[bytes]) -> None:
    sys.stdin.buffer.raw.read()
    server.kill()


if __name__ == "__main__":
    keep(**json.loads(sys.stdin.readline()))
