"""Put the differences between two releases into words: for `diff`, a backfill, and the end of every job."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from brakeline.messages import message, term, translate
from brakeline.model.case import FALSE_REACTION
from brakeline.model.tables.runs import RUN
from brakeline.model.tables.schema import CASE, NUMBER, TEXT
from brakeline.report.diff.causes import Causes
from brakeline.report.diff.comparison import RUN_KEY, Change, Comparison, Row, Snapshot
from brakeline.report.diff.states import before_and_after
from brakeline.report.printing import PROVISIONAL_LABEL, SIMULATED_LABEL, printable, render
from brakeline.report.wording import phrase, side_name
from brakeline.store.release import Release

MOST_LISTED = 200
_MOST_AFTER_A_JOB = 30
_KINDS = {
    "run": ("runs", "false_reaction_runs"),
    "case": ("cases",),
    "score": ("scores", "false_reaction_verdicts"),
}
_CODED_COLUMNS = ("protocol", "lighting", "variant")
_SCHEMA = (
    {"kind": TEXT}
    | {name: dtype for name, (dtype, _) in (CASE | {name: RUN[name] for name in RUN_KEY[1:]}).items()}
    | {"before": TEXT, "after": TEXT, "points_before": NUMBER, "points_after": NUMBER, "cause": TEXT}
)


def compare(before: Release | None, after: Release, vehicle_id: str | None = None) -> Comparison:
    """Compare two releases, or one vehicle's rows of them."""
    vehicle_ids = [vehicle_id] if vehicle_id else None
    return Comparison(Snapshot.of(before, vehicle_ids), Snapshot.of(after, vehicle_ids))


def change_rows(comparison: Comparison) -> list[dict[str, Any]]:
    """Give a row for each run, case and score that differs. `before`, `after` and `cause` are messages."""
    causes, rows = Causes(comparison), []
    for kind in _KINDS:
        rows += [_row(kind, table, change, causes) for table, change in _changes_of(comparison, kind)]
    return rows


def changes_table(comparison: Comparison) -> pl.DataFrame:
    """Give the rows that differ as a table, in English."""
    return pl.DataFrame(change_rows(comparison), _SCHEMA)


