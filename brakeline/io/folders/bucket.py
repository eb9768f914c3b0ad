"""A folder in a bucket of Amazon S3, Google Cloud Storage or Azure Blob Storage."""

import errno
import io
import mimetypes
import re
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, NamedTuple, TypeVar

from obstore.exceptions import BaseError

from brakeline.io.folders.bucket_listing import BucketListing, file_info
from brakeline.io.folders.bucket_lock import holding_lock, is_held
from brakeline.io.folders.client import CONDITION_FAILED, request
from brakeline.io.folders.folder import ExplainedOSError, FileInfo
from brakeline.io.folders.local import LocalFolder
from brakeline.io.folders.windows import IS_WINDOWS
from brakeline.messages import message

T = TypeVar("T")

PROBE = ".probe"
RETRY_CONFLICT_AFTER_S = (0.05, 0.2, 1.0, 2.0)
_PROBE_EVERY_S = 600.0
_BODY_ATTEMPTS = 3
_CHUNK_BYTES = 2**20
_CONTENT_TYPES = {
    ".parquet": "application/vnd.apache.parquet",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".js": "text/javascript; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".prom": "text/plain; charset=utf-8",
}
# What an ISO-MME folder holds for people, and no reader opens.
_NOT_FOR_READERS = re.compile(
    r"(^|/)(movie|photo|report|document|diagram)s?/|\.(avi|mp4|mov|mkv|mpe?g|wmv|mts|jpe?g|png|tiff?|pdf)$",
    re.IGNORECASE,
)

VersionTag = dict[str, str]  # what a conditional write must name: the ETag, and on Google the generation
_NO_SUCH_VERSION = {"e_tag": '"0x8D0000000000000"', "version": "1"}


class ObjectVersion(NamedTuple):
    """An object as it was at one moment."""

    content: bytes
    tag: VersionTag
    modified_s: float  # by the server's clock


class _ClockReading(NamedTuple):
    server_s: float
    steady_s: float  # this machine's monotonic clock at that moment


_probed: dict[str, _ClockReading] = {}


