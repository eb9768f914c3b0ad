"""Tell quickly what a log has and lacks, from its header and its first rows."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.formats.read import Conversion, read_start, with_header_entries
from brakeline.io.tracks.apply import LOGGED_AT, apply_profile, mapped_channels, mapping_problems
from brakeline.io.tracks.fit import missing_channels, profile_for
from brakeline.io.tracks.logger_table import LoggerTable
from brakeline.io.tracks.profile import TrackProfile
from brakeline.model.channels import DESCRIPTORS
from brakeline.prepare.logs import as_located, is_parquet

_FIRST_ROWS = 100


@dataclass(frozen=True)
class Outline:
    """What the start of a log shows."""

    format: str
    channels: frozenset[str]  # ours that it gives, or that the profile means it to give
    missing_channels: list[str]  # needed ones; a log of the vehicle alone or the target alone lacks none
    descriptors: dict[str, object]  # those that it has a column or a header entry for, with the first value
    has_absolute_time: bool  # then it needs no started_at; unknown, and False, while there are problems
    problems: list[Reject]  # every line of the profile that does not fit the log

    @property
    def is_targets_own(self) -> bool:
        """Whether it holds only the target."""
        return "target_x_m" in self.channels and "vut_x_m" not in self.channels


def outline(path: Path, profile: TrackProfile | None) -> Outline:
    """Outline a log of any format. Raises Reject if it cannot be read at all."""
    given = profile or TrackProfile()
    raw = read_start(path, given)
    source = LoggerTable(with_header_entries(raw, given))
    fitted = profile_for(source, given, raw.standard)
    channels = as_located(set(mapped_channels(source, fitted)), fitted)
    problems, has_absolute_time = mapping_problems(source, fitted), False
    if not problems:
        try:
            ours = apply_profile(raw.table, given) if is_parquet(path) else Conversion(given).convert(raw)
            has_absolute_time = LOGGED_AT in ours.schema.names
        except Reject as reject:
            problems.append(reject)
    return Outline(
        format=raw.format,
        channels=frozenset(channels),
        missing_channels=missing_channels(channels),
        descriptors=_first_descriptors(source, fitted),
        has_absolute_time=has_absolute_time,
        problems=problems,
    )


def _first_descriptors(source: LoggerTable, profile: TrackProfile) -> dict[str, object]:
    descriptors = {}
    for name, column in ({name: name for name in DESCRIPTORS} | profile.descriptors).items():
        if source.has(column):
            with suppress(Reject):  # two different columns of the name are among the problems
                descriptors[name] = _first_value(source.column(column))
    return descriptors


def _first_value(column: pa.ChunkedArray) -> object:
    return next((value for value in column[:_FIRST_ROWS].to_pylist() if value not in (None, "")), None)