def comparison_lines(comparison: Comparison, is_dry_run: bool = False) -> list[str]:
    """List the runs, scores and cases that differ, as text."""
    causes, lines = Causes(comparison), []
    found = {kind: _changes_of(comparison, kind) for kind in ("run", "score", "case")}
    for kind, changes in found.items():
        lines.append(_heading(kind, len(changes), is_dry_run))
        if changes:
            lines += _listing(
                kind, [_row(kind, table, change, causes) for table, change in changes[:MOST_LISTED]]
            )
        if (unlisted := len(changes) - MOST_LISTED) > 0:
            lines.append(
                message("{count:,} more are not listed. See `brakeline diff --format csv`.", count=unlisted)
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
    names = (*_KINDS["score"], "signatures")
    of_scores = Comparison(Snapshot.of(before, names=names), Snapshot.of(after, names=names))
    signed = signed_lines(of_scores.after.tables.get("signatures", pl.DataFrame()).to_dicts())
    moved = moved_scores(of_scores)
    if not moved:
        return signed
    # The long tables are read only for the vehicles whose causes are printed.
    listed = {change.row["vehicle_id"] for _, change in moved[:_MOST_AFTER_A_JOB]}
    causes = Causes(Comparison(Snapshot.of(before, listed), Snapshot.of(after, listed)))
    return [*_moved_lines(moved, causes), *signed, *labels_of(of_scores, (change for _, change in moved))]


def moved_scores(comparison: Comparison) -> list[tuple[str, Change]]:
    """Give the scores and false-reaction verdicts that were finished and now differ, each with its table."""
    return [
        (table, change)
        for table, change in _changes_of(comparison, "score")
        if change.old and change.old.get("finished", change.old.get("verdict") != "incomplete")
    ]


def moved_lines(comparison: Comparison) -> list[str]:
    """Give a line for each finished score that moved, and one for its causes."""
    return _moved_lines(moved_scores(comparison), Causes(comparison))


def _moved_lines(moved: list[tuple[str, Change]], causes: Causes) -> list[str]:
    lines = []
    for table, change in moved[:_MOST_AFTER_A_JOB]:
        row = {"protocol": FALSE_REACTION, **change.row}
        name = phrase([row["vehicle_id"], term("protocol", row["protocol"]), side_name(row)])
        old, new = before_and_after(table, change)
        lines.append(
            message(
                "A finished score has moved: {name} was {old}, and is now {new}.", name=name, old=old, new=new
            )
            if change.new
            else message("A finished score is gone: {name} was {old}.", name=name, old=old)
        )
        lines.append("  " + causes.of(table, change))
    if len(moved) > _MOST_AFTER_A_JOB:
        lines.append(
            message(
                "{count:,} more finished scores have moved. See `brakeline diff`.",
                count=len(moved) - _MOST_AFTER_A_JOB,
            )
        )
    return [printable(line) for line in lines]


def signed_lines(signatures: Iterable[Row]) -> list[str]:
    """Give a line for each of these rows of `signatures` whose result differs from what was signed."""
    return [
        printable(
            message(
                "Changed since signed: {vehicle_id} {protocol} differs from what {signed_by} signed on "
                "{signed_at:%Y-%m-%d}. `brakeline diff {release_id}` shows how.",
                vehicle_id=row["vehicle_id"],
                protocol=term("protocol", row["protocol"]),
                signed_by=row["signed_by"],
                signed_at=row["signed_at"],
                release_id=row["release_id"],
            )
        )
        for row in signatures
        if row["latest"] and row["changed_since_signed"]
    ]


def labels_of(comparison: Comparison, changes: Iterable[Change]) -> list[str]:
    """Give what must be said wherever these changes are shown."""
    provisional = any(one.get("points_basis") == "provisional" for change in changes for one in change if one)
    simulated = any(one.manifest.get("simulated") for one in (comparison.before, comparison.after))
    return [
        label for label, is_due in ((PROVISIONAL_LABEL, provisional), (SIMULATED_LABEL, simulated)) if is_due
    ]


def _heading(kind: str, count: int, is_dry_run: bool) -> str:
    if is_dry_run:
        return {
            "run": message("Verdicts that would change: {count:,}", count=count),
            "score": message("Scores that would change: {count:,}", count=count),
            "case": message("Cases that would change: {count:,}", count=count),
        }[kind]
    return {
        "run": message("Verdicts that changed: {count:,}", count=count),
        "score": message("Scores that changed: {count:,}", count=count),
        "case": message("Cases that changed: {count:,}", count=count),
    }[kind]


def _listing(kind: str, rows: list[dict[str, Any]]) -> list[str]:
    """Give a table's lines, with its causes below it, as one cause often explains many rows."""
    marks: dict[str, str] = {}
    for row in rows:
        row["cause"] = marks.setdefault(translate(row["cause"]), f"[{len(marks) + 1}]")
        row["before"], row["after"] = translate(row["before"]), translate(row["after"])
        for name in _CODED_COLUMNS:
            row[name] = row[name] and translate(term(name, row[name]))
    table = pl.DataFrame(rows, _SCHEMA).drop("kind", "points_before", "points_after")
    if kind == "run":
        table = table.select(*RUN_KEY, "before", "after", "cause")
    footnotes = [printable(f"  {mark} {cause}") for cause, mark in marks.items()]
    return render(table, "table").splitlines() + footnotes


def _changes_of(comparison: Comparison, kind: str) -> list[tuple[str, Change]]:
    found = [(table, change) for table in _KINDS[kind] for change in comparison.changes(table)]
    return [(table, change) for table, change in found if _is_worth_listing(table, change)]


def _is_worth_listing(table: str, change: Change) -> bool:
    """A run that comes or goes is listed from `runs`, and an untested case comes and goes with its score."""
    if change.old and change.new:
        return True
    return table != "false_reaction_runs" and change.row.get("basis") != "not_tested"


def _row(kind: str, table: str, change: Change, causes: Causes) -> dict[str, Any]:
    row = {"protocol": FALSE_REACTION, **change.row, "kind": kind, "cause": causes.of(table, change)}
    row["before"], row["after"] = before_and_after(table, change)
    row["points_before"], row["points_after"] = (one and one.get("points") for one in change)
    return {name: row.get(name) for name in _SCHEMA}
