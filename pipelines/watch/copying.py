"""Whether a file that has just changed is still being written."""

import fcntl
import os
import signal
import sys
from pathlib import Path
from typing import BinaryIO

# How long a file must stay unchanged before it is read.
WHOLE_S = 0.15  # its format has a closing mark, and that is there
LIKELY_WHOLE_S = 0.8
CUT_LINE_S = 1.5  # some programs do end a file without a line break
STALLED_S = 15.0  # plainly unfinished. After this it is read and rejected, and read again if it goes on

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".vbo", ".toml", ".mme")
_TAIL_BYTES = 2**16 + 22  # a zip file's closing record lies within them
_SHARES = ("nfs", "cifs", "smb")


def quiet_needed_s(path: Path) -> float:
    try:
        with path.open("rb") as file:
            if _has_writer(file):
                return STALLED_S
            head = file.read(4)
            file.seek(max(0, os.fstat(file.fileno()).st_size - _TAIL_BYTES))
            tail = file.read()
    except OSError:  # measuring retries it, and reports the cause
        return LIKELY_WHOLE_S
    if not head.strip(b"\0") and not tail.strip(b"\0"):  # empty, or only the room for it is there yet
        return STALLED_S
    if head == b"PAR1":
        return WHOLE_S if len(tail) > 8 and tail.endswith(b"PAR1") else STALLED_S
    if head == b"PK\x03\x04":
        return WHOLE_S if b"PK\x05\x06" in tail else STALLED_S
    if path.suffix.lower() in _TEXT_SUFFIXES and not tail.rstrip(b"\0").endswith((b"\n", b"\r")):
        return CUT_LINE_S
    return LIKELY_WHOLE_S


def _has_writer(file: BinaryIO) -> bool:
    """Linux refuses a read lease on a file open for writing. It tells only the file's owner and root."""
    if sys.platform != "linux":
        return False
    try:
        # Someone who opens the file during the lease raises a signal here. This one is ignored.
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError) and not _is_on_a_share(file)
    return False


def _is_on_a_share(file: BinaryIO) -> bool:
    """There a lease is refused for other reasons too."""
    device = os.fstat(file.fileno()).st_dev
    number = f"{os.major(device)}:{os.minor(device)}"
    mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    return any(line.split()[2] == number and line.partition(" - ")[2].startswith(_SHARES) for line in mounts)
