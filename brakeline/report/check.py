"""Find all that a data folder lacks or has wrong, in one pass and without measuring any run."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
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
from brakeline.io.formats.outline import outline
from brakeline.io.notices import collecting
from brakeline.io.scan import Listing, find_sources, scan
from brakeline.io.settings import Settings, read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.io.sheets.reviews import CORRECT
from brakeline.io.source import Source
from brakeline.io.text import fold
from brakeline.measure.measurements import concat_measurements, from_dicts, noted
from brakeline.measure.recordings.reading import attempt
from brakeline.measure.recordings.survey import survey_files
from brakeline.measure.sheet_rows import measure_result_sheet
from brakeline.model.case import FALSE_REACTION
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


def check_folder(data: Folder) -> Findings:
    """Check the files' names, the settings, the logs and the result sheets."""
    faults = Faults()
    listing = scan(data, faults)
    files = {}
    for path in listing.settings:
        with faults.gathering():
            files |= read_settings_files(data, Listing({}, {path: listing.settings[path]}))
    settings = read_settings(files, faults)
    sources = find_sources(listing)
    if not sources:
        faults.append("There is no log under telemetry/ and no result sheet under results/. Add one.")
    logs = survey_files(data, sources, settings)
    rows = concat_measurements([logs, _sheet_rows(data, sources, settings)])
    runs = rows.filter(pl.col("notice").is_null() & pl.col("reason").is_null())
    runs = runs.unique(["vehicle_id", "started_at", "run_id"], maintain_order=True)  # a copy counts once

    unread_tracks = {
        track
        for path in listing.settings
        if layout.folder_of(path) == "tracks"
        and (track := fold(layout.track_of(path))) not in settings.profiles
    }
    problems = [
        *(("", fault) for fault in faults),
        *_rejects(rows, unread_tracks),
        *_unverifiable(data, sources, logs, settings, unread_tracks),
        *(
            _placed(review.source, review.place, reject.message)
            for review, reject in unmatched_reviews(runs, settings)
        ),
    ]
    notices = notices_table(rows, settings, listing.notices).select("source", "message").rows()
    return Findings(
        list(dict.fromkeys(problems)), [_placed(s, None, m) for s, m in notices], runs.height, len(sources)
    )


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


def _unverifiable(
    data: Folder, sources: Sequence[Source], logs: pl.DataFrame, settings: Settings, unread_tracks: set[str]
) -> Iterator[Found]:
    """Name each line of a profile that does not fit a log, and what validity checks will miss."""
    by_name = {source.name: source for source in sources}
    described = logs.filter(pl.col("notice").is_null() & (pl.col("reason") != "unreadable").fill_null(True))
    # A run that is a foul anyway, or that someone has decided on, needs nothing more.
    decided = {
        (review.vehicle_id, review.run_id)
        for review in settings.reviews
        if review.decided and review.decided.decision != CORRECT
    }
    is_open = [run not in decided for run in described.select("vehicle_id", "run_id").iter_rows()]
    described = described.filter(pl.Series(is_open, dtype=pl.Boolean) & pl.col("foul_reason").is_null())
    summaries = described.group_by("source", "track", maintain_order=True).agg(
        is_judged=(pl.col("protocol") != FALSE_REACTION).fill_null(True).any(),
        lacks_temp=(pl.col("brake_temp_c").is_null() & pl.col("run_id").is_not_null()).any(),
    )
    for name, track, is_judged, lacks_temp in summaries.iter_rows():
        profile = settings.profiles.get(_track(name, track, settings.profiles) or "")
        waived = profile.waived_checks if profile else frozenset()
        if is_judged and lacks_temp and "brake_temp" not in waived:
            yield (
                name,
                (
                    "A run has no brake_temp_c, so it will be unverified and will not count. "
                    "Give it in the run log, or waive brake_temp in the track's profile."
                ),
            )
        if _track(name, track, unread_tracks):
            continue
        source = by_name[name]
        # A file that cannot be read is among the rejects.
        with suppress(Reject, OSError), data.on_disk(source.path, source.companions) as path:
            found = outline(path, profile and profile.for_file(name))
            yield from ((name, problem.message) for problem in found.problems)
            for check, channel in _CHANNEL_OF_CHECK.items():
                if is_judged and check not in waived and channel not in found.channels:
                    yield (
                        name,
                        (
                            f"It has no {channel}, so its runs will be unverified and will not count. "
                            f"Map the channel in the track's profile, or waive {check} there."
                        ),
                    )


def _grouped(found: Sequence[Found]) -> Iterator[str]:
    places = defaultdict(list)
    for place, message in found:
        places[message] += [place] if place else []
    for message, named in places.items():
        left = len(named) - _MOST_PLACES
        where = "; ".join(named[:_MOST_PLACES]) + (f"; +{left:,}" if left > 0 else "")
        yield printable(f"  - {where}: {message}" if where else f"  - {message}")
