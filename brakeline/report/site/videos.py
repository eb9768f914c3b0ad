"""Find each run's video: by the name that its descriptor or a review gives, or else by the file's name."""

import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import quote

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import Folder
from brakeline.io.folders.local import LocalFolder
from brakeline.io.folders.locate import open_folder
from brakeline.io.text import fold, path_key
from brakeline.report.site.payload import Payload, digest
from brakeline.report.site.site_folder import SITE
from brakeline.report.tables import Tables

# Of two files that differ only in their suffix, the earlier here is taken. Browsers play the first five.
VIDEO_TYPES = {
    ".mp4": "video/mp4",
    ".webm": "video/webm",
    ".m4v": "video/mp4",
    ".mov": "video/quicktime",
    ".mkv": "video/x-matroska",
    ".ogv": "video/ogg",
    ".avi": "video/x-msvideo",
    ".wmv": "video/x-ms-wmv",
    ".mpg": "video/mpeg",
    ".mpeg": "video/mpeg",
    ".mts": "video/mp2t",
    ".m2ts": "video/mp2t",
}
_SEARCHED = ("telemetry", "videos")
_WEB_ADDRESS = re.compile(r"https?://", re.IGNORECASE)

Run = Mapping[str, Any]
NameKey = tuple[str | None, str]  # a folded folder, or None for any, and a folded stem


class Video(NamedTuple):
    """A video file in DATA or OUT."""

    folder: Folder
    path: str

    @property
    def suffix(self) -> str:
        """The file's suffix, in lower case."""
        return _suffix(self.path)


def find_videos(tables: Tables) -> dict[str, Video]:
    """Give the videos of all the release's runs, by the run's key. No run is given a video in doubt."""
    try:
        data = open_folder(tables.release.manifest["data"])
        paths = _video_paths(data)
    except (BrakelineError, OSError):
        return {}
    runs = tables.whole_runs.select("key", "vehicle_id", "run_id", "source", "video", "attempt")
    found = {}
    if paths:
        unnamed = runs.filter(pl.col("video").is_null())["key"]
        by_name = _by_file_name(runs.to_dicts(), paths)
        found = {key: Video(data, by_name[key]) for key in unnamed if key in by_name}
    by_ending = _by_ending(paths)
    for run in runs.drop_nulls("video").to_dicts():
        if video := _named_video(run, data, tables.release.folder, by_ending):
            found[run["key"]] = video
    return found


def video_data(
    tables: Tables, videos: Mapping[str, Video], address_of: Callable[[Video], str | None]
) -> Payload:
    """List for the pages each run's key, its video's address, and the run's time in its recording.

    The address is None where the pages cannot reach the video.
    """
    runs = tables.whole_runs.filter(pl.col("key").is_in(list(videos)))
    listed = []
    for key, offset_s in runs.select("key", "recording_offset_s").iter_rows():
        address = address_of(videos[key])
        listed.append((key, address, address and offset_s))
    return {"videos": listed}


def address_in_site(video: Video) -> str:
    """Name a video that is served with the pages, or copied among them."""
    return f"videos/{digest(ascii((video.folder.url, video.path)).encode())}{video.suffix}"


def address_on_disk(out: Folder, video: Video) -> str | None:
    """Give the way from the written site to a video, where both are on a disk."""
    if not (isinstance(out, LocalFolder) and isinstance(video.folder, LocalFolder)):
        return None
    file = Path(video.folder.url, video.path)
    try:
        return quote(os.fsencode(Path(os.path.relpath(file, Path(out.url, SITE))).as_posix()))
    except ValueError:  # on another drive of Windows
        return file.as_uri()


def _suffix(path: str) -> str:
    return PurePosixPath(path).suffix.lower()


