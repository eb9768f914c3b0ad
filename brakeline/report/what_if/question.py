"""What a what-if asks: a selection of vehicles and strategies, and the terms to judge them by."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from brakeline.study.sampling import SampleTerms
from brakeline.study.savings import Costs
from brakeline.study.verdict import MIN_VEHICLES


@dataclass(frozen=True)
class Question:
    """What to compare. An empty tuple selects everything, and None leaves a value to each edition."""

    protocols: tuple[str, ...] = ()
    systems: tuple[str, ...] = ()
    years: tuple[int, ...] = ()
    tracks: tuple[str, ...] = ()
    strategies: tuple[str, ...] = ()
    threshold_kph: float | None = None
    tolerated_points: float | None = None
    share_pct: float = 100.0  # of vehicles, that must stay within the tolerated error
    min_vehicles: int = MIN_VEHICLES
    by: str | None = None  # a column of `vehicles` or `runs`
    points_file: str | None = None
    rules_files: tuple[str, ...] = ()
    grades: Mapping[str, float] = field(default_factory=dict)  # each grade's least total score
    costs: Costs = field(default_factory=Costs)
    sample: SampleTerms = field(default_factory=SampleTerms)

    @property
    def filters(self) -> dict[str, tuple[Any, ...]]:
        """The selected values, by the column that holds them."""
        columns = ("protocol", "system", "fiscal_year", "track", "strategy")
        values = (self.protocols, self.systems, self.years, self.tracks, self.strategies)
        return {column: chosen for column, chosen in zip(columns, values, strict=True) if chosen}

    def selected(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Keep the selected rows of a table, by those of the columns that it has."""
        for column, chosen in self.filters.items():
            if column in rows.columns:
                rows = rows.filter(pl.col(column).is_in(chosen))
        return rows
