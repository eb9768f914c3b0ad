"""`brakeline brake-setup`: fit the brake robot's D4 and F4, and judge a confirmation run."""

import argparse
import math
from pathlib import Path

from brakeline.messages import message


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "files", metavar="FILES", type=Path, nargs="*", help="logs of three or more ramp runs"
    )
    parser.add_argument("--confirm", metavar="FILE", type=Path, help="the log of a confirmation run")
    parser.add_argument(
        "--f4", metavar="N", type=float, help="the force it was driven with (default: the fitted F4)"
    )
    parser.add_argument(
        "--d4",
        metavar="MM",
        type=float,
        help="its pedal travel (default: the fitted D4, or what the run holds)",
    )
    parser.add_argument(
        "--pedal-speed",
        metavar="MM_PER_S",
        type=float,
        help="its pedal speed (default: 5 x D4 a second, up to 400)",
    )
    parser.add_argument("--profile", metavar="TOML", type=Path, help="the track profile that the logs need")
    parser.add_argument("--format", choices=("text", "json"), default="text", help="(default: text)")


def main(arguments: argparse.Namespace) -> int:
    """Print the findings on the ramp runs and the confirmation run."""
    settings_given = {"--f4": arguments.f4, "--d4": arguments.d4, "--pedal-speed": arguments.pedal_speed}
    for option, value in settings_given.items():
        if value is not None and not (arguments.confirm and 0 < value < math.inf):
            arguments.usage_error(message("{option} must be above 0, and goes with --confirm", option=option))
    if not arguments.files and arguments.f4 is None:
        arguments.usage_error(message("give the ramp runs' FILES, or --confirm with --f4"))

    from brakeline.prepare.brake_setup.describe import setup_as_json, setup_as_text
    from brakeline.prepare.brake_setup.session import ConfirmationRun, set_up_robot

    confirming = None
    if arguments.confirm:
        confirming = ConfirmationRun(arguments.confirm, arguments.f4, arguments.d4, arguments.pedal_speed)
    setup = set_up_robot(arguments.files, confirming, arguments.profile)
    print(setup_as_json(setup) if arguments.format == "json" else setup_as_text(setup))
    setup.require_settings()
    return 0
