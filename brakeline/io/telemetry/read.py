"""Read a telemetry file of any format as tables in our names, units and frame."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.io.formats import parquet
from brakeline.io.formats.names import is_log
from brakeline.io.formats.parquet_columns import WithOwnColumns
from brakeline.io.formats.read import read_pieces
from brakeline.io.notices import note
from brakeline.io.row_messages import WILD
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.io.tables import is_part_file
from brakeline.io.text import name_key
from brakeline.io.tracks.apply import LOGGED_AT, apply_profile, went_through
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.long_table import has_a_row_per_value
from brakeline.io.tracks.own_columns import with_own_columns
from brakeline.io.tracks.profile import TrackProfile
from brakeline.messages import message
from brakeline.model.channels import CHANNELS, DESCRIPTORS, RUN_KEY
from brakeline.model.facts.fact import USER_PREFIX
from brakeline.model.user_columns import users_name

_OUR_COLUMNS = frozenset({*CHANNELS, *DESCRIPTORS, LOGGED_AT, WILD})
_DESCRIPTORS_BY_KEY = {name_key(name): name for name in DESCRIPTORS}
_SURELY_SHORT_BYTES = 2**20
_FEW_RECORDINGS = 4  # in a piece. With more, they are short and are best read whole


@dataclass(frozen=True, slots=True)
class Log:
    """Rows of one file, with the descriptors that the file's place gives them."""

    source: Source
    table: pa.Table
    from_folders: dict[str, str]
    track: str | None  # the track to fall back on
    is_whole: bool = True  # none of its recordings has rows in another log of the file
    is_in_time_order: bool = True  # or else its reader has marked the rows that are not

    def taken_as_ordered(self) -> "Log":
        """Give the log as one whose order needs no second look."""
        return replace(self, is_in_time_order=True)


def read_logs(path: Path, source: Source, settings: Settings, in_pieces: bool = True) -> Iterator[Log]:
    """Read a file. A long recording comes in pieces, or from Parquet whole if `in_pieces` is false."""
    place = Place(source, settings)
    if is_log(source.path):
        for table in read_pieces(path, place.profile, place.sole_profile if settings.profiles else None):
            yield place.log(table, is_whole=False)
        return
    try:
        yield from _from_parquet(path, place, in_pieces)
    except parquet.NoRows:
        if not (source.is_table or is_part_file(source.path)):
            raise
        note("no_rows", message("It has no rows, so it holds no run. Nothing needs to be done."))


def _from_parquet(path: Path, place: "Place", in_pieces: bool) -> Iterator[Log]:
    source, profiles = place.source, place.settings.profiles.values()
    wanted = _OUR_COLUMNS
    if profiles or place.settings.asked:
        wanted = _with_source_columns(tuple(one.source_columns for one in profiles), place.settings.asked)
    may_be_long = in_pieces and source.size_bytes > _SURELY_SHORT_BYTES and not source.is_table
    is_whole = not (may_be_long and _is_long(path, wanted, profiles))
    for table in (parquet.read_parquet if is_whole else parquet.read_parquet_pieces)(path, wanted):
        for part in place.by_profile(table):
            yield place.log(part, is_whole, is_in_time_order=is_whole)


