"""Replay assessments under the strategies, as rows of the vehicle-level tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import fsum
from typing import Any, NamedTuple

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
from brakeline.study.full_effect import Effect, departures, full_effect
from brakeline.study.sensitivity import order_effect, sweep
from brakeline.study.strategies import STRATEGIES, Strategy
from brakeline.study.tracks import main_tracks
from brakeline.study.trial import Trial, case_type, driven_cases, run_trial

Row = tuple[Any, ...]
Rows = dict[str, list[Row]]


class Terms(NamedTuple):
    """What a what-if may change. Without a threshold, each vehicle has that of its edition."""

    strategies: Mapping[str, Strategy] = STRATEGIES
    threshold_kph: float | None = None


def vehicle_tables(
    assessed: Sequence[Assessed], runs: pl.DataFrame, terms: Terms | None = None
) -> dict[str, pl.DataFrame]:
    """Replay assessments under every strategy, and give the study's vehicle-level tables."""
    rows: Rows = defaultdict(list)
    tracks = {(vehicle_id, protocol): track for vehicle_id, protocol, track in main_tracks(runs).iter_rows()}
    for one in assessed:
        if current := driven_cases(one):
            track = tracks[one.assessment.vehicle.vehicle_id, one.assessment.edition.protocol]
            _Replay(one, current, track, terms or Terms(), rows).add_rows()
    return {table.name: table.from_rows(rows[table.name]) for table in VEHICLE_TABLES}


class _Replay:
    """One assessment, with what its strategies have in common worked out once."""

    def __init__(
        self, assessed: Assessed, current: Mapping[Case, Settled], track: str, terms: Terms, rows: Rows
    ) -> None:
        assessment, scoring = assessed.assessment, assessed.assessment.scoring
        self.assessed, self.current, self.strategies, self.rows = assessed, current, terms.strategies, rows
        self.threshold_kph = scoring.retest_kph if terms.threshold_kph is None else terms.threshold_kph
        self.tolerated = scoring.tolerated_error_points
        self.inclusive = scoring.tolerance_inclusive
        self.unfinished = {case.system for case in open_cases(assessed)}
        self.weight = scoring.overall_weight
        self.who = (assessment.vehicle.vehicle_id, assessment.edition.protocol)
        self.when = (assessment.fiscal_year, track)
        self.labels = (assessed.points_basis, assessment.vehicle.simulated)
        self.types = {case: case_type(one, case in assessment.predata_kph) for case, one in current.items()}
        self.sides = {
            system: cases
            for system in SYSTEMS
            if (cases := [case for case in current if case.system == system])
        }

    def add_rows(self) -> None:
        """Add the assessment's rows to every table."""
        speed_rules = {strategy.speeds for strategy in self.strategies.values()}
        grids = {rule: rule(self.assessed) for rule in speed_rules}
        history = {case: self._history(case) for case in self.current}
        effects: dict[object, Effect] = {}
        for name, strategy in self.strategies.items():
            trial = run_trial(
                self.assessed, self.current, strategy, grids[strategy.speeds], self.threshold_kph
            )
            self._add_cases(name, trial, history)
            influence = trial.influence()
            for system in self.sides:
                self._add_side(name, trial, system, influence)
            key = (strategy.speeds, departures(trial))
            if key not in effects:
                effects[key] = full_effect(trial)
            self._add_effect(name, trial, effects[key])

    def _history(self, case: Case) -> Row:
        (used, deciding), predata_kph = self.current[case], self.assessed.assessment.predata_kph.get(case)
        assert deciding
        first = used[0]
        gap_kph = None if predata_kph is None else tidy(first.speed_reduction_kph - predata_kph)
        return (
            *(*self.when, self.types[case], first.outcome, first.reduction_rate, gap_kph),
            tidy(first.speed_reduction_kph - deciding.speed_reduction_kph),
            *(case.system not in self.unfinished, deciding.reduction_rate, len(used)),
        )

    def _add_cases(self, name: str, trial: Trial, history: Mapping[Case, Row]) -> None:
        results, inferred = self.assessed.results, trial.grid.inferred
        self.rows[STUDY_CASES.name] += [
            (
                *(*self.who, *case, name, *history[case], rate, runs, error and tidy(error)),
                *(rate == results[case].rate, case in inferred, *self.labels),
            )
            for case, (rate, runs, error) in trial.replayed.items()
        ]

    def _is_within(self, error: float) -> bool:
        return abs(error) <= self.tolerated if self.inclusive else abs(error) < self.tolerated

    def _add_side(self, name: str, trial: Trial, system: str, influence: Mapping[Case, float]) -> None:
        cases, results = self.sides[system], self.assessed.results
        replayed = [trial.replayed[case] for case in cases]
        unchanged = sum(one.rate == results[case].rate for case, one in zip(cases, replayed, strict=True))
        unpassed = sum(case.system == system for case in trial.grid.unpassed)
        runs_for_passed = unpassed * trial.strategy.runs_per_avoidance
        runs_current = sum(len(self.current[case].used) for case in cases)
        runs = sum(one.runs for one in replayed) + runs_for_passed
        error = tidy(fsum(one.error for one in replayed))
        weighted = None if self.weight is None else tidy(error * self.weight)
        taken = [case for case in cases if case in trial.taken]
        types = "".join(self.types[case] for case in cases)
        head = (*self.who, system, name, *self.when)
        self.rows[STUDY_VEHICLES.name].append(
            (
                *head,
                self.threshold_kph if trial.strategy.uses_threshold else None,
                *(len(cases), unchanged, runs_current, runs, runs_for_passed),
                *(error, weighted, self.tolerated, self.inclusive, self._is_within(error)),
                system not in self.unfinished,
                any(case in self.assessed.assessment.predata_kph for case in cases),
                *order_effect(trial, taken, influence, error),
                *map(types.count, CASE_TYPES),
                *self.labels,
            )
        )
        if trial.strategy.uses_threshold:
            self.rows[STUDY_THRESHOLDS.name] += [
                (*head, *point, runs_current, self.tolerated, self._is_within(point[-1]), *self.labels)
                for point in sweep(trial, taken, influence, runs, error)
            ]

    def _add_effect(self, name: str, trial: Trial, effect: Effect) -> None:
        direct = tidy(fsum(one.error for one in trial.replayed.values()))
        *errors, spared, missing = effect
        self.rows[STUDY_EFFECTS.name].append(
            (*self.who, name, *self.when, direct, *errors, spared, len(missing), *self.labels)
        )
        self.rows[STUDY_MISSING.name] += [
            (
                *self.who,
                *case,
                name,
                *self.when,
                reason,
                self.assessed.max_points.get(case, 0.0),
                *self.labels,
            )
            for case, reason in missing
        ]
