"""The explanation of one run, as text."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from brakeline.io.sheets.reviews import row_to_paste
from brakeline.messages import joined, message, term
from brakeline.model.case import FALSE_REACTION, Case
from brakeline.model.facts.checks import CHECKS
from brakeline.model.rules.values import ground_message
from brakeline.model.tables.reviews import REVIEWS
from brakeline.model.tables.runs import RUNS
from brakeline.model.tables.schema import CASE, messages_in
from brakeline.report.explain.arithmetic import arithmetic
from brakeline.report.explain.layout import heading, number, table
from brakeline.report.explain.story import CheckResult, RunExplanation
from brakeline.report.explain.user_columns import user_column_lines
from brakeline.report.explain.vehicle_text import case_grounds
from brakeline.report.printing import render
from brakeline.store.release import Release

_STATUS = {
    "valid": message("valid"),
    "foul": message("FOUL, so it is measured but does not count"),
    "unverified": message("UNVERIFIED: a check's channel or value is absent, so it does not count"),
}
_DISAGREES = message("UNVERIFIED: its sensors disagree, so it does not count")
_VERDICTS = {
    "foul": message("FOUL"),
    "unverified": message("UNVERIFIED"),
    "exempt": message("does not apply"),
}


def explain_run(release: Release, story: RunExplanation) -> Iterator[str]:
    """Give the lines that explain a run. Every time in them counts from the start, as on its page."""
    run = story.run
    yield from _verdict(run)
    yield from _origin(run)
    yield from _reviews(release, run)
    if story.events:
        yield from heading(message("Timeline"))
        rows = [(f"{e.time_s - run['start_time_s']:.3f}", f"{e.time_s:.3f}", e.text) for e in story.events]
        titles = (message("after the start, s"), message("log's clock, s"), message("event"))
        yield from table([titles, *rows], to_right=2)
    yield from _checks(story)
    if run.get("sensor_agreement_detail"):
        yield from _residuals(release, run)
    if run["protocol"] == FALSE_REACTION:
        yield from _false_reaction(release, run)
    else:
        yield from heading(message("Result"))
        yield from table(arithmetic(story))
        yield from _in_its_case(release, story)
    yield from user_column_lines(release, RUNS, run)
    yield from heading(message("To review it, add this row to reviews.csv and fill in the blank cells"))
    yield from (f"  {line}" for line in _row_to_paste(run))


def _verdict(run: Mapping[str, Any]) -> Iterator[str]:
    status = _STATUS[run["status"]]
    if run["status"] == "unverified" and run.get("sensor_agreement_detail"):
        status = _DISAGREES
    yield message(
        "Run {run_id} of {vehicle_id}: {status}",
        run_id=run["run_id"],
        vehicle_id=run["vehicle_id"],
        status=status,
    )
    if run.get("measured_status") not in (None, run["status"]):
        measured_status = term("verdict", run["measured_status"])
        yield message(
            "  because of a review; it was measured as {measured_status}", measured_status=measured_status
        )
    if run["failed_checks"]:
        failed = joined(term("check", name) for name in run["failed_checks"].split(";"))
        if run["status"] == "valid":
            yield message("  it failed {failed}", failed=failed)
        else:
            yield message("  because of {failed}", failed=failed)


def _origin(run: Mapping[str, Any]) -> Iterator[str]:
    """Say which test the run was, and when, where and in which file."""
    case = message("scenario {scenario}", scenario=run["scenario"])
    if run["protocol"] != FALSE_REACTION:
        case = str(Case._make(run[name] for name in Case._fields))
    yield message(
        "  {protocol}, edition {edition}, fiscal {fiscal_year}: {case}",
        protocol=term("protocol", run["protocol"]),
        edition=run["edition"],
        fiscal_year=run["fiscal_year"],
        case=case,
    )
    when = message("{started_at:%Y-%m-%d %H:%M:%S} Japan time", started_at=run["started_at"])
    source = run["source"]
    if run["place"]:
        when, source = f"{run['started_at']:%Y-%m-%d}", f"{source} {run['place']}"
    if run["track"]:
        yield message("  {when} at {track}, from {source}", when=when, track=run["track"], source=source)
    else:
        yield message("  {when}, from {source}", when=when, source=source)


def _checks(story: RunExplanation) -> Iterator[str]:
    yield from heading(
        message("Checks (each value is rounded half up to its limit's last digit, then compared)")
    )
    titles = (
        message("check"),
        message("verdict"),
        message("measured"),
        message("allowed"),
        message("clause"),
    )
    yield from table([titles, *map(_check_row, story.checks)])
    for check in story.checks:
        if note := _note(check, story.run):
            yield "  " + joined([term("check", check.check), note], ": ")


def _residuals(release: Release, run: Mapping[str, Any]) -> Iterator[str]:
    """Plot the channels that disagree. Only this needs the log again, and the libraries that measure it."""
    from brakeline.report.explain.residual_text import residual_lines

    yield from heading(message("Where the sensors disagree (sound ones give a level line)"))
    same_run = pl.all_horizontal(pl.col(name).eq_missing(run[name]) for name in RUNS.key)
    yield from residual_lines(release, release.frame("runs", where=same_run))


def _reviews(release: Release, run: Mapping[str, Any]) -> Iterator[str]:
    if not run.get("review"):
        return
    yield from heading(message("Reviews"))
    same_run = pl.all_horizontal(pl.col(name).eq_missing(run[name]) for name in RUNS.key)
    for review in release.rows(REVIEWS, same_run).iter_rows(named=True):
        yield message(
            "  {reviewed_on}, {decision} by {reviewer}: {reason}",
            reviewed_on=review["reviewed_on"],
            decision=term("review", review["decision"]),
            reviewer=review["reviewer"],
            reason=review["reason"],
        )
        if review["video"]:
            yield message("    video: {video}", video=review["video"])
        if not review["in_effect"]:
            yield message("    A later review overrides it.")
        elif review["log_changed"]:
            yield message(
                "    THE LOG HAS CHANGED since this review, which still applies. Look at the run again."
            )


def _row_to_paste(run: Mapping[str, Any]) -> list[str]:
    row = pl.DataFrame([{name: text or None for name, text in row_to_paste(run).items()}])
    return render(row, "csv").splitlines()


def _check_row(check: CheckResult) -> tuple[str, ...]:
    measured, allowed = _range(check.lowest, check.highest, check), _allowed(check)
    if check.check in CHECKS and not check.unit and check.high_limit == 0:
        measured, allowed = message("yes") if check.highest else message("none"), message("none")
    if check.verdict == "exempt":
        measured = "-"
    verdict = _VERDICTS.get(check.verdict) or term("verdict", check.verdict)
    return term("check", check.check), verdict, measured, allowed, ground_message(check.clause)


def _allowed(check: CheckResult) -> str:
    low, high = check.low_limit, check.high_limit
    if low is None and high is not None:
        return message("at most {high}", high=_range(high, high, check))
    if high is None and low is not None:
        return message("at least {low}", low=_range(low, low, check))
    return _range(low, high, check)


def _range(low: float | None, high: float | None, check: CheckResult) -> str:
    """Write one value or two with the check's decimals and unit."""
    values = list(dict.fromkeys(f"{value:.{check.decimals}f}" for value in (low, high) if value is not None))
    if not values:
        return "-"
    text = values[0] if len(values) == 1 else message("{low} to {high}", low=values[0], high=values[1])
    return text + f" {check.unit}" if check.unit else text


