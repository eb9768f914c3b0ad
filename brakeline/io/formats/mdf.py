"""Read ASAM MDF 3 and 4 through asammdf, and believe what the file says about each channel."""

import logging
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import too_large
from brakeline.io.formats.names import RAW_CAN
from brakeline.io.formats.raw import (
    Mapped,
    RawLog,
    Wanted,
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
from brakeline.model.channels import FLAGS

_BLOCK = struct.Struct("<4s4xQQ")  # id, length, number of links
_CHAINED = {b"##DG", b"##CG", b"##CN", b"##DL", b"##LD", b"##FH", b"##AT", b"##EV", b"##CH", b"##SR"}
_LOCAL_TIME_FLAG = _ALL_INVALID_FLAG = _TIME_SYNC = 1
_BUS_FRAMES = ("CAN_DataFrame", "LIN_Frame")


def is_mdf(content: bytes) -> bool:
    """Tell whether the content begins as MDF does."""
    return content.startswith((b"MDF     ", b"UnFinMF "))


def read_mdf(content: bytes, wanted: Wanted, mapped: Mapped) -> RawLog:
    """Read the wanted channels onto one clock."""
    try:
        from asammdf import MDF
    except ImportError:
        raise unreadable("Reading MDF takes an extra. Install brakeline[mdf], then run a backfill.") from None
    names = _check_blocks(content) if content[8:9] == b"4" else []
    # This spares asammdf the parsing of the other channels' blocks.
    only = [name for name in names if wanted(name) or wanted(name.partition("\\")[0])]
    with _asammdf():
        file = MDF(
            BytesIO(content), use_display_names=False, process_bus_logging=False, channels=only or None
        )
    with file:
        chosen = _chosen(file, wanted)
        with _asammdf():
            selected = file.select([(None, *place) for place in chosen], raw=True, copy_master=False)
            header, zero_at = _header(file.header), _zero_at(file.header)
        signals, roles = [], roles_of(mapped)
        for ((group, index), name), found in zip(chosen.items(), selected, strict=True):
            if found.samples.ndim == 1 and found.samples.dtype.kind in "biuf":
                read_words = _reading_of_words(name, found, roles.get(name_key(name), ""), mapped)
                signals.append(_signal(file, group, index, name, found, read_words))
            elif (text := _constant_text(name, found.samples)) is not None:
                header[name] = text
    return RawLog("ASAM MDF", on_one_clock(signals, mapped), header, {"time_s": Channel("time_s")}, zero_at)


@contextmanager
def _asammdf() -> Iterator[None]:
    """Wrap a call of asammdf, which lets almost any exception out of a damaged file and logs it too."""
    logging.getLogger("asammdf").disabled = True
    try:
        yield
    except Exception as error:
        raise unreadable(
            f"It is not whole, valid MDF ({str(error)[:200]}). Finalise or export it again."
        ) from None


def _check_blocks(content: bytes) -> list[str]:
    """Walk the blocks of version 4, and list the channels' names.

    It refuses a circular list, which asammdf would follow for ever, and data that unpacks beyond the limit.
    """
    name_addresses: list[int] = []
    texts: dict[int, bytes] = {}
    following: dict[int, int] = {}
    waiting, seen, unpacked_bytes = [64], set(), 0
    while waiting:
        if (address := waiting.pop()) in seen:
            continue
        seen.add(address)
        kind, length, count = (
            _BLOCK.unpack_from(content, address) if address + 24 <= len(content) else (b"", 0, 0)
        )
        if kind[:2] != b"##" or address + max(length, 24 + 8 * count) > len(content):
            raise unreadable("It is cut short or damaged: a block lies outside the file. Copy it again.")
        if kind == b"##TX":
            texts[address] = content[address + 24 : address + length]
        elif kind == b"##DZ":
            unpacked_bytes += int.from_bytes(content[address + 32 : address + 40], "little")
        if count:
            links = struct.unpack_from(f"<{count}Q", content, address + 24)
            waiting += filter(None, links)
            if kind in _CHAINED and links[0]:
                following[address] = links[0]
            if kind == b"##CN":
                name_addresses += links[2:3]
    if unpacked_bytes > limits.MAX_LOG_BYTES:
        raise too_large("The log", f"{limits.MAX_LOG_BYTES // limits.MIB} MiB unpacked")
    while following:
        walked, address = set(), next(iter(following))
        while address in following:
            walked.add(address)
            address = following.pop(address)
        if address in walked:
            raise unreadable("It is damaged: a list of blocks runs in a circle. Export it again.")
    stored = [texts.get(address, b"") for address in name_addresses]
    # asammdf has its own way to decode other names, and they would be lost if ours differed.
    return [stored_text(name) for name in stored] if all(map(bytes.isascii, stored)) else []


def _chosen(file: Any, wanted: Wanted) -> dict[tuple[int, int], str]:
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
            if master is None or getattr(group.channels[master], "sync_type", _TIME_SYNC) != _TIME_SYNC:
                name = group.channels[indices[0]].name
                raise Reject(
                    "bad_value", f"The channel {name!r} is not recorded against time. Export it again."
                )
            check_samples(group.channel_group.cycles_nr)
            values += group.channel_group.cycles_nr * len(indices)
            chosen |= {(number, index): names[index] for index in indices}
    if not chosen and any(name.startswith(_BUS_FRAMES) for name in file.channels_db):
        raise unreadable(RAW_CAN)
    check_columns(len(chosen))
    check_values(values)
    return chosen


def _reading_of_words(name: str, found: Any, role: str, mapped: Mapped) -> ReadWords:
    """Choose how to read the channel's value table, if it has one."""
    if role not in FLAGS:
        return as_measured if role in CHANNEL_UNITS else as_levels
    channel = mapped.get(role, Channel())
    if channel.above is not None or channel.below is not None:
        return as_levels
    return partial(as_flag, name, default_word_of(found.conversion))


def _signal(file: Any, group: int, index: int, name: str, found: Any, read_words: ReadWords) -> Signal:
    channels = file.groups[group].channels
    channel, samples = channels[index], found.samples
    with _asammdf():
        scaled = (
            channel.conversion.convert(samples, ignore_value2text_conversions=True)
            if channel.conversion
            else samples
        )
        values = np.asarray(scaled, np.float64)
        labels = labels_of(channel.conversion, file.version)
    if np.asarray(scaled).dtype.str[1:] == "f4":
        values = widened(values)
    if labels:
        values = read_words(samples, values, labels)
    if found.invalidation_bits is not None:
        values = np.where(np.asarray(found.invalidation_bits), np.nan, values)
    if file.version >= "4" and channel.flags & _ALL_INVALID_FLAG:
        values = np.full(len(values), np.nan)
        note(
            "invalid_channel",
            f"The file marks every value of {shown(name)} as invalid, so the channel counts as missing. "
            "Check its sensor.",
        )
    time_unit = _unit(channels[file.masters_db[group]]) or "s"
    if not (to_seconds := factor(time_unit, "s")):
        raise Reject(
            "bad_value", f"The time of {shown(name)} is in {shown(time_unit)}. Export it in seconds."
        )
    time_s = np.asarray(found.timestamps, np.float64)
    return Signal(name, _unit(channel), time_s if to_seconds == 1 else time_s / round(1 / to_seconds), values)


def _unit(channel: Any) -> str:
    """Give the channel's own unit, else its conversion's, else that of the scale behind its value table."""
    conversion = channel.conversion
    scale = conversion.referenced_blocks.get("default_addr") if conversion else None
    units = (getattr(block, "unit", "") or "" for block in (channel, conversion, scale))
    return next(filter(None, (re.sub("<[^>]*>", "", unit).strip("\0 \r\n\t") for unit in units)), "")


def _constant_text(name: str, samples: np.ndarray) -> str | None:
    """Give the one value of a text channel, which then counts as an entry of the header."""
    if samples.ndim == 1 and samples.dtype.kind == "S":
        texts = set(map(stored_text, np.unique(samples).tolist())) - {""}
        if len(texts) <= 1:
            return "".join(texts)
    note(
        "unread_column",
        f"The channel {shown(name)} is not read, because it holds arrays or changing text. "
        "Export it as numbers, or give its value in a run log.",
    )
    return None


def _header(header: Any) -> dict[str, str]:
    text = getattr(header, "description", "") or header.comment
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
