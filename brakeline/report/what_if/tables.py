"""Assess a published release again from its own tables, without the data folder."""

from collections import defaultdict
from collections.abc import Mapping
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
from brakeline.study.replay import vehicle_tables

_NAMES = [
    table.name
    for table in (TOTALS, *study.VEHICLE_TABLES, *study.PROGRAMME_TABLES)
    if table not in HEALTH_TABLES or table is HEALTH_SCORES
]
_NEWEST_COLUMN = "tolerance_inclusive"  # of `study_summary`

CaseRows = Mapping[Case, Mapping[str, Any]]  # one assessment's rows of `cases`


def current_tables(release: Release) -> dict[str, pl.DataFrame]:
    """Give `totals`, `health_scores` and the study's tables, with all of today's columns.

    An earlier release, which judged less than the whole score, has them worked out from its runs and rules.
    """
    if all(name in release.manifest["tables"] for name in _NAMES):
        published = {name: release.table(name) for name in _NAMES}
        if _NEWEST_COLUMN in published[study.STUDY_SUMMARY.name].columns:
            return published
    from brakeline.study.summary import programme_tables  # these two load scipy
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
    return [
        _as_published(assess(one), published[one.vehicle.vehicle_id, one.edition.protocol])
        for one in assessments(runs, release.rules(), release.vehicles(), predata, {})
    ]


def _as_published(assessed: Assessed, rows: CaseRows) -> Assessed:
    basis = next((row["points_basis"] for row in rows.values()), assessed.points_basis)
    # A lighting without runs has no rows. Its points are the edition's, unless they were the user's.
    points = dict(assessed.max_points) if basis == assessed.points_basis else {}
    results = dict(assessed.results)
    for case, row in rows.items():
        points[case] = row["max_points"]
        # Where an earlier version decided a case otherwise, what it published stands.
        if row["basis"] != assessed.result(case).basis:
            results[case] = CaseResult(
                row["basis"], row["reduction_rate"], row["outcome"], row["speed_reduction_kph"]
            )
    return replace(assessed, results=results, max_points=points, points_basis=basis)
