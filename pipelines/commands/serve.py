"""`brakeline serve`: the dashboards on loopback, following new releases."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from brakeline.messages import message, say
from brakeline.store.releases import Store


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("--out", required=True, help="the output folder")
    parser.add_argument(
        "--port", type=int, default=8050, help="on 127.0.0.1; 0 takes a free one (default: 8050)"
    )
    parser.add_argument(
        "--lang", choices=("en", "ja"), help="the language in which the pages open (default: by locale)"
    )


def main(arguments: Namespace) -> int:
    """Print the server's address, and serve until Ctrl-C."""
    if not 0 <= arguments.port <= 65535:
        arguments.usage_error(message("--port must be from 0 to 65535"))

    from brakeline.report.site.live import LiveSite
    from brakeline.report.site.server import Server

    store = Store(arguments.out)
    if store.current() is None:
        say(
            message("Nothing is published in {out} yet. The pages will wait for it.", out=arguments.out),
            file=sys.stderr,
        )
    with Server(LiveSite(store, arguments.lang), arguments.port) as server, suppress(KeyboardInterrupt):
        say(server.url, flush=True)
        say(message("Serving until Ctrl-C."), file=sys.stderr)
        server.serve_forever()
    return 0
