"""The frame of measurements: a row for each run, sheet row, unusable file or notice, before any verdict.

Its columns are the stored facts of the registry. It always has those that any kind of row may have, and of
the others those that its runs gave. A release keeps it, so that a later job can judge and score the runs
again without reading their files.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import polars as pl

from brakeline.errors import Reject
from brakeline.io.notices import Notice
from brakeline.io.source import Source
from brakeline.messages import parts_json
from brakeline.model.facts import described
from brakeline.model.facts.fact import USER_PREFIX, FactRegistry
from brakeline.model.facts.registry import STORED_FACTS
from brakeline.model.tables.schema import MOMENT, TEXT, with_columns

# The `notice` of a row that only accounts for its file, which is used through another or is still
# being written. It is not published.
JOINED = "joined"

EXTENT = FactRegistry(described.RECORDING_EXTENT).schema
DESCRIBED = FactRegistry(described.DESCRIPTION).schema
# Every frame of measurements has these. The last are what a sheet row says of its result.
COLUMNS = STORED_FACTS.types(
    *DESCRIBED,
    *(fact.name for fact in described.ROW_KIND),
    *("variant", "outcome", "initial_speed_kph", "impact_speed_kph", "speed_reduction_kph"),
    *("reduction_rate", "warning_known", "warning_lead_s"),
)


def from_dicts(rows: Sequence[dict[str, Any]]) -> pl.DataFrame:
    """Make a frame of the facts that some row has. Raises UnknownFactError for any other name."""
    present: set[str] = set().union(*rows)
    users = sorted(name for name in present if name.startswith(USER_PREFIX))
    types = STORED_FACTS.types(*present.difference(users)) | dict.fromkeys(users, TEXT)
    columns = []
    for name in (*STORED_FACTS, *users):
        if name in present:
            columns.append(_series(name, [row.get(name) for row in rows], types[name]))
    if "message" in present and "message_parts" not in present:
        columns.append(pl.Series("message_parts", [parts_json(row.get("message")) for row in rows], TEXT))
    return pl.DataFrame(columns)


def _series(name: str, values: list[Any], dtype: pl.DataType) -> pl.Series:
    if name == "started_at":
        micros = [None if moment is None else round(moment.timestamp() * 1e6) for moment in values]
        return pl.Series(name, micros, pl.Int64).cast(MOMENT)
    if name == "runlog_rows":  # polars is slow to take lists
        return pl.Series(name, [";".join(keys) if keys else None for keys in values], TEXT).str.split(";")
    return pl.Series(name, values, dtype)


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
