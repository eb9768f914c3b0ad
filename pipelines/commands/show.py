"""`brakeline show`: print a published table."""

import codecs
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from brakeline.errors import BrakelineError
from brakeline.report.language import shown
from brakeline.store.failures import wrap_os_errors
from brakeline.store.release import Release
from pipelines.commands.release_option import add_release_arguments, chosen_release

if TYPE_CHECKING:
    import polars as pl

# The columns that a table for people shows in the user's language, and the kind of text that each holds.
_KINDS = {
    "message": "text",
    **dict.fromkeys(("status", "measured_status", "severity", "verdict", "result"), "verdict"),
    **dict.fromkeys(("outcome", "measured_outcome"), "outcome"),
    **dict.fromkeys(("check", "failed_checks", "warnings"), "check"),
    **{name: name for name in ("flag", "basis", "points_basis", "review")},
}
_OWN_KINDS = {
    "rejects": {"reason": "reject"},
    "notices": {"kind": "notice"},
    "next_runs": {"reason": "text", "note": "text"},
}


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "table",
        metavar="TABLE",
        help="runs, checks, rejects, notices, reviews, cases, scores, next_runs, ...",
    )
    add_release_arguments(parser)
    parser.add_argument("--format", choices=("table", "csv", "json", "xlsx"), default="table")
    parser.add_argument(
        "--bom", action="store_true", help="begin CSV with a byte order mark, by which Excel knows UTF-8"
    )
    parser.add_argument("--to", metavar="FILE", type=Path, help="write to this file instead of printing")
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep matching rows; may be repeated",
    )
    parser.add_argument("--columns", metavar="A,B,...", help="print only these")


def main(arguments: Namespace) -> int:
    """Print or write the table."""
    from brakeline.report.printing import labels, matching

    if arguments.bom and arguments.format != "csv":
        arguments.usage_error("--bom goes with --format csv")
    if arguments.format == "xlsx" and not arguments.to and sys.stdout.isatty():
        arguments.usage_error("a workbook cannot be printed; add --to FILE.xlsx")
    conditions = [condition.partition("=")[::2] for condition in arguments.where]
    release = chosen_release(arguments.out, arguments.release, dict(conditions).get("vehicle_id"))
    rows = _table(release, arguments.table)
    columns = list(dict.fromkeys(arguments.columns.split(","))) if arguments.columns else rows.columns
    for name in (*columns, *(name for name, _ in conditions)):
        if name not in rows.columns:
            raise BrakelineError(
                f"{arguments.table} has no column {name!r}. It has {', '.join(rows.columns)}."
            )
    rows = matching(rows, conditions, _kinds(arguments))
    _write(_content(arguments, release, rows.select(columns), labels(rows)), arguments.to)
    for label in labels(rows) if arguments.format != "table" else ():
        print(label, file=sys.stderr)
    return 0


def _kinds(arguments: Namespace) -> dict[str, str]:
    return _KINDS | _OWN_KINDS.get(arguments.table, {}) if arguments.format == "table" else {}


def _table(release: Release, name: str) -> "pl.DataFrame":
    from brakeline.model.tables.catalogue import TABLES
    from brakeline.store.signatures import are_published

    if name in ("scores", "signatures") and not are_published(release):
        from brakeline.store.signing import signed_tables

        return signed_tables(release)[name]
    # A release that is older than one of these tables has no rows of it.
    return release.rows(TABLES[name]) if name in ("notices", "reviews", "signatures") else release.table(name)


def _content(arguments: Namespace, release: Release, rows: "pl.DataFrame", labels: list[str]) -> str | bytes:
    from brakeline.report.printing import render

    if arguments.format == "xlsx":
        from brakeline.report.spreadsheet import about_lines, workbook

        return workbook({arguments.table: rows}, about_lines(release.release_id, labels))
    text = render(rows, arguments.format, _kinds(arguments))
    if arguments.bom:
        return codecs.BOM_UTF8 + text.encode()
    return text + "".join(f"{shown(label)}\n" for label in labels if arguments.format == "table")


def _write(content: str | bytes, path: Path | None) -> None:
    if path:
        with wrap_os_errors(str(path)):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    elif isinstance(content, str):
        sys.stdout.write(content)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
