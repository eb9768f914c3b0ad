"""The track that an assessment is counted under."""

import polars as pl

from brakeline.model.tables.schema import ASSESSMENT

UNKNOWN_TRACK = "(unknown)"
TRACK = pl.col("track").fill_null(UNKNOWN_TRACK)


def main_tracks(runs: pl.DataFrame) -> pl.DataFrame:
    """Give, by vehicle and protocol, the track that has most of the runs. A tie goes to the first name."""
    return (
        runs.lazy()
        .group_by(*ASSESSMENT, "track")
        .len()
        .sort(pl.col("track").is_null(), -pl.col("len").cast(pl.Int64), "track")
        .unique(list(ASSESSMENT), keep="first")
        .select(*ASSESSMENT, TRACK)
        .collect()
    )
