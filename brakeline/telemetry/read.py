"""Read a telemetry file of any format as tables in our names, units and frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc

from brakeline.columns import CHANNELS, DESCRIPTORS, NEEDED_CHANNELS
from brakeline.errors import Reject
from brakeline.formats.read import is_log, read_log
from brakeline.registry import Registry
from brakeline.telemetry.parquet import read_parquet
from brakeline.telemetry.source import Source
from brakeline.tracks.apply import apply_profile

_OUR_COLUMNS = frozenset({*CHANNELS, *DESCRIPTORS})


@dataclass(frozen=True)
class Log:
    """Whole runs from one file, with the descriptors that the file's place gives them."""

    source: Source
    table: pa.Table
    from_folders: dict[str, str]
    track: str | None  # the track to fall back on


def read_logs(path: Path, source: Source, registry: Registry) -> Iterator[Log]:
    folder = source.name.rpartition("/")[0]
    from_folders = _folder_descriptors(folder)
    track = from_folders.get("track") or _track_of_file(source, folder, from_folders, registry)
    if is_log(source.path):
        tables: Iterator[pa.Table] = iter([read_log(path, registry.profile(track))])
    elif registry.profiles:
        wanted = _OUR_COLUMNS.union(*(profile.source_columns for profile in registry.profiles.values()))
        tables = (
            part for table in read_parquet(path, wanted) for part in _by_profile(table, track, registry)
        )
    else:
        tables = read_parquet(path, _OUR_COLUMNS)
    for table in tables:
        yield Log(source, table, from_folders, track)


def require_channels(names: list[str]) -> None:
    if absent := [name for name in NEEDED_CHANNELS if name not in names]:
        raise Reject(
            "missing_column",
            f"It has no {', '.join(absent)}. Export it with the channel, or map its name in the track's profile "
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


def _track_of_file(source: Source, folder: str, known: dict[str, str], registry: Registry) -> str | None:
    if logged := registry.runlog.lookup(source.name, None, known).get("track"):
        return str(logged)
    return next((name for name in reversed(folder.split("/")[1:]) if registry.profile(name)), None)


def _by_profile(table: pa.Table, fallback: str | None, registry: Registry) -> Iterator[pa.Table]:
    """A file may hold several tracks, each with its own profile."""
    parts: list[tuple[str | None, pa.Table]] = [(None, table)]
    if "track" in table.column_names and not pa.types.is_nested(table["track"].type):
        tracks = pc.utf8_trim_whitespace(table["track"].cast(pa.string()))
        named = [track for track in tracks.unique().to_pylist() if track]
        if len(named) > 1:
            tracks = tracks.fill_null("")
            parts = [(track, table.filter(pc.equal(tracks, track))) for track in tracks.unique().to_pylist()]
        elif named:
            parts = [(named[0], table)]
    for track, part in parts:
        profile = registry.profile(track or fallback)
        yield apply_profile(part, profile) if profile else part
