"""`brakeline check`: list all that a data folder lacks or has wrong."""

import argparse

from brakeline.messages import message
from pipelines.commands.plugin_option import add_plugin_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "data", metavar="DATA", help="the data folder: a path, or an s3://, gs:// or az:// URL"
    )
    add_plugin_argument(parser)
    parser.epilog = message("exit status: 0 no problem (there may be notices), 1 problems")


def main(arguments: argparse.Namespace) -> int:
    """Print the findings. Nothing is written."""
    from brakeline.io.folders.locate import open_folder
    from brakeline.prepare.check import check_folder
    from expectations.faults import suite_faults

    checked = check_folder(open_folder(arguments.data), suite_faults, arguments.plugin)
    print("\n".join(checked.lines()))
    return 1 if checked.problems else 0