def _note(check: CheckResult, run: Mapping[str, Any]) -> str | None:
    if check.verdict == "waived":
        return message("not given, and waived in the track's profile")
    if check.verdict not in ("foul", "unverified", "warning"):
        return None
    if check.detail:
        return check.detail
    if check.verdict == "unverified":
        return message("{meaning} is not given, or has a gap while tolerances apply", meaning=check.meaning)
    if check.worst_at_s is None:
        return check.meaning
    return message(
        "{meaning}, worst at {worst_at_s:.2f} s after the start",
        meaning=check.meaning,
        worst_at_s=check.worst_at_s - run["start_time_s"],
    )


def _in_its_case(release: Release, story: RunExplanation) -> Iterator[str]:
    run = story.run
    same_case = pl.all_horizontal(pl.col(name).eq_missing(run[name]) for name in CASE)
    for case in release.frame("cases", where=same_case).iter_rows(named=True):
        yield from heading(message("Its case"))
        runs = release.frame("runs", where=same_case)
        if run["used_as"]:
            yield message("  This run is number {number} of those used.", number=run["used_as"])
        else:
            yield message("  This run is not used.")
        yield "  " + joined([term("basis", case["basis"]), case_grounds(case, runs, story.edition)], ": ")
        earned = (
            f"{number(case['max_points'])} x {number(case['reduction_rate'] or 0)} = {number(case['points'])}"
        )
        yield message(
            "  points: {earned} ({points_basis})",
            earned=earned,
            points_basis=term("points_basis", case["points_basis"]),
        )
    flags = release.frame("flags", where=same_case)
    for flag, text in zip(flags["flag"], messages_in(flags), strict=True):
        yield message("  flag {flag}: {message}", flag=term("flag", flag), message=text)


def _false_reaction(release: Release, run: Mapping[str, Any]) -> Iterator[str]:
    same_run = pl.all_horizontal(pl.col(name) == run[name] for name in ("vehicle_id", "started_at", "run_id"))
    for row in release.frame("false_reaction_runs", where=same_run).iter_rows(named=True):
        yield from heading(message("Result"))
        own = {name: value for name, value in row.items() if value is not None and name not in RUNS.columns}
        own = {name: value for name, value in own.items() if not name.endswith("_time_s")}  # in the timeline
        yield from table(
            [(name, number(value) if isinstance(value, float) else str(value)) for name, value in own.items()]
        )
