"""What a job on Dask needs beyond Beam's runner, which would wait for ever and leave its client open."""

import time
from typing import Any

import distributed

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.store.code import code_digests

WAIT_FOR_WORKERS_S = 120.0
CONNECT_TIMEOUT_S = 10


def check_workers(address: str, data: str) -> None:
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BrakelineError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Check --dask-scheduler, and that it is running."
        ) from None
    with client:
        _wait_for_a_worker(client)
        url = open_folder(data).url
        here, answers = _view(url), client.run(_view, url, on_error="return")
    for worker, there in answers.items():
        if isinstance(there, OSError):  # it has just died, and Dask will do without it
            continue
        if isinstance(there, Exception) or there[0] != here[0]:
            raise BrakelineError(
                f"The Dask worker {worker} has another version of Brakeline. "
                "Install this one there and restart it."
            )
        if here[1] and not there[1]:
            raise BrakelineError(
                f"The Dask worker {worker} cannot see {url}. Mount it there at the same path."
            )


def _view(data: str) -> tuple[tuple[str, ...], bool]:
    """A process's code, and whether it sees the data folder."""
    try:
        return tuple(code_digests()), bool(open_folder(data).names())
    except OSError:
        return tuple(code_digests()), False


def wait_and_close(result: Any) -> None:
    client = result.client
    address = client.scheduler.address
    with client:
        try:
            while not _is_done(result.futures):
                _wait_for_a_worker(client)
            result.wait_until_finish()
        except FileNotFoundError as error:
            raise BrakelineError(
                f"A Dask worker cannot see {error.filename}. Mount the output folder there at the same path."
            ) from None
        except distributed.KilledWorker:
            raise BrakelineError(
                "Several Dask workers died on one step. Read their logs, and give them more memory."
            ) from None
        except (distributed.CancelledError, distributed.comm.CommClosedError):
            raise BrakelineError(
                f"The Dask scheduler at {address} went away. Start it and run the job again, which resumes."
            ) from None


def _is_done(futures: Any) -> bool:
    try:
        distributed.wait(futures, timeout=5)
    except TimeoutError:
        return False
    return True


def _wait_for_a_worker(client: Any) -> None:
    deadline = time.monotonic() + WAIT_FOR_WORKERS_S
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise BrakelineError(
                f"The Dask scheduler at {client.scheduler.address} has had no worker for "
                f"{WAIT_FOR_WORKERS_S:g} s. Start one with `dask worker`."
            )
        time.sleep(0.2)
