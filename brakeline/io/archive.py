"""Read zip archives in memory, within limits. Nothing is ever unpacked to disk."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.text import readable_path
from brakeline.messages import message

# The archive is in memory, so an OSError too comes from its content.
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, OSError)
_UTF8_NAME = 0x800
_UNSUPPORTED = (RuntimeError, ValueError, OverflowError)


class Archive:
    """A zip whose size and form have been checked. Damage is raised as a Reject."""

    def __init__(self, content: bytes, source: str, max_unpacked_bytes: int) -> None:
        self._source = source
        # Counted before the directory is parsed, which takes ten times its size in memory.
        if content.count(b"PK\x01\x02") > limits.MAX_ARCHIVE_MEMBERS:
            raise too_large(
                source,
                message("{count:,} members", count=limits.MAX_ARCHIVE_MEMBERS),
            )
        with self._reading():
            self._zip = zipfile.ZipFile(BytesIO(content))
        members = [member for member in self._zip.infolist() if not member.filename.endswith("/")]
        if sum(member.file_size for member in members) > max_unpacked_bytes:
            raise too_large(
                source,
                message("{size} MiB unpacked", size=max_unpacked_bytes // limits.MIB),
            )
        self._members = {_name_of(member): member for member in members}
        if len(self._members) < len(members):
            raise Reject(
                "unreadable", message("{source} holds two members of one name. Pack it again.", source=source)
            )
        # Only these two methods are unpacked in steps, whatever size a member claims.
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise Reject(
                "unreadable",
                message(
                    "{source} is not compressed with Deflate. Pack it as an ordinary zip.", source=source
                ),
            )

    @property
    def names(self) -> list[str]:
        """The paths of its files."""
        return list(self._members)

    def read(self, name: str) -> bytes:
        """Unpack one file."""
        member = self._members[name]
        with self._reading(), self._zip.open(member) as stream:
            return stream.read(member.file_size + 1)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (*_DAMAGE, *_UNSUPPORTED) as error:
            text = message(
                "{source} is damaged, encrypted or not a zip ({error}). Save or copy it again.",
                source=self._source,
                error=error,
            )
            raise Reject("unreadable", text) from None


def _name_of(member: zipfile.ZipInfo) -> str:
    """Decode a member's path. Japanese Windows writes cp932, in which half of a kanji can be a backslash."""
    name = member.orig_filename
    if not member.flag_bits & _UTF8_NAME:
        name = readable_path(name.encode("cp437").decode(errors="surrogateescape"))
    return name.replace("\\", "/")


def too_large(source: str, limit: str) -> Reject:
    """Make the reject for input beyond a limit."""
    return Reject(
        "too_large",
        message(
            "{source} is beyond the limit of {limit}. Split it, or export less.", source=source, limit=limit
        ),
    )
