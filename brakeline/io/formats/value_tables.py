"""Read an MDF channel whose file gives words for some of its values, such as 3 for "not available"."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from brakeline.io.notices import note
from brakeline.io.text import fold, shown
from brakeline.messages import message
from brakeline.model.batch import Floats

_TEXT_TABLES = {"4": {7: False, 8: True}, "3": {11: False, 12: True}}  # by version: whether it has ranges
_MOST_UNLISTED = 16  # a flag has four bits at most
# These are matched against folded words, in this order.
_NO_VALUE = re.compile(
    "^(n/?a|nan|void|err|init.*|reserved.*|res)$|^sna|sna$|notavail|unavail|invalid|notvalid|error|(?<!de)fault|fail"
    "|unknown|undefined|notused|unused|no(signal|value|data)|timeout|outofrange|ungültig|fehler|nichtverfügbar"
    "|無効|不定|不明|異常|故障|未確定|エラー"
)
_OFF = re.compile(
    "^(no|none|aus|false|idle|normal|silent|0)$|off$|standby|ready|passive|disabled|released|suppress|inhibit"
    "|(not?|non|in|de|un|nicht|keine?)(activ|aktiv|warn|alert|alarm|request|brak|trigger|engaged|interven)"
    "|^[非未無不]|なし|無し|オフ|消灯|待機"
)
_ON = re.compile(
    "^(on|yes|true|ein|an|1)$|active|aktiv|warn|alert|alarm|request|brak|buzz|sound|chime|trigger|engaged"
    "|interven|作動|警報|警告|あり|有り|オン|吹鳴|点灯"
)


class ValueWord(NamedTuple):
    """The word for the stored values from `low` to `high`."""

    low: float
    high: float
    word: str
    is_half_open: bool = False  # MDF 4 leaves `high` out of a range of floats


ReadWords = Callable[[Floats, Floats, list[ValueWord]], Floats]  # takes the stored and the scaled values


def labels_of(conversion: Any, version: str) -> list[ValueWord]:
    """List the words of one of asammdf's conversions. Most conversions have none."""
    has_ranges = _TEXT_TABLES["4" if version >= "4" else "3"].get(getattr(conversion, "conversion_type", -1))
    if has_ranges is None:
        return []
    labels = []
    prefixes = ("lower", "upper") if has_ranges else ("val", "val") if version >= "4" else ("param_val",) * 2
    for number in range(conversion.val_param_nr if version >= "4" else conversion.ref_param_nr):
        low, high = (getattr(conversion, f"{prefix}_{number}", None) for prefix in prefixes)
        text = conversion.referenced_blocks.get(f"text_{number}", getattr(conversion, f"text_{number}", None))
        if low is not None and high is not None and isinstance(text, bytes):
            labels.append(ValueWord(low, high, stored_text(text), version >= "4" and low < high))
    return labels


def default_word_of(conversion: Any) -> str:
    """Give the word for the values that a table does not list, if it has one."""
    text = conversion.referenced_blocks.get("default_addr") if conversion else None
    return stored_text(text) if isinstance(text, bytes) and b"{X}" not in text else ""


def stored_text(stored: bytes) -> str:
    """Decode a word or a text sample. Version 3 states no encoding, and Japanese tools write cp932."""
    stored = stored.partition(b"\0")[0]
    for encoding in ("utf-8", "cp932"):
        try:
            return stored.decode(encoding).strip()
        except UnicodeDecodeError:
            continue
    return stored.decode("latin-1").strip()


def as_levels(stored: Floats, scaled: Floats, labels: list[ValueWord]) -> Floats:
    """Give the scaled values, less those that the file calls not available or in error."""
    for label in labels:
        if _NO_VALUE.search(fold(label.word)):
            scaled = np.where(_has(stored, label), np.nan, scaled)
    return scaled


def as_measured(stored: Floats, scaled: Floats, labels: list[ValueWord]) -> Floats:
    """Give a sensor's values. One that has a word is a code, unless it is 0, as "released" is for a pedal."""
    for label in labels:
        scaled = np.where(_has(stored, label) & (scaled != 0), np.nan, scaled)
    return as_levels(stored, scaled, labels)


def as_flag(name: str, default_word: str, stored: Floats, scaled: Floats, labels: list[ValueWord]) -> Floats:
    """Give 1 where the file's word means on, and 0 where it means off, whatever their numbers are."""
    is_unlisted = ~np.any([_has(stored, label) for label in labels], axis=0)
    meanings = [(label.word, _has(stored, label)) for label in labels]
    if default_word:
        meanings.append((default_word, is_unlisted))
    else:
        unlisted = np.unique(stored[is_unlisted])[:_MOST_UNLISTED].tolist()
        meanings += [(f"{value:g}", stored == value) for value in unlisted]
    for word, rows in meanings:
        if (state := _state(word)) is not None:
            scaled = np.where(rows, state, scaled)
        elif (scaled[rows] > 0.5).any():
            note(
                "doubtful_channel",
                message(
                    "The flag {name} takes the value {word}, which is read as on. If it means off, give "
                    "the flag's levels with above or below in the track profile.",
                    name=shown(name),
                    word=shown(word),
                ),
            )
    return scaled


def _has(stored: Floats, label: ValueWord) -> np.ndarray:
    if label.is_half_open and stored.dtype.kind == "f":
        return (stored >= label.low) & (stored < label.high)
    return (stored >= label.low) & (stored <= label.high)


def _state(word: str) -> float | None:
    folded = fold(word)
    if _NO_VALUE.search(folded):
        return np.nan
    if _OFF.search(folded):
        return 0.0
    # "On" must be a word of its own: "condition" and "deactivation" end in it too.
    return 1.0 if _ON.search(folded) or re.search(r"(?i:(^|[\s_:])on$)|[a-z]On$|ON$", word) else None
