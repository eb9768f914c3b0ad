"""Read a telemetry file of any format as tables in our names, units and frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.io.formats.parquet import read_parquet
from brakeline.io.formats.read import is_log, read_log
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.io.tracks.apply import LOGGED_AT, apply_profile, went_through
from brakeline.io.tracks.logger_table import LoggerTable, Names
from brakeline.io.tracks.profile import TrackProfile
from brakeline.model.channels import CHANNELS, DESCRIPTORS, NEEDED_CHANNELS

_OUR_COLUMNS = frozenset({*CHANNELS, *DESCRIPTORS, LOGGED_AT})


@dataclass(frozen=True)
class Log:
    """Whole runs from one file, with the descriptors that the file's place gives them."""

    source: Source
    table: pa.Table
    from_folders: dict[str, str]
    track: str | None  # the track to fall back on


def read_logs(path: Path, source: Source, settings: Settings) -> Iterator[Log]:
    folder = source.name.rpartition("/")[0]
    from_folders = _folder_descriptors(folder)
    track = from_folders.get("track") or _track_of_file(source, folder, from_folders, settings)
    place = _Place(source, from_folders, track, settings)
    if is_log(source.path):
        choose = place.sole_profile if settings.profiles else None
        tables: Iterator[pa.Table] = iter([read_log(path, settings.profile(track), choose)])
    elif settings.profiles:
        wanted = Names(
            _OUR_COLUMNS.union(*(profile.source_columns for profile in settings.profiles.values()))
        )
        tables = (part for table in read_parquet(path, wanted) for part in place.by_profile(table))
    else:
        tables = read_parquet(path, _OUR_COLUMNS)
    for table in tables:
        yield Log(source, table, from_folders, track)


def require_channels(names: list[str]) -> None:
    if absent := [name for name in NEEDED_CHANNELS if name not in names]:
        raise Reject(
            "missing_column",
            f"It has no {', '.join(absent)}. Export it with the channel, "
            "or map its name in the track's profile "
            "(`brakeline inspect` drafts one).",
        )


@lru_cache(maxsize=1024)
def _folder_descriptors(folder: str) -> dict[str, str]:
    """From `key=value` names. The innermost wins."""
    pairs = (name.partition("=") for name in folder.split("/"))
    found = {key.strip().lower(): unquote(value).strip() for key, _, value in pairs}
    return {
        key: value
        for key, value in found.items()
        if key in DESCRIPTORS and value not in ("", "__HIVE_DEFAULT_PARTITION__")
    }


def _track_of_file(source: Source, folder: str, known: dict[str, str], settings: Settings) -> str | None:
    if logged := settings.runlog.lookup(source.name, None, known).get("track"):
        return str(logged)
    return next((name for name in reversed(folder.split("/")[1:]) if settings.profile(name)), None)


@dataclass(frozen=True)
class _Place:
    """Chooses each run's profile by the same track that its descriptors will name."""

    source: Source
    from_folders: dict[str, str]
    fallback: str | None
    settings: Settings

    def by_profile(self, table: pa.Table) -> Iterator[pa.Table]:
        """A file may hold several tracks, each with its own profile."""
        column, tracks = self._tracks(table)
        for track in dict.fromkeys(tracks.values()):
            values = pa.array([value for value, its in tracks.items() if its == track])
            part = table if len(values) == len(tracks) else table.filter(pc.is_in(column, values))
            profile = self.settings.profile(track)
            # Most profiles only waive checks, and then the channels need not be copied.
            if profile and (not went_through(part, profile) or _has_timestamps(part)):
                part = apply_profile(part, profile)
            yield part

    def sole_profile(self, table: pa.Table) -> TrackProfile | None:
        profile, *others = map(self.settings.profile, self._tracks(table)[1].values())
        if any(other is not profile for other in others):
            raise Reject(
                "bad_value", "Its runs are of tracks with different profiles. Export each track apart."
            )
        return profile

    def _tracks(self, table: pa.Table) -> tuple[pa.ChunkedArray | None, dict[str, str | None]]:
        """The column that tells the track, if there is one, and the track for each of its values."""
        column = _text(table, "track")
        if column is not None and any(names := column.unique().to_pylist()):
            named = list(filter(None, names))
            return column, {name: name or (named[0] if len(named) == 1 else self.fallback) for name in names}
        runlog = self.settings.runlog
        if "track" not in self.from_folders and (runlog.by_file or runlog.by_run_id):
            column = _text(table, "run_id")
            if column is not None and any(names := column.unique().to_pylist()):
                return column, {name: self._logged_track(name or next(filter(None, names))) for name in names}
        return None, {"": self.fallback}

    def _logged_track(self, run_id: str) -> str | None:
        try:
            logged = self.settings.runlog.lookup(
                self.source.name, run_id, self.from_folders | {"run_id": run_id}
            )
        except Reject:
            return self.fallback  # `describe` rejects the run, or finds that its profile was not applied
        return str(logged["track"]) if "track" in logged else self.fallback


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
