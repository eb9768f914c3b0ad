"""`brakeline sql`: run a query over the tables of one release."""

import sys
from argparse import ArgumentParser, Namespace

from brakeline.messages import say
from pipelines.commands.release_option import add_release_arguments, chosen_release


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("query", metavar="QUERY", help="one SELECT statement; SHOW TABLES lists the tables")
    add_release_arguments(parser)
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")


def main(arguments: Namespace) -> int:
    """Print the query's rows."""
    from brakeline.report.printing import labels, render
    from brakeline.report.sql.query import run_query

    release = chosen_release(arguments.out, arguments.release)
    sys.stdout.write(render(run_query(release, arguments.query), arguments.format))
    # A query can leave out the columns that carry the labels, so they are taken from the whole release.
    for label in labels(release.table("scores", ["simulated", "points_basis"])):
        say(label, file=sys.stdout if arguments.format == "table" else sys.stderr)
    return 0
