"""The data of one vehicle's page and of its runs' pages."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from brakeline.io.sheets.reviews import row_to_paste
from brakeline.report.explain.story import RunExplanation, run_stories
from brakeline.report.site.names import workbook_path
from brakeline.report.site.payload import Payload
from brakeline.report.site.sentences import japanese_of
from brakeline.report.site.tables import Tables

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
_SENTENCES = (
    ("checks", "detail"),
    ("flags", "message"),
    ("next_runs", "reason"),
    ("next_runs", "note"),
    ("rejects", "message"),
)
_VEHICLES_AT_ONCE = 100  # stories are quick in bulk, and large


def vehicle_payloads(
    tables: Tables, vehicle_ids: Sequence[str], trace_files: Mapping[str, str]
) -> Iterator[Payload]:
    """Give each vehicle's data. `trace_files` names, by run key, the file of each run that has a trace."""
    for first in range(0, len(vehicle_ids), _VEHICLES_AT_ONCE):
        some = vehicle_ids[first : first + _VEHICLES_AT_ONCE]
        runs = tables.stored_runs.filter(pl.col("vehicle_id").is_in(some))
        stories = {story.run["key"]: story for story in run_stories(tables.release, runs)}
        yield from (_payload(tables, vehicle_id, stories, trace_files) for vehicle_id in some)


def _payload(
    tables: Tables, vehicle_id: str, stories: Mapping[str, RunExplanation], trace_files: Mapping[str, str]
) -> Payload:
    frames = {name: tables.of_vehicle(name, vehicle_id) for name in SHOWN_TABLES}
    protocols = frames["scores"]["protocol"].unique(maintain_order=True)
    clauses: dict[str, int] = {}
    explained = {
        key: _explained(stories[key], clauses, trace_files.get(key)) for key in frames["runs"]["key"]
    }
    if tables.only is None:
        for key, one in explained.items():
            one["review_row"] = list(row_to_paste(stories[key].run).values())
    sentences = (frames[name][column] for name, column in _SENTENCES)
    return frames | {
        "workbooks": [[protocol, workbook_path(vehicle_id, protocol)] for protocol in protocols],
        "stories": explained,
        "clauses": list(clauses),
        "japanese": japanese_of(clauses, *sentences),
    }


def _explained(story: RunExplanation, clauses: dict[str, int], trace_file: str | None) -> dict[str, Any]:
    """Pack a run's events and checks. A check gives its clause, which is long, as an index into `clauses`."""
    scenario = story.edition.scenarios.get(story.run["scenario"])
    return {
        "events": [[round(event.time_s, 4), event.name] for event in story.events if event.name != "other"],
        "checks": [
            [
                *(one.check, one.verdict, one.lowest, one.highest, one.low_limit, one.high_limit),
                *(one.decimals, one.unit, clauses.setdefault(one.clause, len(clauses))),
            ]
            for one in story.checks
        ],
        "ahead": bool(scenario and scenario.approach == "ahead"),
        "trace": trace_file,
    }
