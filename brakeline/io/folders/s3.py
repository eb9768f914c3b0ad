"""A folder in an S3 bucket. Credentials, region and endpoint come from boto3's usual settings."""

import errno
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, NoCredentialsError, ParamValidationError

from brakeline.io.folders import s3_lock
from brakeline.io.folders.folder import FileInfo, is_skipped

_ERRNO_OF_STATUS = {401: errno.EACCES, 403: errno.EACCES, 404: errno.ENOENT}
_CONDITION_FAILED = (409, 412)
_CHUNK_BYTES = 2**20
_making_client = threading.Lock()


class Version(NamedTuple):
    content: bytes
    etag: str
    age_s: float  # by the server's clock alone


@dataclass(frozen=True)
class S3Folder:
    url: str  # s3://bucket or s3://bucket/prefix

    def names(self, prefix: str = "") -> list[str]:
        start = self._key(f"{prefix}/" if prefix else "")
        keys = [
            entry.get("Key") or entry["Prefix"]
            for page in self._pages(start, Delimiter="/")
            for entry in (*page.get("Contents", ()), *page.get("CommonPrefixes", ()))
        ]
        return sorted({key[len(start) :].rstrip("/") for key in keys} - {""})

    def files(self, prefix: str) -> dict[str, FileInfo]:
        return {
            path: FileInfo(
                entry["Size"], entry["LastModified"].timestamp(), f"{entry['Size']}-{entry['ETag'][1:-1]}"
            )
            for path, entry in self._objects(prefix)
            # A key that ends in a slash stands for an empty folder.
            if not path.endswith("/") and not any(map(is_skipped, path[len(prefix) :].split("/")))
        }

    def read(self, path: str) -> bytes:
        return self.read_version(path).content

    def read_version(self, path: str) -> Version:
        with self._client(path) as client:
            reply = client.get_object(**self._at(path))
            now = parsedate_to_datetime(reply["ResponseMetadata"]["HTTPHeaders"]["date"])
            return Version(reply["Body"].read(), reply["ETag"], (now - reply["LastModified"]).total_seconds())

    def write(self, path: str, content: bytes) -> None:
        with self._client(path) as client:
            client.put_object(**self._at(path), Body=content)

    def write_if(self, path: str, content: bytes, etag: str | None) -> str | None:
        """Replace version `etag` (None: there is none). Gives the new ETag, or None if another came first."""
        condition = {"IfMatch": etag} if etag else {"IfNoneMatch": "*"}
        with self._client(path) as client:
            try:
                return str(client.put_object(**self._at(path), Body=content, **condition)["ETag"])
            except ClientError as error:
                if _status(error) not in _CONDITION_FAILED and error.response["Error"]["Code"] != "NoSuchKey":
                    raise
        # If the reply to a write was lost, boto3 repeated it, and the repeat met the write itself.
        found = self.find_version(path)
        return found.etag if found and found.content == content else None

    def find_version(self, path: str) -> Version | None:
        try:
            return self.read_version(path)
        except FileNotFoundError:
            return None

    def copy(self, path: str, to_path: str) -> None:
        with self._client(path) as client:
            client.copy_object(**self._at(to_path), CopySource=self._at(path))

    def remove(self, prefix: str) -> None:
        keys = [{"Key": entry["Key"]} for _, entry in self._objects(prefix)]
        for start in range(0, len(keys), 1000):
            with self._client(prefix) as client:
                reply = client.delete_objects(
                    Bucket=self._bucket, Delete={"Objects": keys[start : start + 1000], "Quiet": True}
                )
            for refusal in reply.get("Errors", ()):
                raise OSError(errno.EIO, refusal["Message"], f"s3://{self._bucket}/{refusal['Key']}")

    @contextmanager
    def on_disk(self, path: str, companions: Sequence[str] = ()) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="brakeline-") as scratch:
            for part in (path, *companions):
                # Skipped names are never listed, and ".." is one, so no key leads out of the folder.
                target = Path(f"{scratch}/{part}")
                target.parent.mkdir(parents=True, exist_ok=True)
                with self._client(part) as client, target.open("wb") as file:
                    file.writelines(client.get_object(**self._at(part))["Body"].iter_chunks(_CHUNK_BYTES))
            yield Path(f"{scratch}/{path}")

    def lock(self, path: str) -> AbstractContextManager[None]:
        return s3_lock.held(self, path)

    def is_locked(self, path: str) -> bool:
        return s3_lock.is_live(self.find_version(path))

    @property
    def _bucket(self) -> str:
        return self.url.split("/")[2]

    def _key(self, path: str) -> str:
        return f"{self.url}/{path}".split("/", 3)[3]

    def _at(self, path: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": self._key(path)}

    def _objects(self, prefix: str) -> Iterator[tuple[str, dict[str, Any]]]:
        for page in self._pages(self._key(prefix)):
            for entry in page.get("Contents", ()):
                path = entry["Key"][len(self._key("")) :]
                if path == prefix or path.startswith(f"{prefix}/"):
                    yield path, entry

    def _pages(self, start: str, **options: str) -> list[dict[str, Any]]:
        with self._client("") as client:
            return list(
                client.get_paginator("list_objects_v2").paginate(Bucket=self._bucket, Prefix=start, **options)
            )

    @contextmanager
    def _client(self, path: str) -> Iterator[Any]:
        """Failures come out as a disk's would, so that callers retry and report them in the same way."""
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


def _status(error: ClientError) -> int:
    return int(error.response["ResponseMetadata"].get("HTTPStatusCode", 0))


@cache
def _shared_client() -> Any:
    settings = Config(connect_timeout=10, read_timeout=30, retries={"mode": "standard"})
    return boto3.Session().client("s3", config=settings)
