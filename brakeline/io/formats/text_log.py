"""Read a delimited or .vbo log piece by piece, so that its length does not matter and it may still grow."""

import os
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.formats.raw import RawLog, check_samples, log_too_large, unreadable
from brakeline.io.formats.rows import NUMBER, parse_rows, split_line, split_trailer
from brakeline.io.notices import note
from brakeline.io.tracks.logger_table import with_unit
from brakeline.messages import message
from brakeline.model.decoding import decode, wide_encoding

PIECE_BYTES = 8 * limits.MIB
_LONG_HEAD_BYTES = (2**19, 8 * limits.MIB)


@dataclass(frozen=True)
class TextHeader:
    """What the lines above the data say."""

    about: RawLog  # without a table
    lines: int  # how many come before the first row
    delimiter: str
    width: int
    columns: dict[int, tuple[str, str]]  # the name and unit of each wanted column, by its position
    announced_rows: int | None = None
    convert: Callable[[pa.Table], pa.Table] | None = None  # to plain units, where the format has its own


# Takes a file's first lines, and whether there will be no others. Gives None if it needs more of them.
HeaderParser = Callable[[list[str], bool], TextHeader | None]


class TextLog:
    """A position in a text log. It holds no open file, so it can be kept between reads and pickled."""

    def __init__(
        self, parse_head: HeaderParser, kept: Container[str] = (), usual_head_bytes: int = 2**15
    ) -> None:
        self.offset = 0  # bytes consumed
        self._parse_head = parse_head
        self._usual_head_bytes = usual_head_bytes
        self._kept = kept  # the user's columns, whose text stays as it is
        self._head: TextHeader | None = None
        self._wide: str | None = None  # UTF-16 or UTF-32
        self._newline = "\n"
        self._encoding_hint = b""  # a header line that is not ASCII
        self._held = b""  # lines that are a trailer, unless more rows follow
        self._lines = self._rows = 0

    def pieces(self, file: BinaryIO, piece_bytes: int | None = None) -> Iterator[RawLog]:
        """Read a finished log. There is always at least one piece."""
        while (piece := self._next(file, piece_bytes or PIECE_BYTES, finished=True)) is not None:
            yield piece
            if not piece.has_more:
                return

    def appended(self, file: BinaryIO) -> RawLog | None:
        """Read the next rows of a log that is being written. A line without its line break waits."""
        while True:
            before = self.offset
            piece = self._next(file, PIECE_BYTES, finished=False)
            if piece is None or self.offset == before:
                return None
            if piece.table.num_rows or not piece.table.num_columns:
                return piece

    def _next(self, file: BinaryIO, piece_bytes: int, finished: bool) -> RawLog | None:
        size = file.seek(0, os.SEEK_END)
        if size > limits.MAX_TEXT_LOG_BYTES:
            raise log_too_large(f"{limits.MAX_TEXT_LOG_BYTES // limits.MIB:,} MiB")
        head = self._head = self._head or self._read_head(file, size, finished)
        if head is None:
            return None
        file.seek(self.offset)
        chunk = file.read(max(min(piece_bytes, size - self.offset), 0))
        is_padded = chunk.endswith(bytes(4 if self._wide else 1))
        has_more = self.offset + len(chunk) < size and not (is_padded and _only_padding_follows(file))
        end = self._end_of_lines(chunk)
        if has_more and not end:
            chunk += file.read(limits.MAX_LINE_BYTES)
            end, has_more = self._end_of_lines(chunk), self.offset + len(chunk) < size
            if has_more and not end:
                self._as_utf8(chunk[:4096])  # says so if it is binary
                raise log_too_large(message("1 MiB in a line"))
        block, rest = self._held + self._as_utf8(chunk[:end]), chunk[end:]
        self.offset += end
        is_last = finished and not has_more
        if is_last and is_padded:
            note(
                "cut_log",
                message(
                    "The log ends in NUL bytes, as after a power cut. It is read up to its last whole line."
                ),
            )
        elif is_last and rest:
            block += self._as_utf8(rest).rstrip(b"\x1a") + b"\n"
        block, self._held = split_trailer(block, head.delimiter, head.width)
        table = self._parse(block, head)
        if is_last:
            self._check_end(head)
        else:
            self._lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        return replace(head.about, table=table, has_more=has_more)

    def _read_head(self, file: BinaryIO, size: int, finished: bool) -> TextHeader | None:
        for length in (self._usual_head_bytes, *_LONG_HEAD_BYTES):
            file.seek(0)
            chunk = file.read(min(length, size))
            self._wide = wide_encoding(chunk)
            self._newline = "\r" if chunk.count(b"\r", 0, 2**14) > 3 * chunk.count(b"\n", 0, 2**14) else "\n"
            is_whole = finished and len(chunk) == size
            if not is_whole or chunk.endswith(bytes(4 if self._wide else 1)):
                chunk = chunk[: self._end_of_lines(chunk)] or chunk * finished
            lines = [line.rstrip("\r") for line in self._decode(chunk).split(self._newline)]
            if max(map(len, lines)) > limits.MAX_LINE_BYTES:
                raise log_too_large(message("1 MiB in a line"))
            if head := self._parse_head(lines, is_whole or (size > length == _LONG_HEAD_BYTES[-1])):
                self._begin_after(chunk, head.lines)
                return head
            if size <= length:
                break
        if finished:
            raise unreadable(message("No data follows its header. Copy or export it again."))
        return None

    def _begin_after(self, chunk: bytes, line_count: int) -> None:
        self._lines = line_count
        if self._wide:
            lines = chunk.decode(self._wide).split(self._newline, line_count)[:line_count]
            self.offset = len("".join(line + self._newline for line in lines).encode(self._wide))
            return
        above = chunk.split(self._newline.encode(), line_count)[:line_count]
        self.offset = sum(map(len, above)) + len(above)
        self._encoding_hint = next((line.strip() + b"\n" for line in above if not line.isascii()), b"")

    def _end_of_lines(self, chunk: bytes) -> int:
        newline = self._newline.encode(self._wide or "ascii")
        at = chunk.rfind(newline)
        while at > 0 and at % len(newline):  # those bytes are halves of two wide characters
            at = chunk.rfind(newline, 0, at + len(newline) - 1)
        return at + len(newline) if at >= 0 else 0

    def _decode(self, content: bytes) -> str:
        return decode("\ufeff".encode(self._wide) + content if self._wide else content, message("The log"))

    def _as_utf8(self, lines: bytes) -> bytes:
        if self._newline == "\r" and not self._wide:
            lines = lines.replace(b"\r", b"\n")
        if self._wide:
            return self._decode(lines).replace(self._newline, "\n").encode()
        if lines.isascii() and b"\0" not in lines:
            return lines
        return self._decode((self._encoding_hint or b"\n") + lines).partition("\n")[2].encode()

    def _parse(self, block: bytes, head: TextHeader) -> pa.Table:
        names = {index: name for index, (name, _) in head.columns.items()}
        if block and names:
            columns = parse_rows(block, self._lines + 1, head.delimiter, head.width, names, self._kept)
        else:
            columns = [pa.array([], pa.string())] * len(names)
        schema = pa.schema(
            [with_unit(name, pa.string(), unit, index + 1) for index, (name, unit) in head.columns.items()]
        )
        table = pa.Table.from_arrays(columns, schema=schema)
        self._rows += table.num_rows
        check_samples(self._rows)
        return head.convert(table) if head.convert else table

    def _check_end(self, head: TextHeader) -> None:
        if head.columns and head.announced_rows not in (None, self._rows):
            raise Reject(
                "truncated" if self._rows < (head.announced_rows or 0) else "unreadable",
                message(
                    "It announces Points={announced_rows} but has {rows} rows. Copy or export it again.",
                    announced_rows=head.announced_rows,
                    rows=self._rows,
                ),
            )
        cells = split_line(self._held.partition(b"\n")[0].decode(errors="replace"), head.delimiter)
        if 0 < len(cells) < head.width and NUMBER.fullmatch(cells[0]):
            note("cut_log", message("The last row of the log is cut short, so it is left out."))


def _only_padding_follows(file: BinaryIO) -> bool:
    """Tell whether the rest is NUL bytes. A logger that loses power leaves its reserved space so."""
    position = file.tell()
    is_padding = all(chunk == bytes(len(chunk)) for chunk in iter(lambda: file.read(limits.MIB), b""))
    file.seek(position)
    return is_padding
