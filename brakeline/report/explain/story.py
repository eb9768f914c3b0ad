"""Gather what explains a run: its events, and each check with its value, limit and clause."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from brakeline.assess import false_reaction
from brakeline.assess.validity.derived import with_derived
from brakeline.assess.validity.readings import Readings, read_check
from brakeline.messages import message, restored
from brakeline.model.batch import Floats
from brakeline.model.case import FALSE_REACTION
from brakeline.model.facts.checks import CHECKS
from brakeline.model.rules.book import RuleBook
from brakeline.model.rules.model import Edition, Scenario
from brakeline.model.rules.values import ground_message
from brakeline.model.tables.runs import RUNS
from brakeline.model.vehicle import Vehicle
from brakeline.report.explain.facts import with_facts
from brakeline.store.release import Release

_ENDINGS = {
    "contact": message("contact: the bumper line enters the target box"),
    "standstill": message("end: the vehicle stands still"),
    "target_cleared": message("end: the target has cleared the bumper line"),
    "following": message("end: the vehicle no longer closes on the target"),
    "target_passed": message("end: the vehicle has passed the target"),
    "log_ended": message("end of the log"),
}


class Event(NamedTuple):
    """Something that happened in a run."""

    time_s: float  # on the log's clock
    name: str  # start, warning, activation, checked_until, an end reason; or "other" in false reaction
    text: str


class CheckResult(NamedTuple):
    """One check of one run, whether it passed or not."""

    check: str
    meaning: str
    verdict: str  # ok, foul, unverified, warning, waived or exempt
    lowest: float | None  # rounded as it was judged
    highest: float | None
    low_limit: float | None
    high_limit: float | None
    decimals: int
    unit: str
    worst_at_s: float | None  # on the log's clock, for a check that failed
    clause: str
    detail: str | None


@dataclass(frozen=True)
class RunExplanation:
    """A run with its events and checks."""

    run: Mapping[str, Any]  # its row of `runs`, and its facts
    edition: Edition
    events: list[Event]
    checks: list[CheckResult]  # without the warnings for which nothing was given


def run_stories(
    release: Release,
    runs: pl.DataFrame,
    rules: RuleBook | None = None,
    vehicles: Mapping[str, Vehicle] | None = None,
) -> list[RunExplanation]:
    """Explain rows of the release's `runs`, in their order. Pass its rules and vehicles if known."""
    rules, vehicles = rules or release.rules(), vehicles or release.vehicles()
    checks = release.frame("checks", where=pl.col("source").is_in(runs["source"].unique().implode()))
    findings: dict[tuple[Any, ...], dict[str, Mapping[str, Any]]] = {}
    for row in checks.iter_rows(named=True):
        findings.setdefault(_key(row), {})[row["check"]] = row
    stories = {}
    numbered = with_facts(release, runs).with_row_index("order")
    groups = numbered.partition_by("protocol", "edition", "scenario", as_dict=True)
    for (protocol, name, scenario_name), group in groups.items():
        edition = rules.editions[protocol][name]
        scenario = rules.scenario(edition, scenario_name)
        group = with_derived(group, edition, scenario, vehicles)
        columns = _shown_checks(group, scenario)
        for number, run in enumerate(group.iter_rows(named=True)):
            found = findings.get(_key(run), {})
            results = (_result(one, values[number], found.get(one.name), run) for one, values in columns)
            events = sorted(_events(run, edition), key=lambda event: event.time_s)
            own = [_from_suite(row) for check, row in found.items() if check not in CHECKS]
            stories[run["order"]] = RunExplanation(run, edition, events, [*filter(None, results), *own])
    return [stories[number] for number in sorted(stories)]


def _shown_checks(runs: pl.DataFrame, scenario: Scenario) -> list[tuple[Readings, list[tuple[Any, ...]]]]:
    """Give the checks that can foul or that apply to some run, in the registry's order, with their values."""
    shown = []
    for name in CHECKS:
        if name in scenario.checks:
            readings = read_check(runs, name, scenario.checks[name])
            if readings.applies.any() or readings.check.severity == "foul":
                shown.append((readings, _values(readings)))
    return shown


