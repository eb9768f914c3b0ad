"""The last job of each kind. That changes without a release, so it has a file of its own in the site."""

import json
from contextlib import suppress

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.messages import restored
from brakeline.report.site.payload import Payload, as_script
from brakeline.report.site.sentences import japanese_of
from brakeline.report.site.site_folder import SITE
from brakeline.store.releases import Store

JOBS = "jobs.js"
_MODES = ("run", "watch", "backfill")
_SHOWN = ("mode", "status", "error", "updated_at", "last_success_at", "duration_s")
_OF_A_STREAM = ("heartbeat_s", "held_up_since", "updating_since")  # an earlier version wrote none of these


def last_jobs(out: Folder) -> Payload:
    """Read the summary of the last job of each kind."""
    jobs = []
    for mode in _MODES:
        with suppress(OSError, ValueError, KeyError, TypeError):  # no such job yet, or a damaged summary
            summary = json.loads(out.read(f"status/{mode}.json"))
            job = {name: summary[name] for name in _SHOWN} | {
                name: summary.get(name) for name in _OF_A_STREAM
            }
            job["error"] = job["error"] and restored(job["error"], summary.get("error_parts"))
            jobs.append(job)
    return {"jobs": jobs, "japanese": japanese_of(job["error"] for job in jobs)}


def written_jobs(out: Folder) -> Payload:
    """Add the current release, by which written pages tell that they are out of date."""
    current = None
    with suppress(BrakelineError):  # the job has reported that itself
        if release := Store(out.url).current():
            current = {name: release.manifest[name] for name in ("release_id", "created_at")}
    return {**last_jobs(out), "current": current}


def refresh_jobs(out: Folder) -> None:
    """Bring that one file up to date, if there is a site. It is quick enough to follow every job."""
    if out.names(SITE):
        out.write(f"{SITE}/{JOBS}", as_script(written_jobs(out)))
