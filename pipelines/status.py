"""What a job did, as JSON for scripts and as Prometheus text for alerts."""

import hashlib
import json
import time
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from brakeline import __version__
from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.locate import open_folder
from brakeline.store.failures import warn_on_error
from brakeline.store.release import Release
from brakeline.store.releases import Store
from pipelines.metrics import exposition

PUBLISHED, UNCHANGED, FAILED = "published", "unchanged", "failed"
WATCHING, HELD_UP, STOPPED = "watching", "held_up", "stopped"
_COUNTED = {"files_read": "files_read", "files_removed": "files_removed", "rejects": "job_rejects"}


@dataclass
class Summary:
    mode: str
    data: str
    out: str
    metrics_folder: str | None = None
    started_s: float = field(default_factory=time.time)
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(("releases", *_COUNTED), 0))

    def count(self, release: Release) -> None:
        self.counts["releases"] += 1
        for name, in_manifest in _COUNTED.items():
            self.counts[name] += release.manifest[in_manifest]

    def leave(self, status: str, error: str | None = None) -> None:
        store, places = Store(self.out), self._places()
        now = _moment(time.time())
        record = {
            "mode": self.mode,
            "status": status,
            "error": error,
            "running": status in (WATCHING, HELD_UP),
            "brakeline_version": __version__,
            "data": open_folder(self.data).url,
            "out": store.folder.url,
            "started_at": _moment(self.started_s),
            "updated_at": now,
            "last_success_at": _last_success(places) if error else now,
            "duration_s": round(time.time() - self.started_s, 3),
            **self.counts,
            "current": _described(store),
        }
        for folder, stem in places:
            with warn_on_error("The job's summary was not written.", folder.url):
                # A first job that fails leaves no OUT behind, as it may be a typing mistake.
                if not error or folder != store.folder or folder.names():
                    folder.write(f"{stem}.json", json.dumps(record, indent=1).encode())
                    folder.write(f"{stem}.prom", exposition(record).encode(errors="replace"))
        with suppress(OSError):  # the summary's own failure has been told
            _show_on_dashboards(store.folder)

    def _places(self) -> list[tuple[Folder, str]]:
        out = open_folder(self.out)
        places = [(out, f"status/{self.mode}")]
        if self.metrics_folder:
            # Jobs on several output folders may share one collector.
            which = hashlib.sha256(out.url.encode(errors="replace")).hexdigest()[:8]
            places.append((open_folder(self.metrics_folder), f"brakeline_{self.mode}_{which}"))
        return places


def _show_on_dashboards(out: Folder) -> None:
    if out.names("report"):  # else a quiet night is spared the import
        from brakeline.report.site.jobs import refresh_jobs

        refresh_jobs(out)


def _last_success(places: list[tuple[Folder, str]]) -> str | None:
    moments = []
    for folder, stem in places:
        with suppress(OSError, ValueError, KeyError, TypeError):
            moments.append(json.loads(folder.read(f"{stem}.json"))["last_success_at"])
    return max(filter(None, moments), default=None)


def _described(store: Store) -> dict[str, Any] | None:
    try:
        release = store.current()
        manifest = release and release.manifest
    except BrakelineError:  # that is what the job failed of
        return None
    if not manifest:
        return None
    facts = {name: manifest[name] for name in ("release_id", "created_at", "simulated", "files")}
    return facts | {"rows": {name: table["rows"] for name, table in manifest["tables"].items()}}


def _moment(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds")
