"""Refuse the runs that share a run-log row only because Excel turned its id into a date."""

import polars as pl

from brakeline.io.sheets.runlog_rows import READING_MARK
from brakeline.model.tables.schema import message_columns


def without_doubtful_ids(measurements: pl.DataFrame) -> pl.DataFrame:
    """Reject as `ambiguous` the runs that took one row in different ways, such as 1-2 and 2-1 for `2-Jan`.

    Each log is read alone, so only now does it show that the row fits two of them.
    """
    if "runlog_rows" not in measurements.columns:
        return measurements
    keys = measurements["runlog_rows"].explode().drop_nulls().unique().to_frame("key")
    written = pl.col("key").str.split(READING_MARK).list.first()
    contested = keys.filter(pl.len().over(written) > 1)["key"].to_list()
    if not contested:
        return measurements
    is_doubtful = pl.col("runlog_rows").list.eval(pl.element().is_in(contested)).list.any()
    cause = message_columns(
        "Excel has turned an id in the run log into a date, which fits both the run {run_id} and another, as "
        "2-Jan fits 1-2 and 2-1. Format the column as text, and type the id again.",
        run_id=pl.col("run_id"),
    )
    return measurements.with_columns(
        pl.when(is_doubtful & pl.col("reason").is_null()).then(value).otherwise(name).alias(name)
        for name, value in ({"reason": pl.lit("ambiguous")} | cause).items()
    )
