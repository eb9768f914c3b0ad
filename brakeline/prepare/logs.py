"""Open the logs and profiles that people name on the command line, outside any job."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path, PurePosixPath

from brakeline.errors import BrakelineError
from brakeline.io.formats.lake import is_table
from brakeline.io.formats.names import belongs_to, is_mme_side_file
from brakeline.io.formats.parquet import parquet_row_count, read_parquet_pieces
from brakeline.io.formats.raw import RawLog
from brakeline.io.formats.read import read_raw
from brakeline.io.text import fold
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.profile import CHANNEL_UNITS, GEOGRAPHIC, TrackProfile, read_profile
from brakeline.messages import message

PARQUET = "Parquet"
CHANNEL_OF_CHECK = {"yaw_rate": "vut_yaw_rate_dps", "steering_rate": "steering_rate_dps"}
# What a run needs from its log, its folders or a run log. A night run needs its lighting too.
NEEDED_DESCRIPTORS = (
    "vehicle_id",
    "started_at",
    "protocol",
    "scenario",
    "system",
    "test_speed_kph",
    "brake_temp_c",
)


class _EveryName(frozenset[str]):
    def __contains__(self, name: object) -> bool:
        return True


def is_parquet(path: Path) -> bool:
    """Tell whether a log is a Parquet file, or a table of such files."""
    return path.suffix.lower() in (".parquet", ".pq") or is_table(path)


def log_at(path: Path) -> Path:
    """Give the log that a path names. An ISO-MME folder stands for its .mme file."""
    if not path.is_dir() or is_table(path):
        return path
    tests = [file for file in path.iterdir() if file.suffix.lower() == ".mme"]
    if len(tests) != 1:
        raise BrakelineError(
            message("{path} is a folder with {count} .mme files. Name one log.", path=path, count=len(tests))
        )
    return tests[0]


def logs_among(files: Mapping[str, Path]) -> dict[str, Path]:
    """Keep one path for each log, by its name: the .mme of an ISO-MME test, and the folder of a table."""
    tests = [name for name in files if name.lower().endswith(".mme")]
    is_a_table = cache(is_table)
    logs = {}
    for name, path in sorted(files.items()):
        if belongs_to(name, tests) or is_mme_side_file(name, tests):
            continue
        for folder_name, folder in zip(PurePosixPath(name).parents[:-1], path.parents, strict=False):
            if is_a_table(folder):
                name, path = folder_name.as_posix(), folder
        logs[name] = path
    return logs


def read_everything(path: Path, profile: TrackProfile) -> RawLog:
    """Read all of a log's columns. Of a very long log, read only the first rows."""
    if is_parquet(path):
        table = next(read_parquet_pieces(path, _EveryName()))
        return RawLog(PARQUET, table, has_more=table.num_rows < parquet_row_count(path))
    return read_raw(path, lambda name: True, profile.all_channels)


def found_channels(raw: RawLog, profile: TrackProfile) -> set[str]:
    """Give our channels that the log gives by name, by its format or through the profile."""
    source = LoggerTable(raw.table)
    found = {name for name in CHANNEL_UNITS if source.has(name)} | raw.standard.keys()
    for name, channel in profile.channels.items():
        if channel.column is None or source.has(channel.column):
            found.add(name)
    return found


def as_located(channels: set[str], profile: TrackProfile) -> set[str]:
    """Put x and y in place of latitude and longitude, if the profile has an origin to convert them by."""
    located = channels - GEOGRAPHIC.keys()
    if profile.frame.origin_latitude_deg is not None:
        for name in channels & GEOGRAPHIC.keys():
            located.add(name.replace("latitude_deg", "x_m").replace("longitude_deg", "y_m"))
    return located


def load_profile(path: Path) -> TrackProfile:
    """Read a track profile from a path. Raises BrakelineError."""
    try:
        return read_profile(path.read_bytes(), str(path))
    except OSError as error:
        raise BrakelineError(
            message("{path}: {strerror}. Name the track's TOML file.", path=path, strerror=error.strerror)
        ) from None


def profile_beside(log: Path) -> Path | None:
    """Find the profile of a log that lies in a data folder, under a folder with its track's name."""
    names: list[str] = []
    for folder in log.absolute().parents:
        if fold(folder.name) == "telemetry":
            profiles = {fold(path.stem): path for path in (folder.parent / "tracks").glob("*.toml")}
            return next((profiles[name] for name in names if name in profiles), None)
        names.append(fold(folder.name).removeprefix("track="))
    return None
