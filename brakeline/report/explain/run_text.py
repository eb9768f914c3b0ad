"""The explanation of one run, as text."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from brakeline.io.sheets.reviews import row_to_paste
from brakeline.model.case import AVOIDED, FALSE_REACTION, FCWS, MARKS, NOT_ACTIVATED, Case
from brakeline.model.rules.checks import CHECKS
from brakeline.model.tables.reviews import REVIEWS
from brakeline.model.tables.runs import RUNS
from brakeline.model.tables.schema import CASE
from brakeline.report.explain.layout import heading, number, table
from brakeline.report.explain.story import CheckResult, RunExplanation
from brakeline.report.explain.vehicle_text import case_grounds
from brakeline.report.language import shown
from brakeline.report.printing import render, result_in_words
from brakeline.store.release import Release

_CORRECTABLE = ("outcome", "initial_speed_kph", "impact_speed_kph")
_STATUS = {
    "valid": "valid",
    "foul": "FOUL, so it is measured but does not count",
    "unverified": "UNVERIFIED: a check's channel or value is absent, so it does not count",
}


def explain_run(release: Release, story: RunExplanation) -> Iterator[str]:
    """Give the lines that explain a run. Every time in them counts from the start, as on its page."""
    run = story.run
    is_collision = run["protocol"] != FALSE_REACTION
    case = Case._make(run[name] for name in Case._fields) if is_collision else f"scenario {run['scenario']}"
    yield f"Run {run['run_id']} of {run['vehicle_id']}: {_STATUS[run['status']]}"
    failed, measured_status = (run["failed_checks"] or "").replace(";", ", "), run.get("measured_status")
    if measured_status not in (None, run["status"]):
        yield f"  because of a review; it was measured as {measured_status}"
    if failed:
        yield f"  it failed {failed}" if run["status"] == "valid" else f"  because of {failed}"
    yield f"  {run['protocol']}, edition {run['edition']}, fiscal {run['fiscal_year']}: {case}"
    when = (
        f"{run['started_at']:%Y-%m-%d}"
        if run["place"]
        else f"{run['started_at']:%Y-%m-%d %H:%M:%S} Japan time"
    )
    where = f" at {run['track']}" if run["track"] else ""
    yield f"  {when}{where}, from {run['source']} {run['place'] or ''}".rstrip()
    yield from _reviews(release, run)
    if story.events:
        yield from heading("Timeline")
        rows = [(f"{e.time_s - run['start_time_s']:.3f}", f"{e.time_s:.3f}", e.text) for e in story.events]
        yield from table([("after the start, s", "log's clock, s", "event"), *rows], to_right=2)
    yield from heading("Checks (each value is rounded half up to its limit's last digit, then compared)")
    yield from table([("check", "verdict", "measured", "allowed", "clause"), *map(_check_row, story.checks)])
    yield from (_noted(check.check, note) for check in story.checks if (note := _note(check, run)))
    if is_collision:
        yield from heading("Result")
        yield from _arithmetic(story)
        yield from _in_its_case(release, story)
    else:
        yield from _false_reaction(release, run)
    yield from heading("To review it, add this row to reviews.csv and fill in the blank cells")
    yield from (f"  {line}" for line in _row_to_paste(run))


def _reviews(release: Release, run: Mapping[str, Any]) -> Iterator[str]:
    if not run.get("review"):
        return
    yield from heading("Reviews")
    same_run = pl.all_horizontal(pl.col(name).eq_missing(run[name]) for name in RUNS.key)
    for review in release.rows(REVIEWS, same_run).iter_rows(named=True):
        yield f"  {review['reviewed_on']}, {review['decision']} by {review['reviewer']}: {review['reason']}"
        if review["video"]:
            yield f"    video: {review['video']}"
        if not review["in_effect"]:
            yield "    A later review overrides it."
        elif review["log_changed"]:
            yield "    THE LOG HAS CHANGED since this review, which still applies. Look at the run again."


def _row_to_paste(run: Mapping[str, Any]) -> list[str]:
    row = pl.DataFrame([{name: text or None for name, text in row_to_paste(run).items()}])
    return render(row, "csv").splitlines()


def _check_row(check: CheckResult) -> tuple[str, ...]:
    def rounded(value: float | None) -> str:
        return f"{value:.{check.decimals}f}"

    low, high = check.low_limit, check.high_limit
    values = dict.fromkeys(rounded(value) for value in (check.lowest, check.highest) if value is not None)
    measured = f"{' to '.join(values)} {check.unit}" if values else "-"
    allowed = (
        "-"
        if low is None and high is None
        else f"at most {rounded(high)}"
        if low is None
        else f"at least {rounded(low)}"
        if high is None
        else f"{rounded(low)} to {rounded(high)}"
    )
    if check.check in CHECKS and not check.unit and high == 0:
        measured, allowed = "yes" if check.highest else "none", "none"
    verdict = shown(check.verdict, "verdict")
    if check.verdict in ("foul", "unverified"):
        verdict = verdict.upper()
    if check.verdict == "exempt":
        verdict, measured = "does not apply", "-"
    name = shown(check.check, "check")
    return name, verdict, measured.strip(), f"{allowed} {check.unit}".strip(), check.clause


def _noted(check: str, note: str) -> str:
    """The crew's own words have a message of their own, so that they are never translated."""
    return f"  operator: {note}" if check == "operator" else f"  {shown(check, 'check')}: {note}"


