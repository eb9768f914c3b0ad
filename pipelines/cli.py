"""The `brakeline` command. Only the chosen command's module is imported, which keeps `--help` quick."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from brakeline import __version__
from brakeline.errors import BrakelineError
from brakeline.messages import LANGUAGES, message, say
from pipelines.language import printing_in_language
from pipelines.logs import logging_to_stderr

COMMANDS = {
    "demo": "simulate a five-year programme, run it and print the findings",
    "simulate": "write a simulated data folder",
    "init": "start a data folder: blank workbooks, and a profile and run log drafted from a log",
    "check": "list all that a data folder lacks, ignores or has wrong, and publish nothing",
    "run": "the nightly job: process what is new, changed or removed, and publish",
    "backfill": "measure the runs of some dates or tracks afresh, and publish",
    "watch": "the streaming job: publish each run as it arrives",
    "show": "print a published table",
    "explain": "show why a run got its verdict, or how a vehicle got its score",
    "diff": "show the runs, cases and scores that differ between two releases, and why",
    "sign": "record that a finished result was signed off",
    "export": "write workbooks, charts and pages to hand over",
    "study": "compare run-count strategies on the published results",
    "report": "write the dashboards and result sheets",
    "serve": "serve the dashboards on this machine",
    "releases": "list the releases, or roll back to one",
    "inspect": "show what a log holds and lacks, and draft a track profile",
    "convert": "write logs as Brakeline's Parquet",
    "brake-setup": "fit the brake robot's D4 and F4 from ramp runs",
}
_EXIT_STATUS = "exit status: 0 done, 1 failed and nothing changed, 2 wrong usage, 3 rejects under --strict"


def parse(words: list[str]) -> argparse.Namespace:
    """Read the command line. Wrong usage ends the process with status 2."""
    parser = argparse.ArgumentParser(
        prog="brakeline",
        description="Measure, validate and score Japan NCAP emergency-braking tests.",
        epilog=_EXIT_STATUS,
    )
    parser.add_argument("--version", action="version", version=f"brakeline {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, allow_abbrev=False, conflict_handler="resolve"
        )
        if words[:1] == [name]:
            module = import_module(f"pipelines.commands.{name.replace('-', '_')}")
            # A command that also writes files in the language declares it again, with its own help.
            command.add_argument(
                "--lang", choices=LANGUAGES, help="the language of messages (default: by locale)"
            )
            module.add_arguments(command)
            command.set_defaults(main=module.main, usage_error=command.error)
            # For a job, what follows `--` belongs to Beam.
            if command.get_default("beam_options") is not None and "--" in words:
                cut = words.index("--")
                words, beam_options = words[:cut], words[cut + 1 :]
                command.set_defaults(beam_options=beam_options)
    return parser.parse_args(words)


def main(words: Sequence[str] | None = None) -> int:
    """Run a command, given as the words after `brakeline`, and give its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    arguments = parse(list(sys.argv[1:] if words is None else words))
    with printing_in_language(arguments), logging_to_stderr(getattr(arguments, "verbose", False)):
        return _run(arguments)


def _run(arguments: argparse.Namespace) -> int:
    try:
        status = int(arguments.main(arguments))
        sys.stdout.flush()
        return status
    except BrakelineError as error:
        say("brakeline: " + str(error), file=sys.stderr)
        return 1
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        say("brakeline: " + message("interrupted"), file=sys.stderr)
        return 130
