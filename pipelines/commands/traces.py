"""`brakeline traces`: write the samples of chosen runs as one Parquet table."""

import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from brakeline.errors import BrakelineError
from brakeline.messages import message, say
from brakeline.store.failures import wrap_os_errors
from brakeline.store.release import Release
from pipelines.commands.release_option import add_release_arguments, chosen_release

if TYPE_CHECKING:
    import polars as pl


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "condition",
        nargs="?",
        default="true",
        metavar="CONDITION",
        help="SQL that chooses rows of runs, such as \"status = 'foul'\" (default: all)",
    )
    add_release_arguments(parser)
    parser.add_argument("--to", metavar="FILE", type=Path, required=True, help="the Parquet file to write")


def main(arguments: Namespace) -> int:
    """Write the file, and say which runs it lacks."""
    from brakeline.report.printing import labels
    from brakeline.report.sql.query import run_query

    release = chosen_release(arguments.out, arguments.release)
    runs = run_query(release, f"SELECT * FROM runs WHERE {arguments.condition}")
    if runs.is_empty():
        raise BrakelineError(message("No run meets the condition. `brakeline show runs` lists them all."))
    count = _write(release, runs, arguments.to)
    say(message("Runs whose samples are in {file}: {count:,}.", file=arguments.to, count=count))
    for label in labels(runs):
        say(label)
    return 0


def _write(release: Release, runs: "pl.DataFrame", path: Path) -> int:
    from brakeline.report.samples import write_samples

    partial = path.with_name(f".{path.name}.partial")
    with wrap_os_errors(str(path)):
        try:
            with partial.open("wb") as file:
                causes = Counter(write_samples(release, runs, file))
            for cause, count in causes.items():
                say(message("Runs left out: {count:,}. {cause}", count=count, cause=cause), file=sys.stderr)
            if causes.total() == runs.height:
                raise BrakelineError(message("None of these runs has samples, so no file was written."))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    return runs.height - causes.total()
