"""Answer a what-if from a published release, through the code that made its nightly tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from brakeline.model.case import SYSTEMS
from brakeline.model.rounding import for_printing
from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.replays import STUDY_CASES, STUDY_EFFECTS, STUDY_THRESHOLDS, STUDY_VEHICLES
from brakeline.model.tables.schema import ASSESSMENT, CASE, Table
from brakeline.model.tables.study import (
    STUDY_COMPARISON,
    STUDY_EFFECT_SUMMARY,
    STUDY_FIRST_RUNS,
    STUDY_OUTLIERS,
    STUDY_SUMMARY,
    STUDY_SWEEP,
)
from brakeline.report.what_if.tables import assess_again, current_tables
from brakeline.store.release import Release
from brakeline.study.intervals import MIN_VEHICLES
from brakeline.study.replay import ReplayTerms, vehicle_tables
from brakeline.study.statistics import STUDY_TALLIES, study_queries
from brakeline.study.strategies import STRATEGIES
from brakeline.study.summary import finish
from brakeline.study.tally import tally
from brakeline.study.verdict import Criteria, Verdict, decide

Record = dict[str, Any]
_ASSESSMENT = list(ASSESSMENT)
_SLACK_KPH = 1e-6  # covers binary noise; to replay one assessment too many does no harm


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

    @property
    def filters(self) -> dict[str, tuple[Any, ...]]:
        """The selected values, by the column that holds them."""
        columns = ("protocol", "system", "fiscal_year", "track", "strategy")
        values = (self.protocols, self.systems, self.years, self.tracks, self.strategies)
        return {column: chosen for column, chosen in zip(columns, values, strict=True) if chosen}


class Comparison(NamedTuple):
    """The strategies for one protocol and system, over all the selected years."""

    protocol: str
    system: str
    years: list[int]
    verdict: Verdict
    vehicles_left_out: int
    finished: list[Record]  # rows of `study_comparison`, on which the verdict rests
    by_predata: list[Record]  # its rows for the vehicles with and without pre-data
    outliers: list[Record]  # rows of `study_outliers`
    first_runs: Record | None  # the row of `study_first_runs`
    strategies: list[Record]  # rows of `study_summary`, which include unfinished vehicles
    effects: list[Record]  # rows of `study_effect_summary`, in the same order
    sweep: list[Record]  # rows of `study_sweep`


class Answer(NamedTuple):
    """A comparison for each protocol and system, and notes on the selection."""

    comparisons: list[Comparison]
    notes: list[str]


def answer(release: Release, question: Question) -> Answer:
    """Compare the strategies on a release's vehicles, under the question's selection and terms."""
    read = (STUDY_CASES, STUDY_VEHICLES, STUDY_THRESHOLDS, STUDY_EFFECTS)
    published = current_tables(release)
    tables = {table.name: _selected(published[table.name], question) for table in read}
    tables["runs"] = release.table("runs")
    notes = list(_notes(published[STUDY_VEHICLES.name], tables[STUDY_VEHICLES.name], question))
    if question.threshold_kph is not None:
        tables |= _at_threshold(release, tables, question, question.threshold_kph)
    if question.tolerated_points is not None:
        for name in (STUDY_VEHICLES.name, STUDY_THRESHOLDS.name):
            tables[name] = tables[name].with_columns(
                tolerated_points=pl.lit(float(question.tolerated_points)),
                tolerance_inclusive=True,
                within_tolerance=pl.col("judged_error").abs() <= question.tolerated_points,
            )
    rules = release.rules()
    comparisons = [one for system in SYSTEMS for one in _comparisons(tables, system, rules, question)]
    comparisons.sort(
        key=lambda one: (
            one.vehicles_left_out - one.strategies[0]["vehicles"],
            -one.vehicles_left_out,
            one.protocol,
            one.system,
        )
    )
    return Answer(comparisons, notes)


def _selected(frame: pl.DataFrame, question: Question) -> pl.DataFrame:
    filters = question.filters.items()
    return frame.filter(
        True, *(pl.col(name).is_in(chosen) for name, chosen in filters if name in frame.columns)
    )


def _notes(published: pl.DataFrame, selected: pl.DataFrame, question: Question) -> Iterator[str]:
    if published.is_empty():
        yield "There is nothing to replay: no published assessment has a driven median-of-three case."
        return
    if selected.is_empty():
        yield "No vehicle matches the selection, so there is nothing to compare."
    for column, chosen in question.filters.items():
        known, word = published[column].unique().sort().to_list(), column.replace("_", " ")
        absent = [value for value in chosen if value not in known]
        # A range of years may rightly reach beyond the data.
        if absent and (column != "fiscal_year" or selected.is_empty()):
            yield f"The study has no {word} {_listed(absent)}. It has {_listed(known)}."
    if selected.is_empty():
        yield "Only editions that take the median of three can be replayed."


def _listed(values: list[Any]) -> str:
    return ", ".join(map(repr, values))


def _at_threshold(
    release: Release, tables: dict[str, pl.DataFrame], question: Question, threshold_kph: float
) -> dict[str, pl.DataFrame]:
    """Replay the vehicle-level tables at another threshold. Rows that it cannot move are kept."""
    runs, cases = tables["runs"], release.table("cases")
    moved = _moved(runs, cases, tables[STUDY_VEHICLES.name], threshold_kph)
    runs, cases = (frame.join(moved, on=_ASSESSMENT, how="semi") for frame in (runs, cases))
    strategies = {name: strategy for name, strategy in STRATEGIES.items() if strategy.uses_threshold}
    replayed = vehicle_tables(
        assess_again(release, runs, cases), runs, ReplayTerms(strategies, threshold_kph)
    )
    merged = {}
    for table in (STUDY_CASES, STUDY_VEHICLES, STUDY_EFFECTS):
        fresh = _selected(replayed[table.name], question)
        kept = tables[table.name].join(fresh, on=table.key, how="anti", nulls_equal=True)
        merged[table.name] = pl.concat([kept, fresh])
    merged[STUDY_VEHICLES.name] = merged[STUDY_VEHICLES.name].with_columns(
        threshold_kph=pl.when(pl.col("threshold_kph").is_not_null()).then(float(threshold_kph))
    )
    return merged


def _moved(
    runs: pl.DataFrame, cases: pl.DataFrame, vehicles: pl.DataFrame, threshold_kph: float
) -> pl.DataFrame:
    """Assessments in which a run's gap from pre-data lies between their own threshold and this one."""
    own, gap = pl.col("threshold_kph"), (pl.col("speed_reduction_kph") - pl.col("predata_kph")).abs()
    low, high = own.clip(None, threshold_kph) - _SLACK_KPH, own.clip(threshold_kph) + _SLACK_KPH
    return (
        runs.select(*CASE, "speed_reduction_kph")
        .join(cases.select(*CASE, "predata_kph"), on=list(CASE), nulls_equal=True)
        .join(vehicles.select(*ASSESSMENT, own).drop_nulls().unique(), on=_ASSESSMENT)
        .filter(gap.is_between(low, high))
        .select(_ASSESSMENT)
    )


