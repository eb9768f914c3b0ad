"""How a vehicle's scores were built, as text."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from brakeline.assess.model import FROM_AEBS, INCOMPLETE, NOT_TESTED, PASSED, REGULATION
from brakeline.messages import joined, message, term, translate
from brakeline.model.case import AVOIDED, BASE, MARKS, Case
from brakeline.model.rules.model import Edition
from brakeline.model.rules.values import ground_message
from brakeline.model.tables.reviews import REVIEWS
from brakeline.model.tables.runs import VEHICLES
from brakeline.model.tables.schema import messages_in
from brakeline.model.tables.scores import NEXT_RUNS, TOTALS
from brakeline.report.diff.changes import signed_lines
from brakeline.report.explain.layout import heading, number, table
from brakeline.report.explain.user_columns import user_column_lines
from brakeline.report.printing import render
from brakeline.store.release import Release
from brakeline.store.signing import signed_tables

Row = Mapping[str, Any]


def explain_vehicle(release: Release, vehicle: Row) -> Iterator[str]:
    """Give the lines that explain each score of a row of `vehicles`, and what is left to do."""
    own = pl.col("vehicle_id") == vehicle["vehicle_id"]
    runs, cases, scores = (release.frame(name, where=own) for name in ("runs", "cases", "scores"))
    rules = release.rules()
    counts = joined(
        message("{count} {status}", count=count, status=term("verdict", status))
        for status, count in runs["status"].value_counts(sort=True).iter_rows()
    )
    name = f" ({vehicle['name']})" if vehicle["name"] else ""
    yield message(
        "Vehicle {vehicle_id}{name}, runs: {counts}",
        vehicle_id=vehicle["vehicle_id"],
        name=name,
        counts=counts,
    )
    yield from user_column_lines(release, VEHICLES, vehicle)
    yield from _signatures(signed_tables(release)["signatures"].filter(own))
    for total in release.rows(TOTALS, own).iter_rows(named=True):
        yield _total(total)
    for score in scores.iter_rows(named=True):
        side = [pl.col(name).eq_missing(score[name]) for name in ("protocol", "lighting", "system")]
        yield from _score(
            score, cases.filter(side), runs.filter(side), rules.editions[score["protocol"]][score["edition"]]
        )
    yield from _still_open(release.frame("flags", where=own), release.rows(NEXT_RUNS, own))
    yield from _reviews(release.rows(REVIEWS, own))
    for row in release.frame("false_reaction_verdicts", where=own).iter_rows(named=True):
        yield from heading(
            message(
                "False reaction, edition {edition}: {verdict}",
                edition=row["edition"],
                verdict=term("verdict", row["verdict"]),
            )
        )
    if rejects := release.frame("rejects", ["source", "reason"], own).rows():
        yield from heading(message("Rejected input (see `brakeline show rejects`)"))
        yield from table([(source, term("reject", reason)) for source, reason in rejects])


def _total(total: Row) -> str:
    protocol, points, most = (
        term("protocol", total["protocol"]),
        number(total["points"]),
        number(total["max_points"]),
    )
    if total["finished"]:
        return message(
            "  {protocol}: {points} of {most} points in all. It is finished.",
            protocol=protocol,
            points=points,
            most=most,
        )
    return message(
        "  {protocol}: {points} of {most} points so far. Valid runs left: {fewest_runs} to {most_runs}.",
        protocol=protocol,
        points=points,
        most=most,
        fewest_runs=total["runs_left_min"],
        most_runs=total["runs_left_max"],
    )


def _signatures(signatures: pl.DataFrame) -> Iterator[str]:
    rows = signatures.filter("latest").to_dicts()
    for row in rows:
        protocol, signed_by, when = row["protocol"], row["signed_by"], f"{row['signed_at']:%Y-%m-%d %H:%M}"
        yield (
            message(
                "  {signed_by} signed {protocol} on {when} with --force, in the release {release_id}.",
                signed_by=signed_by,
                protocol=term("protocol", protocol),
                when=when,
                release_id=row["release_id"],
            )
            if row["forced"]
            else message(
                "  {signed_by} signed {protocol} on {when}, in the release {release_id}.",
                signed_by=signed_by,
                protocol=term("protocol", protocol),
                when=when,
                release_id=row["release_id"],
            )
        )
        if row["note"]:
            yield message("    note: {note}", note=row["note"])
    yield from ("  " + line for line in signed_lines(rows))


def _reviews(reviews: pl.DataFrame) -> Iterator[str]:
    if reviews.is_empty():
        return
    state = (
        pl.when(~pl.col("in_effect"))
        .then(pl.lit(translate(message("overridden"))))
        .when("log_changed")
        .then(pl.lit(translate(message("LOG CHANGED"))))
    )
    decision = pl.Series("decision", [translate(term("review", one)) for one in reviews["decision"]])
    rows = reviews.select("run_id", decision, "reviewer", "reviewed_on", "reason", "video", state=state)
    yield from heading(message("Reviews"))
    text = render(rows, "table")
    yield from (f"  {line}" for line in text.splitlines())


def _still_open(flags: pl.DataFrame, next_runs: pl.DataFrame) -> Iterator[str]:
    if flags.height:
        yield from heading(message("Flags"))
        flagged = zip(flags.iter_rows(named=True), messages_in(flags), strict=True)
        yield from table(
            [(*_case_cells(row), term("flag", row["flag"]), text or "") for row, text in flagged]
        )
    if next_runs.height:
        yield from heading(message("Still to drive"))
        due = zip(next_runs.iter_rows(named=True), messages_in(next_runs, "reason"), strict=True)
        yield from table([(*_case_cells(row), reason or "") for row, reason in due])
    yield from ("  " + note for note in messages_in(next_runs, "note") if note)


def _case_cells(row: Row) -> tuple[str, str]:
    return term("protocol", row["protocol"]), str(Case._make(row[name] for name in Case._fields))


def _score(score: Row, cases: pl.DataFrame, runs: pl.DataFrame, edition: Edition) -> Iterator[str]:
    lighting = [term("lighting", score["lighting"])] if score["lighting"] else []
    title = joined([term("protocol", score["protocol"]), *lighting, score["system"]], " ")
    state = ""
    if not (score["complete"] and score["finished"]):
        state = message(", not final: runs are still to be driven")
    yield from heading(
        message(
            "{title}: {points} of {max_points} points ({points_basis}){state}",
            title=title,
            points=number(score["points"]),
            max_points=number(score["max_points"]),
            points_basis=term("points_basis", score["points_basis"]),
            state=state,
        )
    )
    yield message(
        "  Edition {edition}, fiscal {fiscal_year}; first run on {first_run_on}.",
        edition=score["edition"],
        fiscal_year=score["fiscal_year"],
        first_run_on=score["first_run_on"],
    )
    if score.get("corrected_points") is not None:
        yield message(
            "  Corrected by the partial tests, it would be {corrected_points} points.",
            corrected_points=number(score["corrected_points"]),
        )
    titles = (message("case"), message("points x rate"), message("basis"), message("grounds"))
    base_first = cases.sort(pl.col("variant") != BASE, maintain_order=True)
    yield from table([titles, *(_case_row(case, runs, edition) for case in base_first.iter_rows(named=True))])


def _case_row(case: Row, runs: pl.DataFrame, edition: Edition) -> tuple[str, ...]:
    own = runs.filter(pl.col(name) == case[name] for name in ("scenario", "test_speed_kph", "variant"))
    rate = "-" if case["reduction_rate"] is None else number(case["reduction_rate"])
    name = f"{case['scenario']} {case['test_speed_kph']:g}"
    if case["variant"] != BASE:
        name += " " + term("variant", case["variant"])
    worth = f"{number(case['max_points'])} x {rate} = {number(case['points'])}"
    return name, worth, term("basis", case["basis"]), case_grounds(case, own, edition)


def case_grounds(case: Row, runs: pl.DataFrame, edition: Edition) -> str:
    """Say why a case has its rate. `runs` are the case's own."""
    scoring = edition.scoring
    assert scoring
    if case["basis"] == REGULATION:
        return message(
            "the vehicle meets UN R152-02 ({sources})",
            sources=ground_message(edition.sources["regulation.speeds_kph"]),
        )
    if case["basis"] == PASSED:
        return (
            message("the speeds below and above were avoided")
            if case["variant"] == BASE
            else message("the base case was avoided")
        )
    if case["basis"] == FROM_AEBS:
        if case["outcome"] == AVOIDED:
            return message("the AEBS result stands: it avoided")
        return message(
            "the AEBS result stands: no FCWS, one declared the same, "
            "or no warning over {warning_lead_s:g} s before contact",
            warning_lead_s=scoring.warning_lead_s,
        )
    if case["basis"] == NOT_TESTED:
        return message("no valid run")
    return _runs_used(case, runs, scoring.repeats)


def _runs_used(case: Row, runs: pl.DataFrame, repeats: str) -> str:
    used = runs.drop_nulls("used_as").sort("used_as").select("outcome", "reduction_rate", "run_id").rows()
    listed = ", ".join(f"{MARKS[outcome]} {number(rate)} ({run_id})" for outcome, rate, run_id in used)
    if case["basis"] == INCOMPLETE:
        return message("another run is needed after {listed}", listed=listed)
    if len(used) == 1:
        return message("one run: {listed}", listed=listed)
    if len(used) == 3:
        grounds = message("median of {listed}", listed=listed)
    elif used[0][1] == used[1][1]:
        grounds = message("two equal: {listed}", listed=listed)
    else:
        grounds = message("lower of two hard impacts: {listed}", listed=listed)
    if repeats == "single_with_retest":
        grounds += message(
            "; retested against pre-data of {predata_kph:g} km/h", predata_kph=case["predata_kph"]
        )
    return grounds
