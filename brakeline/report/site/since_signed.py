"""What has changed in a vehicle's results since they were signed."""

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.messages import parts_json
from brakeline.model.tables.schema import CASE, NUMBER, PARTS, TEXT
from brakeline.report.diff.changes import change_rows, compare
from brakeline.report.tables import Tables
from brakeline.store.release import Release

_MESSAGES = ("before", "after", "cause")
_SCHEMA = dict.fromkeys(
    ("kind", *CASE, "run_id", *_MESSAGES, *(name + PARTS for name in _MESSAGES)), TEXT
) | {"test_speed_kph": NUMBER}


def changes_since_signed(tables: Tables, vehicle_id: str) -> pl.DataFrame:
    """List the runs, cases and scores that differ from those of the vehicle's last signatures."""
    changed = tables.rows_of("signatures", vehicle_id=vehicle_id).filter("latest", "changed_since_signed")
    rows = []
    for protocol, release_id in changed.select("protocol", "release_id").iter_rows():
        try:
            comparison = compare(Release(tables.release.folder, release_id), tables.release, vehicle_id)
        except BrakelineError:  # the page says that the signed release cannot be read
            continue
        for row in change_rows(comparison):
            if row["protocol"] == protocol:
                rows.append(row | {name + PARTS: parts_json(row[name]) for name in _MESSAGES})
    return tables.struck(pl.DataFrame([{name: row[name] for name in _SCHEMA} for row in rows], _SCHEMA))
