"""How a vehicle's scores were built, as text."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from brakeline.assess.model import FROM_AEBS, INCOMPLETE, NOT_TESTED, PASSED, REGULATION
from brakeline.model.case import AVOIDED, BASE, MARKS, Case
from brakeline.model.rules.model import Edition
from brakeline.model.tables.reviews import REVIEWS
from brakeline.model.tables.scores import NEXT_RUNS, TOTALS
from brakeline.report.diff.changes import signed_lines
from brakeline.report.explain.layout import heading, number, table
from brakeline.report.language import shown
from brakeline.report.printing import render
from brakeline.store.release import Release
from brakeline.store.signing import signed_tables

Row = Mapping[str, Any]


def explain_vehicle(release: Release, vehicle: Row) -> Iterator[str]:
    """Give the lines that explain each score of a row of `vehicles`, and what is left to do."""
    own = pl.col("vehicle_id") == vehicle["vehicle_id"]
    runs, cases, scores = (release.frame(name, where=own) for name in ("runs", "cases", "scores"))
    rules = release.rules()
    counts = ", ".join(
        f"{count} {status}" for status, count in runs["status"].value_counts(sort=True).iter_rows()
    )
    name = f" ({vehicle['name']})" if vehicle["name"] else ""
    yield f"Vehicle {vehicle['vehicle_id']}{name}, runs: {counts}"
    yield from _signatures(signed_tables(release)["signatures"].filter(own))
    for total in release.rows(TOTALS, own).iter_rows(named=True):
        points = f"{number(total['points'])} of {number(total['max_points'])}"
        least, most = total["runs_left_min"], total["runs_left_max"]
        yield (
            f"  {total['protocol']}: {points} points in all. It is finished."
            if total["finished"]
            else f"  {total['protocol']}: {points} points so far. Valid runs left: {least} to {most}."
        )
    for score in scores.iter_rows(named=True):
        side = [pl.col(name).eq_missing(score[name]) for name in ("protocol", "lighting", "system")]
        yield from _score(
            score, cases.filter(side), runs.filter(side), rules.editions[score["protocol"]][score["edition"]]
        )
    for name, title, kinds in (
        ("flags", "Flags", {"flag": "flag", "message": "text"}),
        ("next_runs", "Still to drive", {"reason": "text"}),
    ):
        rows = release.frame(name, where=own).rows(named=True)
        if rows:
            yield from heading(title)
            yield from table([_case_row(row, kinds) for row in rows])
    for note in release.rows(NEXT_RUNS, own)["note"].drop_nulls():
        yield f"  {note}"
    yield from _reviews(release.rows(REVIEWS, own))
    for row in release.frame("false_reaction_verdicts", where=own).iter_rows(named=True):
        yield from heading(f"False reaction, edition {row['edition']}: {row['verdict']}")
    if rejects := release.frame("rejects", ["source", "reason"], own).rows():
        yield from heading("Rejected input (see `brakeline show rejects`)")
        yield from table([(source, shown(reason, "reject")) for source, reason in rejects])


def _signatures(signatures: pl.DataFrame) -> Iterator[str]:
    rows = signatures.filter("latest").to_dicts()
    for row in rows:
        protocol, signed_by, when = row["protocol"], row["signed_by"], f"{row['signed_at']:%Y-%m-%d %H:%M}"
        yield (
            f"  {signed_by} signed {protocol} on {when} with --force, in the release {row['release_id']}."
            if row["forced"]
            else f"  {signed_by} signed {protocol} on {when}, in the release {row['release_id']}."
        )
        if row["note"]:
            yield f"    note: {row['note']}"
    yield from (f"  {line}" for line in signed_lines(rows))


def _reviews(reviews: pl.DataFrame) -> Iterator[str]:
    if reviews.is_empty():
        return
    state = (
        pl.when(~pl.col("in_effect"))
        .then(pl.lit("overridden"))
        .when("log_changed")
        .then(pl.lit("LOG CHANGED"))
    )
    rows = reviews.select("run_id", "decision", "reviewer", "reviewed_on", "reason", "video", state=state)
    yield from heading("Reviews")
    text = render(rows, "table", {"decision": "review", "state": "text"})
    yield from (f"  {line}" for line in text.splitlines())


def _case_row(row: Row, kinds: Mapping[str, str]) -> list[str]:
    case = Case._make(row[name] for name in Case._fields)
    details = (shown(row[column], kind) for column, kind in kinds.items())
    return [shown(row["protocol"], "protocol"), shown(str(case), "case"), *details]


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
    if score.get("corrected_points") is not None:
        yield f"  Corrected by the partial tests, it would be {number(score['corrected_points'])} points."
    rows = []
    for case in cases.sort(pl.col("variant") != BASE, maintain_order=True).iter_rows(named=True):
        own = runs.filter(pl.col(name) == case[name] for name in ("scenario", "test_speed_kph", "variant"))
        rate = "-" if case["reduction_rate"] is None else number(case["reduction_rate"])
        name = f"{case['scenario']} {case['test_speed_kph']:g} {case['variant']}".removesuffix(f" {BASE}")
        worth = f"{number(case['max_points'])} x {rate} = {number(case['points'])}"
        basis = shown(case["basis"], "basis")
        rows.append((shown(name, "case"), worth, basis, case_grounds(case, own, edition)))
    yield from table([("case", "points x rate", "basis", "grounds"), *rows])


def case_grounds(case: Row, runs: pl.DataFrame, edition: Edition) -> str:
    """Say why a case has its rate. `runs` are the case's own."""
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
