"""Find all that a data folder lacks or has wrong, in one pass and without measuring any run."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import polars as pl

from brakeline.assess.dated_ids import without_doubtful_ids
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
from brakeline.io.sheets.grid import place_message
from brakeline.io.sheets.remarks import first_few
from brakeline.io.sheets.reviews import CORRECT
from brakeline.io.source import Source
from brakeline.io.text import fold
from brakeline.io.tracks.profile import TrackProfile
from brakeline.measure.measurements import concat_measurements, from_dicts, noted
from brakeline.measure.recordings.joined import joined_runs
from brakeline.measure.recordings.reading import attempt
from brakeline.measure.sheet_rows import measure_result_sheet
from brakeline.messages import Message, joined, message, translate
from brakeline.messages.templates import parts_of, written
from brakeline.model.case import FALSE_REACTION
from brakeline.model.plugins import find_plugins
from brakeline.model.tables.schema import TEXT, messages_in
from brakeline.model.user_columns import is_user_channel, users_name
from brakeline.prepare.logs import CHANNEL_OF_CHECK
from brakeline.prepare.outline import Outline, outline
from brakeline.report.printing import printable
from brakeline.study.user_strategies import user_strategies

_LACKS_CHANNELS = re.compile(r"It has no \w+_[^.]*\.[^.]*\. ?|An FCWS run needs fcw_active\.[^.]*\. ?")
_MOST_PLACES = 5


class CheckFinding(NamedTuple):
    """A problem or a notice."""

    place: str  # empty if the message names it
    message: str


@dataclass(frozen=True)
class FolderCheck:
    """What a check of a data folder found."""

    problems: list[CheckFinding]
    notices: list[CheckFinding]
    runs: int  # that nothing speaks against so far
    files: int

    def lines(self) -> Iterator[str]:
        """Give the findings as text, in the language of the running command."""
        for title, findings in ((message("Problems"), self.problems), (message("Notices"), self.notices)):
            if findings:
                yield from (translate(title), *_grouped(findings), "")
        runs = message("1 run") if self.runs == 1 else message("{count:,} runs", count=self.runs)
        files = message("1 file") if self.files == 1 else message("{count:,} files", count=self.files)
        if self.problems:
            yield translate(
                message(
                    "Found {runs} in {files}. Correct the problems above, and check again.",
                    runs=runs,
                    files=files,
                )
            )
        else:
            yield translate(
                message(
                    "Found {runs} in {files}, and no problem. Next, run `brakeline run`.",
                    runs=runs,
                    files=files,
                )
            )


def check_folder(
    data: Folder, more_faults: Callable[[Settings], Iterable[str]] | None = None, plugins: Sequence[str] = ()
) -> FolderCheck:
    """Check the files' names, the settings, the logs and the result sheets.

    `more_faults` gives the faults of the settings that only a higher package can find.
    The `plugins` are loaded, but their metrics are not called.
    """
    faults = Faults()
    listing = scan(data, faults)
    settings = _settings(data, listing, plugins, faults)
    if more_faults:
        faults.extend(more_faults(settings))
    sources = find_sources(listing)
    logs = without_doubtful_ids(_log_rows(data, sources, settings))
    rows = concat_measurements([logs, _sheet_rows(data, sources, settings)])
    runs_and_rejects = rows.filter(pl.col("notice").is_null())
    if runs_and_rejects.is_empty():
        faults.append(
            message("There are no runs yet. Put logs under telemetry/, or result sheets under results/.")
        )
    # A copy of a run counts once.
    runs = runs_and_rejects.filter(pl.col("reason").is_null()).unique(["vehicle_id", "started_at", "run_id"])
    tracks = {fold(layout.track_of(path)) for path in listing.settings if layout.folder_of(path) == "tracks"}
    unread_tracks = tracks - settings.profiles.keys()
    problems = [CheckFinding("", fault) for fault in faults]
    problems += _rejects(runs_and_rejects, unread_tracks)
    problems += _log_problems(data, sources, logs, settings, unread_tracks)
    for review, reject in unmatched_reviews(runs, settings):
        problems.append(_placed(review.source, review.place, reject.message))
    table = notices_table(rows, settings, listing.notices)
    notices = [
        _placed(source, None, text or "")
        for source, text in zip(table["source"], messages_in(table), strict=True)
    ]
    notices += _unlogged_channels(logs, settings)
    return FolderCheck(list(dict.fromkeys(problems)), notices, runs.height, len(sources))


def _settings(data: Folder, listing: Listing, plugins: Sequence[str], faults: Faults) -> Settings:
    files: dict[str, bytes] = {}
    with faults.gathering():
        files |= read_settings_files(data, Listing({}, {}, plugins=find_plugins(plugins)))
    for path, info in listing.settings.items():
        with faults.gathering():
            files |= read_settings_files(data, Listing({}, {path: info}))
    settings = read_settings(files, faults)
    with faults.gathering():
        user_strategies(settings.plugins)
    sheet = settings.vehicles_sheet[0]
    if not settings.vehicles and not any(sheet in fault for fault in faults):
        faults.append(
            message("{sheet} has no vehicle yet. Add a row with its vehicle_id and width_mm.", sheet=sheet)
        )
    return settings


def _sheet_rows(data: Folder, sources: Sequence[Source], settings: Settings) -> pl.DataFrame:
    frames = []
    for source in (source for source in sources if source.is_sheet):
        with collecting(source.name) as notices:
            measured, failures = attempt(source, partial(measure_result_sheet, data, source, settings))
        frames += [*(measured or ()), from_dicts(failures), noted(notices, {source.name: source.stamp})]
    return without_repeats(concat_measurements(frames))


def _log_rows(data: Folder, sources: Sequence[Source], settings: Settings) -> pl.DataFrame:
    """Give the rows of telemetry files as measuring would. In place of facts, a run has its `channels`."""
    rows = []
    channels: list[list[str] | None] = []
    for runs, others in joined_runs(data, [source for source in sources if not source.is_sheet], settings):
        rows += [*(run.described for run in runs), *others]
        channels += [list(run.cut.channels) for run in runs]
        channels += [None] * len(others)
    return concat_measurements([from_dicts(rows)]).hstack([pl.Series("channels", channels, pl.List(TEXT))])


def _placed(source: str, place: str | None, text: str) -> CheckFinding:
    if text.startswith(source):
        return CheckFinding("", text)
    return CheckFinding(joined([source, place_message(place)]) if place else source, text)


def _track(source: str, stated: str | None, tracks: Iterable[str]) -> str | None:
    """Find a log's track among `tracks`: the one that it states, or else its folder's."""
    names = [stated] if stated else [name.rpartition("=")[2] for name in reversed(source.split("/")[1:-1])]
    return next((name for name in map(fold, names) if name in tracks), None)


def _rejects(rows: pl.DataFrame, unread_tracks: set[str]) -> Iterator[CheckFinding]:
    rejects = rows.filter(pl.col("reason").is_not_null())
    places = rejects.select("source", "place", "track").iter_rows()
    for (source, place, track), text in zip(places, messages_in(rejects), strict=True):
        # Its profile has faults of its own, so nobody can tell yet which channels the log lacks.
        if text and _track(source, track, unread_tracks):
            text = _without_lacking_channels(text)
        if text:
            yield _placed(source, place, text)


def _without_lacking_channels(text: str) -> str:
    """Leave out the sentences of a reject that say which channels a log lacks."""
    parts = parts_of(text)
    pieces = parts["pieces"] if isinstance(parts, dict) and parts.get("separator") == " " else [parts]
    kept = []
    for piece in pieces:
        sentences = Message(written(piece, lambda context, english: None), piece)
        kept.append(_LACKS_CHANNELS.sub("", sentences) if _LACKS_CHANNELS.search(sentences) else sentences)
    return joined(filter(None, kept), " ")


def _log_problems(
    data: Folder, sources: Sequence[Source], logs: pl.DataFrame, settings: Settings, unread_tracks: set[str]
) -> Iterator[CheckFinding]:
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
                yield from (CheckFinding(name, problem.message) for problem in found.problems)
                channels = found.channels
        is_settled = run["foul_reason"] or (run["vehicle_id"], run["run_id"]) in decided
        if run["protocol"] != FALSE_REACTION and not is_settled:
            lacks_temp = run["run_id"] is not None and run["brake_temp_c"] is None
            yield from (CheckFinding(name, text) for text in _unverifiable(channels, lacks_temp, profile))


def _unlogged_channels(logs: pl.DataFrame, settings: Settings) -> Iterator[CheckFinding]:
    for name in filter(is_user_channel, settings.asked):
        text = message(
            "It has no {channel}, which a metric asks for. Export it, or name it under [own_columns] in the "
            "track's profile.",
            channel=users_name(name),
        )
        lacking = logs.filter(~pl.col("channels").list.contains(name))
        yield from (CheckFinding(source, text) for source in lacking["source"].unique().sort())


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
            message(
                "A run has no brake_temp_c, so it will be unverified and will not count. Give it in the "
                "run log, or waive brake_temp in the track's profile."
            )
        )
    for check, channel in CHANNEL_OF_CHECK.items():
        if channels is not None and channel not in channels and check not in waived:
            yield (
                message(
                    "It has no {channel}, so its runs will be unverified and will not count. Map the "
                    "channel in the track's profile, or waive {check} there.",
                    channel=channel,
                    check=check,
                )
            )


def _grouped(findings: Sequence[CheckFinding]) -> Iterator[str]:
    """Give a line for each message, with the places that share it."""
    places: dict[str, list[str]] = defaultdict(list)
    for place, text in findings:
        places[text] += [place] if place else []
    for text, named in places.items():
        line = joined([first_few(named, _MOST_PLACES), text], ": ") if named else text
        yield f"  - {printable(translate(line))}"
