"""When each run and reject was first published. A logger's clock may be wrong, so `started_at` cannot tell.

It is kept with a release's state and not in its tables, which do not depend on the order of the jobs.
"""

from collections.abc import Mapping
from datetime import UTC, datetime

import polars as pl

from brakeline.model.tables.schema import MOMENT, TEXT
from brakeline.store.release import Release

ARRIVALS = "state/arrivals"
_RUN = {"vehicle_id": TEXT, "started_at": MOMENT, "run_id": TEXT}
# A run is the same in any file. A reject may have nothing but its file.
_IDENTITY = _RUN | {"source": TEXT, "reason": TEXT}
_IDENTIFIED_BY = {"runs": list(_RUN), "rejects": list(_IDENTITY)}


def arrivals(tables: Mapping[str, pl.DataFrame], parent: Release | None) -> pl.DataFrame:
    """List the runs and rejects of a new release. Those that its parent lacks arrive now."""
    present = pl.concat([tables[name].select(key) for name, key in _IDENTIFIED_BY.items()], how="diagonal")
    now = pl.lit(datetime.now(UTC)).cast(MOMENT)
    known = present.unique(maintain_order=True).join(
        _stored(parent), list(_IDENTITY), "left", nulls_equal=True, maintain_order="left"
    )
    return known.with_columns(pl.col("arrived_at").fill_null(now))


def with_arrival(rows: pl.DataFrame, table: str, release: Release) -> pl.DataFrame:
    """Add `arrived_at` to rows of `runs` or `rejects`. An older release gives its own time for all."""
    key = _IDENTIFIED_BY[table]
    known = _stored(release).filter(pl.col("reason").is_null() == (table == "runs"))
    published = pl.lit(datetime.fromisoformat(release.manifest["created_at"])).cast(MOMENT)
    rows = rows.join(known.select(*key, "arrived_at"), key, "left", nulls_equal=True, maintain_order="left")
    return rows.with_columns(pl.col("arrived_at").fill_null(published))


def _stored(release: Release | None) -> pl.DataFrame:
    if release is None or f"{ARRIVALS}.parquet" not in release.manifest["sizes_bytes"]:
        return pl.DataFrame(schema=_IDENTITY | {"arrived_at": MOMENT})
    return release.frame(ARRIVALS)
