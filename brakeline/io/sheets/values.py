"""Read numbers and words as people type them. Each ValueError gives the cause and the remedy."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

from brakeline.io.sheets.dates import parse_moment
from brakeline.io.sheets.words import MEANINGS
from brakeline.io.text import fold, narrow, shown
from brakeline.io.units import factor
from brakeline.messages import joined, message, term

__all__ = [
    "ambiguous_number",
    "is_blank",
    "is_no_reason",
    "number_readings",
    "parse_flag",
    "parse_moment",
    "parse_number",
    "parse_word",
]

_NUMBER = re.compile(r"([+-]?) ?([0-9.,][0-9.,' ]*(?<! ))(e[+-]?[0-9]{1,3})? ?(\D.*)?", re.IGNORECASE)
_MINUS = str.maketrans(dict.fromkeys("−‐‑–—ー▲", "-") | {"’": "'"})
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,]([0-9]+))?")
_PLAIN = re.compile(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+")
_NOTHING = re.compile(r"[-‐‑‒–—―−ー─━/\s]*|n/?a|n\.a\.?|<na>|null", re.IGNORECASE)
_NO_REASON = re.compile(
    r"0(?:[.,]0*)?|no|none|nil|nan|false|#n/a|(?:特に|該当|異常|問題|特記事項|ファウル)?(?:なし|ナシ|無し?)",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def is_blank(text: str) -> bool:
    """Tell whether the text is empty, or is a dash or N/A that stands for nothing."""
    return not text or bool(_NOTHING.fullmatch(narrow(text)))


def is_no_reason(text: str) -> bool:
    """Tell whether a `foul_reason` says that there was no foul, as `なし`, `no` and `0` do."""
    word = narrow(text).strip("().。 ")
    return is_blank(text) or bool(word and (is_blank(word) or _NO_REASON.fullmatch(word)))


def number_readings(text: str, unit: str = "", written_in: str = "") -> dict[str, float]:
    """Read a number once with "." and once with "," as the decimal mark. Only the likes of 1,800 differ.

    The result is in `unit`. A number without a unit of its own is in `written_in`, if that is given.
    """
    match = _NUMBER.fullmatch(narrow(text).translate(_MINUS)) if len(text) < 100 else None
    digits = _digits(match[2]) if match else None
    if not match or not digits:
        raise ValueError(
            message("{text} is not a number. Write digits, such as 40 or 40.5.", text=shown(text))
        )
    stated = match[4] or written_in
    scale = factor(stated, unit) if stated else 1.0
    if scale is None:
        raise _wrong_unit(text, unit, stated)
    numbers = {mark: float(match[1] + plain + (match[3] or "")) for mark, plain in digits.items()}
    if not all(math.isfinite(number * scale) for number in numbers.values()):
        raise ValueError(message("{text} is too large. Correct it.", text=shown(text)))
    return numbers if scale == 1 else {mark: round(number * scale, 9) for mark, number in numbers.items()}


def _wrong_unit(text: str, unit: str, stated: str) -> ValueError:
    if unit:
        return ValueError(
            message(
                "{text} is not a number of {unit}. Remove or correct {stated}.",
                text=shown(text),
                unit=unit,
                stated=shown(stated),
            )
        )
    return ValueError(
        message(
            "{text} is not a plain number. Remove or correct {stated}.",
            text=shown(text),
            stated=shown(stated),
        )
    )


def _digits(text: str) -> dict[str, str] | None:
    """Give a number's digits as `float` takes them, for each decimal mark. None means that it is none."""
    plain = text.replace(",", ".") if _PLAIN.fullmatch(text) else None
    grouped = _GROUPED.fullmatch(text)
    if not grouped:
        return dict.fromkeys(".,", plain) if plain else None
    whole = text.replace(grouped[1], "").replace(",", ".")
    return {mark: plain if plain and mark == grouped[1] else whole for mark in ".,"}


def ambiguous_number(text: str, readings: dict[str, float]) -> ValueError:
    """Make the error for a number that has two readings."""
    low, high = sorted(readings.values())
    return ValueError(
        message(
            "{text} could mean {low:g} or {high:g}. Write it without a thousands separator.",
            text=shown(text),
            low=low,
            high=high,
        )
    )


def parse_number(text: str, unit: str = "") -> float:
    """Read a number in `unit` from text such as `40`, `４０ｋｍ/ｈ`, `40,5` or `1.8 m`."""
    readings = number_readings(text, unit)
    if "," in narrow(text) and readings["."] != readings[","]:
        raise ambiguous_number(text, readings)
    return readings["."]


def parse_word(field: str, text: str, known: Iterable[str]) -> str:
    """Find the one of `known` that the text means, in any case, width or spacing, or in Japanese."""
    words = list(known)
    if text in words:
        return text
    folded = fold(text)
    meant = MEANINGS.get(field, {}).get(folded)
    found = [word for word in words if fold(word) == folded] or [word for word in words if word == meant]
    if len(found) == 1:
        return found[0]
    raise _unknown_word(field, text, words)


def _unknown_word(field: str, text: str, words: list[str]) -> ValueError:
    name = term("field", field)
    if fold(text):
        cause = message("{text} is not a known {field}.", text=shown(text), field=name)
    else:
        cause = message("the {field} is blank.", field=name)
    remedy = message("Leave it blank.")
    if words:
        remedy = message("Write one of {words}.", words=joined(_as_typed(field, word) for word in words))
    return ValueError(joined([cause, remedy], " "))


def _as_typed(field: str, word: str) -> str:
    """Give a word so that each language shows a spelling that `parse_word` reads."""
    return term("sheet_word", word) if word in MEANINGS.get(field, {}).values() else word


def parse_flag(text: str) -> bool:
    """Read yes or no, in any of the usual words and marks."""
    return parse_word("yes or no", re.sub(r"[.,]0+$", "", text), ("true", "false")) == "true"
