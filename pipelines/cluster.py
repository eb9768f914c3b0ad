"""Check a Dask cluster and wait for it. Beam's runner alone would wait for ever and leave its client open."""

import time
from typing import Any

import distributed

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.messages import message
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
            message(
                "No Dask scheduler answers at {address} ({error}). Check --dask-scheduler, and that it is "
                "running.",
                address=address,
                error=error,
            )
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
                message(
                    "The Dask worker {worker} has another version of Brakeline. Install this one there and "
                    "restart it.",
                    worker=worker,
                )
            )
        if here[1] and not there[1]:
            raise BrakelineError(
                message(
                    "The Dask worker {worker} cannot see {url}. Mount it there at the same path.",
                    worker=worker,
                    url=url,
                )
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
                message(
                    "A Dask worker cannot see {filename}. Mount the output folder there at the same path.",
                    filename=error.filename,
                )
            ) from None
        except distributed.KilledWorker:
            raise BrakelineError(
                message("Several Dask workers died on one step. Read their logs, and give them more memory.")
            ) from None
        except (distributed.CancelledError, distributed.comm.CommClosedError):
            raise BrakelineError(
                message(
                    "The Dask scheduler at {address} went away. Start it and run the job again, which "
                    "resumes.",
                    address=address,
                )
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
                message(
                    "The Dask worker {paused} is paused for lack of memory, and no step has run for "
                    "{wait_for_workers_s:g} s. Restart it with a higher --memory-limit and run the job "
                    "again, which resumes.",
                    paused=paused[0],
                    wait_for_workers_s=WAIT_FOR_WORKERS_S,
                )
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
                message(
                    "The Dask scheduler at {address} has had no worker for {wait_for_workers_s:g} s. Start "
                    "one with `dask worker`.",
                    address=client.scheduler.address,
                    wait_for_workers_s=WAIT_FOR_WORKERS_S,
                )
            )
        time.sleep(0.2)
