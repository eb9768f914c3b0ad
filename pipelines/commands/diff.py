"""`brakeline diff`: show the runs, cases and scores that differ between two releases, and why."""

import sys
from argparse import ArgumentParser, Namespace

from brakeline.errors import BrakelineError
from brakeline.messages import joined, message, say
from brakeline.report.diff.changes import changes_table, compare, comparison_lines, labels_of
from brakeline.report.lookup import find_vehicle
from brakeline.report.printing import render
from brakeline.store.release import Release
from brakeline.store.releases import Store, open_release
from pipelines.commands.release_option import NAMES, chosen_release


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "old", metavar="OLD", nargs="?", help=message("{names} (default: the last but one)", names=NAMES)
    )
    parser.add_argument(
        "new", metavar="NEW", nargs="?", help="likewise (default: the current one; without OLD, the last)"
    )
    parser.add_argument("--out", required=True, help="the output folder")
    parser.add_argument("--vehicle", help="compare only this vehicle")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table")


def main(arguments: Namespace) -> int:
    """Print the differences."""

    old, new = _releases(arguments)
    comparison = compare(old, new, arguments.vehicle and find_vehicle(arguments.vehicle, old, new))
    if arguments.format == "table":
        say(
            message(
                "From release {old} to {new}:",
                old=old.release_id,
                new=new.release_id,
            )
        )
        say(joined(comparison_lines(comparison), "\n"))
    else:
        sys.stdout.write(render(changes_table(comparison), arguments.format))
        for label in labels_of(comparison, comparison.changes("scores")):
            say(label, file=sys.stderr)
    return 0


def _releases(arguments: Namespace) -> tuple[Release, Release]:
    out = arguments.out
    if arguments.old:
        old, new = (chosen_release(out, name, arguments.vehicle) for name in (arguments.old, arguments.new))
        return old, new
    only = open_release(out)
    newest_first = Store(out).releases()
    if len(newest_first) < 2:
        raise BrakelineError(
            message(
                "{out} keeps only the release {release_id}, so there is nothing to compare it with. Try "
                "again after a job has published another.",
                out=out,
                release_id=only.release_id,
            )
        )
    return newest_first[1], newest_first[0]
