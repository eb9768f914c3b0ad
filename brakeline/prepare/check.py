"""Find all that a data folder lacks or has wrong, in one pass and without measuring any run."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from brakeline.assess.notices import notices_table
from brakeline.assess.reviews import unmatched_reviews
from brakeline.assess.validity.identity import without_repeats
from brakeline.errors import Reject
from brakeline.io import layout
from brakeline.io.faults import Faults
from brakeline.io.folders.folder import Folder
from brakeline.io.notices import collecting
from brakeline.io.scan import Listing, find_sources, scan
from brakeline.io.settings import Settings, read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.io.sheets.reviews import CORRECT
from brakeline.io.source import Source
from brakeline.io.text import fold
from brakeline.io.tracks.profile import TrackProfile
from brakeline.measure.measurements import concat_measurements, from_dicts, noted
from brakeline.measure.recordings.reading import attempt
from brakeline.measure.sheet_rows import measure_result_sheet
from brakeline.model.case import FALSE_REACTION
from brakeline.prepare.outline import Outline, outline
from brakeline.prepare.survey import survey_files
from brakeline.report.printing import counted, printable

_CHANNEL_OF_CHECK = {"yaw_rate": "vut_yaw_rate_dps", "steering_rate": "steering_rate_dps"}
_LACKS_CHANNELS = re.compile(r"It has no [^.]*\.[^.]*\. ?|An FCWS run needs fcw_active\.[^.]*\. ?")
_MOST_PLACES = 5

Found = tuple[str, str]  # a place and a message; the place is empty if the message names it


@dataclass(frozen=True)
class Findings:
    """What a check found."""

    problems: list[Found]
    notices: list[Found]
    runs: int  # that nothing speaks against so far
    files: int

    def lines(self) -> Iterator[str]:
        """Give the findings as text. Places with the same message share it."""
        for title, found in (("Problems", self.problems), ("Notices", self.notices)):
            if found:
                yield from (title, *_grouped(found), "")
        runs, files = counted(self.runs, "run"), counted(self.files, "file")
        if self.problems:
            yield f"Found {runs} in {files}. Correct the problems above, and check again."
        else:
            yield f"Found {runs} in {files}, and no problem. Next, run `brakeline run`."


def check_folder(data: Folder, more_faults: Callable[[Settings], Iterable[str]] | None = None) -> Findings:
    """Check the files' names, the settings, the logs and the result sheets."""
    faults = Faults()
    listing = scan(data, faults)
    settings = _settings(data, listing, faults)
    if more_faults:
        faults.extend(more_faults(settings))
    sources = find_sources(listing)
    logs = survey_files(data, sources, settings)
    rows = concat_measurements([logs, _sheet_rows(data, sources, settings)])
    found = rows.filter(pl.col("notice").is_null())
    if found.is_empty():
        faults.append("There are no runs yet. Put logs under telemetry/, or result sheets under results/.")
    # A copy of a run counts once.
    runs = found.filter(pl.col("reason").is_null()).unique(["vehicle_id", "started_at", "run_id"])
    tracks = {fold(layout.track_of(p)) for p in listing.settings if layout.folder_of(p) == "tracks"}
    unread_tracks = tracks - settings.profiles.keys()
    problems = [
        *(("", fault) for fault in faults),
        *_rejects(found, unread_tracks),
        *_log_problems(data, sources, logs, settings, unread_tracks),
        *(
            _placed(row.source, row.place, reject.message)
            for row, reject in unmatched_reviews(runs, settings)
        ),
    ]
    table = notices_table(rows, settings, listing.notices)
    notices = [_placed(source, None, message) for source, message in table.select("source", "message").rows()]
    return Findings(list(dict.fromkeys(problems)), notices, runs.height, len(sources))


def _settings(data: Folder, listing: Listing, faults: Faults) -> Settings:
    files: dict[str, bytes] = {}
    for path, info in listing.settings.items():
        with faults.gathering():
            files |= read_settings_files(data, Listing({}, {path: info}))
    settings = read_settings(files, faults)
    sheet = settings.vehicles_sheet[0]
    if not settings.vehicles and not any(sheet in fault for fault in faults):
        faults.append(f"{sheet} has no vehicle yet. Add a row with its vehicle_id and width_mm.")
    return settings


