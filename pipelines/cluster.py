"""Check a Dask cluster and wait for it. Beam's runner alone would wait for ever and leave its client open."""

import time
from typing import Any

import distributed

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.store.code import code_digests

WAIT_FOR_WORKERS_S = 120.0
CONNECT_TIMEOUT_S = 10
CHECK_EVERY_S = 5.0


def check_workers(address: str, data: str) -> None:
    """Refuse a cluster that does not answer, or whose workers have other code or cannot see DATA."""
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
    """Give this process's code digests, and whether it sees the data folder."""
    try:
        return tuple(code_digests()), bool(open_folder(data).names())
    except OSError:
        return tuple(code_digests()), False


def wait_and_close(result: Any) -> None:
    """Wait for a pipeline, and fail with a clear message if the cluster cannot finish it."""
    client = result.client
    address = client.scheduler.address
    with client:
        try:
            _wait_until_done(client, result.futures)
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


def _wait_until_done(client: Any, futures: Any) -> None:
    busy_at = time.monotonic()
    while not _is_done(futures):
        _wait_for_a_worker(client)
        paused = _paused_while_all_idle(client)
        if not paused:
            busy_at = time.monotonic()
        elif time.monotonic() - busy_at > WAIT_FOR_WORKERS_S:
            raise BrakelineError(
                f"The Dask worker {paused[0]} is paused for lack of memory, and no step has run for "
                f"{WAIT_FOR_WORKERS_S:g} s. Restart it with a higher --memory-limit and run the job again, "
                "which resumes."
            )


def _paused_while_all_idle(client: Any) -> list[str]:
    """List the paused workers, unless some step is running. Dask keeps their steps for them for ever."""
    workers = client.scheduler_info(n_workers=-1)["workers"]
    if any(worker["metrics"].get("task_counts", {}).get("executing") for worker in workers.values()):
        return []
    return sorted(address for address, worker in workers.items() if worker["status"] == "paused")


def _is_done(futures: Any) -> bool:
    try:
        distributed.wait(futures, timeout=CHECK_EVERY_S)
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
