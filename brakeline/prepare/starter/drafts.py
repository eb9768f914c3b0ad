"""Draft a track's profile and run log from its logs."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from brakeline.errors import BrakelineError, Reject
from brakeline.io.settings import Settings
from brakeline.io.text import fold
from brakeline.io.tracks.profile import TrackProfile
from brakeline.prepare.log_summary import found_channels, read_everything
from brakeline.prepare.outline import Outline, outline
from brakeline.prepare.profile_draft import draft_profile
from brakeline.prepare.runlog_draft import draft_runlog

TRACK_NAME = re.compile(r"[^\W_][\w \-]*(?<! )")  # safe as the name of a file on any system
_DEFAULT_TRACK = "main"
_TO_DESCRIBE = (
    "started_at",
    "vehicle_id",
    "protocol",
    "scenario",
    "system",
    "test_speed_kph",
    "brake_temp_c",
)


@dataclass(frozen=True)
class Drafts:
    """What the logs tell. In a row of the run log, None is a value that someone must fill in."""

    track: str = _DEFAULT_TRACK
    profile: str = ""
    rows: list[dict[str, object]] = field(default_factory=list)


def draft_from_logs(
    inside: Mapping[str, Path], outside: Mapping[str, Path], settings: Settings, track: str | None
) -> Drafts:
    """Draft from logs that are under telemetry/, and logs that will be copied to the track's folder there.

    A log that a run log already names, or that describes itself, gets no row.
    """
    first, first_outline = _first_readable([*inside.values(), *outside.values()])
    track = track or _stated_track(first_outline, inside, outside)
    profile = settings.profile(track)
    rows = []
    for name, path in {**inside, **{f"{track}/{name}": path for name, path in outside.items()}}.items():
        if not settings.runlog.file_rows(f"telemetry/{name}"):
            with suppress(Reject):  # `check` says why a file cannot be read
                rows += _rows(name, path, track, profile and profile.for_file(f"telemetry/{name}"))
    return Drafts(track, "" if profile else _profile(first), rows)


def _first_readable(logs: list[Path]) -> tuple[Path, Outline]:
    """Find the first log of the vehicle, or failing that the first log."""
    readable, refusals = [], []
    for path in logs:
        try:
            found = outline(path, None)
        except Reject as reject:
            refusals.append(f"{path}: {reject.message}")
            continue
        readable.append((path, found))
        if "target_x_m" not in found.channels or "vut_x_m" in found.channels:
            return readable[-1]
    if not readable:
        raise BrakelineError(
            "\n".join(refusals[:5]) or "--from names no log. Name a log, or a folder of logs."
        )
    return readable[0]


def _stated_track(first: Outline, inside: Iterable[str], outside: Iterable[str]) -> str:
    """Take the track that a log or a `track=` folder states, or else the logs' folder under telemetry/."""
    names = [str(first.descriptors.get("track") or "")]
    names += [match[1] for name in (*inside, *outside) if (match := re.search("(?:^|/)track=([^/]+)/", name))]
    names += [name.partition("/")[0] for name in inside if "/" in name]
    return next(filter(TRACK_NAME.fullmatch, names), _DEFAULT_TRACK)


def _profile(log: Path) -> str:
    try:
        raw = read_everything(log, TrackProfile())
    except Reject as reject:
        raise BrakelineError(f"{log}: {reject.message}") from None
    return draft_profile(raw.table.schema, found_channels(raw, TrackProfile()))


def _rows(name: str, path: Path, track: str, profile: TrackProfile | None) -> list[dict[str, object]]:
    found = outline(path, profile)
    if "target_x_m" in found.channels and "vut_x_m" not in found.channels:
        return []  # the target's own log is no run
    folders = [folder.partition("=") for folder in name.split("/")[:-1]]
    given = {key for key, value in found.descriptors.items() if value is not None}
    given |= {key for key, equals, _ in folders if equals} | (
        {"started_at"} if found.has_absolute_time else set()
    )
    start: dict[str, object] = {"file": name}
    if "track" not in given and fold(track) not in (fold(key) for key, _, _ in folders):
        start["track"] = track
    needed = dict.fromkeys(key for key in _TO_DESCRIBE if key not in given)
    if not needed and "track" not in start:
        return []
    try:
        approaches = draft_runlog(path, profile)
    except Reject:  # no profile maps its channels yet
        approaches = [{}]
    return [
        needed | {key: value for key, value in row.items() if value is not None} | start for row in approaches
    ]
