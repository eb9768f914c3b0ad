"""Group a table of runs into assessments. It takes published `runs` as well as freshly validated ones."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from brakeline.assess.model import Assessment, Run
from brakeline.model.case import FALSE_REACTION, Case, Points, Predata
from brakeline.model.rules.book import RuleBook
from brakeline.model.vehicle import Vehicle


def assessments(
    runs: pl.DataFrame, rules: RuleBook, vehicles: Mapping[str, Vehicle], predata: Predata, points: Points
) -> Iterator[Assessment]:
    """Give an assessment for each vehicle and protocol, with each case's runs in driving order."""
    ordered = (
        runs.with_row_index("row")
        .filter(pl.col("protocol") != FALSE_REACTION)
        .with_columns(started_us=pl.col("started_at").dt.epoch("us"), day=pl.col("started_at").dt.date())
        # Telemetry goes by time and sheets by attempt. Length before text puts run 9 before run 10.
        .sort("attempt", "started_us", pl.col("run_id").str.len_chars(), "run_id", "source")
    )
    heads = ordered.select("vehicle_id", "protocol", "edition", "day").iter_rows()
    cases = map(Case._make, ordered.select(Case._fields).iter_rows())
    results = map(Run._make, ordered.select(Run._fields).iter_rows())
    grouped: dict[tuple[str, str, str], dict[Case, list[Run]]] = {}
    days: dict[tuple[str, str, str], list[date]] = {}
    for head, case, run in zip(heads, cases, results, strict=True):
        key, day = head[:3], head[3]
        grouped.setdefault(key, {}).setdefault(case, []).append(run)
        days.setdefault(key, []).append(day)
    last_tested_on = dict(runs.group_by("vehicle_id").agg(pl.col("started_at").max().dt.date()).iter_rows())
    for key, by_case in grouped.items():
        vehicle_id, protocol, edition = key
        yield Assessment(
            vehicles[vehicle_id],
            rules.editions[protocol][edition],
            min(days[key]),
            by_case,
            predata.get(vehicle_id, {}).get(protocol, {}),
            points.get(protocol),
            last_run_on=max(days[key]),
            last_tested_on=last_tested_on[vehicle_id],
        )
