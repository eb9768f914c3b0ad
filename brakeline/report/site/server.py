"""The HTTP side of `brakeline serve`. It listens on loopback only."""

import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import PurePosixPath
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.report.printing import printable
from brakeline.report.site.live import LiveSite
from brakeline.report.site.shell import CONTENT_POLICY
from brakeline.report.site.site_folder import INDEX

ADDRESS = "127.0.0.1"
_OWN_NAMES = (ADDRESS, "localhost", "[::1]")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".json": "application/json",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_HEADERS = {
    "Content-Security-Policy": f"{CONTENT_POLICY}; frame-ancestors 'none'",
    # The data files are scripts, which any other site could otherwise include and so read.
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


class Server(ThreadingHTTPServer):
    """Answers GET and HEAD with the files of a live site, and changes nothing."""

    # On Windows the option lets a second server take a port that is in use, with no error.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, site: LiveSite, port: int) -> None:
        self.site = site
        try:
            super().__init__((ADDRESS, port), _Handler)
        except OSError as error:
            raise BrakelineError(
                f"Cannot listen on {ADDRESS}:{port}: {error.strerror}. Choose another with --port."
            ) from None

    @property
    def url(self) -> str:
        """The address to open in a browser."""
        return f"http://{ADDRESS}:{self.server_port}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Print a fault, unless a browser only left before its answer."""
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)


def _is_own(host: str) -> bool:
    """Tell whether a Host header names this machine. Any port will do, as a tunnel may change it."""
    name, colon, port = host.rpartition(":")
    return (name if colon and port.isdecimal() else host).lower() in _OWN_NAMES


class _Handler(BaseHTTPRequestHandler):
    server: Server
    server_version, sys_version = "Brakeline", ""
    timeout = 30

    def do_GET(self) -> None:
        hosts = self.headers.get_all("Host", [])
        if len(hosts) != 1 or not _is_own(hosts[0]):  # a foreign name may be DNS rebinding
            return self._refuse(HTTPStatus.FORBIDDEN, f"Open {self.server.url} instead.")
        path = self.path.partition("?")[0].removeprefix("/") or INDEX
        try:
            content = self.server.site.get(path)
        except BrakelineError as error:
            print(f"brakeline: {printable(str(error))}", file=sys.stderr)
            return self._refuse(
                HTTPStatus.SERVICE_UNAVAILABLE, "The release cannot be read. See the server's log."
            )
        if content is None:
            return self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")
        caching = "max-age=31536000, immutable" if path.startswith("assets/") else "no-store"
        return self._answer(HTTPStatus.OK, _TYPES[PurePosixPath(path).suffix], content, caching)

    do_HEAD = do_GET

    def _refuse(self, status: HTTPStatus, message: str) -> None:
        self._answer(status, "text/plain; charset=utf-8", f"{message}\n".encode(), "no-store")

    def _answer(self, status: HTTPStatus, kind: str, content: bytes, caching: str) -> None:
        self.send_response(status)
        own = {"Content-Type": kind, "Content-Length": str(len(content)), "Cache-Control": caching}
        for name, value in (_HEADERS | own).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing: each open page asks for a new release every two seconds."""
