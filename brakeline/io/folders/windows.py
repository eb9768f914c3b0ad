"""What files need on Windows and nowhere else. On other systems these functions change nothing."""

import os
import re
import sys
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

IS_WINDOWS = sys.platform == "win32"
PATIENCE_S = 2.0  # a virus scanner, a browser or another job lets go of a file within this time
_EXTENDED = "\\\\?\\"
_ORDINARY_LENGTH = 200  # the limit is 259, and a reader may add the name of a companion
_RESERVED = re.compile(r"(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]) *(\..*)?|.*[. ]", re.IGNORECASE)


def extended_path(root: str, relative: str) -> str:
    """Give a path in the form that may pass 259 characters, and in which `aux.csv` is a file."""
    if not root.startswith(_EXTENDED):
        root = f"{_EXTENDED}UNC{root[1:]}" if root.startswith("\\\\") else f"{_EXTENDED}{root}"
    parts = [part for part in relative.split("/") if part]
    return "\\".join([root.rstrip("\\"), *parts]) if parts else root


def needs_extended_path(root: str, relative: str) -> bool:
    """Say whether an ordinary path would be too long, or would name a device."""
    is_long = len(root) + len(relative) > _ORDINARY_LENGTH
    return is_long or any(_RESERVED.fullmatch(part) for part in relative.split("/"))


def when_released(action: Callable[[], T], patience_s: float | None = None) -> T:
    """Do something to a file. Windows refuses while another program has it open, so try for a while."""
    deadline = time.monotonic() + (PATIENCE_S if patience_s is None else patience_s)
    while True:
        try:
            return action()
        except PermissionError:
            if not IS_WINDOWS or time.monotonic() >= deadline:
                raise
        time.sleep(0.02)


if sys.platform == "win32":
    import ctypes
    from ctypes import wintypes

    _READ_DATA, _READ_ATTRIBUTES, _DELETE = 0x01, 0x80, 0x10000
    _SHARE_READ, _SHARE_WRITE, _SHARE_DELETE = 1, 2, 4
    _OPEN_EXISTING, _SHARING_VIOLATION, _FILE_BASIC_INFO = 3, 32, 0
    _INVALID_HANDLE = wintypes.HANDLE(-1).value
    _TICKS_TO_1970 = 116_444_736_000_000_000  # Windows counts 100 ns from the year 1601

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateFileW.restype = wintypes.HANDLE

    def _open(path: str, access: int, share: int) -> wintypes.HANDLE | None:
        handle = _kernel.CreateFileW(path, access, share, None, _OPEN_EXISTING, 0, None)
        return None if handle == _INVALID_HANDLE else wintypes.HANDLE(handle)

    def change_time_ns(path: str, status: os.stat_result) -> int:
        """Give the time of a file's last change. Python's `st_ctime` is its creation time here."""
        handle = _open(path, _READ_ATTRIBUTES, _SHARE_READ | _SHARE_WRITE | _SHARE_DELETE)
        if handle is None:
            return status.st_ctime_ns
        facts = (ctypes.c_int64 * 5)()  # created, read, written, changed, attributes
        _kernel.GetFileInformationByHandleEx(handle, _FILE_BASIC_INFO, facts, ctypes.sizeof(facts))
        _kernel.CloseHandle(handle)
        return (facts[3] - _TICKS_TO_1970) * 100 if facts[3] else status.st_ctime_ns  # FAT keeps none

    def is_open_for_writing(path: str) -> bool:
        """Say whether another program is writing a file, by opening it for an instant without writers."""
        return _is_refused(path, _READ_DATA, _SHARE_READ | _SHARE_DELETE)

    def is_kept_open(path: str) -> bool:
        """Say whether a program has a file open in a way that forbids its removal, as Python does."""
        return _is_refused(path, _DELETE, _SHARE_READ | _SHARE_WRITE | _SHARE_DELETE)

    def _is_refused(path: str, access: int, share: int) -> bool:
        handle = _open(path, access, share)
        if handle is None:
            return ctypes.get_last_error() == _SHARING_VIOLATION
        _kernel.CloseHandle(handle)
        return False

else:

    def change_time_ns(path: str, status: os.stat_result) -> int:
        """Give the time of a file's last change."""
        return status.st_ctime_ns
