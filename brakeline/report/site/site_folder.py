"""How the site is replaced without a reader seeing it broken.

Every script and style sheet is named by a digest of what it is made from, and is reached from the index page.
So a refresh adds files, replaces the index page in one step, and only then removes what is stale.
"""

from concurrent.futures import Executor, Future
from contextlib import suppress
from pathlib import PurePosixPath

from brakeline.io.folders.folder import Folder
from brakeline.report.site.payload import Payload, as_script, digest

SITE, INDEX = "report", "index.html"
WRITERS = 8  # a write mostly waits, for the disk or for S3
_OWNED = ("assets", "data", "traces", "workbooks")


def hashed_path(stem: str, content: bytes, suffix: str = ".js") -> str:
    """Name a file by its content."""
    return f"{stem}.{digest(content)}{suffix}"


class SiteFolder:
    """The folder `name` in `folder`, during one refresh."""

    def __init__(self, folder: Folder, name: str, writers: Executor) -> None:
        self._folder, self._name = folder, name
        self._writers = writers
        self._writing: list[Future[None]] = []
        self._kept: set[str] = set()
        self._found = {f"{part}/{file}" for part in _OWNED for file in folder.names(f"{name}/{part}")}
        self.held: list[str] = []  # old workbooks that could not be replaced

    def keep(self, path: str) -> bool:
        """Save a file from removal. Return False if it is yet to be written."""
        self._kept.add(path)
        return path in self._found

    def read(self, path: str) -> bytes:
        """Read a file of the site."""
        return self._folder.read(f"{self._name}/{path}")

    def write(self, path: str, content: bytes) -> None:
        """Begin to write a file, beside other writes."""
        self._writing.append(self._writers.submit(self._write, path, content, path in self._found))
        self.wait(leaving=4 * WRITERS)
        self._kept.add(path)
        self._found.add(path)

    def _write(self, path: str, content: bytes, replaces: bool) -> None:
        try:
            self._folder.write(f"{self._name}/{path}", content)
        except PermissionError:
            # Windows refuses to replace a workbook that is open in Excel. The pages need not wait for it.
            if not (replaces and path.startswith("workbooks/")):
                raise
            self.held.append(path)

    def write_in_turn(self, path: str, content: bytes) -> None:
        """Write a file after all that was written before it, and before anything later."""
        self.wait()
        self.write(path, content)
        self.wait()

    def wait(self, leaving: int = 0) -> None:
        """Wait until no more than `leaving` writes are under way."""
        while len(self._writing) > leaving:
            self._writing.pop(0).result()

    def add(self, path: str, content: bytes) -> str:
        """Write a file unless it is there already, and return its path."""
        if not self.keep(path):
            self.write(path, content)
        return path

    def add_data(self, name: str, payload: Payload) -> str:
        """Add a data file that is named by its content, and return its path."""
        content = as_script(payload)
        return self.add(hashed_path(f"data/{name}", content), content)

    def switch(self, index: bytes) -> None:
        """Replace the index page, and remove the files that it no longer leads to."""
        self.write_in_turn(INDEX, index)
        for path in sorted(self._found - self._kept):
            # Hidden files are another writer's unfinished ones, or Excel's locks.
            if not PurePosixPath(path).name.startswith((".", "~$")):
                with suppress(PermissionError):  # open in another program: the next refresh tries again
                    self._folder.remove(f"{self._name}/{path}")
