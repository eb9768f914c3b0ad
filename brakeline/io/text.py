"""Bytes to text, and text to a form in which spellings compare equal."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

from brakeline.errors import Reject

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text is often valid cp932 too, but its high bytes stand alone or inside Latin words.
_JAPANESE_BYTES = re.compile(
    rb"[\x81-\x84\x87][\x40-\xfc]|[\x88-\x9f][\x80-\xfc]|[\x80-\xff]{3}|[\x88-\x9f].[\x81-\x9f]"
    rb"|(?<![A-Za-z])[\x88-\x9f][\x40-\x7e](?![A-Za-z])"
)
_INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\ufe0e\ufe0f\x1a"
_PADDING = _INVISIBLE + " \t\r\n\u00a0\u3000"
_WITHOUT_INVISIBLE = dict.fromkeys(map(ord, _INVISIBLE))
_SPACING = re.compile(r"[\s_\-‐–—−・.:]+")


def decode(content: bytes, source: str) -> str:
    """UTF-8, UTF-16 or UTF-32 with or without a mark, else cp932, else Western."""
    marked = next((name for mark, name in _BOMS if content.startswith(mark)), None)
    unicode = marked or _unmarked_utf16(content[:4096])
    try:
        text = content.decode(unicode or "utf-8")
    except UnicodeDecodeError as error:
        if unicode or _is_mostly_utf8(content[max(error.start - 65536, 0) : error.start + 65536]):
            raise _not_text(source, f"byte {error.start} is not valid {error.encoding}") from None
        text = _legacy(content, source)
    if "\0" in text:
        raise _not_text(source, "it holds NUL bytes, so it is binary or damaged")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 16 or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_mostly_utf8(sample: bytes) -> bool:
    """Then a stray byte is damage, and no sign of another code page."""
    text = sample.decode(errors="replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - invalid > 3 * invalid


def _legacy(content: bytes, source: str) -> str:
    japanese = _JAPANESE_BYTES.search(content)
    try:
        return content.decode("cp932" if japanese else "cp1252")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise _not_text(source, f"line {line} is in none of UTF-8, UTF-16, cp932 and cp1252") from None


def _not_text(source: str, cause: str) -> Reject:
    return Reject("unreadable", f"{source} cannot be read as text: {cause}. Save it again as UTF-8.")


def trim(text: str) -> str:
    """Without the spaces around it, and the invisible characters that pasting puts there."""
    return text.strip(_PADDING).strip()


def narrow(text: str) -> str:
    """Trimmed, with full-width letters and digits made ordinary."""
    return unicodedata.normalize("NFKC", text).translate(_WITHOUT_INVISIBLE).strip()


def fold(text: str) -> str:
    """Without case, width and spacing: `Vehicle ID` and `vehicle_id` fold alike."""
    return _SPACING.sub("", narrow(text).casefold())


def shown(text: str) -> str:
    """A user's text, quoted and cut to fit a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def did_you_mean(text: str, known: Iterable[str]) -> str:
    close = get_close_matches(text[:200], list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""
