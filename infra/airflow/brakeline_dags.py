"""Airflow 3 DAGs for the nightly job and for backfills.

They call the `brakeline` command, which lives in an environment of its own. Set the Airflow variables
`brakeline_data` and `brakeline_out`, and if need be `brakeline_command` and `brakeline_flags`.
"""

import shlex
import subprocess
from datetime import timedelta
from typing import Any

import pendulum
from airflow.sdk import Param, Variable, dag, task
from airflow.sdk.exceptions import AirflowFailException

# After rejects under --strict, a retry would find nothing new and succeed.
_NOT_TO_RETRY = {2: "was given wrong options", 3: "rejected input under --strict"}
_SHARED = {
    "start_date": pendulum.datetime(2024, 1, 1, tz="Asia/Tokyo"),
    # A job finds all that is new, however old its test date, so missed nights need no runs of their own.
    "catchup": False,
    "max_active_runs": 1,
    # A repeat does not redo what was measured.
    "default_args": {
        "retries": 2,
        "retry_delay": timedelta(minutes=10),
        "execution_timeout": timedelta(hours=6),
    },
    "tags": ["brakeline"],
}


def _brakeline(job: str, *options: str) -> None:
    """Run a job. No shell is involved, so a track's name stays a name."""
    command = Variable.get("brakeline_command", default="/opt/brakeline/bin/brakeline")
    folders = [Variable.get("brakeline_data"), f"--out={Variable.get('brakeline_out')}"]
    flags = shlex.split(Variable.get("brakeline_flags", default=""))
    ended = subprocess.run([command, job, *folders, *options, *flags], check=False)
    if ended.returncode in _NOT_TO_RETRY:
        raise AirflowFailException(f"brakeline {job} {_NOT_TO_RETRY[ended.returncode]}.")
    ended.check_returncode()


@dag(schedule="0 5 * * *", **_SHARED)
def brakeline_nightly() -> None:
    """Process what is new, changed or removed, and publish."""

    @task
    def run() -> None:
        _brakeline("run")

    run()


@dag(
    schedule=None,
    params={
        "first_day": Param(None, type=["null", "string"], format="date", description="In Japan"),
        "last_day": Param(None, type=["null", "string"], format="date", description="Included"),
        "tracks": Param(None, type=["null", "array"], items={"type": "string"}, description="Empty for all"),
        "dry_run": Param(False, type="boolean", description="Report what would change, and publish nothing"),
    },
    **_SHARED,
)
def brakeline_backfill() -> None:
    """Measure the runs of some dates or tracks afresh, and publish."""

    @task
    def backfill(**context: Any) -> None:
        params = context["params"]
        days = {"--from": params["first_day"], "--to": params["last_day"]}
        _brakeline(
            "backfill",
            *(f"{flag}={day}" for flag, day in days.items() if day),
            *(f"--track={track}" for track in params["tracks"] or ()),
            *(["--dry-run"] if params["dry_run"] else []),
        )

    backfill()


brakeline_nightly()
brakeline_backfill()
