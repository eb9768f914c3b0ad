"""Compare the strategies for each protocol and system, or for each group of their vehicles."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import polars as pl

from brakeline.model.case import SYSTEMS
from brakeline.model.rounding import for_printing
from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.replays import STUDY_CASES, STUDY_EFFECTS, STUDY_VEHICLES
from brakeline.model.tables.schema import ASSESSMENT, Table
from brakeline.model.tables.study import (
    STUDY_COMPARISON,
    STUDY_EFFECT_SUMMARY,
    STUDY_FIRST_RUNS,
    STUDY_OUTLIERS,
    STUDY_SUMMARY,
    STUDY_SWEEP,
    STUDY_VERDICTS,
)
from brakeline.report.what_if.grouping import groups
from brakeline.report.what_if.listings import in_order
from brakeline.report.what_if.question import Question
from brakeline.report.what_if.replaying import REPLAYED_TABLES
from brakeline.study.advice import Advice, advise
from brakeline.study.counting import Frames, Record
from brakeline.study.places import place_changes, places
from brakeline.study.sampling import predicted_cases, sampled_scheme
from brakeline.study.savings import CostBasis, cost_basis
from brakeline.study.statistics import STUDY_TALLIES, study_queries
from brakeline.study.strategies import Strategy
from brakeline.study.summary import finish
from brakeline.study.tally import tally
from brakeline.study.verdict import Criteria

_ASSESSMENT = list(ASSESSMENT)
# The study's queries give a row for each year. A group's number takes the year's place, so that one
# pass serves any number of groups.
_GROUP_NUMBER = "fiscal_year"


class StudyComparison(NamedTuple):
    """The strategies for one protocol and system, over all the selected years."""

    protocol: str
    system: str
    group: Any  # the value of the question's `by` column
    years: list[int]
    verdict: Record  # the row of `study_verdicts`
    advice: Advice
    advice_in_words: Advice
    costs: CostBasis
    finished: list[Record]  # rows of `study_comparison`, on which the verdict rests, with their savings
    by_predata: list[Record]  # its rows for the vehicles with and without pre-data
    outliers: list[Record]  # rows of `study_outliers`
    first_runs: Record | None  # the row of `study_first_runs`
    strategies: list[Record]  # rows of `study_summary`, which include unfinished vehicles, with savings
    effects: list[Record]  # rows of `study_effect_summary`, in the same order
    sweep: list[Record]  # rows of `study_sweep`
    place_changes: list[Record]
    places: pl.DataFrame  # of each vehicle
    sampled: Record | None  # the scheme that samples the makers' predictions
    vehicles: pl.DataFrame  # rows of `study_vehicles`
    cases: pl.DataFrame  # rows of `study_cases`

    @property
    def shown(self) -> list[Record]:
        """Each strategy's figures over the finished vehicles, or over all if none is finished."""
        return self.finished or [
            effect | row for row, effect in zip(self.strategies, self.effects, strict=True)
        ]


def comparisons(
    tables: Frames, rules: RuleBook, question: Question, strategies: Mapping[str, Strategy]
) -> list[StudyComparison]:
    """Compare the strategies on selected vehicle-level tables. The best-founded subject comes first."""
    vehicles = tables[STUDY_VEHICLES.name]
    if question.by:
        members = groups(tables, question.by)
    else:
        members = vehicles.select(*ASSESSMENT, "system", group=pl.lit(0)).unique()
    members = members.with_columns(pl.col("group").rank("dense").cast(pl.Int64).fill_null(0).alias("number"))
    ranked = places(tables["totals"], tables[STUDY_EFFECTS.name], question.grades)
    compared: list[StudyComparison] = []
    for system in SYSTEMS:
        if not (own := members.filter(system=system)).is_empty():
            compared += _SystemStudy(tables, own, rules, question).comparisons(ranked, strategies)
    evidence = {
        (protocol, system): (-finished, -count)
        for protocol, system, finished, count in vehicles.group_by("protocol", "system")
        .agg(pl.col("ladders_finished").sum().cast(pl.Int64), pl.len().cast(pl.Int64))
        .rows()
    }
    return sorted(compared, key=lambda one: (evidence[one.protocol, one.system], one.protocol, one.system))