def _sheet_rows(data: Folder, sources: Sequence[Source], settings: Settings) -> pl.DataFrame:
    frames = []
    for source in (source for source in sources if source.is_sheet):
        with collecting(source.name) as notices:
            measured, failures = attempt(source, partial(measure_result_sheet, data, source, settings))
        frames += [*(measured or ()), from_dicts(failures), noted(notices, {source.name: source.stamp})]
    return without_repeats(concat_measurements(frames))


def _placed(source: str, place: str | None, message: str) -> Found:
    if message.startswith(source):
        return "", message
    return f"{source}, {place}" if place else source, message


def _track(source: str, stated: str | None, tracks: Iterable[str]) -> str | None:
    """Find a log's track among `tracks`: the one that it states, or else its folder's."""
    names = [stated] if stated else [name.rpartition("=")[2] for name in reversed(source.split("/")[1:-1])]
    return next((name for name in map(fold, names) if name in tracks), None)


def _rejects(rows: pl.DataFrame, unread_tracks: set[str]) -> Iterator[Found]:
    rejects = rows.filter(pl.col("reason").is_not_null()).select("source", "place", "track", "message")
    for source, place, track, message in rejects.iter_rows():
        # Its profile has faults of its own, so nobody can tell yet which channels the log lacks.
        rest = _LACKS_CHANNELS.sub("", message).strip() if _track(source, track, unread_tracks) else message
        if rest:
            yield _placed(source, place, rest)


def _log_problems(
    data: Folder, sources: Sequence[Source], logs: pl.DataFrame, settings: Settings, unread_tracks: set[str]
) -> Iterator[Found]:
    """Name each line of a profile that does not fit a log, and all that validity checks will miss."""
    by_name = {source.name: source for source in sources}
    decided = {
        (review.vehicle_id, review.run_id)
        for review in settings.reviews
        if review.decided and review.decided.decision != CORRECT
    }
    outlines: dict[str, Outline | None] = {}
    is_read = pl.col("notice").is_null() & (pl.col("reason") != "unreadable").fill_null(True)
    for run in logs.filter(is_read).iter_rows(named=True):
        name, channels = run["source"], run["channels"]
        profile = settings.profiles.get(_track(name, run["track"], settings.profiles) or "")
        # A reject has no channels and names only its first fault, so its file is looked at again.
        if channels is None and not _track(name, run["track"], unread_tracks):
            if name not in outlines:
                outlines[name] = _outline(data, by_name[name], profile)
            if found := outlines[name]:
                yield from ((name, problem.message) for problem in found.problems)
                channels = found.channels
        is_settled = run["foul_reason"] or (run["vehicle_id"], run["run_id"]) in decided
        if run["protocol"] != FALSE_REACTION and not is_settled:
            lacks_temp = run["run_id"] is not None and run["brake_temp_c"] is None
            yield from ((name, message) for message in _unverifiable(channels, lacks_temp, profile))


def _outline(data: Folder, source: Source, profile: TrackProfile | None) -> Outline | None:
    try:
        with data.on_disk(source.path, source.companions) as path:
            return outline(path, profile and profile.for_file(source.name))
    except (Reject, OSError):
        return None  # it is among the rejects already


def _unverifiable(
    channels: Collection[str] | None, lacks_temp: bool, profile: TrackProfile | None
) -> Iterator[str]:
    waived = profile.waived_checks if profile else frozenset()
    if lacks_temp and "brake_temp" not in waived:
        yield (
            "A run has no brake_temp_c, so it will be unverified and will not count. "
            "Give it in the run log, or waive brake_temp in the track's profile."
        )
    for check, channel in _CHANNEL_OF_CHECK.items():
        if channels is not None and channel not in channels and check not in waived:
            yield (
                f"It has no {channel}, so its runs will be unverified and will not count. "
                f"Map the channel in the track's profile, or waive {check} there."
            )


def _grouped(found: Sequence[Found]) -> Iterator[str]:
    places: dict[str, list[str]] = defaultdict(list)
    for place, message in found:
        places[message] += [place] if place else []
    for message, named in places.items():
        left = len(named) - _MOST_PLACES
        where = "; ".join(named[:_MOST_PLACES]) + (f"; +{left:,}" if left > 0 else "")
        yield printable(f"  - {where}: {message}" if where else f"  - {message}")
