"""Read ASAM MDF 3 and 4 through asammdf, and believe what the file says about each channel."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np

from brakeline.errors import Reject
from brakeline.io.formats.mdf_blocks import channel_names, checked_blocks, in_row_storage
from brakeline.io.formats.names import RAW_CAN
from brakeline.io.formats.raw import (
    ColumnFilter,
    MappedChannels,
    RawLog,
    check_columns,
    check_samples,
    check_values,
    unreadable,
)
from brakeline.io.formats.signals import Signal, on_one_clock, roles_of
from brakeline.io.formats.value_tables import (
    ReadWords,
    as_flag,
    as_levels,
    as_measured,
    default_word_of,
    labels_of,
    stored_text,
)
from brakeline.io.notices import note
from brakeline.io.text import name_key, shown
from brakeline.io.tracks.channels import widened
from brakeline.io.tracks.profile import CHANNEL_UNITS, Channel
from brakeline.io.units import factor
from brakeline.messages import message
from brakeline.model.batch import Floats
from brakeline.model.channels import FLAGS
from brakeline.model.extras import needs_extra

_LOCAL_TIME_FLAG = _ALL_INVALID_FLAG = _TIME_SYNC = 1
_XML_TAG = re.compile("<[^>]*>")
_BUS_FRAMES = ("CAN_DataFrame", "LIN_Frame")


def is_mdf(content: bytes) -> bool:
    """Tell whether the content begins as MDF does."""
    return content.startswith((b"MDF     ", b"UnFinMF "))


def read_mdf(content: bytes, wanted: ColumnFilter, mapped: MappedChannels) -> RawLog:
    """Read the wanted channels onto one clock."""
    try:
        from asammdf import MDF
    except ImportError:
        raise unreadable(
            message(
                "{cause} If a job has rejected the file, then run a backfill.",
                cause=needs_extra("MDF", "mdf"),
            )
        ) from None
    names: list[str] = []
    remote_masters: dict[int, int] = {}
    if content[8:9] == b"4":
        blocks = checked_blocks(content)
        names = channel_names(content, blocks)
        with _asammdf():
            content, remote_masters = in_row_storage(content, blocks)
    # This spares asammdf the parsing of the other channels' blocks.
    only = [name for name in names if wanted(name) or wanted(name.partition("\\")[0])]
    with _asammdf():
        file = MDF(
            BytesIO(content), use_display_names=False, process_bus_logging=False, channels=only or None
        )
    with file:
        masters = _masters(file, remote_masters)
        chosen = _chosen(file, wanted, masters)
        with _asammdf():
            selected = file.select([(None, *place) for place in chosen], raw=True, copy_master=False)
            header, zero_at = _header(file.header), _zero_at(file.header)
        signals, roles = [], roles_of(mapped)
        for ((group, index), name), found in zip(chosen.items(), selected, strict=True):
            if found.samples.ndim == 1 and found.samples.dtype.kind in "biuf":
                read_words = _reading_of_words(name, found, roles.get(name_key(name), ""), mapped)
                channel = file.groups[group].channels[index]
                values = _values(channel, file.version, name, found, read_words)
                time_s = _time_s(file, group, masters[group], name, found)
                signals.append(Signal(name, _unit(channel), time_s, values))
            elif (text := _constant_text(name, found.samples)) is not None:
                header[name] = text
    return RawLog("ASAM MDF", on_one_clock(signals, mapped), header, {"time_s": Channel("time_s")}, zero_at)


@contextmanager
def _asammdf() -> Iterator[None]:
    """Wrap a call of asammdf, which lets almost any exception out of a damaged file and logs it too."""
    logging.getLogger("asammdf").disabled = True
    try:
        yield
    except Reject:
        raise
    except Exception as error:
        raise unreadable(
            message(
                "It is not whole, valid MDF ({error}). Finalise or export it again.", error=str(error)[:200]
            )
        ) from None


def _masters(file: Any, remote: dict[int, int]) -> dict[int, int]:
    """Give the group that has the time of each group. `remote` gives those of column storage, by address."""
    numbers = {getattr(group.channel_group, "address", 0): number for number, group in enumerate(file.groups)}
    elsewhere = {numbers[own]: numbers[its] for own, its in remote.items() if {own, its} <= numbers.keys()}
    return {number: elsewhere.get(number, number) for number in range(len(file.groups))}


def _time_channel(file: Any, group: int) -> Any:
    """Give the channel that times a group, or None if it is recorded against something else."""
    if (index := file.masters_db.get(group)) is None:
        return None
    channel = file.groups[group].channels[index]
    return channel if getattr(channel, "sync_type", _TIME_SYNC) == _TIME_SYNC else None


def _chosen(file: Any, wanted: ColumnFilter, masters: dict[int, int]) -> dict[tuple[int, int], str]:
    """Give the name of each wanted channel, by its group and its index."""
    chosen: dict[tuple[int, int], str] = {}
    values = 0
    for number, group in enumerate(file.groups):
        master = file.masters_db.get(number)
        # CANape and INCA write the device after a backslash.
        names = [c.name if wanted(c.name) else c.name.partition("\\")[0] for c in group.channels]
        indices = [i for i, name in enumerate(names) if i != master and wanted(name)]
        indices = [i for i in indices if not names[i].startswith(_BUS_FRAMES)]
        if indices:
            if _time_channel(file, masters[number]) is None:
                name = group.channels[indices[0]].name
                raise Reject(
                    "bad_value",
                    message("The channel {name!r} is not recorded against time. Export it again.", name=name),
                )
            check_samples(group.channel_group.cycles_nr)
            values += group.channel_group.cycles_nr * len(indices)
            chosen |= {(number, index): names[index] for index in indices}
    if not chosen and any(name.startswith(_BUS_FRAMES) for name in file.channels_db):
        raise unreadable(RAW_CAN)
    check_columns(len(chosen))
    check_values(values)
    return chosen


def _reading_of_words(name: str, found: Any, role: str, mapped: MappedChannels) -> ReadWords:
    """Choose how to read the channel's value table, if it has one."""
    if role not in FLAGS:
        return as_measured if role in CHANNEL_UNITS else as_levels
    channel = mapped.get(role, Channel())
    if channel.above is not None or channel.below is not None:
        return as_levels
    return partial(as_flag, name, default_word_of(found.conversion))


