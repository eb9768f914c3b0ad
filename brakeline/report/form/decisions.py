"""The form's second worksheet: the reviews, and the runs that do not count."""

import math
from collections.abc import Iterable, Sequence

from brakeline.messages import restored, term
from brakeline.model.case import MARKS
from brakeline.report.form.headings import beside, in_both, stacked
from brakeline.report.form.sheet import FormSheet, Row
from brakeline.report.printing import display_width
from brakeline.report.wording import case_name

WIDTHS = (16, 18, 22, 16, 40, 13, 12, 26, 24)
DECISIONS = {"void": beside("void"), "accept": beside("accept"), "correct": beside("correct")}
_STATUSES = {"valid": beside("valid"), "foul": beside("foul"), "unverified": beside("unverified")}
_RUN_HEADINGS = (stacked("run_id"), stacked("driven_at"), stacked("case"))
_REVIEW_HEADINGS = (
    stacked("decision"),
    stacked("reason"),
    stacked("reviewer"),
    stacked("reviewed_on"),
    stacked("measured_now"),
    stacked("video"),
)


def write_decisions(
    sheet: FormSheet, runs: Sequence[Row], reviews: Sequence[Row], checks: Sequence[Row]
) -> None:
    """Write a table of the reviews and one of the fouls and unverified runs, each only if it has rows."""
    by_key = {run["key"]: run for run in runs}
    if reviews:
        sheet.section(beside("reviews_of_runs"))
        _write_table(sheet, _REVIEW_HEADINGS, (_review(one, by_key[one["key"]]) for one in reviews))
    failed: dict[str, list[str]] = {}
    for check in checks:
        if check["severity"] != "warning":
            failed.setdefault(check["key"], []).append(_check(check))
    if uncounted := [run for run in runs if run["status"] != "valid"]:
        sheet.section(beside("uncounted_runs"))
        rows = (
            (*_run(run), _STATUSES[run["status"]], "\n".join(failed.get(run["key"], ())) or DECISIONS["void"])
            for run in uncounted
        )
        _write_table(sheet, (stacked("verdict"), stacked("reason")), rows)


def _write_table(sheet: FormSheet, headings: Sequence[str], rows: Iterable[Sequence[str | None]]) -> None:
    headings = (*_RUN_HEADINGS, *headings)
    sheet.set_lines(2)
    sheet.cells(headings, [1] * len(headings), headings=len(headings))
    for row in rows:
        sheet.set_lines(max(_line_count(text or "", width) for text, width in zip(row, WIDTHS, strict=False)))
        for column, text in enumerate(row):
            sheet.put(column, text, "link" if headings[column] == stacked("video") else "prose")
        sheet.row += 1


def _line_count(text: str, width: int) -> int:
    return sum(math.ceil(display_width(line) / (width - 3)) for line in text.splitlines())


def _run(run: Row) -> tuple[str, str, str]:
    when = f"{run['started_at']:%Y/%m/%d}" if run["attempt"] else f"{run['started_at']:%Y/%m/%d %H:%M}"
    return run["run_id"], when, in_both(case_name(run), "\n")


def _review(review: Row, run: Row) -> tuple[str | None, ...]:
    decision = [DECISIONS[review["decision"]]]
    if not review["in_effect"]:
        decision.append(beside("overridden"))
    elif review["log_changed"]:
        decision.append(beside("log_changed"))
    return (
        *_run(run),
        "\n".join(decision),
        review["reason"],
        review["reviewer"],
        f"{review['reviewed_on']:%Y/%m/%d}",
        f"{_result(run, 'measured_')}\n→ {_result(run, '')}",
        review["video"],
    )


def _result(run: Row, prefix: str) -> str:
    status, outcome, rate = (run[prefix + name] for name in ("status", "outcome", "reduction_rate"))
    return f"{_STATUSES[status]} {MARKS[outcome]} {rate:.2f}"


def _check(check: Row) -> str:
    name = in_both(term("check", check["check"]))
    if check["severity"] == "unverified":
        return f"{name}: {beside('not_given')}"
    if check["unit"]:
        low, high = (
            "" if limit is None else f"{limit:g}" for limit in (check["low_limit"], check["high_limit"])
        )
        return f"{name}: {check['measured']:g} {check['unit']} ({beside('allowed')} {low} ～ {high})"
    if check["detail"]:
        return f"{name}: {in_both(restored(check['detail'], check['detail_parts']))}"
    return name
