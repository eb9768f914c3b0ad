"""`brakeline show`: print a published table."""

import sys
from argparse import ArgumentParser, Namespace

from brakeline.errors import BrakelineError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "table", metavar="TABLE", help="runs, checks, rejects, cases, scores, next_runs, study_summary, ..."
    )
    parser.add_argument("--out", required=True, help="the output folder")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep matching rows; may be repeated",
    )
    parser.add_argument("--columns", metavar="A,B,...", help="print only these")


def main(arguments: Namespace) -> int:
    from brakeline.report.printing import labels, matching, render
    from brakeline.store.releases import open_release

    rows = open_release(arguments.out).table(arguments.table)
    conditions = [condition.partition("=")[::2] for condition in arguments.where]
    columns = list(dict.fromkeys(arguments.columns.split(","))) if arguments.columns else rows.columns
    for name in (*columns, *(name for name, _ in conditions)):
        if name not in rows.columns:
            raise BrakelineError(
                f"{arguments.table} has no column {name!r}. It has {', '.join(rows.columns)}."
            )
    rows = matching(rows, conditions)
    sys.stdout.write(render(rows.select(columns), arguments.format))
    for label in labels(rows):
        print(label, file=sys.stdout if arguments.format == "table" else sys.stderr)
    return 0