def _values(channel: Any, version: str, name: str, found: Any, read_words: ReadWords) -> Floats:
    samples = found.samples
    with _asammdf():
        scaled = (
            channel.conversion.convert(samples, ignore_value2text_conversions=True)
            if channel.conversion
            else samples
        )
        values = np.asarray(scaled, np.float64)
        labels = labels_of(channel.conversion, version)
    if np.asarray(scaled).dtype.str[1:] == "f4":
        values = widened(values)
    if labels:
        values = read_words(samples, values, labels)
    if found.invalidation_bits is not None:
        values = np.where(np.asarray(found.invalidation_bits), np.nan, values)
    if version >= "4" and channel.flags & _ALL_INVALID_FLAG:
        values = np.full(len(values), np.nan)
        note(
            "invalid_channel",
            message(
                "The file marks every value of {name} as invalid, so the channel counts as missing. Check "
                "its sensor.",
                name=shown(name),
            ),
        )
    return values


def _time_s(file: Any, group: int, master_group: int, name: str, found: Any) -> Floats:
    time_unit = _unit(_time_channel(file, master_group)) or "s"
    if not (to_seconds := factor(time_unit, "s")):
        raise Reject(
            "bad_value",
            message(
                "The time of {name} is in {time_unit}. Export it in seconds.",
                name=shown(name),
                time_unit=shown(time_unit),
            ),
        )
    with _asammdf():
        stored = found.timestamps if master_group == group else file.get_master(master_group)
        time_s = np.asarray(stored, np.float64).reshape(len(found.samples))
    return time_s if to_seconds == 1 else time_s / round(1 / to_seconds)


def _unit(channel: Any) -> str:
    """Give the channel's own unit, else its conversion's, else that of the scale behind its value table."""
    conversion = channel.conversion
    scale = conversion.referenced_blocks.get("default_addr") if conversion else None
    for block in (channel, conversion, scale):
        stored = getattr(block, "unit", "")
        if stored and (unit := _XML_TAG.sub("", stored).strip("\0 \r\n\t")):
            return unit
    return ""


def _constant_text(name: str, samples: np.ndarray) -> str | None:
    """Give the one value of a text channel, which then counts as an entry of the header."""
    if samples.ndim == 1 and samples.dtype.kind == "S":
        texts = set(map(stored_text, np.unique(samples).tolist())) - {""}
        if len(texts) <= 1:
            return "".join(texts)
    note(
        "unread_column",
        message(
            "The channel {name} is not read, because it holds arrays or changing text. Export it as "
            "numbers, or give its value in a run log.",
            name=shown(name),
        ),
    )
    return None


def _header(header: Any) -> dict[str, str]:
    text = header.description if hasattr(header, "description") else header.comment
    entries = re.findall(r"(?m)^([^:=\n]{1,80})[:=](.*)$", text)
    properties = getattr(header, "_common_properties", {}).items()
    return {
        name.strip(): value.strip()
        for name, value in (*entries, *properties)
        if isinstance(value, str) and value
    }


def _zero_at(header: Any) -> datetime | None:
    """Find when the recording began. asammdf would take a local time to be in this machine's zone."""
    counted = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=getattr(header, "abs_time", 0) // 1000)
    if hasattr(header, "time_flags"):
        moment = counted.replace(tzinfo=None) if header.time_flags & _LOCAL_TIME_FLAG else counted
    else:
        moment = _version_3_start(header, counted)
    return moment if 1980 < moment.year < 2100 else None


def _version_3_start(header: Any, counted: datetime) -> datetime:
    """Read the local date and time, and the count of nanoseconds that version 3.20 added.

    The standard counts in local standard time, but asammdf counts in UTC. The written time tells which.
    """
    written = None
    with suppress(ValueError):
        written = datetime.strptime(
            f"{stored_text(header.date)} {stored_text(header.time)}", "%d:%m:%Y %H:%M:%S"
        )
    if counted.year == 1970:
        return written or counted
    offset = timedelta(hours=header.tz_offset)
    counts_in_utc = written and abs(written.replace(tzinfo=UTC) - counted - offset) < timedelta(minutes=2)
    return counted if counts_in_utc else counted - offset
