"""What the readers of all formats share: the log in its own names, and the checks of its size."""

import io
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path

import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import too_large
from brakeline.io.notices import note
from brakeline.io.text import name_key, shown
from brakeline.io.tracks.profile import Channel
from brakeline.messages import message
from brakeline.model.channels import CHANNELS, DESCRIPTORS, NEEDED_CHANNELS

ColumnFilter = Callable[[str], bool]  # by a column's name
MappedChannels = Mapping[str, Channel]  # a profile's channels, by our names

# A log is read without these, so a slip in one's name would go unseen. Short names resemble too much.
_OPTIONAL = {
    name_key(name): name
    for name in (*CHANNELS, *DESCRIPTORS)
    if name not in NEEDED_CHANNELS and len(name) > 8
}


@dataclass(frozen=True)
class RawLog:
    """A log, or a piece of one, as the file has it, with what its format says about it."""

    format: str
    table: pa.Table  # each field carries the unit that the file states
    header: dict[str, str] = field(default_factory=dict)
    standard: dict[str, Channel] = field(default_factory=dict)  # our channels, where the format fixes them
    zero_at: datetime | None = None  # when time is 0; naive means the track's zone
    created_at: datetime | None = None  # dates a UTC time of day; in UTC or in the track's zone
    has_more: bool = False  # whether the file goes on after this table


def read_limited(path: Path | str, allowed_bytes: int | None = None) -> bytes:
    """Read a whole file, unless it is too large to hold in memory."""
    with io.FileIO(path) as file:
        if os.fstat(file.fileno()).st_size > (
            limits.MAX_LOG_BYTES if allowed_bytes is None else allowed_bytes
        ):
            raise log_too_large(f"{limits.MAX_LOG_BYTES // limits.MIB} MiB")
        return file.readall()


def check_columns(count: int) -> None:
    """Refuse a log with too many columns."""
    if count > limits.MAX_COLUMNS:
        raise log_too_large(message("{count:,} columns", count=limits.MAX_COLUMNS))


def check_values(count: int) -> None:
    """Refuse to hold too many values in memory at once."""
    if count > limits.MAX_LOG_VALUES:
        raise log_too_large(message("{count:,} values", count=limits.MAX_LOG_VALUES))


def check_samples(count: int) -> None:
    """Refuse a recording with too many samples."""
    if count > limits.MAX_SAMPLES_PER_RECORDING:
        raise log_too_large(
            message(
                "{count:,} samples",
                count=limits.MAX_SAMPLES_PER_RECORDING,
            ),
        )


def log_too_large(limit: str) -> Reject:
    """Make the reject for a log beyond a limit."""
    return too_large(message("The log"), limit)


def unreadable(text: str) -> Reject:
    """Make the reject for a file that cannot be read."""
    return Reject("unreadable", text)


def with_newlines(text: str) -> str:
    """End every line with a single line feed."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def note_misspelt(read: tuple[str, ...], unread: tuple[str, ...]) -> None:
    """Note each unread column whose name is nearly that of an optional column which the log lacks."""
    for column, ours in _misspelt(read, unread):
        note(
            "unread_column",
            message(
                "The column {column} is not read, but it looks like {ours}. If that is meant, rename the "
                "column or map it in the track profile.",
                column=shown(column),
                ours=ours,
            ),
        )


@lru_cache(maxsize=64)
def _misspelt(read: tuple[str, ...], unread: tuple[str, ...]) -> list[tuple[str, str]]:
    absent = _OPTIONAL.keys() - set(map(name_key, read))
    close = ((column, get_close_matches(name_key(column)[:50], absent, 1, 0.9)) for column in unread)
    return [(column, _OPTIONAL[keys[0]]) for column, keys in close if keys]
