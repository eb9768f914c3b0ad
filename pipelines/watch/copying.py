"""Tell whether a file that has just changed is still being written."""

import os
import signal
import sys
from pathlib import Path
from typing import BinaryIO

from brakeline.io.folders import windows

# How long a file must stay unchanged before it is read.
WHOLE_S = 0.15  # its format has a closing mark, and that is there
LIKELY_WHOLE_S = 0.8
CUT_LINE_S = 1.5  # some programs do end a file without a line break
STALLED_S = 15.0  # plainly unfinished. After this it is read and rejected, and read again if it goes on

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".vbo", ".toml", ".mme")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
_TAIL_BYTES = 2**16 + 22  # a zip file's closing record lies within them
_SHARES = ("nfs", "cifs", "smb")


def quiet_needed_s(path: Path) -> float:
    """Give how long a file must stay unchanged before it is read, from how finished it looks."""
    if has_writer(path):
        return STALLED_S
    try:
        with path.open("rb") as file:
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


def has_writer(path: Path) -> bool:
    """Say whether a file is known to be open for writing. Linux and Windows can tell, and macOS cannot."""
    if sys.platform == "win32":
        # Excel holds a workbook open all day, and saves it whole under another name first.
        is_in_excel = path.suffix.lower() in _WORKBOOK_SUFFIXES
        return not is_in_excel and windows.is_open_for_writing(str(path))
    try:
        with path.open("rb") as file:
            return _is_lease_refused(file)
    except OSError:
        return False


def _is_lease_refused(file: BinaryIO) -> bool:
    """Linux refuses a read lease on a file that is being written. Only its owner or CAP_LEASE may ask."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        # Someone who opens the file during the lease raises a signal here. This one is ignored.
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return not _is_on_a_share(file)
    return False


def _is_on_a_share(file: BinaryIO) -> bool:
    """On a share, a lease is refused for other reasons too."""
    assert sys.platform == "linux"
    device = os.fstat(file.fileno()).st_dev
    number = f"{os.major(device)}:{os.minor(device)}"
    mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    return any(line.split()[2] == number and line.partition(" - ")[2].startswith(_SHARES) for line in mounts)
