"""`brakeline export`: write workbooks, charts and pages to hand over."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.messages import joined, message, say
from brakeline.model.tables.scores import SCORES
from brakeline.report.diff.changes import signed_lines
from brakeline.report.lookup import find_vehicle
from brakeline.report.printing import labels, printable
from brakeline.store.signing import signed_tables
from pipelines.commands.release_option import SIGNED, add_release_arguments, chosen_release


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_release_arguments(parser)
    parser.add_argument("--to", required=True, metavar="FOLDER", help="a new or empty folder on this machine")
    parser.add_argument(
        "--vehicle",
        action="extend",
        nargs="+",
        default=[],
        help="write a pack for the maker of these vehicles, with nothing of any other",
    )
    parser.add_argument("--videos", action="store_true", help="copy the runs' videos among the pages")
    parser.add_argument("--lang", choices=("en", "ja"), help="of the pages and plots (default: the locale's)")


def main(arguments: Namespace) -> int:
    """Write the folder, and say what a reader of it must know."""

    from brakeline.report.export import export

    if "://" in arguments.to:
        arguments.usage_error(message("--to takes a folder on this machine, not a URL"))
    # With `signed`, each vehicle has a release of its own. Only the last can hold all the signatures.
    releases = [
        chosen_release(arguments.out, arguments.release, name) for name in arguments.vehicle or [None]
    ]
    release = max(releases, key=lambda one: one.release_id)
    vehicle_ids = list(dict.fromkeys(find_vehicle(name, release) for name in arguments.vehicle))
    own = pl.col("vehicle_id").is_in(vehicle_ids) if vehicle_ids else pl.lit(True)
    changed = signed_lines(signed_tables(release)["signatures"].filter(own).to_dicts())
    if changed and arguments.release == SIGNED and len(vehicle_ids) > 1:
        raise BrakelineError(
            message(
                "No one release holds all these results as they were signed. Export each vehicle by itself."
            )
        )
    workbook = export(release, Path(arguments.to), vehicle_ids, arguments.lang, arguments.videos)
    say(
        printable(
            message(
                "Exported the release {release_id} to {to}. Begin with {name}.",
                release_id=release.release_id,
                to=arguments.to,
                name=workbook.name,
            )
        )
    )
    if changed:
        say(
            joined(
                [*changed, message("To hand over a result as it was signed, add `--release signed`.")], "\n"
            )
        )
    for label in labels(release.rows(SCORES, own)):
        say(label)
    return 0
