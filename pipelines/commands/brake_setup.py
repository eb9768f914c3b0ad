"""`brakeline brake-setup`: fit the brake robot's D4 and F4, and judge a confirmation run."""

import argparse
import math
from pathlib import Path

from brakeline.errors import BrakelineError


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
            arguments.usage_error(f"{option} must be above 0, and goes with --confirm")
    if not arguments.files and arguments.f4 is None:
        arguments.usage_error("give the ramp runs' FILES, or --confirm with --f4")

    from brakeline.prepare.brake_setup.confirmation import confirm
    from brakeline.prepare.brake_setup.describe import as_json, as_text
    from brakeline.prepare.brake_setup.limits import RAMP_RUNS
    from brakeline.prepare.brake_setup.ramps import check_ramps, fit_settings
    from brakeline.prepare.brake_setup.read import load_profile, read_stops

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
        confirmation = confirm(
            stop, f4_n, arguments.d4 or (settings.d4_mm if settings else None), arguments.pedal_speed
        )
    print((as_json if arguments.format == "json" else as_text)(ramps, settings, confirmation))
    if ramps and not settings:
        sound = sum(ramp.status != "foul" for ramp in ramps)
        raise BrakelineError(
            f"D4 and F4 need {RAMP_RUNS} ramp runs without a foul, and the files hold {sound}. "
            f"Drive {RAMP_RUNS - sound} more."
        )
    return 0
