"""`brakeline explain`: why a run got its verdict, or how a vehicle got its score."""

from argparse import ArgumentParser, Namespace
from datetime import date

from brakeline.messages import message, translate
from pipelines.commands.release_option import add_release_arguments, chosen_release


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("name", metavar="RUN_ID|VEHICLE_ID", nargs="?", help="a run, else a vehicle")
    add_release_arguments(parser)
    parser.add_argument("--vehicle", help="choose among runs that share an id; alone, explain this vehicle")
    parser.add_argument(
        "--date", type=date.fromisoformat, metavar="YYYY-MM-DD", help="likewise, by the day in Japan"
    )


def main(arguments: Namespace) -> int:
    """Print the explanation."""
    from brakeline.report.explain.lookup import explain
    from brakeline.report.printing import printable

    if not arguments.name and not arguments.vehicle:
        arguments.usage_error(message("name a run or a vehicle"))
    release = chosen_release(arguments.out, arguments.release, arguments.vehicle, arguments.name)
    for line in explain(release, arguments.name, arguments.vehicle, arguments.date):
        print(printable(translate(line)))
    return 0
