"""Ask a Flink cluster's REST API whether it can run a job, how a job fares, and cancel one."""

import json
import urllib.request
from contextlib import suppress
from http.client import HTTPException
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.messages import message

_TIMEOUT_S = 30.0
_ENDED = ("FINISHED", "CANCELED", "FAILED")
FLINK_VERSION = "2.1"  # Beam builds its runner for one minor version


def without_scheme(master: str) -> str:
    """Give an address as HOST:PORT, which is how Beam takes it."""
    return master.removeprefix("http://").rstrip("/")


def free_slots(master: str) -> int:
    """Give the number of task slots that a new job can have.

    Raises:
        BrakelineError: The cluster does not answer, is of another version, or has no free slot.
    """
    try:
        overview = ask(master, "overview")
        version, slots = overview["flink-version"], int(overview["slots-available"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise BrakelineError(
            message(
                "No Flink cluster answers at {address} ({cause}). "
                "Give --flink-master the HOST:PORT of its REST API, and check that it is running.",
                address=master,
                cause=error,
            )
        ) from None
    if not version.startswith(f"{FLINK_VERSION}."):
        raise BrakelineError(
            message(
                "The cluster at {address} runs Flink {found}. Use one with Flink {needed}.",
                address=master,
                found=version,
                needed=FLINK_VERSION,
            )
        )
    if not slots:
        raise BrakelineError(
            message(
                "The Flink cluster at {address} has no free task slot. Start a task manager, or end a job.",
                address=master,
            )
        )
    return slots


def cancel_job(master: str, name: str) -> None:
    """Cancel the job of this name, if it is still running."""
    for job in ask(master, "jobs/overview")["jobs"]:
        if job["name"] == name and job["state"] not in _ENDED:
            ask(master, f"jobs/{job['jid']}?mode=cancel", "PATCH")


def last_failure(master: str, name: str) -> str | None:
    """Give the stack trace of the job's latest failure. None if there was none, or Flink does not answer."""
    with suppress(OSError, ValueError, HTTPException):
        for job in ask(master, "jobs/overview")["jobs"]:
            if job["name"] == name:
                history = ask(master, f"jobs/{job['jid']}/exceptions?maxExceptions=1")["exceptionHistory"]
                return history["entries"][0]["stacktrace"] if history["entries"] else None
    return None


def ask(master: str, path: str, method: str = "GET") -> Any:
    """Make one request, and give the answer's JSON. It goes through no proxy, as Beam's requests do not."""
    request = urllib.request.Request(f"http://{without_scheme(master)}/{path}", method=method)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(request, timeout=_TIMEOUT_S) as answer:
        return json.load(answer)
