"""Turn assessments into rows of `cases`, `scores`, `totals`, `flags` and `next_runs`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import fsum
from typing import Any

import polars as pl

from brakeline.assess.audit import Flag, audit
from brakeline.assess.ladder import open_cases
from brakeline.assess.model import FROM_AEBS, Assessed, Side
from brakeline.assess.next_runs import NextRun, next_runs, rebedding_note
from brakeline.assess.outlook import outlooks
from brakeline.assess.points import corrected_points
from brakeline.model.case import BASE, Case
from brakeline.model.rounding import tidy
from brakeline.model.tables.schema import Table
from brakeline.model.tables.scores import CASES, FLAGS, NEXT_RUNS, SCORES, TOTALS, VEHICLE_TABLES

Row = tuple[Any, ...]
Record = dict[str, Any]


def assessment_tables(
    assessed: Iterable[Assessed], doubts: Mapping[tuple[str, str], Sequence[Flag]]
) -> dict[str, pl.DataFrame]:
    """Give the tables of some assessments. `doubts` holds further flags, by vehicle and protocol."""
    rows: dict[str, list[Row]] = defaultdict(list)
    for one in assessed:
        assessment = one.assessment
        doubted = doubts.get((assessment.vehicle.vehicle_id, assessment.edition.protocol), ())
        flags, due = list(dict.fromkeys([*audit(one), *doubted])), next_runs(one)
        for name, more in (_case_rows(one, flags, due) | _score_rows(one, flags, due)).items():
            rows[name] += more
    return {table.name: table.from_rows(rows[table.name]) for table in VEHICLE_TABLES}


def _case_rows(assessed: Assessed, flags: Sequence[Flag], due: Sequence[NextRun]) -> dict[str, list[Row]]:
    """Give an assessment's rows of `cases`, `flags` and `next_runs`, which all begin with a case."""
    assessment = assessed.assessment
    who = (assessment.vehicle.vehicle_id, assessment.edition.protocol)
    when = (assessment.fiscal_year, assessment.edition.edition)
    simulated = assessment.vehicle.simulated
    next_rows = []
    for priority, (case, attempt, reason, caution) in enumerate(due, 1):
        note = rebedding_note(assessment) if priority == 1 else None
        next_rows.append((*who, *case, *when, priority, attempt, reason, simulated, caution, note))
    return {
        CASES.name: [(*who, *case, *when, *rest, simulated) for case, *rest in _cases(assessed, flags)],
        FLAGS.name: [(*who, *case, *when, name, text, simulated) for case, name, text in flags],
        NEXT_RUNS.name: next_rows,
    }


def _score_rows(assessed: Assessed, flags: Sequence[Flag], due: Sequence[NextRun]) -> dict[str, list[Row]]:
    """Give an assessment's rows of `scores` and `totals`."""
    assessment = assessed.assessment
    shared = {
        "vehicle_id": assessment.vehicle.vehicle_id,
        "protocol": assessment.edition.protocol,
        "fiscal_year": assessment.fiscal_year,
        "edition": assessment.edition.edition,
        "first_run_on": assessment.first_run_on,
        "last_run_on": assessment.last_run_on,
        "points_basis": assessed.points_basis,
        "simulated": assessment.vehicle.simulated,
    }
    scores = _scores(assessed, flags, due)
    begun = [score for score in scores if score["lighting"] in assessment.lightings]
    return {
        SCORES.name: [_row(SCORES, shared | score) for score in begun],
        TOTALS.name: [_row(TOTALS, shared | _total(scores, flags))],
    }


def _row(table: Table, record: Record) -> Row:
    return tuple(map(record.get, table.columns))


def _cases(assessed: Assessed, flags: Sequence[Flag]) -> Iterator[Row]:
    flagged: dict[Case, set[str]] = defaultdict(set)
    for flag in flags:
        flagged[flag.case].add(flag.flag)
    for case, result in assessed.results.items():
        worth = assessed.max_points.get(case, 0.0)
        runs_used = 0 if result.basis == FROM_AEBS else len(result.used)
        yield (
            *(case, result.basis, runs_used, result.outcome, result.speed_reduction_kph, result.rate),
            *(assessed.assessment.predata_kph.get(case), worth * (result.rate or 0), worth),
            *(assessed.points_basis, ";".join(sorted(flagged[case])) if case in flagged else None),
        )


def _scores(assessed: Assessed, flags: Sequence[Flag], due: Sequence[NextRun]) -> list[Record]:
    """Give a score for every lighting and system of the edition, also for a lighting that has no run yet."""
    base = [case for ladder in assessed.assessment.edition.ladders.values() for case in ladder]
    parts: dict[Side, list[tuple[float | None, float]]] = defaultdict(list)
    for case in (*base, *(case for case in assessed.results if case.variant != BASE)):
        parts[case.side].append((assessed.result(case).rate, assessed.max_points.get(case, 0.0)))
    still_open = open_cases(assessed)
    scores = []
    for side, outlook in outlooks(assessed, still_open).items():
        lighting, system = side
        begun = lighting in assessed.assessment.lightings
        scores.append(
            outlook._asdict()
            | {
                "lighting": lighting,
                "system": system,
                "points": tidy(fsum(worth * (rate or 0) for rate, worth in parts[side])),
                "corrected_points": corrected_points(assessed, side) if begun else None,
                "max_points": tidy(fsum(worth for _, worth in parts[side])),
                "complete": all(rate is not None for rate, _ in parts[side]),
                # FCWS cases may still be waiting on AEBS runs.
                "finished": not any(
                    step.case.lighting == lighting and step.case.system <= system for step in due
                ),
                "ladders_finished": not any(case.side == side for case in still_open),
                "flags": sum(flag.case.side == side for flag in flags),
            }
        )
    return scores


def _total(scores: Sequence[Record], flags: Sequence[Flag]) -> Record:
    total: Record = {"flags": len(flags)}
    for name in ("points", "corrected_points", "max_points", "reachable_points"):
        values = [score[name] for score in scores]
        total[name] = None if None in values else tidy(fsum(values))
    for name in ("runs_left_min", "runs_left_max"):
        total[name] = sum(score[name] for score in scores)
    for name in ("complete", "finished", "ladders_finished"):
        total[name] = all(score[name] for score in scores)
    return total


def used_as(assessed: Iterable[Assessed], row_count: int) -> pl.Series:
    """Give, for each row of the runs, its place among the runs that decided its case."""
    places: list[int | None] = [None] * row_count
    for one in assessed:
        for case in one.valid_runs:
            for place, run in enumerate(one.results[case].used, 1):
                places[run.row] = place
    return pl.Series("used_as", places, pl.Int64)
