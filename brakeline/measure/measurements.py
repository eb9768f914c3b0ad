"""The frame of measurements: a row for each run, sheet row, unusable file or notice, before any verdict.

Beyond the columns here it has whichever facts its runs gave. A release keeps it, so that a later job
can judge and score the runs again without reading their files.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from brakeline.errors import Reject
from brakeline.io.notices import Notice
from brakeline.io.source import Source
from brakeline.messages import parts_json
from brakeline.model.channels import NUMBER_DESCRIPTORS, TEXT_DESCRIPTORS
from brakeline.model.tables.schema import COUNT, FLAG, MOMENT, NUMBER, TEXT, with_columns

# The `notice` of a row that only accounts for its file, which is used through another or is still
# being written. It is not published.
JOINED = "joined"

# What tells whether a recording must be read together with another. Every row of a recording has these.
EXTENT: dict[str, pl.DataType] = {
    "extent_holds": TEXT,  # `both`, `vehicle` or `target`
    "extent_absolute": FLAG,  # the times are seconds since 1970, and not the file's own
    "extent_from_s": NUMBER,
    "extent_to_s": NUMBER,
    "extent_from_x_m": NUMBER,
    "extent_to_x_m": NUMBER,
    "extent_track": TEXT,
    "extent_vehicle": TEXT,
    "extent_run": TEXT,  # this and the next are null unless they hold for the whole recording
    "extent_started_s": NUMBER,
}
DESCRIBED: dict[str, pl.DataType] = {
    "source": TEXT,
    "stamp": TEXT,
    **dict.fromkeys(TEXT_DESCRIPTORS, TEXT),
    "started_at": MOMENT,
    **dict.fromkeys(NUMBER_DESCRIPTORS, NUMBER),
    "named_by_file": FLAG,
    "digest": pl.UInt64(),
    "runlog_rows": pl.List(TEXT),  # the keys of those that it used
    "recording_offset_s": NUMBER,
    "recording_length_s": NUMBER,
    "approach_number": COUNT,
    "joined_sources": TEXT,
    "target_rate_hz": NUMBER,  # where the target was logged apart from the vehicle
    "clock_offset_s": NUMBER,  # likewise: how late its clock seems to be
    "wild_time_s": NUMBER,  # where a row of the run was left out for its wild time, on the run's own clock
    **EXTENT,
}
COLUMNS = DESCRIBED | {
    "variant": TEXT,
    "editions": pl.List(TEXT),  # those that the row was measured for; null for all
    "place": TEXT,
    "attempt": COUNT,
    "reason": TEXT,
    "notice": TEXT,  # its kind. Such a row is no run and no reject
    "message": TEXT,
    "message_parts": TEXT,
    "retry": FLAG,  # the read failed for a reason that may pass
    "outcome": TEXT,
    "initial_speed_kph": NUMBER,
    "impact_speed_kph": NUMBER,
    "speed_reduction_kph": NUMBER,
    "reduction_rate": NUMBER,
    "warning_known": FLAG,
    "warning_lead_s": NUMBER,
}


def from_dicts(rows: Sequence[dict[str, Any]]) -> pl.DataFrame:
    """Make a frame of the columns that some row has."""
    present = set().union(*rows)
    names = [name for name in COLUMNS if name in present]
    columns = [_series(name, [row.get(name) for row in rows]) for name in names]
    if "message" in present and "message_parts" not in present:
        columns.append(_series("message_parts", [parts_json(row.get("message")) for row in rows]))
    return pl.DataFrame(columns)


def _series(name: str, values: list[Any]) -> pl.Series:
    if name == "started_at":
        micros = [None if moment is None else round(moment.timestamp() * 1e6) for moment in values]
        return pl.Series(name, micros, pl.Int64).cast(MOMENT)
    if name == "runlog_rows":  # polars is slow to take lists
        return pl.Series(name, [";".join(keys) if keys else None for keys in values], TEXT).str.split(";")
    return pl.Series(name, values, COLUMNS[name])


def origin(source: Source) -> dict[str, Any]:
    """Give the columns that say which file a row is from."""
    return {"source": source.name, "stamp": source.stamp}


def rejected(reject: Reject) -> dict[str, Any]:
    """Give the columns that make a row a reject."""
    return {"reason": reject.reason, "message": reject.message}


def noted(notices: Iterable[Notice], stamps: Mapping[str, str]) -> pl.DataFrame:
    """Give each notice as a row. `stamps` are by source."""
    return from_dicts(
        [
            {"source": source, "stamp": stamps[source], "notice": kind, "message": message}
            for source, kind, message in dict.fromkeys(notices)
        ]
    )


def concat_measurements(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Put frames together, with all the columns that any has."""
    filled = [frame for frame in frames if frame.height]
    return with_columns(
        pl.concat(filled, how="diagonal", rechunk=True) if filled else pl.DataFrame(), COLUMNS
    )
