"""Count each run once: copies are set aside, and logs that contradict each other are all refused."""

from collections.abc import Mapping

import polars as pl

from brakeline.model.tables.schema import CASE, TEXT, message_columns, with_columns


def reject_where(
    rows: pl.DataFrame, where: pl.Expr, reason: str, cause: Mapping[str, pl.Expr]
) -> pl.DataFrame:
    """Give the chosen rows a reason, and the `message_columns` of its cause."""
    chosen = rows.select(where.fill_null(False)).to_series()
    if not chosen.any():
        return rows
    changes = {"reason": pl.lit(reason), **cause}
    return with_columns(rows, dict.fromkeys(changes, TEXT)).with_columns(
        pl.when(chosen).then(value).otherwise(name).alias(name) for name, value in changes.items()
    )


def without_repeats(rows: pl.DataFrame) -> pl.DataFrame:
    """Reject the second copy of a run or sheet row, and all versions of one that differ."""
    return _sheet_repeats(_log_repeats(rows))


def _log_repeats(rows: pl.DataFrame) -> pl.DataFrame:
    logged = pl.col("digest").is_not_null()
    moment = ["vehicle_id", "started_at"]
    if not rows.filter(logged).select(moment).is_duplicated().any():
        return rows
    run, content = [*moment, "run_id"], [*moment, "digest"]
    editions = pl.col("editions").list.join(";")  # a digest covers the span, which the edition sets
    rows = rows.sort("source", "run_id", "track").with_columns(
        # A run named after its file takes a new name with each copy, so there the name tells nothing.
        copy_name=pl.when(pl.col("named_by_file").any().over(content)).then(None).otherwise("run_id"),
        contested=pl.col("digest").drop_nulls().n_unique().over(*run, editions) > 1,
        first_log=pl.col("source").filter(logged).min().over(run),
        last_log=pl.col("source").filter(logged).max().over(run),
    )
    copy = [*content, "copy_name"]
    rival = pl.when(pl.col("source") == pl.col("first_log")).then("last_log").otherwise("first_log")
    cause = message_columns(
        "{rival} is a different log of the same run. Remove the wrong one, or give each its own run_id.",
        rival=rival,
    )
    rows = reject_where(rows, logged & pl.col("contested").any().over(copy), "conflict", cause)
    kept = pl.col("source").min().over(copy)
    cause = message_columns(
        "It is a copy of the run in {kept}, which is the one counted. Remove the copy.", kept=kept
    )
    is_copy = logged & ~pl.struct(*copy, editions).is_first_distinct()
    rows = reject_where(rows, is_copy, "duplicate", cause)
    return rows.drop("copy_name", "contested", "first_log", "last_log")


def _sheet_repeats(rows: pl.DataFrame) -> pl.DataFrame:
    attempt = [*CASE, "attempt"]
    usable = pl.col("attempt").is_not_null() & pl.col("reason").is_null()
    if not rows.filter(usable).select(attempt).is_duplicated().any():
        return rows
    rows = rows.sort("source", pl.col("place").str.len_chars(), "place").with_columns(usable=usable)
    attempt.append("usable")
    where = pl.format("{} {}", "source", "place")
    told = pl.struct("started_at", "outcome", "initial_speed_kph", "impact_speed_kph")
    cause = message_columns(
        "It repeats {kept}, which is the one counted. Remove it, or correct its attempt.",
        kept=where.first().over(attempt),
    )
    rows = reject_where(rows, pl.col("usable") & ~pl.struct(attempt).is_first_distinct(), "duplicate", cause)
    cause = message_columns(
        "Attempt {attempt} of this case is given with different results ({places}). "
        "Correct the attempt numbers.",
        attempt=pl.col("attempt"),
        places=where.head(4).str.join("; ").over(attempt),
    )
    is_contested = pl.col("usable") & (told.n_unique().over(attempt) > 1)
    return reject_where(rows, is_contested, "conflict", cause).drop("usable")
