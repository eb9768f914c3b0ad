"""The study's vehicle-level tables under a what-if's terms. Only what the terms can move is replayed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from brakeline.assess.model import Assessed
from brakeline.assess.tabulate import assessment_tables, used_as
from brakeline.errors import BrakelineError
from brakeline.io.notices import collecting
from brakeline.io.sheets.points import read_points
from brakeline.messages import joined, message, term
from brakeline.model.tables.replays import STUDY_CASES, STUDY_EFFECTS, STUDY_THRESHOLDS, STUDY_VEHICLES
from brakeline.model.tables.schema import ASSESSMENT, CASE
from brakeline.report.what_if.other_rules import Reassessor, has_points_sheet, rules_with
from brakeline.report.what_if.question import Question
from brakeline.report.what_if.tables import assess_again
from brakeline.store.release import Release
from brakeline.study.counting import Frames
from brakeline.study.replay import ReplayTerms, vehicle_tables
from brakeline.study.strategies import STRATEGIES, Strategy

REPLAYED_TABLES = (STUDY_CASES, STUDY_VEHICLES, STUDY_THRESHOLDS, STUDY_EFFECTS)
_ASSESSMENT = list(ASSESSMENT)
_SLACK_KPH = 1e-6  # covers binary noise; to replay one assessment too many does no harm


class WhatIf:
    """A release's `tables` and `rules` as they would be under a question's terms, with `notes` on them."""

    def __init__(
        self, release: Release, published: Frames, question: Question, own: Mapping[str, Strategy]
    ) -> None:
        self._release, self._question = release, question
        self.tables, self.rules = dict(published), release.rules()
        self.notes: list[str] = []
        if question.points_file or question.rules_files:
            self._score_again(STRATEGIES | dict(own))
        else:
            if question.threshold_kph is not None:
                self._move_threshold(question.threshold_kph)
            if own:
                self._replay(*self._assessments(self.tables[STUDY_VEHICLES.name]), own)
        if question.tolerated_points is not None:
            self._set_tolerance(question.tolerated_points)

    def _assessments(self, rows: pl.DataFrame) -> tuple[list[Assessed], pl.DataFrame]:
        """Assess again the vehicles and protocols of these rows. Give their runs too."""
        runs, cases = (self.tables[name].join(rows, _ASSESSMENT, "semi") for name in ("runs", "cases"))
        return assess_again(self._release, runs, cases), runs

    def _replay(
        self, assessed: Sequence[Assessed], runs: pl.DataFrame, strategies: Mapping[str, Strategy]
    ) -> None:
        """Replay some assessments under some strategies, in place of the rows that they had."""
        chosen = self._question.strategies
        strategies = {name: one for name, one in strategies.items() if name in chosen or not chosen}
        fresh = vehicle_tables(assessed, runs, ReplayTerms(strategies, self._question.threshold_kph))
        replaced = fresh[STUDY_EFFECTS.name].select(STUDY_EFFECTS.key)
        for table in REPLAYED_TABLES:
            kept = self.tables[table.name].join(replaced, STUDY_EFFECTS.key, "anti")
            self.tables[table.name] = pl.concat([kept, fresh[table.name]], how="diagonal")

    def _score_again(self, strategies: Mapping[str, Strategy]) -> None:
        assessed, runs = self._assessments(self.tables["cases"])
        if self._question.rules_files:
            assessed = self._under_rules(assessed, self._question.rules_files)
        if self._question.points_file:
            assessed = self._with_points(assessed, self._question.points_file)
        scored = assessment_tables(assessed, {})
        self.tables |= {name: scored[name] for name in ("cases", "totals")}
        self.tables["runs"] = runs.with_columns(used_as(assessed, runs.height))
        self.tables |= {table.name: self.tables[table.name].clear() for table in REPLAYED_TABLES}
        self._replay(assessed, runs, strategies)

    def _under_rules(self, assessed: Sequence[Assessed], paths: Sequence[str]) -> list[Assessed]:
        files = ", ".join(paths)
        self.rules = rules_with(self.rules, {path: _read(path) for path in paths})
        reassessor = Reassessor(self.rules, files)
        after = [reassessor.reassess(one) for one in assessed]
        changed = [old for old, new in zip(assessed, after, strict=True) if old is not new]
        self.notes.append(
            message(
                "The rules of {files} are applied. Assessments whose rules they change: {count:,}.",
                files=files,
                count=len(changed),
            )
        )
        if not self._question.points_file and any(map(has_points_sheet, changed)):
            self.notes.append(
                message(
                    "The data folder's points sheet outranks points in rules. To replace it, give --points."
                )
            )
        return after

    def _with_points(self, assessed: Sequence[Assessed], path: str) -> list[Assessed]:
        with collecting() as notices:
            points = read_points(_read(path), path, self.rules)
        if not points:
            raise BrakelineError(message("{file} gives no points. Add a row for each case.", file=path))
        self.notes.append(
            message(
                "The user's points in {file} replace those of {protocols}. Cases that it leaves out "
                "earn nothing.",
                file=path,
                protocols=joined(term("protocol", protocol) for protocol in points),
            )
        )
        self.notes += [notice.message for notice in dict.fromkeys(notices)]
        scored = []
        for one in assessed:
            if (table := points.get(one.assessment.edition.protocol)) is not None:
                one = replace(one, max_points=table, points_basis="user")
            scored.append(one)
        return scored

    def _move_threshold(self, threshold_kph: float) -> None:
        strategies = {name: strategy for name, strategy in STRATEGIES.items() if strategy.uses_threshold}
        has_threshold = pl.col("threshold_kph").is_not_null()
        vehicles = self.tables[STUDY_VEHICLES.name]
        # A strategy that this installation lacks cannot be replayed, and must not pass for having been.
        unknown = set(vehicles.filter(has_threshold)["strategy"]) - set(strategies)
        for table in REPLAYED_TABLES:
            self.tables[table.name] = self.tables[table.name].filter(~pl.col("strategy").is_in(list(unknown)))
        swept = self.tables[STUDY_THRESHOLDS.name]
        self._replay(*self._assessments(self._moved_by(threshold_kph)), strategies)
        self.tables[STUDY_THRESHOLDS.name] = (
            swept  # it spans the thresholds, and is the same for all vehicles
        )
        self.tables[STUDY_VEHICLES.name] = self.tables[STUDY_VEHICLES.name].with_columns(
            threshold_kph=pl.when(has_threshold).then(float(threshold_kph))
        )

    def _moved_by(self, threshold_kph: float) -> pl.DataFrame:
        """Find the assessments with a run whose gap from pre-data lies between their threshold and this."""
        own, gap = pl.col("threshold_kph"), (pl.col("speed_reduction_kph") - pl.col("predata_kph")).abs()
        low, high = own.clip(None, threshold_kph) - _SLACK_KPH, own.clip(threshold_kph) + _SLACK_KPH
        thresholds = self.tables[STUDY_VEHICLES.name].select(*ASSESSMENT, own).drop_nulls().unique()
        return (
            self.tables["runs"]
            .select(*CASE, "speed_reduction_kph")
            .join(self.tables["cases"].select(*CASE, "predata_kph"), on=list(CASE), nulls_equal=True)
            .join(thresholds, on=_ASSESSMENT)
            .filter(gap.is_between(low, high))
        )

    def _set_tolerance(self, points: float) -> None:
        for name in (STUDY_VEHICLES.name, STUDY_THRESHOLDS.name):
            self.tables[name] = self.tables[name].with_columns(
                tolerated_points=pl.lit(float(points)),
                tolerance_inclusive=True,
                within_tolerance=pl.col("judged_error").abs() <= points,
            )


def _read(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise BrakelineError(
            message("{file} cannot be read: {cause}. Check its path.", file=path, cause=error.strerror)
        ) from None
