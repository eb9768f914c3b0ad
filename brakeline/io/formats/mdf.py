"""ASAM MDF 3 and 4, through asammdf."""

import logging
import re
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from io import BytesIO
from typing import Any

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.archive import too_large
from brakeline.io.formats.raw import RawLog, Wanted, check_samples, check_size, unreadable
from brakeline.io.formats.signals import Signal, on_one_clock
from brakeline.io.tracks.channels import as_floats
from brakeline.io.tracks.profile import Channel

_BLOCK = struct.Struct("<4s4xQQ")  # id, length, number of links
_CHAINED = {b"##DG", b"##CG", b"##CN", b"##DL", b"##LD", b"##FH", b"##AT", b"##EV", b"##CH", b"##SR"}
_LOCAL_TIME_FLAG, _TIME_SYNC = 1, 1


def is_mdf(content: bytes) -> bool:
    return content.startswith((b"MDF     ", b"UnFinMF "))


def read_mdf(content: bytes, wanted: Wanted, mapped: Mapping[str, Channel]) -> RawLog:
    try:
        from asammdf import MDF
    except ImportError:
        raise unreadable("Reading MDF takes an extra. Install brakeline[mdf], then run a backfill.") from None
    if content[8:9] == b"4":
        _check_blocks(content)
    with _asammdf():
        file = MDF(BytesIO(content), use_display_names=False, process_bus_logging=False)
    with file:
        signals = []
        for group, index in _chosen(file, wanted):
            with _asammdf():
                found = file.get(group=group, index=index, ignore_invalidation_bits=True, raw=True)
                found = found.physical(ignore_value2text_conversions=True) if found.conversion else found
            if found.samples.ndim == 1 and found.samples.dtype.kind in "biuf":
                signals.append(_signal(found, file.get_channel_unit(group=group, index=index)))
        with _asammdf():
            header, zero_at = _header(file.header), _zero_at(file.header)
    return RawLog("ASAM MDF", on_one_clock(signals, mapped), header, {"time_s": Channel("time_s")}, zero_at)


@contextmanager
def _asammdf() -> Iterator[None]:
    """For asammdf's calls alone: it lets almost any exception out of a damaged file, and logs it too."""
    logging.getLogger("asammdf").setLevel(logging.CRITICAL)
    try:
        yield
    except Exception as error:
        raise unreadable(
            f"It is not whole, valid MDF ({str(error)[:200]}). Finalise or export it again."
        ) from None


def _check_blocks(content: bytes) -> None:
    """asammdf follows a circular list for ever, and unpacks whatever a block claims to hold."""
    following: dict[int, int] = {}
    waiting, seen, unpacked_bytes = [64], {0}, 0
    while waiting:
        if (address := waiting.pop()) in seen:
            continue
        seen.add(address)
        kind, length, count = _BLOCK.unpack(content[address : address + 24].ljust(24, b"\0"))
        if not kind.startswith(b"##") or address + max(length, 24 + 8 * count) > len(content):
            raise unreadable("It is cut short or damaged: a block lies outside the file. Copy it again.")
        links = struct.unpack_from(f"<{count}Q", content, address + 24)
        waiting += links
        if kind in _CHAINED and links and links[0]:
            following[address] = links[0]
        if kind == b"##DZ":
            unpacked_bytes += int.from_bytes(content[address + 32 : address + 40], "little")
    if unpacked_bytes > limits.MAX_LOG_BYTES:
        raise too_large("The log", f"{limits.MAX_LOG_BYTES // limits.MIB} MiB unpacked")
    while following:
        walked, address = set(), next(iter(following))
        while address in following:
            walked.add(address)
            address = following.pop(address)
        if address in walked:
            raise unreadable("It is damaged: a list of blocks runs in a circle. Export it again.")


def _chosen(file: Any, wanted: Wanted) -> list[tuple[int, int]]:
    chosen, values = [], 0
    for number, group in enumerate(file.groups):
        master = file.masters_db.get(number)
        indices = [i for i, channel in enumerate(group.channels) if i != master and wanted(channel.name)]
        if indices:
            if master is None or getattr(group.channels[master], "sync_type", _TIME_SYNC) != _TIME_SYNC:
                name = group.channels[indices[0]].name
                raise Reject(
                    "bad_value", f"The channel {name!r} is not recorded against time. Export it again."
                )
            check_samples(group.channel_group.cycles_nr)
            values += group.channel_group.cycles_nr * len(indices)
            chosen += [(number, index) for index in indices]
    check_size(values, 1, len(chosen))
    return chosen


def _signal(found: Any, unit: str) -> Signal:
    samples = found.samples.astype(np.float32 if found.samples.dtype.str[1:] == "f4" else np.float64)
    values = as_floats("a channel", pa.array(samples))[0]
    if found.invalidation_bits is not None:
        values = np.where(np.asarray(found.invalidation_bits), np.nan, values)
    return Signal(found.name, unit, np.asarray(found.timestamps, np.float64), values)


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
    """From the stored count, since asammdf would put a local time in this machine's zone."""
    if not getattr(header, "abs_time", 0):
        return None
    moment = datetime.fromtimestamp(header.abs_time / 1e9, UTC)
    is_local = getattr(header, "time_flags", _LOCAL_TIME_FLAG) & _LOCAL_TIME_FLAG
    if not 1980 < moment.year < 2100:
        return None
    return moment.replace(tzinfo=None) if is_local else moment
