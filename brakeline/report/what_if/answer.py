"""Answer a what-if from a published release, through the code that made its nightly tables."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import polars as pl

from brakeline.assess.cases import assess
from brakeline.assess.gather import assessments
from brakeline.assess.model import Assessed
from brakeline.model.case import SYSTEMS, Case
from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.schema import ASSESSMENT, CASE
from brakeline.model.tables.study import (
    STUDY_CASES,
    STUDY_EFFECT_SUMMARY,
    STUDY_EFFECTS,
    STUDY_SUMMARY,
    STUDY_SWEEP,
    STUDY_THRESHOLDS,
    STUDY_VEHICLES,
)
from brakeline.store.release import Release
from brakeline.study.replay import Terms, vehicle_tables
from brakeline.study.statistics import STUDY_TALLIES, study_queries
from brakeline.study.strategies import STRATEGIES
from brakeline.study.summary import finish
from brakeline.study.tally import tally
from brakeline.study.verdict import Verdict, judge

Record = dict[str, Any]
_ASSESSMENT = list(ASSESSMENT)
_SLACK_KPH = 1e-6  # covers binary noise; to replay one assessment too many does no harm


@dataclass(frozen=True)
class Question:
    """An empty tuple selects everything. None leaves a value to each vehicle's edition."""

    protocols: tuple[str, ...] = ()
    systems: tuple[str, ...] = ()
    years: tuple[int, ...] = ()
    tracks: tuple[str, ...] = ()
    strategies: tuple[str, ...] = ()
    threshold_kph: float | None = None
    tolerated_points: float | None = None
    share_pct: float = 100.0  # of vehicles, that must stay within the tolerated error
    min_vehicles: int = 10

    @property
    def filters(self) -> dict[str, tuple[Any, ...]]:
        columns = ("protocol", "system", "fiscal_year", "track", "strategy")
        values = (self.protocols, self.systems, self.years, self.tracks, self.strategies)
        return {column: chosen for column, chosen in zip(columns, values, strict=True) if chosen}


class Comparison(NamedTuple):
    """The strategies for one protocol and system, over all the selected years."""

    protocol: str
    system: str
    years: list[int]
    verdict: Verdict
    strategies: list[Record]  # rows of `study_summary`
    effects: list[Record]  # rows of `study_effect_summary`, in the same order
    sweep: list[Record]  # rows of `study_sweep`


class Answer(NamedTuple):
    comparisons: list[Comparison]
    notes: list[str]


def answer(release: Release, question: Question) -> Answer:
    read = (STUDY_CASES, STUDY_VEHICLES, STUDY_THRESHOLDS, STUDY_EFFECTS)
    published = {table.name: release.table(table.name) for table in read}
    tables = {name: _selected(frame, question) for name, frame in published.items()}
    notes = list(_notes(published[STUDY_VEHICLES.name], tables[STUDY_VEHICLES.name], question))
    if question.threshold_kph is not None:
        tables |= _at_threshold(release, tables, question, question.threshold_kph)
    if question.tolerated_points is not None:
        for name in (STUDY_VEHICLES.name, STUDY_THRESHOLDS.name):
            tables[name] = tables[name].with_columns(
                tolerated_points=pl.lit(float(question.tolerated_points))
            )
    rules = release.rules()
    comparisons = [one for system in SYSTEMS for one in _comparisons(tables, system, rules, question)]
    comparisons.sort(key=lambda one: (-one.strategies[0]["vehicles"], one.protocol, one.system))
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
    """`study_vehicles` and `study_effects` at another threshold. Rows that it cannot move are kept."""
    runs, cases = release.table("runs"), release.table("cases")
    moved = _moved(runs, cases, tables[STUDY_VEHICLES.name], threshold_kph)
    runs, cases = (frame.join(moved, on=_ASSESSMENT, how="semi") for frame in (runs, cases))
    strategies = {name: strategy for name, strategy in STRATEGIES.items() if strategy.uses_threshold}
    replayed = vehicle_tables(_assessed(release, runs, cases), runs, Terms(strategies, threshold_kph))
    merged = {}
    for table in (STUDY_VEHICLES, STUDY_EFFECTS):
        fresh = _selected(replayed[table.name], question)
        merged[table.name] = pl.concat([tables[table.name].join(fresh, on=table.key, how="anti"), fresh])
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


def _assessed(release: Release, runs: pl.DataFrame, cases: pl.DataFrame) -> list[Assessed]:
    """The assessments of published runs, with the pre-data and points that were published beside them."""
    predata: dict[str, dict[str, dict[Case, float]]] = defaultdict(lambda: defaultdict(dict))
    points: dict[tuple[str, str], dict[Case, float]] = defaultdict(dict)
    bases = {}
    columns = (*ASSESSMENT, "predata_kph", "max_points", "points_basis", *Case._fields)
    for vehicle_id, protocol, predata_kph, max_points, basis, *fields in cases.select(columns).iter_rows():
        case = Case(*fields)
        points[vehicle_id, protocol][case], bases[vehicle_id, protocol] = max_points, basis
        if predata_kph is not None:
            predata[vehicle_id][protocol][case] = predata_kph
    found = []
    for assessment in assessments(runs, release.rules(), release.vehicles(), predata, {}):
        key = (assessment.vehicle.vehicle_id, assessment.edition.protocol)
        found.append(replace(assess(assessment), max_points=points[key], points_basis=bases[key]))
    return found


def _comparisons(
    selected: dict[str, pl.DataFrame], system: str, rules: RuleBook, question: Question
) -> Iterator[Comparison]:
    tables = {name: _selected(frame, Question(systems=(system,))) for name, frame in selected.items()}
    vehicles = tables[STUDY_VEHICLES.name]
    # The full effect spans both systems. It is shown for the vehicles of this one.
    tables[STUDY_EFFECTS.name] = tables[STUDY_EFFECTS.name].join(vehicles, on=_ASSESSMENT, how="semi")
    found = finish(study_queries(tally(tables, STUDY_TALLIES), tables, rules))
    for protocol, years in vehicles.group_by("protocol").agg(pl.col("fiscal_year").unique().sort()).rows():
        strategies, effects, sweep = (
            _all_years(found[table.name], protocol)
            for table in (STUDY_SUMMARY, STUDY_EFFECT_SUMMARY, STUDY_SWEEP)
        )
        verdict = judge(strategies, question.share_pct, question.min_vehicles)
        yield Comparison(protocol, system, years, verdict, strategies, effects, sweep)


def _all_years(frame: pl.DataFrame, protocol: str) -> list[Record]:
    rows = frame.filter(pl.col("fiscal_year").is_null(), protocol=protocol).drop("fiscal_year").to_dicts()
    return sorted(rows, key=lambda row: list(STRATEGIES).index(row["strategy"]))
