"""The measured facts behind published runs."""

import polars as pl

from brakeline.model.tables.runs import RUNS
from brakeline.store.release import MEASUREMENTS, Release


def with_facts(release: Release, runs: pl.DataFrame) -> pl.DataFrame:
    """Rows of `runs`, in their order, each with all that was measured for it."""
    facts = release.frame(MEASUREMENTS, where=pl.col("source").is_in(runs["source"].unique().implode()))
    facts = facts.select(*RUNS.key, pl.exclude(runs.columns))
    joined = runs.join(facts, on=RUNS.key, how="left", nulls_equal=True, maintain_order="left")
    return joined.filter(pl.col("editions").list.contains(pl.col("edition")).fill_null(True))
