"""`brakeline inspect`: what a log holds and lacks, its approaches, and drafts of its profile and run log."""

import argparse
import sys
from pathlib import Path

from brakeline.messages import message, say

_PRINTED = Path("-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "file", metavar="FILE", nargs="?", type=Path, help="a log in any format, or an ISO-MME folder"
    )
    parser.add_argument(
        "--profile",
        type=Path,
        help="read the log by this track profile (default: that of its track's folder)",
    )
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--draft", action="store_true", help="print only the draft profile, to save in tracks/"
    )
    choice.add_argument(
        "--draft-runlog",
        metavar="CSV",
        nargs="?",
        type=Path,
        const=_PRINTED,
        help="draft a run log with a row for each approach, and print it or write it to this new file",
    )


def main(arguments: argparse.Namespace) -> int:
    """Inspect one log."""
    if arguments.file is None and arguments.draft_runlog not in (None, _PRINTED):
        arguments.file, arguments.draft_runlog = arguments.draft_runlog, _PRINTED  # the flag came first
    if arguments.file is None:
        arguments.usage_error(message("Name the FILE to inspect."))
    if arguments.draft and arguments.profile:
        arguments.usage_error(message("--draft makes a profile, so it does not go with --profile."))

    from brakeline.prepare.inspection import Inspection, naming_the_log, write_new_sheet

    with naming_the_log(arguments.file):
        inspection = Inspection(arguments.file, arguments.profile)
        if arguments.draft:
            print(inspection.drafted_profile(), end="")
        elif arguments.draft_runlog:
            runlog, advice = inspection.drafted_runlog()
            if arguments.draft_runlog == _PRINTED:
                print(runlog, end="")
            else:
                write_new_sheet(arguments.draft_runlog, runlog)
            say(advice, file=sys.stderr)
        else:
            for line in inspection.report():
                say(line)
    return 0