def _comparisons(
    selected: dict[str, pl.DataFrame], system: str, rules: RuleBook, question: Question
) -> Iterator[Comparison]:
    tables = {name: _selected(frame, Question(systems=(system,))) for name, frame in selected.items()}
    vehicles = tables[STUDY_VEHICLES.name]
    # The full effect spans both systems. It is shown for the vehicles of this one.
    tables[STUDY_EFFECTS.name] = tables[STUDY_EFFECTS.name].join(vehicles, on=_ASSESSMENT, how="semi")
    criteria = Criteria(question.share_pct, question.min_vehicles)
    found = finish(study_queries(tally(tables, STUDY_TALLIES), tables, rules, criteria))

    def all_years(table: Table, protocol: str) -> list[Record]:
        rows = (
            found[table.name].filter(pl.col("fiscal_year").is_null(), protocol=protocol).drop("fiscal_year")
        )
        return _by_strategy(rows) if "strategy" in table.columns else list(map(for_printing, rows.to_dicts()))

    for protocol, years in vehicles.group_by("protocol").agg(pl.col("fiscal_year").unique().sort()).rows():
        strategies, compared = all_years(STUDY_SUMMARY, protocol), all_years(STUDY_COMPARISON, protocol)
        finished = [row for row in compared if row["predata"] is None]
        left_out = strategies[0]["vehicles"] - (finished[0]["vehicles"] if finished else 0)
        yield Comparison(
            protocol=protocol,
            system=system,
            years=years,
            verdict=decide(finished, left_out, criteria),
            vehicles_left_out=left_out,
            finished=finished,
            by_predata=[row for row in compared if row["predata"]],
            outliers=_by_strategy(found[STUDY_OUTLIERS.name].filter(protocol=protocol)),
            first_runs=next(iter(all_years(STUDY_FIRST_RUNS, protocol)), None),
            strategies=strategies,
            effects=all_years(STUDY_EFFECT_SUMMARY, protocol),
            sweep=all_years(STUDY_SWEEP, protocol),
        )


def _by_strategy(rows: pl.DataFrame) -> list[Record]:
    return sorted(map(for_printing, rows.to_dicts()), key=lambda row: list(STRATEGIES).index(row["strategy"]))
