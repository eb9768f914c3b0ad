"""`brakeline report`: write the dashboards and result sheets."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace

from brakeline.messages import message, say
from brakeline.store.failures import wrap_os_errors
from brakeline.store.releases import find_release, open_release


def _count(text: str) -> int:
    if text != "all" and not text.isdecimal():
        raise ArgumentTypeError(message("{text!r} is neither a number of runs nor 'all'", text=text))
    return sys.maxsize if text == "all" else int(text)


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("--out", required=True, help="the output folder; the site goes in OUT/report")
    parser.add_argument(
        "--traces",
        metavar="N|all",
        type=_count,
        help="how many runs get charts: the newest, fouls and contacts first (default: 250, within 30 s)",
    )
    parser.add_argument(
        "--lang", choices=("en", "ja"), help="the language in which the pages open (default: by locale)"
    )


def main(arguments: Namespace) -> int:
    """Write the site of the current release, and print where its index page is."""
    from brakeline.report.site.static import write_site

    folder = find_release(arguments.out).folder
    # A job's refresh takes the same lock. After waiting for it, the current release may be a newer one.
    with wrap_os_errors(folder.url), folder.lock("status/.report.lock"):
        index = write_site(open_release(arguments.out), arguments.traces, arguments.lang)
    say(index)
    return 0
