"""Count each run once: copies are set aside, and logs that contradict each other are all refused."""

import polars as pl

from brakeline.model.tables.schema import CASE


def reject_where(rows: pl.DataFrame, where: pl.Expr, reason: str, message: pl.Expr) -> pl.DataFrame:
    """Give the chosen rows a reason and a message."""
    chosen = rows.select(where.fill_null(False)).to_series()
    if not chosen.any():
        return rows
    return rows.with_columns(
        reason=pl.when(chosen).then(pl.lit(reason)).otherwise("reason"),
        message=pl.when(chosen).then(message).otherwise("message"),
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
    message = pl.format(
        "{} is a different log of the same run. Remove the wrong one, or give each its own run_id.", rival
    )
    rows = reject_where(rows, logged & pl.col("contested").any().over(copy), "conflict", message)
    kept = pl.col("source").min().over(copy)
    message = pl.format("It is a copy of the run in {}, which is the one counted. Remove the copy.", kept)
    rows = reject_where(
        rows,
        logged & ~pl.struct(*copy, editions).is_first_distinct(),
        "duplicate",
        message,
    )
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
    message = pl.format(
        "It repeats {}, which is the one counted. Remove it, or correct its attempt.",
        where.first().over(attempt),
    )
    rows = reject_where(
        rows, pl.col("usable") & ~pl.struct(attempt).is_first_distinct(), "duplicate", message
    )
    message = pl.format(
        "Attempt {} of this case is given with different results ({}). Correct the attempt numbers.",
        "attempt",
        where.head(4).str.join("; ").over(attempt),
    )
    return reject_where(
        rows, pl.col("usable") & (told.n_unique().over(attempt) > 1), "conflict", message
    ).drop("usable")
