"""Replay assessments under the strategies, as rows of the vehicle-level tables."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from math import fsum
from typing import NamedTuple

import polars as pl

from brakeline.assess.ladder import open_cases
from brakeline.assess.model import Assessed, Settled
from brakeline.model.case import CASE_TYPES, SYSTEMS, Case
from brakeline.model.rounding import tidy
from brakeline.model.tables.replays import (
    STUDY_CASES,
    STUDY_EFFECTS,
    STUDY_MISSING,
    STUDY_THRESHOLDS,
    STUDY_VEHICLES,
)
from brakeline.model.tables.study import VEHICLE_TABLES
from brakeline.study.counting import Record
from brakeline.study.judging import Judge
from brakeline.study.sensitivity import extreme_orders, order_effect, other_orders, sweep
from brakeline.study.strategies import STRATEGIES, Strategy
from brakeline.study.tracks import main_tracks
from brakeline.study.trial import Trial, case_type, driven_cases, run_trial

Records = dict[str, list[Record]]  # by table
_CASE_FACTS = "case_facts"  # the columns of `study_cases` that no strategy changes
_CASE_NUMBER = "case_number"


class ReplayTerms(NamedTuple):
    """What a what-if may change. Without a threshold, each vehicle has that of its edition."""

    strategies: Mapping[str, Strategy] = STRATEGIES
    threshold_kph: float | None = None


class _CaseUnderStrategy(NamedTuple):
    """The other columns of `study_cases`, and the case's place among the facts."""

    case_number: int
    strategy: str
    rate_strategy: float
    runs_strategy: int
    score_error: float
    inferred: bool


def vehicle_tables(
    assessed: Sequence[Assessed], runs: pl.DataFrame, terms: ReplayTerms | None = None
) -> dict[str, pl.DataFrame]:
    """Replay assessments under every strategy, and give the study's vehicle-level tables."""
    records: Records = defaultdict(list)
    replayed_cases: list[_CaseUnderStrategy] = []
    tracks = {(vehicle_id, protocol): track for vehicle_id, protocol, track in main_tracks(runs).iter_rows()}
    for one in assessed:
        if current := driven_cases(one):
            track = tracks[one.assessment.vehicle.vehicle_id, one.assessment.edition.protocol]
            _Replay(one, current, track, records).add_rows(terms or ReplayTerms(), replayed_cases)
    tables = {table.name: pl.DataFrame(records[table.name], schema=table.schema) for table in VEHICLE_TABLES}
    if replayed_cases:
        tables[STUDY_CASES.name] = _study_cases(records[_CASE_FACTS], replayed_cases)
    return tables


def _study_cases(facts: Sequence[Record], replayed: Sequence[_CaseUnderStrategy]) -> pl.DataFrame:
    """Put each case's facts beside its results. This is by far the longest table, so it is joined late."""
    columns = dict(zip(_CaseUnderStrategy._fields, zip(*replayed, strict=True), strict=True))
    rows = pl.DataFrame(facts, schema=STUDY_CASES.schema)[list(columns.pop(_CASE_NUMBER))]
    rows = rows.with_columns(pl.Series(name, columns[name], STUDY_CASES.schema[name]) for name in columns)
    return rows.with_columns(unchanged=pl.col("rate_strategy") == pl.col("rate_current"))


