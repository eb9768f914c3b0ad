"""Tell quickly what a log has and lacks, from its header and its first rows."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.formats.names import is_log
from brakeline.io.formats.parquet import read_parquet_pieces
from brakeline.io.formats.raw import RawLog
from brakeline.io.formats.read import Conversion, raw_pieces, wanted_by, with_header_entries
from brakeline.io.text import Names
from brakeline.io.tracks.apply import LOGGED_AT, apply_profile, mapped_channels, mapping_problems
from brakeline.io.tracks.fit import missing_channels, profile_for
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.profile import GEOGRAPHIC, TrackProfile
from brakeline.model.channels import DESCRIPTORS

_FIRST_BYTES, _FIRST_ROWS = 2**15, 100


@dataclass(frozen=True)
class Outline:
    """What the start of a log shows."""

    format: str
    channels: frozenset[str]  # ours that it gives, or that the profile means it to give
    missing_channels: list[str]  # needed ones; a log of the vehicle alone or the target alone lacks none
    descriptors: dict[str, object]  # those that it has a column or a header entry for, with the first value
    has_absolute_time: bool  # then it needs no started_at; unknown, and False, while there are problems
    problems: list[Reject]  # every line of the profile that does not fit the log


def outline(path: Path, profile: TrackProfile | None) -> Outline:
    """Outline a log of any format. Raises Reject if it cannot be read at all."""
    given = profile or TrackProfile()
    raw = _start_of(path, given)
    source = LoggerTable(with_header_entries(raw, given))
    fitted = profile_for(source, given, raw.standard)
    channels = set(mapped_channels(source, fitted))
    if fitted.frame.origin_latitude_deg is not None:
        channels |= {n.replace("latitude_deg", "x_m").replace("longitude_deg", "y_m") for n in channels}
    channels -= GEOGRAPHIC.keys()
    problems, has_absolute_time = mapping_problems(source, fitted), False
    if not problems:
        try:
            ours = Conversion(given).convert(raw) if is_log(path.name) else apply_profile(raw.table, given)
            has_absolute_time = LOGGED_AT in ours.schema.names
        except Reject as reject:
            problems.append(reject)
    descriptors = {}
    for name, column in ({name: name for name in DESCRIPTORS} | fitted.descriptors).items():
        if source.has(column):
            with suppress(Reject):  # two different columns of the name are among the problems
                descriptors[name] = _first_value(source.column(column))
    return Outline(
        raw.format, frozenset(channels), missing_channels(channels), descriptors, has_absolute_time, problems
    )


def _start_of(path: Path, profile: TrackProfile) -> RawLog:
    if is_log(path.name):
        return next(raw_pieces(path, wanted_by(profile), profile.all_channels, _FIRST_BYTES))
    wanted = Names([*profile.wanted_names, LOGGED_AT])
    return RawLog("Parquet", next(read_parquet_pieces(path, wanted, _FIRST_ROWS)))


def _first_value(column: pa.ChunkedArray) -> object:
    return next((value for value in column[:_FIRST_ROWS].to_pylist() if value not in (None, "")), None)
