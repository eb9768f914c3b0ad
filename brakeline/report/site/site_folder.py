"""How the site is replaced without a reader seeing it broken.

Every script and style sheet is named by a digest of what it is made from, and is reached from the index page.
So a refresh adds files, replaces the index page in one step, and only then removes what is stale.
"""

from concurrent.futures import Executor, Future
from pathlib import PurePosixPath

from brakeline.io.folders.folder import Folder
from brakeline.report.site.payload import Payload, as_script, digest

SITE, INDEX = "report", "index.html"
WRITERS = 8  # a write mostly waits, for the disk or for S3
_OWNED = ("assets", "data", "traces", "workbooks")


def hashed_path(stem: str, content: bytes, suffix: str = ".js") -> str:
    return f"{stem}.{digest(content)}{suffix}"


class SiteFolder:
    def __init__(self, folder: Folder, writers: Executor) -> None:
        self._folder = folder
        self._writers = writers
        self._writing: list[Future[None]] = []
        self._kept: set[str] = set()
        self._found = {f"{part}/{name}" for part in _OWNED for name in folder.names(f"{SITE}/{part}")}

    def keep(self, path: str) -> bool:
        """Save a file from removal. False if it is yet to be written."""
        self._kept.add(path)
        return path in self._found

    def read(self, path: str) -> bytes:
        return self._folder.read(f"{SITE}/{path}")

    def write(self, path: str, content: bytes) -> None:
        self._writing.append(self._writers.submit(self._folder.write, f"{SITE}/{path}", content))
        self._wait(leaving=4 * WRITERS)
        self._kept.add(path)
        self._found.add(path)

    def write_in_turn(self, path: str, content: bytes) -> None:
        """After all that was written before it, and before anything later."""
        self._wait()
        self.write(path, content)
        self._wait()

    def _wait(self, leaving: int = 0) -> None:
        while len(self._writing) > leaving:
            self._writing.pop(0).result()

    def add(self, path: str, content: bytes) -> str:
        if not self.keep(path):
            self.write(path, content)
        return path

    def add_data(self, name: str, payload: Payload) -> str:
        content = as_script(payload)
        return self.add(hashed_path(f"data/{name}", content), content)

    def switch(self, index: bytes) -> None:
        self.write_in_turn(INDEX, index)
        for path in sorted(self._found - self._kept):
            # Hidden files are another writer's unfinished ones, or Excel's locks.
            if not PurePosixPath(path).name.startswith((".", "~$")):
                self._folder.remove(f"{SITE}/{path}")