def _video_paths(data: Folder) -> list[str]:
    """List the videos in DATA, in the order of their suffixes."""
    listing, suffixes = data.listed(), list(VIDEO_TYPES)
    paths = []
    for name in listing.names():
        if fold(name) in _SEARCHED or _suffix(name) in VIDEO_TYPES:
            files = listing.files(name).items()
            paths += [
                path for path, info in files if _suffix(path) in VIDEO_TYPES and not info.is_broken_link
            ]
    return sorted(paths, key=lambda path: (suffixes.index(_suffix(path)), path))


def _by_ending(paths: list[str]) -> dict[str, list[str]]:
    """Index paths by their file's name, by that with its folder, and so on."""
    index = defaultdict(list)
    for path in paths:
        for ending in _endings(path):
            index[ending].append(path)
    return index


def _endings(path: str) -> list[str]:
    parts = path_key(path).split("/")
    return ["/".join(parts[first:]) for first in range(len(parts))]


def _named_video(run: Run, data: Folder, out: Folder, by_ending: Mapping[str, list[str]]) -> Video | None:
    """Find the file that a run names. It must be a video within DATA or OUT."""
    name = re.sub(r"[\\¥￥]", "/", run["video"])
    if _WEB_ADDRESS.match(name) or _suffix(name) not in VIDEO_TYPES:
        return None
    for folder, start in (
        (data, posixpath.dirname(run["source"])),
        (data, ""),
        (data, "videos"),
        (out, SITE),
    ):
        path = posixpath.normpath(posixpath.join(start, name))
        if not path.startswith(("../", "/")) and ":" not in path and _exists(folder, path):
            return Video(folder, path)
    # As typed in another case or width, or with the start of the path as another machine sees it.
    whole, *shorter = _endings(name)
    for ending in (whole, *shorter):
        fitting = by_ending.get(ending, [])
        if len(fitting) == 1 and (ending == whole or ending == path_key(fitting[0])):
            return Video(data, fitting[0])
    return None


def _exists(folder: Folder, path: str) -> bool:
    with suppress(OSError, ValueError):  # a name that this system cannot have
        info = folder.files(path).get(path)
        return info is not None and not info.is_broken_link
    return False


def _by_file_name(runs: list[dict[str, Any]], paths: list[str]) -> dict[str, str]:
    """Pair runs with videos by a name that fits one video, and one run or one log."""
    files: dict[NameKey, dict[str, str]] = defaultdict(dict)
    for path in paths:
        for name in _names_of_video(path):
            files[name].setdefault(path.rpartition(".")[0], path)
    claims = [
        (run["key"], name, owner) for run in runs for name, owner in _names_of_run(run) if name in files
    ]
    owners = defaultdict(set)
    for _, name, owner in claims:
        owners[name].add(owner)
    found: dict[str, str] = {}
    for key, name, _ in claims:
        if len(owners[name]) == 1 and len(files[name]) == 1:
            found.setdefault(key, *files[name].values())
    return found


def _names_of_video(path: str) -> Iterator[NameKey]:
    file = PurePosixPath(path)
    yield path_key(str(file.parent)), fold(file.stem)
    if fold(file.parts[0]) != "telemetry":  # among the logs, a video belongs to its own folder
        yield None, fold(file.stem)
        yield None, fold(f"{file.parent.name} {file.stem}")


def _names_of_run(run: Run) -> Iterator[tuple[NameKey, str]]:
    """Give what a run's video may be called, the surest first, each with what must be alone in having it."""
    log = PurePosixPath(run["source"])
    folder, run_name = path_key(str(log.parent)), fold(run["run_id"] or "")
    full_name = fold(f"{run['vehicle_id']} {run['run_id']}")
    names = {(folder, full_name): run["key"], (None, full_name): run["key"]}
    names |= {(folder, run_name): run["key"], (None, run_name): run["key"]}
    if run["attempt"] is None:  # a video that is named after a recording serves all of its runs
        names |= {(folder, fold(log.stem)): run["source"], (None, fold(log.stem)): run["source"]}
    yield from names.items()
