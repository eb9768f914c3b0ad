"""Put the differences between two releases into words: for `diff`, a backfill, and the end of every job."""

from collections.abc import Iterable, Iterator

import polars as pl

from brakeline.model.case import FALSE_REACTION, Case
from brakeline.model.tables.runs import RUN
from brakeline.model.tables.schema import CASE, NUMBER, TEXT
from brakeline.report.diff.causes import Causes
from brakeline.report.diff.comparison import RUN_KEY, Change, Comparison, Row, Snapshot
from brakeline.report.printing import PROVISIONAL_LABEL, SIMULATED_LABEL, printable, render
from brakeline.store.release import Release

MOST_LISTED = 200
_MOST_AFTER_A_JOB = 30
_KINDS = {
    "run": ("runs", "false_reaction_runs"),
    "case": ("cases",),
    "score": ("scores", "false_reaction_verdicts"),
}
_SHOWN_AS = {"before": "code", "after": "code"}
_DETAILS = {
    "runs": ("initial_speed_kph", "impact_speed_kph", "warnings", "review"),
    "cases": ("max_points",),
    "scores": ("corrected_points",),
}
_SCHEMA = (
    {"kind": TEXT}
    | {name: dtype for name, (dtype, _) in (CASE | {name: RUN[name] for name in RUN_KEY[1:]}).items()}
    | {"before": TEXT, "after": TEXT, "points_before": NUMBER, "points_after": NUMBER, "cause": TEXT}
)


def compare(before: Release | None, after: Release, vehicle_id: str | None = None) -> Comparison:
    """Compare two releases, or one vehicle's rows of them."""
    return Comparison(Snapshot.of(before, vehicle_id), Snapshot.of(after, vehicle_id))


def changes_table(comparison: Comparison) -> pl.DataFrame:
    """Give a row for each run, case and score that differs, with its cause."""
    causes = Causes(comparison)
    rows = [_row(kind, *found, causes) for kind in _KINDS for found in _changes_of(comparison, kind)]
    return pl.DataFrame(rows, _SCHEMA)


def comparison_lines(comparison: Comparison, is_dry_run: bool = False) -> list[str]:
    """List the runs, scores and cases that differ, as text."""
    causes, lines = Causes(comparison), []
    found = {kind: _changes_of(comparison, kind) for kind in _KINDS}
    runs, cases, scores = (f"{len(changes):,}" for changes in found.values())
    headings = {
        "run": f"Verdicts that would change: {runs}" if is_dry_run else f"Verdicts that changed: {runs}",
        "score": f"Scores that would change: {scores}" if is_dry_run else f"Scores that changed: {scores}",
        "case": f"Cases that would change: {cases}" if is_dry_run else f"Cases that changed: {cases}",
    }
    for kind, heading in headings.items():
        lines.append(heading)
        if changes := found[kind]:
            rows = pl.DataFrame([_row(kind, *one, causes) for one in changes[:MOST_LISTED]], _SCHEMA)
            rows = rows.select(*RUN_KEY, "before", "after", "cause") if kind == "run" else rows
            lines += _with_footnotes(rows.select(pl.exclude("kind", "^points_.*$")))
        if len(changes) > MOST_LISTED:
            lines.append(
                f"{len(changes) - MOST_LISTED:,} more are not listed. See `brakeline diff --format csv`."
            )
    return lines + labels_of(comparison, (change for _, change in found["score"] + found["case"]))


def report_lines(before: Release | None, after: Release, verb: str = "changed") -> list[str]:
    """List what a backfill changed, or with the verb "would change", what its dry run found."""
    comparison = compare(before, after)
    signatures = comparison.after.tables.get("signatures", pl.DataFrame()).to_dicts()
    return comparison_lines(comparison, verb != "changed") + signed_lines(signatures)


def job_lines(before: Release | None, after: Release) -> list[str]:
    """Give what a job says of the finished scores that it moved, and of signed results that differ."""
    if before is None and not after.manifest.get("changed_since_signed"):
        return []
    comparison = compare(before, after)
    signatures = comparison.after.tables.get("signatures", pl.DataFrame()).to_dicts()
    moved = moved_scores(comparison)
    labels = labels_of(comparison, (change for _, change in moved)) if moved else []
    return [*moved_lines(comparison), *signed_lines(signatures), *labels]


def moved_scores(comparison: Comparison) -> list[tuple[str, Change]]:
    """Give the scores and false-reaction verdicts that were finished and now differ, each with its table."""
    return [
        (table, change)
        for table, change in _changes_of(comparison, "score")
        if change.old and change.old.get("finished", change.old.get("verdict") != "incomplete")
    ]


