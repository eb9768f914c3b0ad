"""The `brakeline` command. Only the chosen command's module is imported, which keeps `--help` quick."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from brakeline import __version__
from brakeline.errors import BrakelineError
from brakeline.messages import LANGUAGES, message, say, showing
from pipelines.logs import logging_to_stderr
from pipelines.usage import TranslatedParser, argparse_translated, language_in

COMMANDS = {
    "demo": message("simulate a five-year programme, run it and print the findings"),
    "simulate": message("write a simulated data folder"),
    "init": message("start a data folder: blank workbooks, and a profile and run log drafted from a log"),
    "check": message("list all that a data folder lacks, ignores or has wrong, and publish nothing"),
    "run": message("the nightly job: process what is new, changed or removed, and publish"),
    "backfill": message("measure the runs of some dates or tracks afresh, and publish"),
    "watch": message("the streaming job: publish each run as it arrives"),
    "show": message("print a published table"),
    "explain": message("show why a run got its verdict, or how a vehicle got its score"),
    "diff": message("show the runs, cases and scores that differ between two releases, and why"),
    "sign": message("record that a finished result was signed off"),
    "export": message("write workbooks, charts and pages to hand over"),
    "expectations": message("write the suites and their results for Great Expectations, with its Data Docs"),
    "sql": message("run a SQL query over the tables of one release"),
    "traces": message("write the samples of chosen runs as one Parquet table"),
    "study": message("compare run-count strategies on the published results"),
    "report": message("write the dashboards and result sheets"),
    "serve": message("serve the dashboards on this machine"),
    "releases": message("list the releases, or roll back to one"),
    "inspect": message("show what a log holds and lacks, and draft a track profile"),
    "convert": message("write logs as Brakeline's Parquet"),
    "brake-setup": message("fit the brake robot's D4 and F4 from ramp runs"),
}
_EXIT_STATUS = message(
    "exit status: 0 done, 1 failed and nothing changed, 2 wrong usage, 3 rejects under --strict"
)


def parse(words: list[str]) -> argparse.Namespace:
    """Read the command line. Wrong usage ends the process with status 2."""
    parser = TranslatedParser(
        prog="brakeline",
        description=message("Measure, validate and score Japan NCAP emergency-braking tests."),
        epilog=_EXIT_STATUS,
    )
    parser.add_argument(
        "--version", action="version", version=f"brakeline {__version__}", help="show the version and exit"
    )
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
    words = list(sys.argv[1:] if words is None else words)
    with showing(language_in(words)):
        with argparse_translated():
            arguments = parse(words)
        with logging_to_stderr(getattr(arguments, "verbose", False)):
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
