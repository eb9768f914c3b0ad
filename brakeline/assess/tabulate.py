"""Assessments as rows of `cases`, `scores`, `flags` and `next_runs`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import fsum
from typing import Any

import polars as pl

from brakeline.assess.audit import Flag, audit
from brakeline.assess.model import FROM_AEBS, Assessed
from brakeline.assess.next_runs import next_runs
from brakeline.model.case import Case
from brakeline.model.rounding import tidy
from brakeline.model.tables.scores import CASES, FLAGS, NEXT_RUNS, SCORES

Row = tuple[Any, ...]


def assessment_tables(
    assessed: Iterable[Assessed], doubts: Mapping[tuple[str, str], Sequence[Flag]]
) -> dict[str, pl.DataFrame]:
    """`doubts` holds further flags, by vehicle and protocol."""
    tables = (CASES, SCORES, FLAGS, NEXT_RUNS)
    rows: list[list[Row]] = [[] for _ in tables]
    for one in assessed:
        key = (one.assessment.vehicle.vehicle_id, one.assessment.edition.protocol)
        for collected, more in zip(rows, _rows(one, doubts.get(key, ())), strict=True):
            collected += more
    return {table.name: table.from_rows(collected) for table, collected in zip(tables, rows, strict=True)}


def _rows(assessed: Assessed, doubts: Sequence[Flag]) -> tuple[list[Row], ...]:
    assessment = assessed.assessment
    who = (assessment.vehicle.vehicle_id, assessment.edition.protocol)
    when = (assessment.fiscal_year, assessment.edition.edition)
    simulated, basis = assessment.vehicle.simulated, assessed.points_basis
    flags, due = list(dict.fromkeys([*audit(assessed), *doubts])), next_runs(assessed)
    flagged: dict[Case, set[str]] = defaultdict(set)
    for flag in flags:
        flagged[flag.case].add(flag.flag)

    cases = []
    sides: dict[tuple[str | None, str], list[tuple[float | None, float]]] = defaultdict(list)
    for case, result in assessed.results.items():
        worth = assessed.max_points.get(case, 0.0)
        sides[case.lighting, case.system].append((result.rate, worth))
        runs_used = 0 if result.basis == FROM_AEBS else len(result.used)
        found = (result.basis, runs_used, result.outcome, result.speed_reduction_kph, result.rate)
        earned = (assessment.predata_kph.get(case), worth * (result.rate or 0), worth, basis)
        names = ";".join(sorted(flagged[case])) if case in flagged else None
        cases.append((*who, *case, *when, *found, *earned, names, simulated))

    scores = []
    for side, parts in sides.items():
        points = tidy(fsum(worth * (rate or 0) for rate, worth in parts))
        earned_in_all = (assessment.first_run_on, points, tidy(fsum(worth for _, worth in parts)), basis)
        complete = all(rate is not None for rate, _ in parts)
        # FCWS cases may still be waiting on AEBS runs.
        finished = not any(step.case.lighting == side[0] and step.case.system <= side[1] for step in due)
        count = sum((flag.case.lighting, flag.case.system) == side for flag in flags)
        scores.append((*who, *side, *when, *earned_in_all, complete, finished, count, simulated, None, None))

    flag_rows = [(*who, *case, *when, name, message, simulated) for case, name, message in flags]
    due_rows = [
        (*who, *step.case, *when, n, step.attempt, step.reason, simulated) for n, step in enumerate(due, 1)
    ]
    return cases, scores, flag_rows, due_rows


def used_as(assessed: Iterable[Assessed], row_count: int) -> pl.Series:
    """For each row of the runs, its place among the runs that decided its case."""
    places: list[int | None] = [None] * row_count
    for one in assessed:
        for case in one.valid_runs:
            for place, run in enumerate(one.results[case].used, 1):
                places[run.row] = place
    return pl.Series("used_as", places, pl.Int64)
