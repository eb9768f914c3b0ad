"""obstore's client for a bucket of any cloud, with failures turned into those of a disk."""

import errno
import html
import os
import re
from collections.abc import Callable
from datetime import timedelta
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from obstore.exceptions import BaseError
from obstore.store import from_url

from brakeline.io.folders.folder import ExplainedOSError
from brakeline.messages import message

T = TypeVar("T")

ATTEMPTS = 3
LONGEST_KEY = 1024  # bytes, or on Azure characters
CONDITION_FAILED = errno.EBUSY
_ERRNO_OF_STATUS = {
    401: errno.EACCES,
    403: errno.EACCES,
    404: errno.ENOENT,
    409: CONDITION_FAILED,
    412: CONDITION_FAILED,
    501: errno.ENOSYS,
}
_ARCHIVED = ("InvalidObjectState", "BlobArchived")
_EXPIRED = ("ExpiredToken", "InvalidToken", "TokenRefreshRequired")
_WRONG_REGION = re.compile("incorrectly configured region|AuthorizationHeaderMalformed|IllegalLocation")
_ENDPOINT_VARIABLES = {"az": ("AZURE_STORAGE_ENDPOINT", "AZURE_ENDPOINT"), "gs": ("GOOGLE_BASE_URL",)}
_ENDPOINT_OPTIONS = {"s3": "aws_endpoint", "az": "azure_storage_endpoint", "gs": "google_base_url"}


class Connection(NamedTuple):
    """All that a client is made from. When any of it changes, as keys do, a new client is made."""

    bucket_url: str
    options: tuple[tuple[str, str], ...]
    attempts: int = ATTEMPTS
    certificates: bytes | None = None

    @property
    def allows_http(self) -> bool:
        """Say whether the user has named an endpoint without encryption."""
        endpoint = dict(self.options).get(_ENDPOINT_OPTIONS[self.bucket_url[:2]], "")
        return endpoint.startswith("http://")


def connection_to(url: str) -> Connection:
    """Find the settings for the bucket of a URL. For Azure and Google, obstore finds the credentials."""
    scheme, bucket = url[:2], url.split("/")[2]
    bucket_url = f"{scheme}://{bucket}"
    if scheme == "s3":
        from brakeline.io.folders.aws import s3_settings  # only the s3 extra has boto3

        options, attempts, certificates = s3_settings(bucket)
        return Connection(bucket_url, tuple(options.items()), attempts or ATTEMPTS, certificates)
    for variable in _ENDPOINT_VARIABLES[scheme]:
        if endpoint := os.environ.get(variable):
            return Connection(bucket_url, ((_ENDPOINT_OPTIONS[scheme], endpoint),))
    return Connection(bucket_url, ())


def request(url: str, send: Callable[[Any], T], is_large: bool = False) -> T:
    """Call `send` with the client for an object's URL, and raise any failure as an `OSError`.

    A refused request is sent once more if the keys or the region have turned out to be others.
    """
    _check_length(url)
    connection = connection_to(url)
    try:
        return _send(connection, url, send, is_large)
    except OSError as error:
        if not url.startswith("s3://") or not _reconsider(url, error) or connection_to(url) == connection:
            raise
    return _send(connection_to(url), url, send, is_large)


def _send(connection: Connection, url: str, send: Callable[[Any], T], is_large: bool) -> T:
    try:
        return send(_client(connection, is_large))
    except (BaseError, FileNotFoundError, ValueError) as error:
        raise _as_os_error(error, url) from error


def _reconsider(url: str, error: OSError) -> bool:
    """Look again for the setting of S3 that a failure puts in doubt. Give False if there is none."""
    from brakeline.io.folders import aws

    if _WRONG_REGION.search(str(error.__cause__)):
        aws.find_region(url.split("/")[2])
        return True
    # The answer to HEAD has no text, so there an expired token shows only as status 400.
    if error.errno == errno.EACCES or "status code: 400" in str(error.__cause__):
        aws.forget_keys()
        return True
    return False


@lru_cache(maxsize=16)
def _client(connection: Connection, is_large: bool) -> Any:
    options: Any = {
        "allow_http": connection.allows_http,
        "connect_timeout": timedelta(seconds=10),
        # The wait for an answer includes the upload.
        "read_timeout": timedelta(seconds=3600 if is_large else 30),
        "timeout": timedelta(days=1),  # obstore's own 30 s would cut a long download off
    }
    if connection.certificates:
        options["root_certificate"] = connection.certificates
    config: Any = dict(connection.options)
    retries: Any = {"max_retries": connection.attempts - 1}
    return from_url(connection.bucket_url, config=config, client_options=options, retry_config=retries)


def _check_length(url: str) -> None:
    key = url.split("/", 3)[3]
    length = len(key) if url.startswith("az://") else len(key.encode(errors="replace"))
    if length > LONGEST_KEY:
        cause = message(
            "The name takes {length:,} bytes with its folders, and a bucket allows {limit:,}",
            length=len(key.encode(errors="replace")),
            limit=LONGEST_KEY,
        )
        raise ExplainedOSError(errno.ENAMETOOLONG, cause, url, message("Choose a shorter name or folder."))


def _as_os_error(error: Exception, url: str) -> OSError:
    """obstore gives the status and the server's answer only as text."""
    text = str(error).partition("Debug source")[0].strip()
    code = _first_match(r"<Code>(\w+)</Code>", text)
    if code in _ARCHIVED:
        remedy = message("Restore it in the bucket, or change its storage class. Then run the job again.")
        return ExplainedOSError(errno.ENODATA, message("The object is archived"), url, remedy)
    if key := _first_match(r'(?s)(?:Path|parsing Path) "(.*?)"(?: contained empty path|: Encountered)', text):
        cause = message("The name {key} has an empty part, a part of dots, or a control character", key=key)
        return ExplainedOSError(errno.EINVAL, cause, url, message("Rename or remove that object."))
    if "Account must be specified" in text:
        remedy = message("Set AZURE_STORAGE_ACCOUNT_NAME.")
        return ExplainedOSError(errno.EINVAL, message("No storage account is named"), url, remedy)
    if isinstance(error, ValueError):
        return OSError(errno.EINVAL, message("It is not a valid bucket and key: {cause}", cause=text), url)
    status = int(_first_match(r"status code: (\d{3})", text) or 0)
    number = errno.ENOENT if isinstance(error, FileNotFoundError) else _ERRNO_OF_STATUS.get(status, errno.EIO)
    cause_text = html.unescape(_first_match(r"<Message>([^<\n]+)", text)) or code or _without_query(text)
    return OSError(errno.EACCES if code in _EXPIRED else number, cause_text, url)


def _first_match(pattern: str, text: str) -> str:
    found = re.search(pattern, text)
    return found[1] if found else ""


def _without_query(text: str) -> str:
    """Drop what changes from one attempt to the next, and the query, which may hold a signature."""
    return re.sub(r"\?\S+| in [\d.]+[nµm]?s(, after .*?)?(?= - )", "", text)
