"""What a user is told when the output folder cannot be read or written."""

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from brakeline.errors import BrakelineError
from brakeline.io.folders.folder import remedy_for
from brakeline.messages import joined, message

_log = logging.getLogger(__name__)

_REMEDIES = {
    (errno.ENOSPC, errno.EDQUOT, errno.EFBIG): message("Free some space or lower --keep, then try again."),
    (errno.EACCES, errno.EROFS): message("Check this account's permissions there, or choose another --out."),
    (errno.EPERM, errno.ENOTSUP, errno.ENOLCK, errno.ENOSYS): (
        message("Check this account's permissions there. The disk must allow file locks.")
    ),
    (errno.ENOTDIR, errno.EEXIST): message("A file stands where a folder is needed. Choose another --out."),
}
# Windows gives one error for a file that is open elsewhere and for one that is forbidden.
_WINDOWS_REFUSAL = message(
    "Close any program that has a file open there, or check this account's permissions."
)


def explained(error: OSError, out: str) -> BrakelineError:
    """Turn a failure of the disk or bucket into a message with the cause and the remedy."""
    cause = error.strerror or str(error)
    if cause.endswith("."):
        cause = cause.rstrip(".")
    remedy = remedy_for(error, _usual_remedy(error))
    return BrakelineError(
        message("{out} cannot be used: {cause}. {remedy}", out=out, cause=cause, remedy=remedy)
    )


def _usual_remedy(error: OSError) -> str:
    if isinstance(error, PermissionError) and getattr(error, "winerror", None):
        return _WINDOWS_REFUSAL
    for numbers, remedy in _REMEDIES.items():
        if error.errno in numbers:
            return remedy
    return message("Check the disk, share or bucket, then try again.")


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
        words = joined([consequence, str(error)], " ")
        if once:
            warn_once(words)
        else:
            warn(words)


def warn(words: str) -> None:
    """Log a warning."""
    _log.warning(words)


@lru_cache(maxsize=256)
def warn_once(words: str) -> None:
    """Log a warning unless this process has done so, as the stream meets a lasting fault again and again."""
    warn(words)
