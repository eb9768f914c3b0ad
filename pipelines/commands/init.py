"""`brakeline init`: start a data folder."""

import argparse
from pathlib import Path

from brakeline.messages import LANGUAGES, current_language, message, say, translate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("data", metavar="DATA", help="the folder to make, or to add to")
    parser.add_argument(
        "--lang", choices=LANGUAGES, help="of the workbooks and messages (default: by locale)"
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
        arguments.usage_error(message("DATA must be a folder on a disk; upload it when it is filled in"))
    if arguments.track and not arguments.logs:
        arguments.usage_error(message("--track needs --from"))

    from brakeline.prepare.starter.folder import start_folder
    from brakeline.prepare.starter.from_logs import TRACK_NAME
    from brakeline.report.printing import aligned

    if arguments.track is not None and not TRACK_NAME.fullmatch(arguments.track):
        arguments.usage_error(
            message("--track may have only letters, digits, spaces, _ and -, and must not begin with _")
        )

    written = start_folder(Path(arguments.data), current_language(), arguments.logs, arguments.track)
    if not written:
        say(message("{data} has all of its files already. Nothing was changed.", data=arguments.data))
        return 0
    say(message("Added to {data}:", data=arguments.data))
    print(aligned([(f"  {path}", translate(advice)) for path, advice in written]), end="")
    say(message("Fill in the files, and then run `brakeline check {data}`.", data=arguments.data))
    return 0
