"""The measured facts behind published runs."""

import polars as pl

from brakeline.model.channels import SITE_DESCRIPTORS
from brakeline.model.tables.runs import RUNS
from brakeline.store.release import MEASUREMENTS, Release


def with_facts(release: Release, runs: pl.DataFrame) -> pl.DataFrame:
    """Give rows of `runs`, in their order, each with all that was measured for it."""
    # A user's column may have the name of a fact.
    runs = runs.drop([column.name for column in release.user_columns().of(RUNS.name)], strict=False)
    facts = release.frame(MEASUREMENTS, where=pl.col("source").is_in(runs["source"].unique().implode()))
    # An older release has the site's conditions among its facts alone.
    runs = runs.drop(name for name in SITE_DESCRIPTORS if name in runs.columns and name in facts.columns)
    facts = facts.select(*RUNS.key, pl.exclude(runs.columns))
    joined = runs.join(facts, on=RUNS.key, how="left", nulls_equal=True, maintain_order="left")
    return joined.filter(pl.col("editions").list.contains(pl.col("edition")).fill_null(True))
