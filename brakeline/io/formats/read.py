"""Read any log that is not Parquet."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import Archive
from brakeline.io.formats.delimited import read_delimited
from brakeline.io.formats.isomme import read_isomme
from brakeline.io.formats.mdf import is_mdf, read_mdf
from brakeline.io.formats.names import MDF_SUFFIXES, belongs_to, is_log
from brakeline.io.formats.raw import RawLog, Wanted, read_limited, unreadable
from brakeline.io.formats.timeline import check_timeline, with_logged_at
from brakeline.io.formats.vbo import read_vbo
from brakeline.io.tracks.apply import apply_profile, profile_for
from brakeline.io.tracks.logger_table import LoggerTable, Names
from brakeline.io.tracks.profile import CHANNEL_UNITS, GEOGRAPHIC, Channel, TrackProfile
from brakeline.model.channels import DESCRIPTORS, NEEDED_CHANNELS

__all__ = ["belongs_to", "check_channels", "is_log", "read_log", "read_raw", "to_our_table"]


def read_log(
    path: Path,
    profile: TrackProfile | None,
    choose: Callable[[pa.Table], TrackProfile | None] | None = None,
) -> pa.Table:
    """In our names, units and frame. Raises Reject for bad content; an OSError may pass another time.

    `choose` is shown the log's own descriptors, such as its track, and has the last word on the profile.
    """
    given = profile or TrackProfile()
    wanted = Names((*CHANNEL_UNITS, *DESCRIPTORS, *given.source_columns))
    raw = read_raw(path, wanted.__contains__, given.channels)
    if choose and (chosen := choose(_with_header(raw, given))) is not profile:
        return read_log(path, chosen)
    return to_our_table(raw, given)


def to_our_table(raw: RawLog, profile: TrackProfile) -> pa.Table:
    table = _with_header(raw, profile)
    source = LoggerTable(table)
    profile = _with_standard_channels(raw, profile_for(source, profile, raw.standard))
    converted = check_channels(apply_profile(table, profile))
    if not converted.num_rows:
        raise unreadable("It has no samples. Export it again, or remove it.")
    time = profile.channels.get("time_s", Channel("time_s"))
    time_of_day = "hhmmss" in (time.unit, source.unit(str(time.column)))
    raw = raw if time_of_day else replace(raw, created_at=None)
    return with_logged_at(check_timeline(converted, time_of_day), raw, profile.time_zone)


def check_channels(table: pa.Table) -> pa.Table:
    if missing := [name for name in NEEDED_CHANNELS if name not in table.column_names]:
        message = f"It lacks {', '.join(missing)}. Run `brakeline inspect` on it to draft a track profile."
        raise Reject("missing_column", message)
    return table


def _with_standard_channels(raw: RawLog, profile: TrackProfile) -> TrackProfile:
    """The format's own channels serve where neither the profile nor a column of our name gives them."""
    source = LoggerTable(raw.table)
    has_metres = "vut_x_m" in profile.channels or source.has("vut_x_m")
    located = profile.frame.origin_latitude_deg is not None and not has_metres
    standard = {
        name: channel
        for name, channel in raw.standard.items()
        if not source.has(name) and (located or name not in GEOGRAPHIC)
    }
    # A format with time bases has one clock, whatever the track's text exports call theirs.
    clock = {name: channel for name, channel in raw.standard.items() if channel.column == "time_s"}
    return replace(profile, channels=standard | profile.channels | clock)


def _with_header(raw: RawLog, profile: TrackProfile) -> pa.Table:
    """A header entry counts if it has a descriptor's exact name, or the profile asks for it."""
    table, source = raw.table, LoggerTable(raw.table)
    asked = Names(profile.descriptors.values())
    entries = {
        name: value[:1000]
        for name, value in raw.header.items()
        if value and (name in DESCRIPTORS or name in asked)
    }
    if not table.num_columns:
        return pa.table({name: [value] for name, value in entries.items()})
    for name, value in entries.items():
        if not source.has(name):
            table = table.append_column(name, pa.repeat(value, table.num_rows))
    return table


def read_raw(path: Path, wanted: Wanted, mapped: Mapping[str, Channel]) -> RawLog:
    """The wanted columns as the file has them. `mapped` tells flags and headings from other channels."""
    if path.suffix.lower() == ".mme":
        return _from_folder(path, wanted, mapped)
    content = read_limited(path)
    if path.suffix.lower() == ".zip":
        return _from_zip(content, wanted, mapped)
    return _from_bytes(path.name, content, wanted, mapped)


def _from_bytes(name: str, content: bytes, wanted: Wanted, mapped: Mapping[str, Channel]) -> RawLog:
    if is_mdf(content):
        return read_mdf(content, wanted, mapped)
    if name.lower().endswith(MDF_SUFFIXES):
        raise unreadable("It does not begin as an MDF file does. Copy it again, or correct its suffix.")
    return read_vbo(content, wanted) if name.lower().endswith(".vbo") else read_delimited(content, wanted)


def _from_folder(mme: Path, wanted: Wanted, mapped: Mapping[str, Channel]) -> RawLog:
    beside = list(mme.parent.iterdir())
    below = [
        file
        for folder in beside
        if folder.name.lower() == "channel" and folder.is_dir()
        for file in folder.iterdir()
    ]
    files = {file.relative_to(mme.parent).as_posix(): file for file in (mme, *beside, *below)}
    left_bytes = limits.MAX_LOG_BYTES

    def read(name: str) -> bytes:
        nonlocal left_bytes
        content = read_limited(files[name], left_bytes)
        left_bytes -= len(content)
        return content

    return read_isomme(mme.name, files, read, wanted, mapped)


def _from_zip(content: bytes, wanted: Wanted, mapped: Mapping[str, Channel]) -> RawLog:
    archive = Archive(content, "The archive", limits.MAX_LOG_BYTES)
    names = [name for name in archive.names if not re.search(r"(^|/)(__MACOSX/|\._)", name)]
    logs = [name for name in names if name.lower().endswith(".mme")]
    logs = logs or [name for name in names if is_log(name) and not name.lower().endswith(".zip")]
    if len(logs) != 1:
        raise unreadable(f"The archive holds {len(logs)} logs. Pack one test in each zip, or unpack it.")
    if logs[0].lower().endswith(".mme"):
        return read_isomme(logs[0], names, archive.read, wanted, mapped)
    return _from_bytes(logs[0], archive.read(logs[0]), wanted, mapped)
