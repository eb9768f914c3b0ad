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
from brakeline.messages import message, parts_json
from brakeline.store.failures import warn_on_error
from brakeline.store.release import Release
from brakeline.store.releases import Store
from pipelines.metrics import exposition

PUBLISHED, UNCHANGED, FAILED = "published", "unchanged", "failed"
WATCHING, HELD_UP, STOPPED = "watching", "held_up", "stopped"
_COUNTED = {"files_read": "files_read", "files_removed": "files_removed", "rejects": "job_rejects"}
HEARTBEAT_S = 10.0  # how often a stream that lives writes its summary, at least
_HELD_UP_AFTER_KILLS = 2  # one kill is a restart


@dataclass
class Summary:
    """Counts what a job does, and writes that to `OUT/status` and to the metrics folder."""

    mode: str
    data: str
    out: str
    metrics_folder: str | None = None
    started_s: float = field(default_factory=time.time)
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(("releases", *_COUNTED), 0))
    _error: str | None = None  # of the last summary
    _updating_since: str | None = None
    _held_up_since: str | None = None
    _kills: int | None = None  # updates in a row that a kill cut short; None until the last summary is read

    def count(self, release: Release) -> None:
        """Add a release that the job has published."""
        self.counts["releases"] += 1
        for name, in_manifest in _COUNTED.items():
            self.counts[name] += release.manifest[in_manifest]

    def begin_update(self) -> None:
        """Record that the stream begins an update, so that its successor knows if it is killed in it."""
        self._updating_since = _moment(time.time())
        self.leave(HELD_UP if self._error else WATCHING, self._error)

    def end_update(self) -> None:
        """Note that the stream has survived an update, or has nothing to do. The next summary shows it."""
        self._updating_since, self._kills = None, 0

    def leave(self, status: str, error: str | None = None) -> None:
        """Write the summary. A failure to do so is only a warning."""
        self._error = error
        store, places = Store(self.out), self._places()
        record = self._record(store, status, error, places)
        for folder, stem in places:
            with warn_on_error(message("The job's summary was not written."), folder.url, once=True):
                # A first job that fails leaves no OUT behind, as it may be a typing mistake.
                if not error or folder != store.folder or folder.names():
                    folder.write(f"{stem}.json", json.dumps(record, indent=1).encode())
                    folder.write(f"{stem}.prom", exposition(record).encode(errors="replace"))
        with suppress(OSError):  # the summary's own failure has been reported
            _show_on_dashboards(store.folder)

    def _record(
        self, store: Store, status: str, error: str | None, places: list[tuple[Folder, str]]
    ) -> dict[str, Any]:
        if self._kills is None or status == FAILED:
            self._kills = self._count_kills(status, places)
        if status == FAILED:
            self._updating_since = None
        if status == WATCHING and self._kills >= _HELD_UP_AFTER_KILLS:
            status = HELD_UP
            error = message(
                "The stream died in each of its last {count} updates. Check its memory limit "
                "and the system's log, and publish the backlog with `brakeline run`.",
                count=self._kills,
            )
        now = _moment(time.time())
        self._held_up_since = (self._held_up_since or now) if status == HELD_UP else None
        is_running = status in (WATCHING, HELD_UP)
        return {
            "mode": self.mode,
            "status": status,
            "error": error,
            "error_parts": parts_json(error),
            "running": is_running,
            "heartbeat_s": HEARTBEAT_S if is_running else None,
            "held_up_since": self._held_up_since,
            "updating": self._updating_since is not None,
            "updating_since": self._updating_since,
            "updates_killed": self._kills,
            "brakeline_version": __version__,
            "data": open_folder(self.data).url,
            "out": store.folder.url,
            "started_at": _moment(self.started_s),
            "updated_at": now,
            "last_success_at": _last_success(places) if error or self._kills else now,
            "duration_s": round(time.time() - self.started_s, 3),
            **self.counts,
            "current": _describe_current(store),
        }

    def _count_kills(self, status: str, places: list[tuple[Folder, str]]) -> int:
        """Count the updates in a row that the stream did not survive, from the last summary."""
        last = max(_earlier_records(places), key=lambda record: record["updated_at"], default={})
        has_died = status == FAILED or last.get("started_at") != _moment(self.started_s)
        has_died_updating = has_died and last.get("updating", False)
        return int(last.get("updates_killed", 0) + has_died_updating)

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


def _earlier_records(places: list[tuple[Folder, str]]) -> list[dict[str, Any]]:
    records = []
    for folder, stem in places:
        with suppress(OSError, ValueError, AttributeError):  # there is none yet, or it is damaged
            record = json.loads(folder.read(f"{stem}.json"))
            if record.keys() >= {"updated_at", "last_success_at"}:
                records.append(record)
    return records


def _last_success(places: list[tuple[Folder, str]]) -> str | None:
    return max(filter(None, (record["last_success_at"] for record in _earlier_records(places))), default=None)


def _describe_current(store: Store) -> dict[str, Any] | None:
    try:
        release = store.current()
        if release is None:
            return None
        manifest, is_shown = release.manifest, store.shows(release)
    except BrakelineError:  # the job has reported that itself
        return None
    return {
        **{name: manifest[name] for name in ("release_id", "created_at", "simulated", "files")},
        **{name: manifest.get(name, 0) for name in ("files_unreadable", "changed_since_signed")},
        "copies_behind": not is_shown,
        "rows": {name: table["rows"] for name, table in manifest["tables"].items()},
    }


def _moment(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds")
