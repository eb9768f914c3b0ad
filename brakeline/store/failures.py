"""What a user is told when the output folder cannot be read or written."""

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import remedy_for

_log = logging.getLogger(__name__)

_REMEDIES = {
    (errno.ENOSPC, errno.EDQUOT, errno.EFBIG): "Free some space or lower --keep, then try again.",
    (errno.EACCES, errno.EROFS): "Check this account's permissions there, or choose another --out.",
    (errno.EPERM, errno.ENOTSUP, errno.ENOLCK, errno.ENOSYS): (
        "Check this account's permissions there. The disk must allow file locks."
    ),
    (errno.ENOTDIR, errno.EEXIST): "A file stands where a folder is needed. Choose another --out.",
}
# Windows gives one error for a file that is open elsewhere and for one that is forbidden.
_WINDOWS_REFUSAL = "Close any program that has a file open there, or check this account's permissions."


def explained(error: OSError, out: str) -> BrakelineError:
    """Turn a failure of the disk or bucket into a message with the cause and the remedy."""
    remedy = next(
        (remedy for numbers, remedy in _REMEDIES.items() if error.errno in numbers),
        "Check the disk, share or bucket, then try again.",
    )
    if isinstance(error, PermissionError) and getattr(error, "winerror", None):
        remedy = _WINDOWS_REFUSAL
    remedy = remedy_for(error, remedy)
    return BrakelineError(f"{out} cannot be used: {(error.strerror or str(error)).rstrip('.')}. {remedy}")


@contextmanager
def wrap_os_errors(out: str) -> Iterator[None]:
    """Raise an `OSError` as a `BrakelineError` that names the folder."""
    try:
        yield
    except BrokenPipeError:
        raise  # that is standard output
    except OSError as error:
        raise explained(error, out) from None


@contextmanager
def warn_on_error(consequence: str, out: str, once: bool = False) -> Iterator[None]:
    """Turn a failure into a warning, as after a commit: the release is public, so the job has not failed."""
    try:
        with wrap_os_errors(out):
            yield
    except BrakelineError as error:
        (warn_once if once else warn)(f"{consequence} {error}")


def warn(words: str) -> None:
    """Log a warning."""
    _log.warning("%s", words)


@lru_cache(maxsize=256)
def warn_once(words: str) -> None:
    """Log a warning unless this process has done so, as the stream meets a lasting fault again and again."""
    warn(words)
