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
from brakeline.messages import joined, message
from brakeline.model.rules.book import RuleBook
from brakeline.prepare.drafts.profile import ProfileDraft, draft_profile
from brakeline.prepare.drafts.runlog import (
    DraftedRow,
    LoggedApproach,
    approaches_by_draft,
    list_approaches,
    runlog_rows,
)
from brakeline.prepare.logs import NEEDED_DESCRIPTORS, read_everything
from brakeline.prepare.outline import Outline, outline

TRACK_NAME = re.compile(r"[^\W_][\w \-]*(?<! )")  # safe as the name of a file on any system
_DEFAULT_TRACK = "main"
_MOST_REFUSALS = 5


@dataclass(frozen=True)
class Drafts:
    """What the logs tell. In a row of the run log, None is a value that someone must fill in."""

    track: str = _DEFAULT_TRACK
    profile: str = ""
    rows: list[DraftedRow] = field(default_factory=list)
    untimed: list[str] = field(default_factory=list)  # the logs whose approaches had to share a row


def draft_from_logs(
    inside: Mapping[str, Path], outside: Mapping[str, Path], settings: Settings, track: str | None
) -> Drafts:
    """Draft from logs that are under telemetry/, and logs that will be copied to the track's folder there.

    A log that a run log already names, or that describes itself, gets no row.
    """
    first, first_outline = _first_readable([*inside.values(), *outside.values()])
    track = track or _stated_track(first_outline, inside, outside)
    profile = settings.profile(track)
    drafts = Drafts(track, "" if profile else _draft(first).text())
    logs = {**inside, **{f"{track}/{name}": path for name, path in outside.items()}}
    for name, path in logs.items():
        if not settings.runlog.file_rows(f"telemetry/{name}"):
            with suppress(Reject, BrakelineError):  # `check` says why a file cannot be read
                _add_rows(
                    drafts, name, path, profile and profile.for_file(f"telemetry/{name}"), settings.rules
                )
    return drafts


def _first_readable(logs: list[Path]) -> tuple[Path, Outline]:
    """Find the first log of the vehicle, or failing that the first log."""
    readable, refusals = [], []
    for path in logs:
        try:
            start = outline(path, None)
        except Reject as reject:
            refusals.append(joined([str(path), reject.message], ": "))
            continue
        if not start.is_targets_own:
            return path, start
        readable.append((path, start))
    if readable:
        return readable[0]
    if refusals:
        raise BrakelineError(joined(refusals[:_MOST_REFUSALS], "\n"))
    raise BrakelineError(message("--from names no log. Name a log, or a folder of logs."))


def _stated_track(first: Outline, inside: Iterable[str], outside: Iterable[str]) -> str:
    """Take the track that a log or a `track=` folder states, or else the logs' folder under telemetry/."""
    names = [str(first.descriptors.get("track") or "")]
    names += [match[1] for name in (*inside, *outside) if (match := re.search("(?:^|/)track=([^/]+)/", name))]
    names += [name.partition("/")[0] for name in inside if "/" in name]
    return next(filter(TRACK_NAME.fullmatch, names), _DEFAULT_TRACK)


def _draft(log: Path) -> ProfileDraft:
    try:
        return draft_profile(read_everything(log, TrackProfile()))
    except Reject as reject:
        raise BrakelineError(joined([str(log), reject.message], ": ")) from None


def _add_rows(drafts: Drafts, name: str, path: Path, profile: TrackProfile | None, rules: RuleBook) -> None:
    """Add a row for each approach of a log, with a blank for all that the log and its folders do not say."""
    start = outline(path, profile)
    if start.is_targets_own:
        return
    folders = [folder.partition("=") for folder in name.split("/")[:-1]]
    given = {key for key, value in start.descriptors.items() if value is not None}
    given |= {key for key, equals, _ in folders if equals}
    if start.has_absolute_time:
        given.add("started_at")
    place: DraftedRow = {"file": name}
    if "track" not in given and fold(drafts.track) not in (fold(key) for key, _, _ in folders):
        place["track"] = drafts.track
    blanks = dict.fromkeys(key for key in NEEDED_DESCRIPTORS if key not in given)
    if not blanks and "track" not in place:
        return
    approaches = _approaches(path, profile)
    rows = runlog_rows(path.name, approaches)
    if len(rows) < len(approaches):
        drafts.untimed.append(name)
    for row in rows:
        protocol = str(row["protocol"])
        if "lighting" not in given and protocol in rules.editions and rules.lightings(protocol):
            drafts.rows.append(blanks | {"lighting": None} | _filled(row) | place)
        else:
            drafts.rows.append(blanks | _filled(row) | place)


def _filled(row: DraftedRow) -> DraftedRow:
    return {key: value for key, value in row.items() if value is not None}


def _approaches(path: Path, profile: TrackProfile | None) -> list[LoggedApproach]:
    if profile is None:
        return approaches_by_draft(path, _draft(path))
    try:
        return list_approaches(path, profile)
    except Reject:  # the profile does not fit it yet
        return []