def moved_lines(comparison: Comparison) -> list[str]:
    """Give a line for each finished score that moved, and one for its causes."""
    moved, causes, lines = moved_scores(comparison), Causes(comparison), []
    for table, change in moved[:_MOST_AFTER_A_JOB]:
        row = {"protocol": FALSE_REACTION, **change.row}
        name = " ".join(filter(None, map(row.get, ("vehicle_id", "protocol", "lighting", "system"))))
        old, new = _in_words(table, change)
        lines.append(
            f"A finished score has moved: {name} was {old}, and is now {new}."
            if change.new
            else f"A finished score is gone: {name} was {old}."
        )
        lines.append(f"  {causes.of(table, change)}")
    if len(moved) > _MOST_AFTER_A_JOB:
        lines.append(
            f"{len(moved) - _MOST_AFTER_A_JOB:,} more finished scores have moved. See `brakeline diff`."
        )
    return [printable(line) for line in lines]


def signed_lines(signatures: Iterable[Row]) -> list[str]:
    """Give a line for each of these rows of `signatures` whose result differs from what was signed."""
    return [
        printable(
            f"Changed since signed: {row['vehicle_id']} {row['protocol']} differs from what "
            f"{row['signed_by']} signed on {row['signed_at']:%Y-%m-%d}. "
            f"`brakeline diff {row['release_id']}` shows how."
        )
        for row in signatures
        if row["latest"] and row["changed_since_signed"]
    ]


def labels_of(comparison: Comparison, changes: Iterable[Change]) -> list[str]:
    """Give what must be said wherever these changes are shown."""
    provisional = any(one.get("points_basis") == "provisional" for change in changes for one in change if one)
    simulated = any(one.manifest.get("simulated") for one in (comparison.before, comparison.after))
    return [PROVISIONAL_LABEL] * provisional + [SIMULATED_LABEL] * simulated


def _with_footnotes(rows: pl.DataFrame) -> list[str]:
    """Give a table's lines, with its causes below it, as one cause often explains many rows."""
    marks = {cause: f"[{number}]" for number, cause in enumerate(dict.fromkeys(rows["cause"]), 1)}
    table = render(rows.with_columns(pl.col("cause").replace(marks)), "table", _SHOWN_AS)
    return [*table.splitlines(), *(printable(f"  {mark} {cause}") for cause, mark in marks.items())]


def _changes_of(comparison: Comparison, kind: str) -> list[tuple[str, Change]]:
    found = [(table, change) for table in _KINDS[kind] for change in comparison.changes(table)]
    return [(table, change) for table, change in found if _is_worth_listing(table, change)]


def _is_worth_listing(table: str, change: Change) -> bool:
    """A run that comes or goes is listed from `runs`, and an untested case comes and goes with its score."""
    if change.old and change.new:
        return True
    return table != "false_reaction_runs" and change.row.get("basis") != "not_tested"


def _row(kind: str, table: str, change: Change, causes: Causes) -> dict[str, object]:
    row = {"protocol": FALSE_REACTION, **change.row, "kind": kind, "cause": causes.of(table, change)}
    row["before"], row["after"] = _in_words(table, change)
    row["points_before"], row["points_after"] = (one and one.get("points") for one in change)
    return {name: row.get(name) for name in _SCHEMA}


def _in_words(table: str, change: Change) -> list[str]:
    """Describe both sides of a change."""
    return [" ".join([_state(table, one), *_details(table, change, one)]) for one in change]


def _state(table: str, row: Row | None) -> str:
    """Describe one side of a change in a few words."""
    if row is None:
        return "absent"
    if table == "runs":
        words = [row["status"], row["failed_checks"], row["outcome"], row["reduction_rate"]]
    elif table == "cases":
        rate = row["reduction_rate"]
        words = [row["basis"], None if rate is None else f"{rate:.2f}", f"({row['points']:.2f} points)"]
    elif table == "scores":
        words = [f"{row['points']:.2f} of {row['max_points']:.2f}"]
        words += [row["points_basis"]] * (row["points_basis"] != "published")
        words += ["(unfinished)"] * (not row["finished"])
    else:
        words = [row.get("verdict") or row.get("result") or "no result"]
    return " ".join(str(word) for word in words if word is not None)


def _details(table: str, change: Change, row: Row | None) -> Iterator[str]:
    """Add the values that `_state` leaves out, where they differ."""
    if row is None:
        return
    if table == "runs" and change.differs_in("protocol", *Case._fields):
        yield f"in {' '.join(str(row[name]) for name in ('protocol', *Case._fields) if row[name])}"
    if change.differs_in("points") and _state(table, change.old) == _state(table, change.new):
        yield f"points={row['points']}"
    for name in () if table == "scores" and change.differs_in("points") else _DETAILS.get(table, ()):
        if row.get(name) is not None and (change.differs_in(name) or name == "review"):
            yield f"{name}={row[name]}"
