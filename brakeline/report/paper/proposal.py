"""What a paper examines: one strategy, on the vehicles that the verdict rests on."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from brakeline.messages import label, message
from brakeline.model.tables.schema import CASE
from brakeline.report.what_if.answer import Answer
from brakeline.report.what_if.comparison import StudyComparison
from brakeline.study.counting import Record


@dataclass(frozen=True)
class Proposal:
    """The best-founded comparison of an answer, and the strategy whose figures are drawn."""

    answer: Answer

    @property
    def comparison(self) -> StudyComparison:
        """The protocol and system that the paper is about."""
        return self.answer.comparisons[0]

    @cached_property
    def strategy(self) -> str:
        """The first that the user named, else the recommended one, else the official proposal."""
        shown = [row["strategy"] for row in self.comparison.shown]
        choices = (*self.answer.question.strategies, self.comparison.verdict["recommended"], *shown)
        return next(name for name in choices if name in shown)

    @cached_property
    def summary(self) -> Record:
        """The strategy's figures."""
        return next(row for row in self.comparison.shown if row["strategy"] == self.strategy)

    @cached_property
    def vehicles(self) -> pl.DataFrame:
        """Its rows of `study_vehicles`."""
        return self._counted(self.comparison.vehicles).sort("vehicle_id")

    @cached_property
    def cases(self) -> pl.DataFrame:
        """Its rows of `study_cases`."""
        return self._counted(self.comparison.cases).sort(list(CASE))

    @cached_property
    def threshold_kph(self) -> float | None:
        """The retest threshold, where the strategies that have one agree on it."""
        thresholds = self.comparison.vehicles["threshold_kph"].drop_nulls().unique()
        return thresholds[0] if len(thresholds) == 1 else None

    @cached_property
    def gaps(self) -> pl.DataFrame:
        """The cases of type C, by the size of their first run's gap from the pre-data."""
        size = pl.col("predata_gap_kph").abs()
        return (
            self.cases.filter(case_type="C")
            .with_columns(gap_size_kph=size, under_threshold=size < pl.lit(self.threshold_kph, pl.Float64))
            .sort(size, maintain_order=True)
        )

    @property
    def labels(self) -> list[str]:
        """What must be said wherever the figures are shown."""
        verdict = self.comparison.verdict
        labels: list[str] = [message("Simulated data")] if verdict["simulated"] else []
        return labels + [label("points_basis", basis) for basis in verdict["points_basis"].split(";")]

    def _counted(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.filter(strategy=self.strategy)
        return rows.filter("ladders_finished") if self.comparison.finished else rows
