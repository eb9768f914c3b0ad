"""The HTTP side of `brakeline serve`. It listens on loopback only."""

import os
import re
import sys
from contextlib import suppress
from functools import lru_cache
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from pathlib import PurePosixPath
from typing import Any, BinaryIO

from brakeline.errors import BrakelineError
from brakeline.io.folders.local import LocalFolder
from brakeline.io.folders.locate import open_folder
from brakeline.messages import message, translate
from brakeline.report.printing import printable
from brakeline.report.site.live import LiveSite
from brakeline.report.site.shell import CONTENT_POLICY
from brakeline.report.site.site_folder import INDEX
from brakeline.report.site.videos import VIDEO_TYPES, Video

ADDRESS = "127.0.0.1"
_OWN_NAMES = (ADDRESS, "localhost", "[::1]")
_RANGE = re.compile(r"bytes=(?:(?P<first>\d{1,18})-(?P<last>\d{0,18})|-(?P<tail>\d{1,18}))", re.ASCII)
_PIECE_BYTES = 256 * 1024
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
    "Cache-Control": "no-store",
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
                message(
                    "Cannot listen on {address}:{port}: {strerror}. Choose another with --port.",
                    address=ADDRESS,
                    port=port,
                    strerror=error.strerror,
                )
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


def byte_range(header: str | None, size: int) -> tuple[HTTPStatus, range]:
    """Give the status and the bytes that answer a Range header. Any but one range is ignored (RFC 9110)."""
    asked = _RANGE.fullmatch(header or "")
    if asked is None:
        return HTTPStatus.OK, range(size)
    if asked["tail"]:
        wanted = range(max(0, size - int(asked["tail"])), size)
    else:
        wanted = range(int(asked["first"]), min(size, int(asked["last"] or size) + 1))
    if not wanted:
        return HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, range(0)
    return HTTPStatus.PARTIAL_CONTENT, wanted


def _opened(video: Video) -> BinaryIO:
    if isinstance(video.folder, LocalFolder):
        return video.folder.path(video.path).open("rb")
    return BytesIO(_fetched(video.folder.url, video.path))


@lru_cache(maxsize=1)
def _fetched(url: str, path: str) -> bytes:
    """Read a video from an object store once, and not for each range."""
    return open_folder(url).read(path)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    server_version, sys_version = "Brakeline", ""
    timeout = 30

    def do_GET(self) -> None:
        hosts = self.headers.get_all("Host", [])
        if len(hosts) != 1 or not _is_own(hosts[0]):  # a foreign name may be DNS rebinding
            return self._refuse(HTTPStatus.FORBIDDEN, message("Open {url} instead.", url=self.server.url))
        path = self.path.partition("?")[0].removeprefix("/") or INDEX
        try:
            is_sent = self._send_video(path) if path.startswith("videos/") else self._send_file(path)
        except BrakelineError as error:
            print(f"brakeline: {printable(translate(str(error)))}", file=sys.stderr)
            return self._refuse(
                HTTPStatus.SERVICE_UNAVAILABLE, message("The release cannot be read. See the server's log.")
            )
        if not is_sent:
            self._refuse(HTTPStatus.NOT_FOUND, message("There is no such page."))
        return None

    do_HEAD = do_GET

    def _send_file(self, path: str) -> bool:
        content = self.server.site.get(path)
        if content is None:
            return False
        caching = "max-age=31536000, immutable" if path.startswith("assets/") else "no-store"
        headers = {"Content-Type": _TYPES[PurePosixPath(path).suffix], "Cache-Control": caching}
        self._answer(HTTPStatus.OK, headers, BytesIO(content), len(content))
        return True

    def _send_video(self, path: str) -> bool:
        """Send a run's video, or the range of it that the player asks for."""
        video = self.server.site.video(path)
        if video is None:
            return False
        try:
            file = _opened(video)
        except OSError:  # it has gone since it was found
            return False
        with file:
            size = file.seek(0, os.SEEK_END)
            status, wanted = byte_range(self.headers.get("Range"), size)
            headers = {"Content-Type": VIDEO_TYPES[video.suffix], "Accept-Ranges": "bytes"}
            if status != HTTPStatus.OK:
                sent = f"{wanted[0]}-{wanted[-1]}" if wanted else "*"
                headers["Content-Range"] = f"bytes {sent}/{size}"
            file.seek(wanted.start)
            with suppress(TimeoutError):  # a paused player stops reading, and asks again later
                self._answer(status, headers, file, len(wanted))
        return True

    def _refuse(self, status: HTTPStatus, why: str) -> None:
        content = f"{translate(why)}\n".encode()
        self._answer(status, {"Content-Type": "text/plain; charset=utf-8"}, BytesIO(content), len(content))

    def _answer(self, status: HTTPStatus, headers: dict[str, str], content: BinaryIO, length: int) -> None:
        self.send_response(status)
        for name, value in (_HEADERS | headers | {"Content-Length": str(length)}).items():
            self.send_header(name, value)
        self.end_headers()
        while self.command != "HEAD" and (piece := content.read(min(length, _PIECE_BYTES))):
            self.wfile.write(piece)
            length -= len(piece)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing: each open page asks for a new release every two seconds."""
