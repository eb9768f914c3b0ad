"""What a user is told when the output folder cannot be read or written."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from brakeline.errors import BrakelineError

_REMEDIES = {
    (errno.ENOSPC, errno.EDQUOT, errno.EFBIG): "Free some space or lower --keep, then try again.",
    (errno.EACCES, errno.EROFS): "Check this account's permissions there, or choose another --out.",
    (errno.EPERM, errno.ENOTSUP, errno.ENOLCK): (
        "Check this account's permissions there. The disk must allow symbolic links and file locks."
    ),
    (errno.ENOTDIR, errno.EEXIST): "A file stands where a folder is needed. Choose another --out.",
}


def explained(error: OSError, out: str) -> BrakelineError:
    remedy = next(
        (remedy for numbers, remedy in _REMEDIES.items() if error.errno in numbers),
        "Check the disk, share or bucket, then try again.",
    )
    return BrakelineError(f"{out} cannot be used: {(error.strerror or str(error)).rstrip('.')}. {remedy}")


@contextmanager
def wrap_os_errors(out: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # that is standard output
    except OSError as error:
        raise explained(error, out) from None


@contextmanager
def warn_on_error(consequence: str, out: str) -> Iterator[None]:
    """For what follows a commit. The release is public by then, so the job has not failed."""
    try:
        with wrap_os_errors(out):
            yield
    except BrakelineError as error:
        warn(f"{consequence} {error}")


def warn(words: str) -> None:
    print(f"brakeline: {words}", file=sys.stderr, flush=True)