class Place:
    """Where a file lies. It chooses each run's profile by the same track that its descriptors will name."""

    def __init__(self, source: Source, settings: Settings) -> None:
        self.source, self.settings = source, settings
        folder = source.folder
        self.from_folders = (
            _folder_descriptors(folder) | kept_by_folders(folder, settings.kept) | dict(source.given)
        )
        self.track: str | None = self.from_folders.get("track")
        if self.track is None and settings.runlog:
            self.track = settings.runlog.for_file(source.name, self.from_folders).get("track")
        if self.track is None and settings.profiles:
            self.track = next(filter(settings.profile, reversed(folder.split("/")[1:])), None)

    @property
    def profile(self) -> TrackProfile | None:
        """The profile of the file, unless the file itself names another track."""
        return self._profile(self.track) or self.settings.default_profile

    def log(self, table: pa.Table, is_whole: bool, is_in_time_order: bool = True) -> Log:
        """Make a log of some of the file's rows."""
        return Log(self.source, table, self.from_folders, self.track, is_whole, is_in_time_order)

    def by_profile(self, table: pa.Table) -> Iterator[pa.Table]:
        """Apply to a Parquet table the profile of each track that it holds, and find the user's columns."""
        column, tracks = self._tracks(table) if self.settings.profiles else (None, {"": None})
        names = dict.fromkeys(tracks.values())
        for track in names:
            part = table
            if len(names) > 1:
                part = table.filter(
                    pc.is_in(column, pa.array([v for v, its in tracks.items() if its == track]))
                )
            profile = self._profile(track)
            # Most profiles only waive checks, and then the channels need not be copied.
            if profile and (not went_through(part, profile) or _has_timestamps(part)):
                part = apply_profile(part, profile)
            elif default := self.settings.default_profile:
                part = with_own_columns(part, profile or default)
            yield part

    def sole_profile(self, table: pa.Table) -> TrackProfile | None:
        """Give the one profile of a log that is not Parquet."""
        profile, *others = map(self._profile, self._tracks(table)[1].values())
        if any(other is not profile for other in others):
            raise Reject(
                "bad_value",
                message("Its runs are of tracks with different profiles. Export each track apart."),
            )
        return profile or self.settings.default_profile

    def _profile(self, track: str | None) -> TrackProfile | None:
        profile = self.settings.profile(track)
        return profile and profile.for_file(self.source.name)

    def _tracks(self, table: pa.Table) -> tuple[pa.ChunkedArray | None, dict[str, str | None]]:
        """Give the column that tells the track, if there is one, and the track for each of its values."""
        column = self._descriptor(table, "track")
        if column is not None and any(names := column.unique().to_pylist()):
            named = list(filter(None, names))
            if len(named) == 1:
                self.track = named[0]  # later pieces may leave it blank
            return column, {name: name or self.track for name in names}
        if "track" not in self.from_folders and self.settings.runlog:
            column = self._descriptor(table, "run_id")
            if column is not None and any(names := column.unique().to_pylist()):
                return column, {name: self._logged_track(name or next(filter(None, names))) for name in names}
        return None, {"": self.track}

    def _descriptor(self, table: pa.Table, name: str) -> pa.ChunkedArray | None:
        """Give a descriptor as a column of text. One from the caller outranks the log's own."""
        if given := dict(self.source.given).get(name):
            return pa.chunked_array([pa.repeat(given, table.num_rows)])
        return _text(table, name)

    def _logged_track(self, run_id: str) -> str | None:
        known = self.from_folders | {"run_id": run_id}
        try:
            return self.settings.runlog.for_run(self.source.name, run_id, known, []).get("track", self.track)
        except Reject:
            return self.track  # `describe` rejects the run, or finds that its profile was not applied


@lru_cache(maxsize=4)
def _with_source_columns(columns: tuple[frozenset[str], ...], asked: tuple[str, ...]) -> frozenset[str]:
    wanted = WithOwnColumns(_OUR_COLUMNS.union(*columns, map(users_name, asked)))
    wanted.asked = asked
    return wanted


def _is_long(path: Path, wanted: Collection[str], profiles: Collection[TrackProfile]) -> bool:
    """Tell whether a Parquet file holds a few recordings that are too long to be read at once."""
    if parquet.parquet_row_count(path) <= 2 * parquet.ROWS_PER_PIECE:
        return False
    head = next(parquet.read_parquet_pieces(path, wanted))
    if any(has_a_row_per_value(LoggerTable(head), profile) for profile in profiles):
        return False
    keys = [name for name in RUN_KEY if name in head.schema.names]
    return all(len(head[name].unique()) <= _FEW_RECORDINGS for name in keys)


@lru_cache(maxsize=1024)
def _folder_descriptors(folder: str) -> dict[str, str]:
    return _folder_values(folder, _DESCRIPTORS_BY_KEY)


def kept_by_folders(folder: str, kept: Collection[str]) -> dict[str, str]:
    """Give the kept columns that the names in a folder's path give a value, by their prefixed names."""
    return _folder_values(folder, {name_key(name): USER_PREFIX + name for name in kept}) if kept else {}


def _folder_values(folder: str, names_by_key: dict[str, str]) -> dict[str, str]:
    """Read `key=value` names. The innermost wins."""
    pairs = (name.replace("＝", "=").partition("=") for name in folder.split("/"))
    found = {
        names_by_key.get(name_key(unquote(key))): unquote(value).strip() for key, _, value in pairs if value
    }
    return {
        key: value for key, value in found.items() if key and value not in ("", "__HIVE_DEFAULT_PARTITION__")
    }


def _has_timestamps(table: pa.Table) -> bool:
    return "time_s" in table.column_names and pa.types.is_timestamp(table["time_s"].type)


def _text(table: pa.Table, name: str) -> pa.ChunkedArray | None:
    columns = LoggerTable(table)
    if not columns.has(name):
        return None
    try:
        return pc.utf8_trim_whitespace(columns.column(name).cast(pa.string())).fill_null("")
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return None  # splitting into runs rejects it
