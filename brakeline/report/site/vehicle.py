"""The data of one vehicle's page and of its runs' pages."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from brakeline.io.sheets.reviews import row_to_paste
from brakeline.model.rules.values import ground_message
from brakeline.report.explain.story import RunExplanation, run_stories
from brakeline.report.site.names import workbook_path
from brakeline.report.site.payload import Packed, Payload, packed_by
from brakeline.report.site.sentences import japanese_of
from brakeline.report.site.since_signed import changes_since_signed
from brakeline.report.tables import Tables
from brakeline.report.wording import with_shown_points

SHOWN_TABLES = (
    "totals",
    "scores",
    "reviews",
    "signatures",
    "cases",
    "runs",
    "checks",
    "flags",
    "next_runs",
    "rejects",
    "false_reaction_runs",
    "false_reaction_verdicts",
)
_VEHICLES_AT_ONCE = 100  # polars is quick in bulk, but the explanations are large


def vehicle_payloads(
    tables: Tables, vehicle_ids: Sequence[str], trace_files: Mapping[str, str]
) -> Iterator[Payload]:
    """Give each vehicle's data. `trace_files` names, by run key, the file of each run that has a trace."""
    for first in range(0, len(vehicle_ids), _VEHICLES_AT_ONCE):
        some = vehicle_ids[first : first + _VEHICLES_AT_ONCE]
        is_wanted = pl.col("vehicle_id").is_in(some)
        stories = run_stories(
            tables.release, tables.stored_runs.filter(is_wanted), tables.rules, tables.vehicles
        )
        by_key = {story.run["key"]: story for story in stories}
        frames = {name: tables[name].filter(is_wanted) for name in SHOWN_TABLES}
        frames |= {name: with_shown_points(frames[name]) for name in ("totals", "scores")}
        whole = {name: packed_by(frame, "vehicle_id") for name, frame in frames.items()}
        for vehicle_id in some:
            own = {name: parts[vehicle_id] for name, parts in whole.items()}
            yield _payload(tables, vehicle_id, own, by_key, trace_files)


def _payload(
    tables: Tables,
    vehicle_id: str,
    own: dict[str, Packed],
    stories: Mapping[str, RunExplanation],
    trace_files: Mapping[str, str],
) -> Payload:
    def values(name: str, column: str) -> list[Any]:
        index = own[name]["columns"].index(column)
        return [row[index] for row in own[name]["rows"]]

    shared: dict[tuple[Any, ...], int] = {}
    explained = {key: _explained(stories[key], shared, trace_files.get(key)) for key in values("runs", "key")}
    if tables.only is None:
        for key, one in explained.items():
            one["review_row"] = list(row_to_paste(stories[key].run).values())
    shared_checks = []
    for *check, clause in shared:
        shown = tables.without_others(clause)
        shared_checks.append((*check, clause if shown == clause else shown))
    protocols = dict.fromkeys(values("scores", "protocol"))
    return {
        **own,
        "workbooks": [[protocol, workbook_path(vehicle_id, protocol)] for protocol in protocols],
        "since_signed": changes_since_signed(tables, vehicle_id)
        if any(values("signatures", "changed_since_signed"))
        else [],
        "stories": explained,
        "shared_checks": shared_checks,
        "japanese": japanese_of(ground_message(check[-1]) for check in shared_checks),
    }


def _explained(
    story: RunExplanation, shared: dict[tuple[Any, ...], int], trace_file: str | None
) -> dict[str, Any]:
    """Pack a run's events and checks. What a check shares with other runs is an index into `shared`."""
    scenario = story.edition.scenarios.get(story.run["scenario"])
    checks = []
    for one in story.checks:
        common = (one.check, one.verdict, one.low_limit, one.high_limit, one.decimals, one.unit, one.clause)
        checks.append((shared.setdefault(common, len(shared)), one.lowest, one.highest))
    return {
        "events": [[round(event.time_s, 4), event.name] for event in story.events if event.name != "other"],
        "checks": checks,
        "ahead": bool(scenario and scenario.has_closing_speeds),
        "trace": trace_file,
    }
