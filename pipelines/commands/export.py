"""`brakeline export`: write workbooks, charts and pages to hand over."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from pipelines.commands.release_option import add_release_arguments, chosen_release


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_release_arguments(parser)
    parser.add_argument("--to", required=True, metavar="FOLDER", help="a new or empty folder on this machine")
    parser.add_argument("--vehicle", help="write a pack for this vehicle's maker, with nothing of any other")
    parser.add_argument("--lang", choices=("en", "ja"), help="of the pages and plots (default: the locale's)")


def main(arguments: Namespace) -> int:
    """Write the folder, and say what a reader of it must know."""
    import polars as pl

    from brakeline.model.tables.scores import SCORES
    from brakeline.report.diff.changes import signed_lines
    from brakeline.report.export import export
    from brakeline.report.lookup import find_vehicle
    from brakeline.report.printing import labels, printable
    from brakeline.store.signing import signed_tables

    if "://" in arguments.to:
        arguments.usage_error("--to takes a folder on this machine, not a URL")
    release = chosen_release(arguments.out, arguments.release, arguments.vehicle)
    vehicle_id = None if arguments.vehicle is None else find_vehicle(arguments.vehicle, release)
    workbook = export(release, Path(arguments.to), vehicle_id, arguments.lang)
    own = pl.lit(True) if vehicle_id is None else pl.col("vehicle_id") == vehicle_id
    print(
        printable(f"Exported the release {release.release_id} to {arguments.to}. Begin with {workbook.name}.")
    )
    if changed := signed_lines(signed_tables(release)["signatures"].filter(own).to_dicts()):
        print(*changed, "To hand over a result as it was signed, add `--release signed`.", sep="\n")
    for label in labels(release.rows(SCORES, own)):
        print(label)
    return 0