@dataclass(frozen=True)
class BucketFolder:
    """A `Folder` in a bucket."""

    url: str  # such as s3://bucket, gs://bucket/prefix or az://container/prefix

    def listed(self) -> BucketListing:
        """List the whole folder once."""
        return self._listing("")

    def names(self, prefix: str = "") -> list[str]:
        """List the files and folders directly in `prefix`. Some servers still list an emptied folder."""
        start = self._key(f"{prefix}/" if prefix else "")
        found = self._request(prefix, lambda client, key: client.list_with_delimiter(key or None))
        keys = [*found["common_prefixes"], *(entry["path"] for entry in found["objects"])]
        return sorted({key.removeprefix(start) for key in keys if key.startswith(start)})

    def files(self, prefix: str) -> dict[str, FileInfo]:
        """List the file `prefix`, or the files below it."""
        listing = self._listing(prefix)
        if prefix and not listing.objects and (info := self._find_info(prefix)):
            return {prefix: info}
        return listing.files(prefix)

    def read(self, path: str) -> bytes:
        """Give the content of an object."""
        return self._read_version(path).content

    def find_version(self, path: str) -> ObjectVersion | None:
        """Give an object with its tag and time, or None if there is none."""
        try:
            return self._read_version(path)
        except FileNotFoundError:
            return None

    def write(self, path: str, content: bytes) -> None:
        """Write an object."""
        self._put(path, content, "overwrite")

    def write_if(self, path: str, content: bytes, tag: VersionTag | None) -> VersionTag | None:
        """Replace version `tag` (None: there is none). Give the new tag, or None if another came first."""
        self.server_time_s()  # this also shows that the server heeds conditions
        for pause_s in (*RETRY_CONFLICT_AFTER_S, 0):
            if written := self._put_if(path, content, tag):
                return written
            found = self.find_version(path)
            # If the reply to a write was lost, the write was repeated, and the repeat met the write itself.
            if found and found.content == content:
                return found.tag
            if (found.tag["e_tag"] if found else None) != (tag["e_tag"] if tag else None):
                return None
            time.sleep(pause_s)  # the condition still holds, so the write only collided with another
        raise OSError(errno.EBUSY, message("The server keeps reporting a conflict"), f"{self.url}/{path}")

    def server_time_s(self) -> float:
        """Give the server's time. obstore does not pass it on, so it is read from an object just written."""
        reading = _probed.get(self.url)
        if reading is None or time.monotonic() - reading.steady_s > _PROBE_EVERY_S:
            reading = _probed[self.url] = self._probe()
        return reading.server_s + time.monotonic() - reading.steady_s

    def copy(self, path: str, to_path: str) -> None:
        """Copy an object, within the server where that is finished when it answers."""
        if self.url.startswith("az://"):  # Azure may go on copying after its answer
            self.write(to_path, self.read(path))
        else:
            self._request(to_path, lambda client, key: client.copy(self._key(path), key))

    def remove(self, prefix: str) -> None:
        """Remove an object, or all that lie below `prefix`."""
        paths = [path for path in self._listing(prefix).objects if not path.endswith("/")]
        if not paths and prefix and self._find_info(prefix):
            paths = [prefix]
        if paths:
            with suppress(FileNotFoundError):  # another job is removing them too
                self._request(prefix, lambda client, _: client.delete([self._key(path) for path in paths]))

    @contextmanager
    def on_disk(self, path: str, companions: Sequence[str] = ()) -> Iterator[Path]:
        """Download a file and its companions, except movies and photographs, to a temporary folder."""
        with tempfile.TemporaryDirectory(prefix="brakeline-", ignore_cleanup_errors=True) as name:
            scratch = LocalFolder(name)
            for part in _needed_by_readers(path, companions):
                # Skipped names are never listed, and ".." is one, so no key leads out of the folder.
                target = scratch.path(_local_name(part))
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("wb") as file:
                    self._download(part, file)
            with scratch.on_disk(_local_name(path)) as local:
                yield local

    def lock(self, path: str) -> AbstractContextManager[None]:
        """Wait for the lock of this name, and hold it."""
        return holding_lock(self, path)

    def is_locked(self, path: str) -> bool:
        """Say whether someone holds the lock."""
        return is_held(self, self.find_version(path))

    def pin(self, path: str) -> None:
        """Give None, as a reader can mark nothing in a bucket without writing there."""

    def unless_pinned(self, path: str) -> AbstractContextManager[bool]:
        """Give True, as nothing in a bucket is pinned."""
        return nullcontext(True)

    def _key(self, path: str) -> str:
        return f"{self.url}/{path}".split("/", 3)[3]

    def _request(self, path: str, send: Callable[[Any, str], T], is_large: bool = False) -> T:
        return request(f"{self.url}/{path}", lambda client: send(client, self._key(path)), is_large)

    def _listing(self, prefix: str) -> BucketListing:
        """List what lies below the folder `prefix`."""
        entries = self._request(prefix, lambda client, key: client.list(key or None).collect())
        root, start = self._key(""), self._key(f"{prefix}/" if prefix else "")
        objects = {}
        for entry in entries:
            if entry["path"].startswith(start):
                path, info = entry["path"].removeprefix(root), file_info(entry)
                is_marker = not info.size_bytes and _is_folder_marker(self, path, info)
                objects[f"{path}/" if is_marker else path] = info
        return BucketListing(self.url, objects)

    def _find_info(self, path: str) -> FileInfo | None:
        try:
            return file_info(self._request(path, lambda client, key: client.head(key)))
        except FileNotFoundError:
            return None

    def _read_version(self, path: str) -> ObjectVersion:
        content = io.BytesIO()
        entry = self._download(path, content)
        return ObjectVersion(content.getvalue(), _tag_of(entry), entry["last_modified"].timestamp())

    def _download(self, path: str, file: BinaryIO) -> dict[str, Any]:
        """Write an object's content to a file, and give its entry. A body that breaks off is begun again."""
        for _ in range(_BODY_ATTEMPTS):
            reply = self._request(path, lambda client, key: client.get(key))
            entry: dict[str, Any] = reply.meta
            file.seek(0)
            file.truncate()
            with suppress(BaseError):
                file.writelines(reply.stream(_CHUNK_BYTES))
                if file.tell() == entry["size"]:
                    return entry
        raise OSError(errno.EIO, message("The download broke off"), f"{self.url}/{path}")

    def _put(self, path: str, content: bytes, mode: str | VersionTag) -> VersionTag:
        """Write in one request, so that a killed job leaves no parts behind."""
        options = {"mode": mode, "attributes": {"Content-Type": _content_type(path)}, "use_multipart": False}
        is_large = len(content) > _CHUNK_BYTES
        return _tag_of(self._request(path, lambda client, key: client.put(key, content, **options), is_large))

    def _put_if(self, path: str, content: bytes, tag: VersionTag | None) -> VersionTag | None:
        try:
            return self._put(path, content, tag or "create")
        except OSError as error:
            is_gone = tag is not None and error.errno == errno.ENOENT
            if error.errno != CONDITION_FAILED and not is_gone:
                raise
        return None

    def _probe(self) -> _ClockReading:
        """Write an object, read the server's clock from it, and try two writes that must be refused."""
        self.write(PROBE, b"probe")
        reading = _ClockReading(self._read_version(PROBE).modified_s, time.monotonic())
        try:
            is_safe = not any(self._put_if(PROBE, b"probe", tag) for tag in (None, _NO_SUCH_VERSION))
        except OSError as error:
            if error.errno != errno.ENOSYS:
                raise
            is_safe = False
        if not is_safe:
            raise ExplainedOSError(
                errno.ENOTSUP,
                message("The server does not heed conditional writes, so two jobs could undo each other"),
                self.url,
                message("Upgrade the server, or choose another --out."),
            )
        return reading


@lru_cache(maxsize=65536)
def _is_folder_marker(folder: BucketFolder, path: str, listed_as: FileInfo) -> bool:
    """Tell an empty file from a folder that a console made, as obstore drops the slash that ends its key."""
    return folder._find_info(path) is None


def _needed_by_readers(path: str, companions: Sequence[str]) -> list[str]:
    is_folder = bool(companions) and all(part.startswith(f"{path}/") for part in companions)
    if is_folder:
        return list(companions)
    start = path.rfind("/") + 1
    return [path, *(part for part in companions if not _NOT_FOR_READERS.search(part[start:]))]


def _tag_of(entry: dict[str, Any]) -> VersionTag:
    return {name: entry[name] for name in ("e_tag", "version") if entry.get(name)}


def _local_name(path: str) -> str:
    """A key may hold characters that Windows forbids in a name, or takes for a separator."""
    return re.sub(r'[\\:*?"<>|]', "_", path) if IS_WINDOWS else path


def _content_type(path: str) -> str:
    """With these a browser shows the dashboards from a bucket, and does not download them."""
    suffix = PurePosixPath(path).suffix.lower()
    return _CONTENT_TYPES.get(suffix) or mimetypes.types_map.get(suffix, "application/octet-stream")
