"""Tallies: counts, integer sums, minima and maxima, which come out the same in any order of adding."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import polars as pl

from brakeline.model.tables.schema import POINTS_BASES

Record = dict[str, Any]  # one row of a table
Frames = Mapping[str, pl.DataFrame]
MICRO = 1_000_000  # points and rates are summed as whole millionths
SQUARED_STEPS = 10_000  # coarser steps for values that are squared, so that the sum stays in range


@dataclass(frozen=True)
class Tally:
    """A kind of tally. A column named `*_min` or `*_max` keeps that extreme. Others are summed."""

    name: str
    key: tuple[str, ...]
    items: Callable[[Frames], pl.LazyFrame]  # the rows to add up, from vehicle-level tables

    def add_up(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Combine the rows that have the same key."""
        values = [name for name in rows.collect_schema() if name not in self.key]
        return rows.group_by(self.key).agg(map(_combined, values))

    def with_totals(self, tallies: Frames, *over: str) -> pl.LazyFrame:
        """Add rows for all values of each of these columns together. The column is null in those rows."""
        tallied = tallies[self.name]
        copies = [
            tallied.lazy()
            .drop_nulls([name for name in over if name not in blanked])
            .with_columns(pl.lit(None, tallied.schema[name]).alias(name) for name in blanked)
            for count in range(len(over) + 1)
            for blanked in combinations(over, count)
        ]
        return self.add_up(pl.concat(copies))


def _combined(name: str) -> pl.Expr:
    column = pl.col(name)
    if name.endswith("_min"):
        return column.min()
    return column.max() if name.endswith("_max") else column.cast(pl.Int64).sum()


def millionths(value: pl.Expr) -> pl.Expr:
    """Give a value in whole millionths, so that its sum does not depend on the order of adding."""
    return (value * MICRO).round().cast(pl.Int64)


def steps(value: pl.Expr) -> pl.Expr:
    """Give a value in whole `SQUARED_STEPS`."""
    return (value * SQUARED_STEPS).round().cast(pl.Int64)


def min_and_max(*names: str) -> list[pl.Expr]:
    """Give each column twice, named so that a tally keeps its minimum and its maximum."""
    return [pl.col(name).alias(f"{name}_{end}") for name in names for end in ("min", "max")]


def ratio(part: str | pl.Expr, whole: str, scale: float = 1.0) -> pl.Expr:
    """Divide. The result is null, never NaN, where there is nothing to divide by."""
    top = pl.col(part) if isinstance(part, str) else part
    return pl.when(pl.col(whole) != 0).then(top * float(scale) / pl.col(whole))


def collect(queries: Iterable[tuple[str, Sequence[str], pl.LazyFrame]]) -> dict[str, pl.DataFrame]:
    """Run named queries together, each sorted by its key."""
    named = {name: query.sort(key) for name, key, query in queries}
    return dict(zip(named, pl.collect_all(named.values(), engine="in-memory"), strict=True))


ONE = pl.lit(1, pl.Int64)
SIMULATED_COUNT = pl.col("simulated").alias("simulated_rows")
LABEL_COUNTS = (SIMULATED_COUNT, *((pl.col("points_basis") == name).alias(name) for name in POINTS_BASES))
IS_SIMULATED = (pl.col("simulated_rows") > 0).alias("simulated")
LABELS = (
    IS_SIMULATED,
    pl.concat_str(
        [pl.when(pl.col(name) > 0).then(pl.lit(name)) for name in POINTS_BASES],
        separator=";",
        ignore_nulls=True,
    ).alias("points_basis"),
)
