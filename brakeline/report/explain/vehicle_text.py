"""How a vehicle's scores were built, as text."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from brakeline.assess.model import FROM_AEBS, INCOMPLETE, NOT_TESTED, PASSED, REGULATION
from brakeline.model.case import AVOIDED, BASE, MARKS, Case
from brakeline.model.rules.model import Edition
from brakeline.report.explain.layout import heading, number, table
from brakeline.store.release import Release

Row = Mapping[str, Any]


def explain_vehicle(release: Release, vehicle: Row) -> Iterator[str]:
    own = pl.col("vehicle_id") == vehicle["vehicle_id"]
    runs, cases, scores = (release.frame(name, where=own) for name in ("runs", "cases", "scores"))
    rules = release.rules()
    counts = ", ".join(
        f"{count} {status}" for status, count in runs["status"].value_counts(sort=True).iter_rows()
    )
    name = f" ({vehicle['name']})" if vehicle["name"] else ""
    yield f"Vehicle {vehicle['vehicle_id']}{name}, runs: {counts}"
    for score in scores.iter_rows(named=True):
        side = [pl.col(name).eq_missing(score[name]) for name in ("protocol", "lighting", "system")]
        yield from _score(
            score, cases.filter(side), runs.filter(side), rules.editions[score["protocol"]][score["edition"]]
        )
    for name, title, columns in (
        ("flags", "Flags", ("flag", "message")),
        ("next_runs", "Still to drive", ("reason",)),
    ):
        rows = release.frame(name, where=own).rows(named=True)
        if rows:
            yield from heading(title)
            yield from table(
                [(row["protocol"], str(_case(row)), *(row[column] for column in columns)) for row in rows]
            )
    for row in release.frame("false_reaction_verdicts", where=own).iter_rows(named=True):
        yield from heading(f"False reaction, edition {row['edition']}: {row['verdict']}")
    if rejects := release.frame("rejects", ["source", "reason"], own).rows():
        yield from heading("Rejected input (see `brakeline show rejects`)")
        yield from table(rejects)


def _case(row: Row) -> Case:
    return Case._make(row[name] for name in Case._fields)


def _score(score: Row, cases: pl.DataFrame, runs: pl.DataFrame, edition: Edition) -> Iterator[str]:
    title = " ".join(filter(None, (score["protocol"], score["lighting"], score["system"])))
    state = "" if score["complete"] and score["finished"] else ", not final: runs are still to be driven"
    yield from heading(
        f"{title}: {number(score['points'])} of {number(score['max_points'])} points "
        f"({score['points_basis']}){state}"
    )
    yield (
        f"  Edition {score['edition']}, fiscal {score['fiscal_year']}; first run on {score['first_run_on']}."
    )
    rows = []
    for case in cases.sort(pl.col("variant") != BASE, maintain_order=True).iter_rows(named=True):
        own = runs.filter(pl.col(name) == case[name] for name in ("scenario", "test_speed_kph", "variant"))
        rate = "-" if case["reduction_rate"] is None else number(case["reduction_rate"])
        name = f"{case['scenario']} {case['test_speed_kph']:g} {case['variant']}".removesuffix(f" {BASE}")
        worth = f"{number(case['max_points'])} x {rate} = {number(case['points'])}"
        rows.append((name, worth, case["basis"], case_grounds(case, own, edition)))
    yield from table([("case", "points x rate", "basis", "grounds"), *rows])


def case_grounds(case: Row, runs: pl.DataFrame, edition: Edition) -> str:
    """Why a case has its rate. `runs` are the case's own."""
    scoring = edition.scoring
    assert scoring
    if case["basis"] == REGULATION:
        return f"the vehicle meets UN R152-02 ({edition.sources['regulation.speeds_kph']})"
    if case["basis"] == PASSED:
        return (
            "the speeds below and above were avoided"
            if case["variant"] == BASE
            else "the base case was avoided"
        )
    if case["basis"] == FROM_AEBS:
        late = (
            f"no FCWS, one declared the same, or no warning over {scoring.warning_lead_s:g} s before contact"
        )
        return f"the AEBS result stands: {'it avoided' if case['outcome'] == AVOIDED else late}"
    if case["basis"] == NOT_TESTED:
        return "no valid run"
    used = runs.drop_nulls("used_as").sort("used_as").select("outcome", "reduction_rate", "run_id").rows()
    listed = ", ".join(f"{MARKS[outcome]} {number(rate)} ({run_id})" for outcome, rate, run_id in used)
    if case["basis"] == INCOMPLETE:
        return f"another run is needed after {listed}"
    if len(used) == 1:
        return f"one run: {listed}"
    retest = (
        f"; retested against pre-data of {case['predata_kph']:g} km/h"
        if scoring.repeats == "single_with_retest"
        else ""
    )
    rule = (
        "median of"
        if len(used) == 3
        else "two equal:"
        if used[0][1] == used[1][1]
        else "lower of two hard impacts:"
    )
    return f"{rule} {listed}{retest}"