def _key(row: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(row[name] for name in RUNS.key)


def _values(readings: Readings) -> list[tuple[Any, ...]]:
    """Give for each run whether the check applies, its lowest and highest value, and its two limits."""
    limits = (readings.limit(bound) for bound in (readings.check.low, readings.check.high))
    return list(zip(readings.applies.tolist(), *map(_listed, (*readings.values, *limits)), strict=True))


def _listed(values: Floats) -> list[float | None]:
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]


def _result(
    readings: Readings, values: tuple[Any, ...], finding: Mapping[str, Any] | None, run: Mapping[str, Any]
) -> CheckResult | None:
    check, (applies, lowest, highest, low_limit, high_limit) = readings.check, values
    if not applies and (check.severity != "foul" or run["attempt"] is not None):
        return None
    # The verdict is the one that the suite gave. It is never worked out again here.
    if finding:
        verdict = finding["severity"]
    elif not applies:
        verdict = "exempt"
    else:
        verdict = "waived" if lowest is None else "ok"
    return CheckResult(
        readings.name,
        CHECKS[readings.name].meaning,
        verdict,
        lowest,
        highest,
        low_limit,
        high_limit,
        check.decimals,
        check.unit,
        finding["time_s"] if finding else None,
        check.clause,
        _detail(finding) if finding else None,
    )


def _from_suite(finding: Mapping[str, Any]) -> CheckResult:
    """Give a finding of one of the user's own expectations."""
    detail = _detail(finding)
    return CheckResult(
        check=finding["check"],
        meaning=detail or "",
        verdict=finding["severity"],
        lowest=finding["measured"],
        highest=finding["measured"],
        low_limit=finding["low_limit"],
        high_limit=finding["high_limit"],
        decimals=4,
        unit="",
        worst_at_s=None,
        clause=finding["clause"],
        detail=detail,
    )


def _detail(finding: Mapping[str, Any]) -> str | None:
    return finding["detail"] and restored(finding["detail"], finding.get("detail_parts"))


def _events(run: Mapping[str, Any], edition: Edition) -> Iterator[Event]:
    if run["start_time_s"] is None:
        return
    measuring, is_collision = edition.measuring, run["protocol"] != FALSE_REACTION
    start = message(
        "start: TTC reaches {start_ttc_s:.1f} s ({sources})",
        start_ttc_s=measuring.start_ttc_s,
        sources=ground_message(edition.sources["measuring.start_ttc_s"]),
    )
    yield Event(run["start_time_s"], "start", start if is_collision else message("start"))
    if run["fcw_time_s"] is not None:
        yield Event(run["fcw_time_s"], "warning", message("warning") + _at_ttc(run["ttc_at_warning_s"]))
    if run["aebs_time_s"] is not None:
        text = message(
            "activation: deceleration passes {decel_mps2:g} m/s²{at_ttc} ({ground})",
            decel_mps2=measuring.activation_mps2,
            at_ttc=_at_ttc(run["ttc_at_activation_s"]),
            ground=ground_message(edition.sources["measuring.activation_mps2"]),
        )
        yield Event(run["aebs_time_s"], "activation", text if is_collision else message("the system brakes"))
    if is_collision:
        yield Event(round(run["checked_until_s"], 4), "checked_until", message("tolerances apply until here"))
    else:
        yield from (Event(time_s, "other", text) for time_s, text in false_reaction.timeline(run))
    yield Event(run["end_time_s"], run["end_reason"], _ENDINGS[run["end_reason"]])


def _at_ttc(ttc_s: float | None) -> str:
    return "" if ttc_s is None else message(", at TTC {ttc_s:.2f} s", ttc_s=ttc_s)
