"""`brakeline simulate`: write a simulated data folder."""

import argparse
from pathlib import Path

from brakeline.messages import message, say, translate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("data", metavar="DATA", type=Path, help="a new or empty folder")
    parser.add_argument("--vehicles", metavar="N", type=int, default=62, help="number of cars (default: 62)")
    parser.add_argument("--seed", metavar="S", type=int, default=0, help="one seed, one folder (default: 0)")
    parser.add_argument(
        "--layout",
        choices=("day", "run", "evening", "mixed"),
        default="mixed",
        help="a file per car and day, a file per run, uncut recordings with run logs, "
        "or one track of each (default: mixed)",
    )
    parser.add_argument("--night-only", action="store_true", help="only the night pedestrian protocol")


def main(arguments: argparse.Namespace) -> int:
    """Write the data folder, and say how many runs it holds."""
    if arguments.vehicles < 1:
        arguments.usage_error(message("--vehicles must be 1 or more"))
    if arguments.seed < 0:
        arguments.usage_error(message("--seed must be 0 or more"))

    from tqdm import tqdm

    from brakeline.simulate.programme import simulate

    with tqdm(
        total=arguments.vehicles,
        desc=translate(message("Simulating")),
        unit=translate(message("car")),
        disable=None,
        leave=False,
    ) as bar:
        runs = simulate(
            arguments.data,
            vehicles=arguments.vehicles,
            seed=arguments.seed,
            layout=arguments.layout,
            night_only=arguments.night_only,
            on_progress=lambda done, _: bar.update(done - bar.n),
        )
    cars = message("{count:,} invented cars", count=arguments.vehicles)
    if arguments.vehicles == 1:
        cars = message("1 invented car")
    say(
        message(
            "Wrote {runs:,} simulated runs of {cars} to {data}", runs=runs, cars=cars, data=arguments.data
        )
    )
    return 0
