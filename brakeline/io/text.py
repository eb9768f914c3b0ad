"""The one way to match what people type: names of columns, ids and file names."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Self

from brakeline.io.units import split_unit
from brakeline.messages import message
from brakeline.model.decoding import decode

__all__ = [
    "Names",
    "decode",
    "did_you_mean",
    "fold",
    "id_key",
    "name_key",
    "narrow",
    "path_key",
    "place_name",
    "place_of",
    "readable_path",
    "shown",
    "trim",
]

_INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\ufe0e\ufe0f\x1a"
_PADDING = _INVISIBLE + " \t\r\n\u00a0\u3000"
_WITHOUT_INVISIBLE = dict.fromkeys(map(ord, _INVISIBLE))
# The long-vowel mark is a dash only after a Latin letter or a digit, where Japanese input puts it.
_SPACING = re.compile(r"(?:[\s_\-‐‒–—―−・.:]|(?<=[a-z0-9])ー)+")
_BETWEEN_DIGITS = re.compile(rf"(?<=\d){_SPACING.pattern}(?=\d)")
_PLACE_NAME = re.compile(r"\(column ([0-9]{1,9})\)")
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")


def trim(text: str) -> str:
    """Remove the spaces around text, and the invisible characters that pasting puts there."""
    return text.strip(_PADDING).strip()


def narrow(text: str) -> str:
    """Trim text, and make its full-width letters and digits ordinary."""
    if text.isascii() and "\x1a" not in text:
        return text.strip()
    return unicodedata.normalize("NFKC", text).translate(_WITHOUT_INVISIBLE).strip()


def fold(text: str) -> str:
    """Remove case, width, Unicode form and spacing, so that `Vehicle ID` equals `vehicle_id`.

    A break between two digits stays, as a hyphen: `1-12` is not `11-2`.
    """
    return "-".join(_SPACING.sub("", part) for part in _BETWEEN_DIGITS.split(narrow(text).casefold()))


@lru_cache(maxsize=16_384)
def name_key(name: str) -> str:
    """Fold the name of a column or channel, less its bracketed unit: `FCW Audio (V)` equals `fcw_audio`.

    A leading underscore stays, since VBOX uses it to tell a second receiver's channels from the first's.
    """
    bare = split_unit(narrow(name))[0]
    bare = bare.lstrip("% ") or bare  # ROS and MATLAB mark the row of names as a comment
    return "_" * bare.startswith("_") + fold(bare)


def place_name(place: int) -> str:
    """Give the name by which a column is found from its place, which is counted from 1."""
    return f"(column {place})"


def place_of(name: str) -> int | None:
    """Give the place for which `place_name` made a name, or None for any other name."""
    match = _PLACE_NAME.fullmatch(name)
    return int(match[1]) if match else None


def id_key(text: str) -> str:
    """Fold an id, less the leading zeros that a spreadsheet drops: `007` equals `7`.

    Two different ids can share a key, so prefer an equal `fold`, and take this only if one id fits.
    """
    return _LEADING_ZEROS.sub("", fold(text))


def path_key(path: str) -> str:
    """Fold each part of a file's path. Slashes, backslashes and yen signs all separate the parts."""
    parts = re.split(r"[/\\¥]", narrow(readable_path(path)))
    return "/".join(fold(part) or part for part in parts if part not in ("", "."))


def readable_path(path: str) -> str:
    """Make a path from the system printable. A part that is not UTF-8 is read as cp932, or else escaped."""
    if path.isascii():
        return path
    return "/".join(map(_readable_part, path.split("/")))


def _readable_part(part: str) -> str:
    try:
        stored = part.encode(errors="surrogateescape")
    except UnicodeEncodeError:  # Windows allows half of a surrogate pair in a name
        return part.encode(errors="backslashreplace").decode()
    for encoding in ("utf-8", "cp932"):
        try:
            return stored.decode(encoding)
        except UnicodeDecodeError:
            continue
    return stored.decode(errors="backslashreplace")


class Names(frozenset[str]):
    """A set of column names that holds their other spellings too."""

    def __new__(cls, names: Iterable[str]) -> Self:
        return super().__new__(cls, map(name_key, names))

    @cached_property
    def has_places(self) -> bool:
        """Whether it asks for any column by its place."""
        return any(key.startswith("(column") for key in self)

    def __contains__(self, name: object) -> bool:
        return frozenset.__contains__(self, name_key(name))


def shown(text: str) -> str:
    """Quote a user's text, and cut it to fit a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def did_you_mean(text: str, known: Iterable[str]) -> str:
    """Suggest the closest known name in a sentence, or give nothing if none is close."""
    close = get_close_matches(text[:200], list(known), n=1)
    return message(" Did you mean {close!r}?", close=close[0]) if close else ""
