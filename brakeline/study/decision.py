"""The tables that a committee decides on: the verdicts, and the vehicles outside the tolerance."""

from collections import defaultdict
from typing import Any

import polars as pl

from brakeline.model.tables.replays import JUDGED, STUDY_CASES, STUDY_VEHICLES
from brakeline.model.tables.schema import ASSESSMENT, CASE
from brakeline.model.tables.study import STUDY_VERDICTS
from brakeline.study.counting import Frames
from brakeline.study.verdict import Criteria, decide

_GROUP = STUDY_VERDICTS.key


def verdicts(summary: pl.DataFrame, comparison: pl.DataFrame, criteria: Criteria) -> pl.DataFrame:
    """Give `study_verdicts`, with a row for each group of `study_summary`, finished vehicles or not."""
    finished: dict[tuple[Any, ...], list[dict[str, Any]]] = defaultdict(list)
    for row in comparison.filter(pl.col("predata").is_null()).iter_rows(named=True):
        finished[tuple(row[name] for name in _GROUP)].append(row)
    rows = []
    groups = summary.select(*_GROUP, "vehicles", "points_basis", "simulated").unique(list(_GROUP))
    for group in groups.iter_rows(named=True):
        compared = finished[tuple(group[name] for name in _GROUP)]
        counted = compared[0]["vehicles"] if compared else 0
        verdict = decide(compared, group["vehicles"] - counted, criteria)
        record = (group | verdict._asdict()) | {
            "acceptable": ";".join(verdict.acceptable) or None,
            "vehicles": counted,
            "vehicles_left_out": group["vehicles"] - counted,
            "min_vehicles": criteria.min_vehicles,
            "message": " ".join(verdict.sentences),
        }
        rows.append([record[name] for name in STUDY_VERDICTS.columns])
    return STUDY_VERDICTS.from_rows(rows)


def with_verdicts(comparison: pl.DataFrame, judged: pl.DataFrame) -> pl.LazyFrame:
    """Mark the acceptable and the recommended strategies among the rows that cover all finished vehicles."""
    strategy, whole = pl.col("strategy"), pl.col("predata").is_null()
    chosen = judged.lazy().select(
        *_GROUP, names=pl.col("acceptable").fill_null("").str.split(";"), best="recommended"
    )
    return (
        comparison.lazy()
        .join(chosen, on=_GROUP, nulls_equal=True)
        .with_columns(
            acceptable=pl.when(whole).then(pl.col("names").list.contains(strategy)),
            recommended=pl.when(whole).then(strategy.eq_missing(pl.col("best"))),
        )
    )


def outliers(tables: Frames) -> pl.LazyFrame:
    """Give each changed case of the finished vehicles that are outside the tolerance, with its runs."""
    side = (*ASSESSMENT, "system", "strategy")
    outside = (
        tables[STUDY_VEHICLES.name]
        .lazy()
        .filter("ladders_finished", ~pl.col("within_tolerance"))
        .select(*side, "tolerated_points", "has_predata", *JUDGED, vehicle_error="score_error")
    )
    cases = tables[STUDY_CASES.name].lazy().filter(~pl.col("unchanged")).join(outside, on=side)
    in_order = pl.col("run_id", "reduction_rate").sort_by("used_as")
    runs = (
        tables["runs"]
        .lazy()
        .filter(pl.col("used_as").is_not_null())
        .join(outside, on=side[:-1], how="semi")
        .group_by(list(CASE))
        .agg(in_order.cast(pl.String).str.join("; "))
        .rename({"run_id": "run_ids", "reduction_rate": "run_rates"})
    )
    return cases.join(runs, on=list(CASE), nulls_equal=True).with_columns(
        cause=pl.when("inferred").then(pl.lit("speed_dropped")).otherwise(pl.lit("first_run"))
    )
