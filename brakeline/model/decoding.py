"""Decode the text files that people save, in whatever encoding their editor chose, and load TOML."""

import codecs
import re
import tomllib
from typing import Any

from brakeline.errors import BrakelineError, Reject
from brakeline.messages import message

_WIDE_MARKS = {"\ufeff".encode(name): name for name in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")}
# Western text is often valid cp932 too, but its high bytes stand alone or inside Latin words.
_JAPANESE_BYTES = re.compile(
    rb"[\x81-\x84\x87][\x40-\xfc]|[\x88-\x9f][\x80-\xfc]|[\x80-\xff]{3}|[\x88-\x9f].[\x81-\x9f]"
    rb"|(?<![A-Za-z])[\x88-\x9f][\x40-\x7e](?![A-Za-z])"
)
# Two half-width katakana can be one valid UTF-8 letter: ﾅｼ is ż. Real UTF-8 has one of these somewhere.
_REAL_UTF8 = re.compile(
    "[\u00a0-\u00bf×÷\u0391-\u03c9\u0800-\U0010ffff]"  # signs, Greek, and all that takes three bytes
    "|[\u0400-\u06ff]{2}"  # a word in Cyrillic, Hebrew or Arabic
    "|[a-z][\u00c0-\u036f]|[\u00c0-\u036f][a-z]|[A-Z][À-Þ]|[\u0100-\u017f][A-Z]"  # an accent in a word
)
_LOOKS_LIKE_TOML_SYNTAX = re.compile("[\u3000\u00a0“”‘’＝＃，［］｛｝＂．－０-９]")


def decode(content: bytes, source: str) -> str:
    """Decode UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, else cp932, else cp1252."""
    unicode = wide_encoding(content) or ("utf-8" if content.startswith(codecs.BOM_UTF8) else None)
    try:
        text = content.decode(unicode or "utf-8")
    except UnicodeDecodeError as error:
        if unicode or _is_mostly_utf8(content[max(error.start - 65536, 0) : error.start + 65536]):
            raise _not_text(
                source,
                message("byte {start} is not valid {encoding}", start=error.start, encoding=error.encoding),
            ) from None
        text = _legacy(content, source)
    else:
        if not unicode and not text.isascii() and not _REAL_UTF8.search(text):
            text = _as_half_width_katakana(content) or text
    if "\0" in text:
        raise _not_text(source, message("it holds NUL bytes, so it is binary or damaged"))
    return text.lstrip("\ufeff").rstrip("\x1a")


def load_toml(content: bytes, source: str) -> dict[str, Any]:
    """Parse a TOML file in any encoding that `decode` knows. Raises BrakelineError, naming `source`."""
    try:
        text = re.sub(r"\r+\n?", "\n", decode(content, source))
    except Reject as reject:
        raise BrakelineError(reject.message) from None
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].partition("#")[0] if place else ""
        if odd := _LOOKS_LIKE_TOML_SYNTAX.search(line):
            raise BrakelineError(
                message(
                    "{source} is not valid TOML: {error}. That line has the special character {odd!r}. "
                    "Type it again with half-width characters and straight quotes.",
                    source=source,
                    error=error,
                    odd=odd[0],
                )
            ) from None
        raise BrakelineError(
            message("{source} is not valid TOML: {error}. Correct that line.", source=source, error=error)
        ) from None


def _as_half_width_katakana(content: bytes) -> str | None:
    text = content.decode("cp932", errors="replace")
    return None if re.search("[^\0-\x7f｡-ﾟ]", text) else text


def wide_encoding(content: bytes) -> str | None:
    """Name the UTF-16 or UTF-32 encoding of the content, from its byte-order mark or its NUL bytes."""
    head = content[:4096]
    if marked := _WIDE_MARKS.get(head[:4]) or _WIDE_MARKS.get(head[:2]):
        return marked
    if b"\0" not in head:
        return None
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 16 or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_mostly_utf8(sample: bytes) -> bool:
    """Tell whether a stray byte is damage, rather than a sign of another code page."""
    text = sample.decode(errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - invalid > 3 * invalid


def _legacy(content: bytes, source: str) -> str:
    japanese = any(_JAPANESE_BYTES.search(line) for line in content.split(b"\n") if not line.isascii())
    try:
        return content.decode("cp932" if japanese else "cp1252")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise _not_text(
            source, message("line {line} is in none of UTF-8, UTF-16, cp932 and cp1252", line=line)
        ) from None


def _not_text(source: str, cause: str) -> Reject:
    return Reject(
        "unreadable",
        message(
            "{source} cannot be read as text: {cause}. Save it again as UTF-8.", source=source, cause=cause
        ),
    )
