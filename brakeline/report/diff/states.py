"""Describe a run, a case or a score in a few words, as it was before a change and as it is after."""

from collections.abc import Iterator

from brakeline.messages import message, term, terms
from brakeline.model.case import Case
from brakeline.report.diff.comparison import Change, Row
from brakeline.report.wording import optional_term, phrase, points_text

# Values that a state leaves out. They are added where they differ.
_DETAILS = {
    "runs": ("initial_speed_kph", "impact_speed_kph", "warnings", "review"),
    "cases": ("max_points",),
    "scores": ("corrected_points",),
}


def before_and_after(table: str, change: Change) -> list[str]:
    """Describe both sides of a change in a table."""
    return [phrase([_state(table, row), *_details(table, change, row)]) for row in change]


def _state(table: str, row: Row | None) -> str:
    if row is None:
        return message("absent")
    if table == "runs":
        return _run_state(row)
    if table == "cases":
        rate = None if row["reduction_rate"] is None else f"{row['reduction_rate']:.2f}"
        points = message("({points} points)", points=points_text(row["points"]))
        return phrase([term("basis", row["basis"]), rate, points])
    if table == "scores":
        return _score_state(row)
    return optional_term("verdict", row.get("verdict") or row.get("result")) or message("no result")


def _run_state(run: Row) -> str:
    failed = run["failed_checks"] and terms("check", run["failed_checks"])
    rate = None if run["reduction_rate"] is None else str(run["reduction_rate"])
    return phrase([term("verdict", run["status"]), failed, optional_term("outcome", run["outcome"]), rate])


def _score_state(score: Row) -> str:
    points, max_points = points_text(score["points"]), points_text(score["max_points"])
    words = [message("{points} of {max_points}", points=points, max_points=max_points)]
    if score["points_basis"] != "published":
        words.append(term("points_basis", score["points_basis"]))
    if not score["finished"]:
        words.append(message("(unfinished)"))
    return phrase(words)


def _details(table: str, change: Change, row: Row | None) -> Iterator[str]:
    if row is None:
        return
    if table == "runs" and change.differs_in("protocol", *Case._fields):
        case = [term(name, str(row[name])) for name in ("protocol", *Case._fields) if row[name]]
        yield message("in {case}", case=phrase(case))
    if change.differs_in("points") and _state(table, change.old) == _state(table, change.new):
        yield _detail("points", row)
    if table == "scores" and change.differs_in("points"):
        return
    for name in _DETAILS.get(table, ()):
        if row.get(name) is not None and (change.differs_in(name) or name == "review"):
            yield _detail(name, row)


def _detail(name: str, row: Row) -> str:
    value = str(row[name])
    if name == "warnings":
        value = terms("check", value)
    elif name == "review":
        value = term("review", value)
    return term("compared", name) + "=" + value
