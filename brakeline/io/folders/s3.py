"""A folder in an S3 bucket. Credentials, region and endpoint come from boto3's usual settings."""

import errno
import io
import mimetypes
import re
import tempfile
import threading
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, NamedTuple

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError, ParamValidationError
from urllib3.exceptions import HTTPError

from brakeline.io.folders.folder import FileInfo, is_skipped
from brakeline.io.folders.local import LocalFolder
from brakeline.io.folders.windows import IS_WINDOWS

LOCK_LAPSES_AFTER_S = 30.0
_TRY_LOCK_EVERY_S = 0.2
_BODY_ATTEMPTS = 3
_ERRNO_OF_STATUS = {401: errno.EACCES, 403: errno.EACCES, 404: errno.ENOENT}
_CONDITION_FAILED = (409, 412)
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
_making_client = threading.Lock()

Objects = dict[str, dict[str, Any]]  # S3's entries, by path


class Version(NamedTuple):
    """An object as it was at one moment."""

    content: bytes
    etag: str
    age_s: float  # by the server's clock alone


@dataclass(frozen=True)
class S3Listing:
    """One listing of a whole folder, which answers `names` and `files` without another request."""

    url: str
    objects: Objects

    def names(self, prefix: str = "") -> list[str]:
        """List the files and folders directly in `prefix`."""
        return _first_parts(self.objects, f"{prefix}/" if prefix else "")

    def files(self, prefix: str) -> dict[str, FileInfo]:
        """List the files below `prefix`."""
        return {
            path: FileInfo(
                entry["Size"], entry["LastModified"].timestamp(), f"{entry['Size']}-{entry['ETag'][1:-1]}"
            )
            for path, entry in self.objects.items()
            # A key that ends in a slash stands for an empty folder.
            if _lies_in(path, prefix)
            and not path.endswith("/")
            and not any(map(is_skipped, path[len(prefix) :].split("/")))
        }


