"""Assess a published release again from its own tables, without the data folder."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import polars as pl

from brakeline.assess.cases import assess
from brakeline.assess.gather import assessments
from brakeline.assess.model import Assessed, CaseResult
from brakeline.assess.tabulate import assessment_tables
from brakeline.model.case import Case
from brakeline.model.tables import study
from brakeline.model.tables.health import HEALTH_SCORES, HEALTH_TABLES
from brakeline.model.tables.schema import ASSESSMENT
from brakeline.model.tables.scores import TOTALS
from brakeline.store.release import Release

_NAMES = [
    table.name
    for table in (TOTALS, *study.VEHICLE_TABLES, *study.PROGRAMME_TABLES)
    if table not in HEALTH_TABLES or table is HEALTH_SCORES
]


def current_tables(release: Release) -> dict[str, pl.DataFrame]:
    """Give `totals`, `health_scores` and the study's tables, with all of today's columns.

    A release from before the whole score was judged has them worked out from its runs, cases and rules.
    """
    if all(name in release.manifest["tables"] for name in _NAMES):
        published = {name: release.table(name) for name in _NAMES}
        if "judged_error" in published[study.STUDY_VEHICLES.name].columns:
            return published

    from brakeline.study.replay import vehicle_tables
    from brakeline.study.summary import programme_tables
    from brakeline.study.tally import tally

    tables = {name: release.table(name) for name in ("runs", "checks", "rejects", "cases", "scores")}
    assessed = assess_again(release, tables["runs"], tables["cases"])
    tables |= assessment_tables(assessed, {}) | vehicle_tables(assessed, tables["runs"])
    flags = release.table("flags").group_by(list(ASSESSMENT)).len("flags")
    tables[TOTALS.name] = tables[TOTALS.name].update(flags.cast({"flags": pl.Int64}), on=list(ASSESSMENT))
    tables |= programme_tables(tally(tables), tables, release.rules())
    return {name: tables[name] for name in _NAMES}


def assess_again(release: Release, runs: pl.DataFrame, cases: pl.DataFrame) -> list[Assessed]:
    """Give the assessments of published runs, with the pre-data, points and results published beside them."""
    predata: dict[str, dict[str, dict[Case, float]]] = defaultdict(lambda: defaultdict(dict))
    published: dict[tuple[str, str], dict[Case, dict[str, Any]]] = defaultdict(dict)
    for row in cases.iter_rows(named=True):
        case = Case._make(row[name] for name in Case._fields)
        published[row["vehicle_id"], row["protocol"]][case] = row
        if row["predata_kph"] is not None:
            predata[row["vehicle_id"]][row["protocol"]][case] = row["predata_kph"]
    found = []
    for assessment in assessments(runs, release.rules(), release.vehicles(), predata, {}):
        assessed, rows = (
            assess(assessment),
            published[assessment.vehicle.vehicle_id, assessment.edition.protocol],
        )
        basis = next((row["points_basis"] for row in rows.values()), assessed.points_basis)
        # A lighting without runs has no rows. Its points are the edition's, unless they were the user's.
        points = dict(assessed.max_points if basis == assessed.points_basis else {})
        points |= {case: row["max_points"] for case, row in rows.items()}
        # Where an earlier version decided a case otherwise, what it published stands.
        results = dict(assessed.results) | {
            case: CaseResult(row["basis"], row["reduction_rate"], row["outcome"], row["speed_reduction_kph"])
            for case, row in rows.items()
            if row["basis"] != assessed.result(case).basis
        }
        found.append(replace(assessed, results=results, max_points=points, points_basis=basis))
    return found
