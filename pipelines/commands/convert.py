"""`brakeline convert`: logs in any format to our Parquet."""

import argparse
import sys
from pathlib import Path

from brakeline.errors import BrakelineError
from brakeline.messages import joined, message, say, translate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("logs", metavar="LOG", type=Path, nargs="+", help="a log, or a folder of logs")
    parser.add_argument("--out", type=Path, required=True, help="a folder; for one log, also NAME.parquet")
    parser.add_argument("--profile", type=Path, help="the track profile to apply")
    parser.add_argument(
        "--set",
        metavar="NAME=VALUE",
        type=_descriptor,
        action="append",
        default=[],
        help="add a descriptor, such as vehicle_id=V001; may be repeated",
    )
    parser.add_argument("--force", action="store_true", help="replace files that are there")


def _descriptor(text: str) -> tuple[str, object]:
    from brakeline.prepare.convert import parse_descriptor

    try:
        return parse_descriptor(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(translate(str(error))) from None


def main(arguments: argparse.Namespace) -> int:
    """Convert each log. A bad log is reported, and the others are still converted."""
    try:
        return 0 if _convert_all(arguments) else 1
    except OSError as error:
        raise BrakelineError(message("{error}. Check the path and its permissions.", error=error)) from None


def _convert_all(arguments: argparse.Namespace) -> bool:
    from brakeline.prepare.convert import plan_conversion, try_converting
    from brakeline.prepare.logs import load_profile

    profile = load_profile(arguments.profile) if arguments.profile else None
    plan = plan_conversion(arguments.logs, arguments.out, arguments.force)
    for file in plan.left_out:
        _warn(message("{file} is left out, because its format is not read.", file=file))
    all_converted = True
    for target, log in plan.logs.items():
        rows, remarks = try_converting(log, target, profile, dict(arguments.set))
        if rows is None:
            all_converted = False
        else:
            say(message("{target}: {rows:,} rows", target=target, rows=rows))
        for remark in remarks:
            _warn(joined([str(log), remark], ": "))
    return all_converted


def _warn(text: str) -> None:
    say("brakeline: " + text, file=sys.stderr)
