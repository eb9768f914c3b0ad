"""A job's summary in Prometheus's text format, for the node exporter's textfile collector."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


def exposition(summary: Mapping[str, Any]) -> str:
    """Give the gauges of a summary as text."""
    # Prometheus keeps the label `job` for itself.
    labels = f'mode="{summary["mode"]}",out="{summary["out"].translate(_ESCAPES)}"'
    return "".join(
        f"# HELP brakeline_{name} {meaning}\n# TYPE brakeline_{name} gauge\n"
        f"brakeline_{name}{{{labels}}} {value}\n"
        for name, value, meaning in _gauges(summary)
    )


def _gauges(summary: Mapping[str, Any]) -> Iterator[tuple[str, float, str]]:
    yield "job_failed", int(summary["error"] is not None), "1 if the job failed or the stream is held up."
    yield "job_running", int(summary["running"]), "1 from a stream that has not been stopped."
    yield "job_updated_timestamp_seconds", _unix_s(summary["updated_at"]), "When the job last reported."
    yield (
        "job_last_success_timestamp_seconds",
        _unix_s(summary["last_success_at"]),
        "When it last reported success; 0 if never.",
    )
    yield "job_duration_seconds", summary["duration_s"], "How long it ran."
    yield "job_releases", summary["releases"], "Releases that it published."
    yield "job_files_read", summary["files_read"], "Files that it read."
    yield "job_files_removed", summary["files_removed"], "Files that it found removed."
    yield "job_rejects", summary["rejects"], "Files, runs and sheet rows that it rejected."
    yield "job_updates_killed", summary["updates_killed"], "Updates in a row in which the stream died."
    if current := summary["current"]:
        yield (
            "release_timestamp_seconds",
            _unix_s(current["created_at"]),
            "When the current release was made.",
        )
        yield "release_runs", current["rows"]["runs"], "Runs in the current release."
        yield "release_rejects", current["rows"]["rejects"], "Rejects in the current release."
        yield "release_notices", current["rows"].get("notices", 0), "Notices in the current release."
        yield "release_files_unreadable", current["files_unreadable"], "Files that could not be opened."
        yield (
            "release_changed_since_signed",
            current["changed_since_signed"],
            "Signed assessments that differ from what was signed.",
        )
        yield "release_copies_behind", int(current["copies_behind"]), "1 if current/ shows another release."


def _unix_s(moment: str | None) -> float:
    return datetime.fromisoformat(moment).timestamp() if moment else 0
