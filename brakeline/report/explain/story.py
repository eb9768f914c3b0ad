"""All that there is to say about one run: its events, and each check with its value, limit and clause."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from brakeline.assess import false_reaction
from brakeline.assess.validity.derived import with_derived
from brakeline.assess.validity.readings import Readings, read_check
from brakeline.model.case import FALSE_REACTION
from brakeline.model.rules.checks import CHECKS
from brakeline.model.rules.model import Edition
from brakeline.model.tables.runs import RUNS
from brakeline.report.explain.facts import with_facts
from brakeline.store.release import Release

_ENDINGS = {
    "contact": "contact: the bumper line enters the target box",
    "standstill": "end: the vehicle stands still",
    "target_cleared": "end: the target has cleared the bumper line",
    "following": "end: the vehicle no longer closes on the target",
    "target_passed": "end: the vehicle has passed the target",
    "log_ended": "end of the log",
}


class Event(NamedTuple):
    time_s: float
    name: str  # start, warning, activation, checked_until, an end reason; or "other" in false reaction
    text: str


class CheckResult(NamedTuple):
    check: str
    meaning: str
    verdict: str  # ok, foul, unverified, warning, waived or exempt
    lowest: float | None  # rounded as it was judged
    highest: float | None
    low_limit: float | None
    high_limit: float | None
    decimals: int
    unit: str
    worst_at_s: float | None  # for a check that failed
    clause: str
    detail: str | None


@dataclass(frozen=True)
class RunExplanation:
    run: Mapping[str, Any]  # its row of `runs`, and its facts
    edition: Edition
    events: list[Event]
    checks: list[CheckResult]  # without the warnings for which nothing was given


def run_stories(release: Release, runs: pl.DataFrame) -> list[RunExplanation]:
    """For rows of the release's `runs`, in their order."""
    rules, vehicles = release.rules(), release.vehicles()
    checks = release.frame("checks", where=pl.col("source").is_in(runs["source"].unique().implode()))
    findings = {(*_key(row), row["check"]): row for row in checks.iter_rows(named=True)}
    stories = {}
    groups = (
        with_facts(release, runs)
        .with_row_index("order")
        .partition_by("protocol", "edition", "scenario", as_dict=True)
    )
    for (protocol, name, scenario_name), group in groups.items():
        edition = rules.editions[protocol][name]
        scenario = rules.scenario(edition, scenario_name)
        group = with_derived(group, edition, scenario, vehicles)
        readings = [read_check(group, check_name, check) for check_name, check in scenario.checks.items()]
        for number, run in enumerate(group.iter_rows(named=True)):
            results = (_result(one, number, findings.get((*_key(run), one.name)), run) for one in readings)
            shown = sorted(filter(None, results), key=lambda result: list(CHECKS).index(result.check))
            stories[run["order"]] = RunExplanation(
                run, edition, sorted(_events(run, edition), key=lambda e: e.time_s), shown
            )
    return [stories[order] for order in sorted(stories)]


def _key(row: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(row[name] for name in RUNS.key)


def _result(
    readings: Readings, number: int, finding: Mapping[str, Any] | None, run: Mapping[str, Any]
) -> CheckResult | None:
    check, applies = readings.check, readings.applies[number]
    if not applies and (check.severity == "warning" or run["attempt"] is not None):
        return None
    lowest, highest = (_known(value) for value in readings.values[:, number])
    # The verdict is the one that the suite gave, never worked out again here.
    unremarked = "exempt" if not applies else "waived" if lowest is None else "ok"
    return CheckResult(
        readings.name,
        CHECKS[readings.name].meaning,
        finding["severity"] if finding else unremarked,
        lowest,
        highest,
        _known(readings.limit(check.low)[number]),
        _known(readings.limit(check.high)[number]),
        check.decimals,
        check.unit,
        finding["time_s"] if finding else None,
        check.clause,
        finding["detail"] if finding else None,
    )


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _events(run: Mapping[str, Any], edition: Edition) -> Iterator[Event]:
    if run["start_time_s"] is None:
        return
    measuring, is_collision = edition.measuring, run["protocol"] != FALSE_REACTION
    start = f"start: TTC reaches {measuring.start_ttc_s:.1f} s ({edition.sources['measuring.start_ttc_s']})"
    yield Event(run["start_time_s"], "start", start if is_collision else "start")
    if run["fcw_time_s"] is not None:
        yield Event(run["fcw_time_s"], "warning", f"warning{_at_ttc(run['ttc_at_warning_s'])}")
    if run["aebs_time_s"] is not None:
        passes = (
            f"deceleration passes {measuring.activation_mps2:g} m/s²{_at_ttc(run['ttc_at_activation_s'])}"
        )
        text = f"activation: {passes} ({edition.sources['measuring.activation_mps2']})"
        yield Event(run["aebs_time_s"], "activation", text if is_collision else "the system brakes")
    if is_collision:
        yield Event(round(run["checked_until_s"], 4), "checked_until", "tolerances apply until here")
    else:
        yield from (Event(time_s, "other", text) for time_s, text in false_reaction.timeline(run))
    yield Event(run["end_time_s"], run["end_reason"], _ENDINGS[run["end_reason"]])


def _at_ttc(ttc_s: float | None) -> str:
    return "" if ttc_s is None else f", at TTC {ttc_s:.2f} s"
