"""The tables that a committee decides on: the verdicts, and the vehicles outside the tolerance."""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil
from typing import Any

import polars as pl

from brakeline.messages import joined
from brakeline.model.tables.replays import JUDGED, STUDY_CASES, STUDY_VEHICLES
from brakeline.model.tables.schema import ASSESSMENT, CASE, PARTS
from brakeline.model.tables.study import STUDY_VERDICTS
from brakeline.study.advice import advise
from brakeline.study.counting import Frames, Record
from brakeline.study.intervals import most_outside
from brakeline.study.noise import RetestNoise, retest_noise, unsteady_cases
from brakeline.study.savings import UNMEASURED, measured_paces
from brakeline.study.verdict import Criteria, decide

_GROUP = STUDY_VERDICTS.key
_GIVEN_COLUMNS = [name for name in STUDY_VERDICTS.columns if not name.endswith(PARTS)]


def verdicts(
    summary: pl.DataFrame, comparison: pl.DataFrame, tables: Frames, criteria: Criteria
) -> pl.DataFrame:
    """Give `study_verdicts`, with a row for each group of `study_summary`, finished vehicles or not."""
    finished: dict[tuple[Any, ...], list[Record]] = defaultdict(list)
    for row in comparison.filter(pl.col("predata").is_null()).iter_rows(named=True):
        finished[tuple(row[name] for name in _GROUP)].append(row)
    unsteady = unsteady_cases(tables[STUDY_CASES.name])
    paces = measured_paces(tables["runs"], tables[STUDY_VEHICLES.name])
    rows = []
    groups = summary.select(*_GROUP, "vehicles", "points_basis", "simulated").unique(list(_GROUP))
    for group in groups.iter_rows(named=True):
        compared = finished[tuple(group[name] for name in _GROUP)]
        record = group | _verdict_columns(compared, group["vehicles"], criteria)
        record |= _noise(unsteady, record)._asdict()
        record |= paces.get((group["protocol"], group["fiscal_year"]), UNMEASURED)._asdict()
        record["message"] = joined(advise(record, compared, share_pct=criteria.share_pct).sentences(), " ")
        rows.append([record[name] for name in _GIVEN_COLUMNS])
    return STUDY_VERDICTS.from_rows(rows)


def _verdict_columns(compared: Sequence[Record], all_vehicles: int, criteria: Criteria) -> Record:
    verdict = decide(compared, criteria)
    vehicles = compared[0]["vehicles"] if compared else 0
    limit_pct = None
    for row in compared:
        if row["strategy"] == verdict.recommended:
            limit_pct = ceil(100 * most_outside(vehicles - row["vehicles_within_tolerance"], vehicles))
    return verdict._asdict() | {
        "acceptable": ";".join(verdict.acceptable) or None,
        "outside_limit_pct": limit_pct,
        "vehicles": vehicles,
        "vehicles_left_out": all_vehicles - vehicles,
        "min_vehicles": criteria.min_vehicles,
    }


def _noise(unsteady: pl.DataFrame, verdict: Record) -> RetestNoise:
    cases = unsteady.filter(**{name: verdict[name] for name in _GROUP if verdict[name] is not None})
    if verdict["vehicles"]:
        return retest_noise(cases.filter("ladders_finished"), verdict["vehicles"])
    return retest_noise(cases, verdict["vehicles_left_out"], with_interval=False)


def with_standing(comparison: pl.DataFrame, judged: pl.DataFrame) -> pl.LazyFrame:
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
        cause=pl.when("inferred")
        .then(pl.lit("speed_dropped"))
        .when(pl.col("rate_strategy") == pl.col("rate_first"), runs_strategy=1)
        .then(pl.lit("first_run"))
        .otherwise(pl.lit("other_run"))
    )