def _note(check: CheckResult, run: Mapping[str, Any]) -> str | None:
    if check.verdict in ("foul", "warning"):
        if check.detail or check.worst_at_s is None:
            return check.detail or check.meaning
        return f"{check.meaning}, worst at {check.worst_at_s - run['start_time_s']:.2f} s after the start"
    return {
        "unverified": f"{check.meaning} is not given, or has a gap while tolerances apply",
        "waived": "not given, and waived in the track's profile",
    }.get(check.verdict)


def _arithmetic(story: RunExplanation) -> Iterator[str]:
    run, scoring = story.run, story.edition.scoring
    assert scoring
    initial, impact, reduction = (
        run[f"{name}_kph"] for name in ("initial_speed", "impact_speed", "speed_reduction")
    )
    scenario = story.edition.scenarios.get(run["scenario"])
    kind = "closing speed" if scenario and scenario.approach == "ahead" else "speed"
    rows = [("outcome", f"{MARKS[run['outcome']]} {run['outcome']}")]
    corrected = {name for name in _CORRECTABLE if run.get("review") and run[name] != run[f"measured_{name}"]}
    if corrected:
        rows = [("as measured", _measured(run)), ("outcome after review", rows[0][1])]
    if "initial_speed_kph" in corrected:
        rows.append((f"initial {kind}", f"{initial:.1f} km/h, by review"))
    elif run["outcome"] != NOT_ACTIVATED:
        rows.append(
            (f"initial {kind}", _rounded(run.get("exact_initial_kph"), initial) + _initial_moment(story))
        )
    if run["outcome"] == AVOIDED:
        gap_m = None if "outcome" in corrected else run["closest_gap_m"]
        gap = "" if gap_m is None else f"; the closest gap was {gap_m:.2f} m"
        rows += [
            ("reduction", f"{reduction:.1f} km/h, all of it{gap}"),
            ("rate", "1.00, as for any avoidance"),
        ]
    else:
        divisor = (
            f"{run['test_speed_kph']:g} (the test speed)"
            if scoring.rate_of == "test_speed"
            else f"{initial:.1f}"
        )
        rows += [
            (
                f"impact {kind}",
                f"{impact:.1f} km/h, by review"
                if "impact_speed_kph" in corrected
                else _rounded(run.get("exact_impact_kph"), impact),
            ),
            ("reduction", f"{initial:.1f} - {impact:.1f} = {reduction:.1f} km/h"),
            (
                "rate",
                f"{reduction:.1f} / {divisor} = {number(run['reduction_rate'])}   "
                f"{shown(story.edition.sources['scoring.rate_of'])}",
            ),
        ]
    yield from table(rows)


def _measured(run: Mapping[str, Any]) -> str:
    outcome, initial_kph, impact_kph = (run[f"measured_{name}"] for name in _CORRECTABLE)
    return result_in_words(outcome, initial_kph, impact_kph, run["measured_reduction_rate"])


def _rounded(exact_kph: float | None, recorded_kph: float) -> str:
    return (
        f"{recorded_kph:.1f} km/h"
        if exact_kph is None
        else f"{exact_kph:.3f}, recorded as {recorded_kph:.1f} km/h"
    )


def _initial_moment(story: RunExplanation) -> str:
    run = story.run
    if run["place"]:
        return ""
    warning_s, activation_s = run["fcw_time_s"] if run["system"] == FCWS else None, run["aebs_time_s"]
    at_earlier = story.edition.measuring.fcws_initial_speed == "earlier"
    if warning_s is not None and not (at_earlier and activation_s is not None and activation_s < warning_s):
        return ", at the warning"
    return ", at the start, as nothing acted" if activation_s is None else ", at activation"


def _in_its_case(release: Release, story: RunExplanation) -> Iterator[str]:
    run = story.run
    same_case = pl.all_horizontal(pl.col(name).eq_missing(run[name]) for name in CASE)
    for case in release.frame("cases", where=same_case).iter_rows(named=True):
        yield from heading("Its case")
        runs = release.frame("runs", where=same_case)
        use = f"number {run['used_as']} of those used" if run["used_as"] else "not used"
        yield f"  This run is {use}."
        yield f"  {shown(case['basis'], 'basis')}: {case_grounds(case, runs, story.edition)}"
        earned = (
            f"{number(case['max_points'])} x {number(case['reduction_rate'] or 0)} = {number(case['points'])}"
        )
        yield f"  points: {earned} ({case['points_basis']})"
    for flag, message in release.frame("flags", ["flag", "message"], same_case).iter_rows():
        yield f"  flag {flag}: {message}"


def _false_reaction(release: Release, run: Mapping[str, Any]) -> Iterator[str]:
    same_run = pl.all_horizontal(pl.col(name) == run[name] for name in ("vehicle_id", "started_at", "run_id"))
    for row in release.frame("false_reaction_runs", where=same_run).iter_rows(named=True):
        yield from heading("Result")
        own = {name: value for name, value in row.items() if value is not None and name not in RUNS.columns}
        own = {name: value for name, value in own.items() if not name.endswith("_time_s")}  # in the timeline
        yield from table(
            [(name, number(value) if isinstance(value, float) else str(value)) for name, value in own.items()]
        )
