"""`brakeline explain`: why a run got its verdict, or how a vehicle got its score."""

from argparse import ArgumentParser, Namespace
from datetime import date


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="RUN_ID|VEHICLE_ID", nargs="?", help="a run, else a vehicle")
    parser.add_argument("--out", required=True, help="the output folder")
    parser.add_argument("--vehicle", help="choose among runs that share an id; alone, explain this vehicle")
    parser.add_argument(
        "--date", type=date.fromisoformat, metavar="YYYY-MM-DD", help="likewise, by the day in Japan"
    )


def main(arguments: Namespace) -> int:
    from brakeline.report.explain.lookup import explain
    from brakeline.report.printing import printable
    from brakeline.store.releases import open_release

    if not arguments.name and not arguments.vehicle:
        arguments.usage_error("name a run or a vehicle")
    for line in explain(open_release(arguments.out), arguments.name, arguments.vehicle, arguments.date):
        print(printable(line))
    return 0
