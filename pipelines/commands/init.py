"""`brakeline init`: start a data folder."""

import argparse
from pathlib import Path

from brakeline.report.language import locale_language, shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("data", metavar="DATA", help="the folder to make, or to add to")
    parser.add_argument(
        "--lang", choices=("en", "ja"), help="of the workbooks and messages (default: by locale)"
    )
    parser.add_argument(
        "--from",
        dest="logs",
        metavar="LOG",
        type=Path,
        nargs="+",
        default=[],
        help="copy these logs or folders of logs in, and draft their track profile and run log",
    )
    parser.add_argument("--track", metavar="NAME", help="the track of those logs (default: main)")


def main(arguments: argparse.Namespace) -> int:
    """Write what the folder lacks, and say what to fill in."""
    if "://" in arguments.data:
        arguments.usage_error("DATA must be a folder on a disk; upload it when it is filled in")
    if arguments.track and not arguments.logs:
        arguments.usage_error("--track needs --from")

    from brakeline.prepare.starter.drafts import TRACK_NAME
    from brakeline.prepare.starter.folder import start_folder
    from brakeline.report.printing import aligned

    if arguments.track is not None and not TRACK_NAME.fullmatch(arguments.track):
        arguments.usage_error(
            "--track may have only letters, digits, spaces, _ and -, and must not begin with _"
        )

    language = arguments.lang or locale_language()
    written = start_folder(Path(arguments.data), language, arguments.logs, arguments.track)
    if not written:
        print(f"{arguments.data} has all of its files already. Nothing was changed.")
        return 0
    print(f"Added to {arguments.data}:")
    print(aligned([(f"  {path}", shown(advice)) for path, advice in written]), end="")
    print(f"Fill in the files, and then run `brakeline check {arguments.data}`.")
    return 0
