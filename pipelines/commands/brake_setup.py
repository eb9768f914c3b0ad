"""`brakeline brake-setup`: fit the brake robot's D4 and F4, and judge a confirmation run."""

import argparse
import math
from pathlib import Path

from brakeline.errors import BrakelineError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", metavar="FILES", type=Path, nargs="*", help="logs of three or more ramp runs"
    )
    parser.add_argument("--confirm", metavar="FILE", type=Path, help="the log of a confirmation run")
    parser.add_argument(
        "--f4", metavar="N", type=float, help="the force it was driven with (default: the fitted F4)"
    )
    parser.add_argument("--profile", metavar="TOML", type=Path, help="the track profile that the logs need")
    parser.add_argument("--format", choices=("text", "json"), default="text")


def main(arguments: argparse.Namespace) -> int:
    if arguments.f4 is not None and not (arguments.confirm and 0 < arguments.f4 < math.inf):
        arguments.usage_error("--f4 is a force above 0 N, and goes with --confirm")
    if not arguments.files and arguments.f4 is None:
        arguments.usage_error("give the ramp runs' FILES, or --confirm with --f4")

    from brakeline.measure.brake_setup.confirmation import confirm
    from brakeline.measure.brake_setup.describe import as_json, as_text
    from brakeline.measure.brake_setup.limits import RAMP_RUNS
    from brakeline.measure.brake_setup.ramps import check_ramps, fit_settings
    from brakeline.measure.brake_setup.read import load_profile, read_stops

    profile = load_profile(arguments.profile) if arguments.profile else None
    ramps = check_ramps([stop for path in arguments.files for stop in read_stops(path, profile)])
    settings = fit_settings(ramps)
    f4_n = arguments.f4 or (settings and settings.f4_n)
    confirmation = None
    if arguments.confirm and f4_n:
        stop, *others = read_stops(arguments.confirm, profile)
        if others:
            raise BrakelineError(
                f"{arguments.confirm} holds several runs. Export the confirmation run alone."
            )
        confirmation = confirm(stop, f4_n)
    print((as_json if arguments.format == "json" else as_text)(ramps, settings, confirmation))
    if ramps and not settings:
        sound = sum(ramp.status != "foul" for ramp in ramps)
        raise BrakelineError(
            f"D4 and F4 need {RAMP_RUNS} ramp runs without a foul, and the files hold {sound}. "
            f"Drive {RAMP_RUNS - sound} more."
        )
    return 0
