"""Which verdicts and scores differ between two releases."""

from collections.abc import Sequence

import polars as pl

from brakeline.model.tables.runs import RUNS
from brakeline.model.tables.schema import Table
from brakeline.model.tables.scores import SCORES
from brakeline.store.release import Release


def changed_verdicts(before: Release | None, after: Release) -> pl.DataFrame:
    compared = ("status", "failed_checks", "outcome", "reduction_rate")
    return _changes(before, after, RUNS, ("vehicle_id", "started_at", "run_id"), compared)


def changed_scores(before: Release | None, after: Release) -> pl.DataFrame:
    return _changes(before, after, SCORES, SCORES.key, ("points", "max_points", "points_basis", "complete"))


def _changes(
    before: Release | None, after: Release, table: Table, key: Sequence[str], compared: Sequence[str]
) -> pl.DataFrame:
    """The key, then `before` and `after` in words. A row that one side lacks is "absent" there."""

    def told(release: Release | None, side: str) -> pl.DataFrame:
        rows = release.table(table.name, [*key, *compared]) if release else table.from_rows([])
        words = [_in_words(name, table.schema[name]) for name in compared]
        return rows.select(*key, pl.concat_str(words, separator=" ", ignore_nulls=True).alias(side))

    old, new = told(before, "before"), told(after, "after")
    # Unchanged rows go first, so that rows which share a key are not paired with each other.
    gone, come = (
        one.join(other, left_on=one.columns, right_on=other.columns, how="anti", nulls_equal=True)
        for one, other in ((old, new), (new, old))
    )
    both = gone.join(come, on=list(key), how="full", coalesce=True, nulls_equal=True)
    return both.with_columns(pl.col("before", "after").fill_null("absent")).sort(key)


def _in_words(name: str, dtype: pl.DataType) -> pl.Expr:
    if dtype == pl.Boolean:
        return pl.when(~pl.col(name)).then(pl.lit(f"not {name}"))
    text = (pl.col(name).round(6) if dtype == pl.Float64 else pl.col(name)).cast(pl.String)
    return "of " + text if name == "max_points" else text