@dataclass(frozen=True)
class S3Folder:
    """A `Folder` in a bucket."""

    url: str  # s3://bucket or s3://bucket/prefix

    def listed(self) -> S3Listing:
        """List the whole folder once."""
        return S3Listing(self.url, self._objects(""))

    def names(self, prefix: str = "") -> list[str]:
        """List the files and folders directly in `prefix`."""
        start = self._key(f"{prefix}/" if prefix else "")
        keys = [
            entry.get("Key") or entry["Prefix"]
            for page in self._pages(start, Delimiter="/")
            for entry in (*page.get("Contents", ()), *page.get("CommonPrefixes", ()))
        ]
        return _first_parts(keys, start)

    def files(self, prefix: str) -> dict[str, FileInfo]:
        """List the files below `prefix`."""
        return S3Listing(self.url, self._objects(prefix)).files(prefix)

    def read(self, path: str) -> bytes:
        """Give the content of an object."""
        return self._read_version(path).content

    def find_version(self, path: str) -> Version | None:
        """Give an object with its ETag and age, or None if there is none."""
        try:
            return self._read_version(path)
        except FileNotFoundError:
            return None

    def _read_version(self, path: str) -> Version:
        content = io.BytesIO()
        reply = self._download(path, content)
        now = parsedate_to_datetime(reply["ResponseMetadata"]["HTTPHeaders"]["date"])
        return Version(content.getvalue(), reply["ETag"], (now - reply["LastModified"]).total_seconds())

    def _download(self, path: str, file: BinaryIO) -> dict[str, Any]:
        """boto3 repeats a request that fails, but not one whose body breaks off."""
        for _ in range(_BODY_ATTEMPTS):
            with self._client(path) as client:
                reply: dict[str, Any] = client.get_object(**self._at(path))
            try:
                file.seek(0)
                file.truncate()
                file.writelines(reply["Body"].iter_chunks(_CHUNK_BYTES))
                return reply
            except (BotoCoreError, HTTPError) as error:
                cause = error
        raise OSError(errno.EIO, f"The download broke off: {cause}", f"{self.url}/{path}")

    def write(self, path: str, content: bytes) -> None:
        """Write an object."""
        with self._client(path) as client:
            client.put_object(**self._at(path), Body=content, ContentType=_content_type(path))

    def write_if(self, path: str, content: bytes, etag: str | None) -> str | None:
        """Replace version `etag` (None: there is none). Give the new ETag, or None if another came first."""
        options = {"ContentType": _content_type(path)} | ({"IfMatch": etag} if etag else {"IfNoneMatch": "*"})
        with self._client(path) as client:
            try:
                return str(client.put_object(**self._at(path), Body=content, **options)["ETag"])
            except ClientError as error:
                if _status(error) not in _CONDITION_FAILED and error.response["Error"]["Code"] != "NoSuchKey":
                    raise
        # If the reply to a write was lost, the write was repeated, and the repeat met the write itself.
        found = self.find_version(path)
        return found.etag if found and found.content == content else None

    def copy(self, path: str, to_path: str) -> None:
        """Copy an object within the server."""
        with self._client(path) as client:
            client.copy_object(**self._at(to_path), CopySource=self._at(path))

    def remove(self, prefix: str) -> None:
        """Remove an object, or all that lie below `prefix`."""
        keys = [{"Key": entry["Key"]} for entry in self._objects(prefix).values()]
        for start in range(0, len(keys), 1000):
            with self._client(prefix) as client:
                reply = client.delete_objects(
                    Bucket=self._bucket, Delete={"Objects": keys[start : start + 1000], "Quiet": True}
                )
            for refusal in reply.get("Errors", ()):
                raise OSError(errno.EIO, refusal["Message"], f"s3://{self._bucket}/{refusal['Key']}")

    @contextmanager
    def on_disk(self, path: str, companions: Sequence[str] = ()) -> Iterator[Path]:
        """Download a file and its companions, except movies and photographs, to a temporary folder."""
        start = path.rfind("/") + 1
        needed = [path, *(part for part in companions if not _NOT_FOR_READERS.search(part[start:]))]
        with tempfile.TemporaryDirectory(prefix="brakeline-", ignore_cleanup_errors=True) as name:
            scratch = LocalFolder(name)
            for part in needed:
                # Skipped names are never listed, and ".." is one, so no key leads out of the folder.
                target = scratch.path(_local_name(part))
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("wb") as file:
                    self._download(part, file)
            with scratch.on_disk(_local_name(path)) as local:
                yield local

    @contextmanager
    def lock(self, path: str) -> Iterator[None]:
        """Hold a lock, which is an object that its holder keeps rewriting. Left alone, it lapses.

        A holder that stalls loses the lock without knowing, so locks only keep jobs out of each other's way.
        What makes a commit safe is the conditional write of the pointer.
        """
        etag, done = self._take_lock(path), threading.Event()

        def renew() -> None:
            nonlocal etag
            while not done.wait(LOCK_LAPSES_AFTER_S / 6):
                with suppress(OSError):
                    etag = self.write_if(path, uuid.uuid4().bytes, etag) or etag

        renewer = threading.Thread(target=renew, daemon=True)
        renewer.start()
        try:
            yield
        finally:
            done.set()
            renewer.join()
            with suppress(OSError):  # it lapses anyway
                self.write_if(path, b"", etag)

    def _take_lock(self, path: str) -> str:
        while True:
            found = self.find_version(path)
            if not _is_held(found) and (
                etag := self.write_if(path, uuid.uuid4().bytes, found.etag if found else None)
            ):
                return etag
            time.sleep(_TRY_LOCK_EVERY_S)

    def is_locked(self, path: str) -> bool:
        """Say whether someone holds the lock."""
        return _is_held(self.find_version(path))

    @property
    def _bucket(self) -> str:
        return self.url.split("/")[2]

    def _key(self, path: str) -> str:
        return f"{self.url}/{path}".split("/", 3)[3]

    def _at(self, path: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": self._key(path)}

    def _objects(self, prefix: str) -> Objects:
        start = len(self._key(""))
        return {
            path: entry
            for page in self._pages(self._key(prefix))
            for entry in page.get("Contents", ())
            if (path := entry["Key"][start:]) and _lies_in(path, prefix)
        }

    def _pages(self, start: str, **options: str) -> list[dict[str, Any]]:
        with self._client("") as client:
            return list(
                client.get_paginator("list_objects_v2").paginate(Bucket=self._bucket, Prefix=start, **options)
            )

    @contextmanager
    def _client(self, path: str) -> Iterator[Any]:
        """Turn failures into those of a disk, so that callers retry and report both in the same way."""
        where = f"{self.url}/{path}"
        try:
            with _making_client:
                client = _shared_client()
            yield client
        except ClientError as error:
            cause = error.response["Error"].get("Message") or error.response["Error"].get("Code")
            raise OSError(_ERRNO_OF_STATUS.get(_status(error), errno.EIO), cause, where) from None
        except NoCredentialsError:
            raise OSError(errno.EACCES, "No AWS credentials were found", where) from None
        except ParamValidationError:
            raise OSError(errno.EINVAL, "It is not a valid S3 bucket and key", where) from None
        except BotoCoreError as error:
            raise OSError(errno.EIO, str(error), where) from None


def _lies_in(path: str, prefix: str) -> bool:
    return not prefix or path == prefix or path.startswith(f"{prefix}/")


def _first_parts(keys: Iterable[str], start: str) -> list[str]:
    return sorted({key[len(start) :].partition("/")[0] for key in keys if key.startswith(start)} - {""})


def _local_name(path: str) -> str:
    """A key may hold characters that Windows forbids in a name, or takes for a separator."""
    return re.sub(r'[\\:*?"<>|]', "_", path) if IS_WINDOWS else path


def _content_type(path: str) -> str:
    """With these a browser shows the dashboards from a bucket, and does not download them."""
    suffix = PurePosixPath(path).suffix.lower()
    return _CONTENT_TYPES.get(suffix) or mimetypes.types_map.get(suffix, "application/octet-stream")


def _is_held(lock: Version | None) -> bool:
    """An empty object is a lock that was given up."""
    return bool(lock and lock.content and lock.age_s < LOCK_LAPSES_AFTER_S)


def _status(error: ClientError) -> int:
    return int(error.response["ResponseMetadata"].get("HTTPStatusCode", 0))


@cache
def _shared_client() -> Any:
    settings = Config(connect_timeout=10, read_timeout=30, retries={"mode": "standard"})
    try:
        return boto3.Session().client("s3", config=settings)
    except ValueError as error:
        cause = f"{error}. An endpoint, as in AWS_ENDPOINT_URL, must begin with https:// or http://"
        raise OSError(errno.EINVAL, cause if "endpoint" in str(error) else str(error)) from None
