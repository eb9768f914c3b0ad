"""From validated false-reaction runs to verdicts and driver statistics."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from brakeline.assess.drivers import driver_statistics
from brakeline.messages import joined, message
from brakeline.model.case import FALSE_REACTION
from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.false_reaction import (
    FALSE_REACTION_DRIVERS,
    FALSE_REACTION_RUNS,
    FALSE_REACTION_VERDICTS,
    MOMENTS,
)

PASS, FAIL, UNKNOWN, INCOMPLETE = "pass", "fail", "unknown", "incomplete"
_REACTED = pl.col("warned") | pl.col("braked")  # null where neither is seen and one is unknown
_IS_TEST = pl.col("ordinary_driver").is_null()


def vehicle_tables(runs: pl.DataFrame, rules: RuleBook) -> dict[str, pl.DataFrame]:
    """Give each run its result and each vehicle its verdict, from all such runs of some vehicles."""
    result = (
        pl.when(_REACTED).then(pl.lit(FAIL)).when(~_REACTED).then(pl.lit(PASS)).otherwise(pl.lit(UNKNOWN))
    )
    runs = FALSE_REACTION_RUNS.conform(runs)
    runs = runs.with_columns(result=pl.when(_IS_TEST, pl.col("status") == "valid").then(result))
    by_vehicle = runs.filter(_IS_TEST).partition_by("vehicle_id")
    verdicts = pl.DataFrame(
        [_verdict(own, rules) for own in by_vehicle], schema=FALSE_REACTION_VERDICTS.schema
    )
    return {FALSE_REACTION_RUNS.name: runs, FALSE_REACTION_VERDICTS.name: verdicts}


def programme_tables(tables: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Return the drivers' statistics, from the vehicle tables of the whole programme."""
    return {FALSE_REACTION_DRIVERS.name: driver_statistics(tables[FALSE_REACTION_RUNS.name])}


def _verdict(runs: pl.DataFrame, rules: RuleBook) -> dict[str, Any]:
    """Return one vehicle's verdict. One false reaction fails it, however many runs pass."""
    first = runs.row(0, named=True)
    having = {result: set(runs.filter(result=result)["scenario"]) for result in (PASS, FAIL, UNKNOWN)}
    passed = having[PASS] - having[FAIL] - having[UNKNOWN]
    still_open = rules.editions[FALSE_REACTION][first["edition"]].scenarios.keys() - passed - having[FAIL]
    verdict = INCOMPLETE if still_open else PASS
    return {name: first[name] for name in ("vehicle_id", "fiscal_year", "edition", "simulated")} | {
        "verdict": FAIL if having[FAIL] else verdict,
        "scenarios_passed": ";".join(sorted(passed)) or None,
        "scenarios_failed": ";".join(sorted(having[FAIL])) or None,
        "scenarios_open": ";".join(sorted(still_open)) or None,
        "runs": len(runs),
        "valid_runs": runs["result"].count(),
        "uncounted_reactions": len(runs.filter(_REACTED, pl.col("result").is_null())),
    }


def timeline(facts: Mapping[str, Any]) -> list[tuple[float, str]]:
    """Return the moments of one run for `explain`: the time on the run's clock, and what happened."""
    events: list[tuple[float, str]] = []
    for moment in MOMENTS:
        time_s = facts.get(f"{moment}_time_s")
        if time_s is None:
            continue
        speed_kph, ttc_s = facts[f"{moment}_speed_kph"], facts[f"{moment}_ttc_s"]
        words = [_happening(facts, moment), f"{speed_kph:.1f} km/h"]
        words.append(message("the gap is not closing") if ttc_s is None else f"TTC {ttc_s:.2f} s")
        if facts.get(f"{moment}_on_brake"):
            words.append(message("the driver is braking"))
        events.append((time_s, joined(words)))
    return events


def _happening(facts: Mapping[str, Any], moment: str) -> str:
    if moment == "steering":
        return (
            message("the lead car begins to turn") if facts.get("lead_turns") else message("steering begins")
        )
    return (
        message("overlap falls to 0%")
        if facts.get("target_kind") == "vehicle"
        else message("offset reaches -100%")
    )
