"""`brakeline show`: print a published table."""

import codecs
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from brakeline.errors import BrakelineError
from brakeline.messages import joined, message, say, translate
from brakeline.report.printing import labels, prints_as, render
from brakeline.store.failures import wrap_os_errors
from brakeline.store.release import Release
from pipelines.commands.release_option import add_release_arguments, chosen_release

if TYPE_CHECKING:
    import polars as pl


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
    # These import polars, which `--help` is spared.
    from brakeline.model.tables.keys import KEYS
    from brakeline.report.as_published import published_table
    from brakeline.report.cells import in_words, without_parts

    if arguments.bom and arguments.format != "csv":
        arguments.usage_error(message("--bom goes with --format csv"))
    if arguments.format == "xlsx" and not arguments.to and sys.stdout.isatty():
        arguments.usage_error(message("a workbook cannot be printed; add --to FILE.xlsx"))
    conditions = [condition.partition("=")[::2] for condition in arguments.where]
    release = chosen_release(arguments.out, arguments.release, dict(conditions).get("vehicle_id"))
    stored = published_table(release, arguments.table)
    columns = list(dict.fromkeys(arguments.columns.split(","))) if arguments.columns else []
    _check_columns(arguments.table, stored, [*columns, *dict(conditions)])

    is_for_people = arguments.format in ("table", "xlsx")
    rows = in_words(stored, arguments.table) if is_for_people else stored
    for name, text in conditions:
        matches = prints_as(stored[name], text) | prints_as(rows[name], text)
        stored, rows = stored.filter(matches), rows.filter(matches)
    if columns:
        rows = rows.select(columns)
    elif arguments.format == "table":  # keys only repeat other columns, and the lines are long enough
        rows = without_parts(rows).drop(KEYS, strict=False)
    elif is_for_people:
        rows = without_parts(rows)
    _write(_content(arguments, release, rows, labels(stored)), arguments.to)
    if arguments.format != "table":
        for label in labels(stored):
            say(label, file=sys.stderr)
    return 0


def _check_columns(table: str, rows: "pl.DataFrame", names: list[str]) -> None:
    for name in names:
        if name not in rows.columns:
            raise BrakelineError(
                message(
                    "{table} has no column {name!r}. It has {columns}.",
                    table=table,
                    name=name,
                    columns=joined(rows.columns),
                )
            )


def _content(arguments: Namespace, release: Release, rows: "pl.DataFrame", caveats: list[str]) -> str | bytes:
    if arguments.format == "xlsx":
        from brakeline.report.spreadsheet import about_lines, workbook

        return workbook({arguments.table: rows}, about_lines(release.release_id, caveats))
    text = render(rows, arguments.format)
    if arguments.bom:
        return codecs.BOM_UTF8 + text.encode()
    if arguments.format == "table":
        for caveat in caveats:
            text += translate(caveat) + "\n"
    return text


def _write(content: str | bytes, path: Path | None) -> None:
    if path:
        with wrap_os_errors(str(path)):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
    elif isinstance(content, str):
        sys.stdout.write(content)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
