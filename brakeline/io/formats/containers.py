"""Open a log as its name and its first bytes say: a text file, MDF, an ISO-MME folder or a zip."""

import os
import re
from collections.abc import Collection, Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from brakeline.io import limits
from brakeline.io.archive import Archive
from brakeline.io.formats.delimited import parse_delimited_head
from brakeline.io.formats.isomme import read_isomme
from brakeline.io.formats.mdf import is_mdf, read_mdf
from brakeline.io.formats.names import MDF_SUFFIXES, is_log, refuse_unsupported
from brakeline.io.formats.raw import (
    ColumnFilter,
    MappedChannels,
    RawLog,
    log_too_large,
    read_limited,
    unreadable,
)
from brakeline.io.formats.signals import roles_of
from brakeline.io.formats.text_log import TextLog
from brakeline.io.formats.vbo import parse_vbo_head
from brakeline.io.notices import note
from brakeline.io.text import Names, shown
from brakeline.messages import message
from brakeline.model.user_columns import is_user_fact

_VBO_HEAD_BYTES = 2**13  # its sections are short, and its rows need not be looked at


def raw_pieces(
    path: Path, wanted: ColumnFilter, mapped: MappedChannels, piece_bytes: int | None = None
) -> Iterator[RawLog]:
    """Read the wanted columns piece by piece. `mapped` tells flags and headings from other channels."""
    refuse_unsupported(path.name)
    suffix = path.suffix.lower()
    if suffix == ".mme":
        yield _from_folder(path, wanted, mapped)
    elif suffix == ".zip":
        yield from _from_zip(read_limited(path), wanted, mapped, piece_bytes)
    else:
        with path.open("rb") as file:
            yield from _from_file(path.name, file, wanted, mapped, piece_bytes)


def text_log(name: str, wanted: ColumnFilter, mapped: MappedChannels) -> TextLog:
    """Make the reader for a text log of this name."""
    kept = Names(key for key, role in roles_of(mapped).items() if is_user_fact(role))
    if name.lower().endswith(".vbo"):
        return TextLog(partial(parse_vbo_head, wanted, mapped), kept, _VBO_HEAD_BYTES)
    return TextLog(partial(parse_delimited_head, wanted, mapped), kept)


def _from_file(
    name: str, file: BinaryIO, wanted: ColumnFilter, mapped: MappedChannels, piece_bytes: int | None
) -> Iterator[RawLog]:
    if is_mdf(file.read(8)):
        if file.seek(0, os.SEEK_END) > limits.MAX_LOG_BYTES:
            raise log_too_large(f"{limits.MAX_LOG_BYTES // limits.MIB} MiB")
        file.seek(0)
        yield read_mdf(file.read(), wanted, mapped)
    elif name.lower().endswith(MDF_SUFFIXES):
        raise unreadable(
            message("It does not begin as an MDF file does. Copy it again, or correct its suffix.")
        )
    else:
        yield from text_log(name, wanted, mapped).pieces(file, piece_bytes)


def _from_folder(mme: Path, wanted: ColumnFilter, mapped: MappedChannels) -> RawLog:
    # Plain strings, since a test has dozens of files and a Path for each costs as much as reading it.
    folder = str(mme.parent)
    beside = os.listdir(folder)  # noqa: PTH208
    below = [
        f"{name}/{file}"
        for name in beside
        if name.lower() == "channel" and (mme.parent / name).is_dir()
        for file in os.listdir(f"{folder}/{name}")  # noqa: PTH208
    ]
    left_bytes = limits.MAX_LOG_BYTES

    def read(name: str) -> bytes:
        nonlocal left_bytes
        content = read_limited(f"{folder}/{name}", left_bytes)
        left_bytes -= len(content)
        return content

    return read_isomme(mme.name, {mme.name, *beside, *below}, read, wanted, mapped)


def _from_zip(
    content: bytes, wanted: ColumnFilter, mapped: MappedChannels, piece_bytes: int | None
) -> Iterator[RawLog]:
    archive = Archive(content, message("The archive"), limits.MAX_LOG_BYTES)
    names = [name for name in archive.names if not re.search(r"(^|/)(__MACOSX/|\._)", name)]
    log = _sole_log(names)
    if log.lower().endswith(".mme"):
        yield read_isomme(log, names, archive.read, wanted, mapped)
        return
    if others := [name for name in names if name != log]:
        note(
            "unread_file",
            message(
                "Only {log} is read from this archive. Its other files, such as {other}, are not. Unpack "
                "those that Brakeline should read.",
                log=shown(log),
                other=shown(others[0]),
            ),
        )
    yield from _from_file(log, BytesIO(archive.read(log)), wanted, mapped, piece_bytes)


def _sole_log(names: Collection[str]) -> str:
    logs = [name for name in names if name.lower().endswith(".mme")]
    logs = logs or [name for name in names if is_log(name) and not name.lower().endswith(".zip")]
    for name in () if logs else names:
        refuse_unsupported(name)
    if len(logs) != 1:
        raise unreadable(
            message(
                "The archive holds {count} logs. Pack one test in each zip, or unpack it.", count=len(logs)
            )
        )
    return logs[0]
