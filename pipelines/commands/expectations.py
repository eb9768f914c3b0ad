"""`brakeline expectations`: write the suites and their results for Great Expectations."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from brakeline.messages import message, say
from brakeline.report.printing import SIMULATED_LABEL
from pipelines.commands.release_option import add_release_arguments, chosen_release


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_release_arguments(parser)
    parser.add_argument("--to", required=True, metavar="FOLDER", help="a new or empty folder on this machine")


def main(arguments: Namespace) -> int:
    """Write the folder, and say where to begin."""
    if "://" in arguments.to:
        arguments.usage_error(message("--to takes a folder on this machine, not a URL"))
    release = chosen_release(arguments.out, arguments.release)

    from brakeline.report.replacing import replacing
    from expectations.data_docs import DATA_DOCS, write_suites
    from expectations.recorded import recorded_suites

    folder, records = Path(arguments.to), recorded_suites(release)
    with replacing(folder, "expectations", {"release_id": release.release_id}) as staged:
        write_suites(records, release, staged)
    say(
        message(
            "Wrote {count:,} suites and their results to {folder}. Begin with {page}.",
            count=len(records),
            folder=folder,
            page=folder / DATA_DOCS / "index.html",
        )
    )
    say(message("These Data Docs fetch their styles and scripts from the internet when you open them."))
    if release.manifest["simulated"]:
        say(SIMULATED_LABEL)
    return 0
