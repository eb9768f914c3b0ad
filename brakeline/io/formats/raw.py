"""What each format's reader gives: the log in its own names, with what the format itself says about them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import too_large
from brakeline.io.tracks.profile import Channel

Wanted = Callable[[str], bool]  # by a column's name


@dataclass(frozen=True)
class RawLog:
    format: str
    table: pa.Table  # each field carries the unit that the file states
    header: dict[str, str] = field(default_factory=dict)
    standard: dict[str, Channel] = field(default_factory=dict)  # our channels, where the format fixes them
    zero_at: datetime | None = None  # when time is 0; naive means the track's zone
    created_at: datetime | None = None  # dates a UTC time of day; in UTC or in the track's zone


def read_limited(path: Path, allowed_bytes: int | None = None) -> bytes:
    if path.stat().st_size > (limits.MAX_LOG_BYTES if allowed_bytes is None else allowed_bytes):
        raise too_large("The log", f"{limits.MAX_LOG_BYTES // limits.MIB} MiB")
    return path.read_bytes()


def check_size(samples: int, columns_read: int, columns: int) -> None:
    if columns > limits.MAX_COLUMNS:
        raise too_large("The log", f"{limits.MAX_COLUMNS:,} columns")
    if samples * columns_read > limits.MAX_LOG_VALUES:
        raise too_large("The log", f"{limits.MAX_LOG_VALUES:,} values")


def check_samples(count: int) -> None:
    if count > limits.MAX_SAMPLES_PER_RUN:
        raise too_large("The log", f"{limits.MAX_SAMPLES_PER_RUN:,} samples")


def unreadable(message: str) -> Reject:
    return Reject("unreadable", message)


def head_lines(text: str, count: int) -> list[tuple[str, int]]:
    """The first lines, each with the offset of the next."""
    lines: list[tuple[str, int]] = []
    start = 0
    while start < len(text) and len(lines) < count:
        end = text.find("\n", start) + 1 or len(text)
        if end - start > limits.MAX_LINE_BYTES:
            raise too_large("The log", "1 MiB in a line")
        lines.append((text[start:end].rstrip("\n"), end))
        start = end
    return lines


def with_newlines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