class _SystemStudy:
    """One system's study. The full effect spans both systems, and is shown for the vehicles of this one."""

    def __init__(self, tables: Frames, members: pl.DataFrame, rules: RuleBook, question: Question) -> None:
        self._members, self._question, self._system = members, question, members["system"][0]
        self._tables = {"runs": tables["runs"]}
        numbers = members.select(*ASSESSMENT, "number")
        for table in REPLAYED_TABLES:
            rows = tables[table.name]
            rows = rows.filter(system=self._system) if "system" in rows.columns else rows
            self._tables[table.name] = rows.join(numbers, _ASSESSMENT).with_columns(
                year="fiscal_year", fiscal_year="number"
            )
        criteria = Criteria(question.share_pct, question.min_vehicles)
        queries = study_queries(tally(self._tables, STUDY_TALLIES), self._tables, rules, criteria)
        self._summaries = finish(queries)
        self._predicted = predicted_cases(self._tables[STUDY_CASES.name], tables["cases"], rules)

    def comparisons(
        self, ranked: pl.DataFrame, strategies: Mapping[str, Strategy]
    ) -> Iterator[StudyComparison]:
        subjects = self._members.select("protocol", "number", "group").unique().sort("protocol", "number")
        for protocol, number, group in subjects.rows():
            subject = {"protocol": protocol, _GROUP_NUMBER: number}
            yield self._comparison(subject, group if self._question.by else None, ranked, strategies)

    def _comparison(
        self, subject: Record, group: Any, ranked: pl.DataFrame, strategies: Mapping[str, Strategy]
    ) -> StudyComparison:
        question = self._question
        vehicles, cases = (self._own_rows(table, subject) for table in (STUDY_VEHICLES, STUDY_CASES))
        (verdict,) = self._records(STUDY_VERDICTS, subject)
        costs = cost_basis(verdict, question.costs)
        compared = [row | for_printing(costs.saving(row)) for row in self._records(STUDY_COMPARISON, subject)]
        finished = [row for row in compared if row["predata"] is None]
        # Places are among all the protocol's vehicles. A group shows those of its own.
        own_places = ranked.filter(protocol=subject["protocol"])
        if question.by:
            own_places = own_places.join(vehicles, _ASSESSMENT, "semi", maintain_order="left")
        sampled = sampled_scheme(self._predicted.filter(**subject), vehicles, question.sample)
        years = dict(vehicles.select("vehicle_id", "fiscal_year").iter_rows())
        outliers = self._records(STUDY_OUTLIERS, subject)
        return StudyComparison(
            protocol=subject["protocol"],
            system=self._system,
            group=group,
            years=sorted(set(years.values())),
            verdict=verdict,
            advice=advise(verdict, finished, question.costs, question.share_pct, strategies),
            advice_in_words=advise(verdict, finished, question.costs, question.share_pct, strategies, True),
            costs=costs,
            finished=finished,
            by_predata=[row for row in compared if row["predata"]],
            outliers=[row | {"fiscal_year": years[row["vehicle_id"]]} for row in outliers],
            first_runs=next(iter(self._records(STUDY_FIRST_RUNS, subject)), None),
            strategies=[
                row | for_printing(costs.saving(row)) for row in self._records(STUDY_SUMMARY, subject)
            ],
            effects=self._records(STUDY_EFFECT_SUMMARY, subject),
            sweep=self._records(STUDY_SWEEP, subject),
            place_changes=in_order(place_changes(own_places)),
            places=own_places,
            sampled=sampled and for_printing(sampled | costs.saving(sampled)),
            vehicles=vehicles,
            cases=cases,
        )

    def _own_rows(self, table: Table, subject: Record) -> pl.DataFrame:
        rows = self._tables[table.name].filter(**subject)
        return rows.with_columns(fiscal_year="year").drop("year", "number")

    def _records(self, table: Table, subject: Record) -> list[Record]:
        return in_order(self._summaries[table.name].filter(**subject).drop(_GROUP_NUMBER))