class _Replay:
    """One assessment, with what its strategies have in common worked out once."""

    def __init__(
        self, assessed: Assessed, current: Mapping[Case, Settled], track: str, records: Records
    ) -> None:
        assessment = assessed.assessment
        self._assessed, self._current, self._records = assessed, current, records
        self._judge = Judge(assessed)
        self._unfinished = {case.system for case in open_cases(assessed)}
        self._types = {case: case_type(one, case in assessment.predata_kph) for case, one in current.items()}
        self._shared = {
            "vehicle_id": assessment.vehicle.vehicle_id,
            "protocol": assessment.edition.protocol,
            "fiscal_year": assessment.fiscal_year,
            "track": track,
            "points_basis": assessed.points_basis,
            "simulated": assessment.vehicle.simulated,
        }
        self._systems = {}
        for system in SYSTEMS:
            if cases := [case for case in current if case.system == system]:
                self._systems[system] = self._system_facts(system, cases)

    def add_rows(self, terms: ReplayTerms, replayed_cases: list[_CaseUnderStrategy]) -> None:
        """Add the assessment's rows to every table."""
        threshold_kph = terms.threshold_kph
        if threshold_kph is None:
            threshold_kph = self._assessed.assessment.scoring.retest_kph
        speed_rules = {strategy.speeds for strategy in terms.strategies.values()}
        grids = {rule: rule(self._assessed) for rule in speed_rules}
        first_number = len(self._records[_CASE_FACTS])
        self._records[_CASE_FACTS] += map(self._case_facts, self._current)
        for name, strategy in terms.strategies.items():
            trial = run_trial(self._assessed, self._current, strategy, grids[strategy.speeds], threshold_kph)
            for number, (case, (rate, runs, error)) in enumerate(trial.replayed.items(), first_number):
                inferred = case in trial.grid.inferred
                replayed_cases.append(
                    _CaseUnderStrategy(number, name, rate, runs, error and tidy(error), inferred)
                )
            self._add_systems(name, trial)
            self._add_full_effect(name, trial)
            if strategy.uses_threshold:
                self._add_thresholds(name, trial)

    def _case_facts(self, case: Case) -> Record:
        used, deciding = self._current[case]
        assert deciding
        first, predata_kph = used[0], self._assessed.assessment.predata_kph.get(case)
        return {
            **self._shared,
            **case._asdict(),
            "case_type": self._types[case],
            "first_outcome": first.outcome,
            "rate_first": first.reduction_rate,
            "rate_second": used[1].reduction_rate,
            "predata_gap_kph": None if predata_kph is None else tidy(first.speed_reduction_kph - predata_kph),
            "median_gap_kph": tidy(first.speed_reduction_kph - deciding.speed_reduction_kph),
            "ladders_finished": case.system not in self._unfinished,
            "rate_current": deciding.reduction_rate,
            "runs_current": len(used),
            "max_points": self._assessed.max_points.get(case, 0.0),
        }

    def _system_facts(self, system: str, cases: Sequence[Case]) -> Record:
        assessment = self._assessed.assessment
        types = Counter(self._types[case] for case in cases)
        return {
            **self._shared,
            "system": system,
            "cases": len(cases),
            "runs_current": sum(len(self._current[case].used) for case in cases),
            "tolerated_points": assessment.scoring.tolerated_error_points,
            "tolerance_inclusive": assessment.scoring.tolerance_inclusive,
            "ladders_finished": system not in self._unfinished,
            "has_predata": any(case in assessment.predata_kph for case in cases),
            **{f"type_{kind.lower()}": types[kind] for kind in CASE_TYPES},
        }

    def _add_systems(self, name: str, trial: Trial) -> None:
        orders, weight = other_orders(trial), self._assessed.assessment.scoring.overall_weight
        extremes = extreme_orders(trial, orders) if orders else []
        for system, facts in self._systems.items():
            judged = self._judge.judge(trial, system)
            in_other_orders = [self._judge.judge(other, system) for other in extremes]
            changed = sum(case.system == system for case in trial.changed_rates)
            self._records[STUDY_VEHICLES.name].append(
                {
                    **facts,
                    **judged._asdict(),
                    **order_effect(trial, orders, system)._asdict(),
                    "strategy": name,
                    "threshold_kph": trial.threshold_kph if trial.strategy.uses_threshold else None,
                    "cases_unchanged": facts["cases"] - changed,
                    "runs_strategy": trial.runs(system),
                    "runs_for_passed": trial.runs_for_passed(system),
                    "weighted_error": None if weight is None else tidy(judged.score_error * weight),
                    "order_judged_error": max(abs(one.judged_error) for one in (judged, *in_other_orders)),
                }
            )

    def _add_thresholds(self, name: str, trial: Trial) -> None:
        last, rows = None, []
        for threshold_kph, swept in sweep(trial):
            if swept is not last:
                last, rows = swept, [self._swept_row(name, swept, system) for system in self._systems]
            self._records[STUDY_THRESHOLDS.name] += [row | {"threshold_kph": threshold_kph} for row in rows]

    def _swept_row(self, name: str, trial: Trial, system: str) -> Record:
        judged = self._judge.judge(trial, system)._asdict()
        return {**self._systems[system], **judged, "strategy": name, "runs_strategy": trial.runs(system)}

    def _add_full_effect(self, name: str, trial: Trial) -> None:
        effect = self._judge.full_effect(trial)
        self._records[STUDY_EFFECTS.name].append(
            {
                **self._shared,
                **effect._asdict(),
                "strategy": name,
                "score_error": tidy(fsum(one.error for one in trial.replayed.values())),
                "cases_missing": len(effect.missing),
            }
        )
        for case, reason in effect.missing:
            points = self._assessed.max_points.get(case, 0.0)
            self._records[STUDY_MISSING.name].append(
                {**self._shared, **case._asdict(), "strategy": name, "reason": reason, "max_points": points}
            )
