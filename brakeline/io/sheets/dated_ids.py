"""Undo what Excel does to an id such as `1-2`: it takes it for a date, and keeps only the date."""

import re
from functools import lru_cache

from brakeline.io.text import narrow

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH = f"({'|'.join(_MONTHS)})"
# How a workbook's date is read, and how pandas writes one.
_STORED = re.compile(r"(\d{4})-(\d\d)-(\d\d)[T ]00:00:00")
# What Excel shows, and so saves to a CSV file.
_JAPANESE = re.compile(r"(\d\d?)月(\d\d?)日")
_DAY_AND_MONTH = re.compile(rf"(\d\d?)(?:-|\. ?){_MONTH}")
_MONTH_AND_YEAR = re.compile(rf"{_MONTH}-(\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})/(\d\d?)/(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)[/.](\d\d?)[/.](\d{4})")


@lru_cache(maxsize=4096)
def typed_ids(text: str) -> tuple[str, ...]:
    """Give each id that Excel could have turned into this date. Text that is no such date gives none.

    `1月2日` can only be `1-2`. But `2-Jan` is `1-2` in America and `2-1` in Britain.
    """
    ids = ("-".join(map(str, numbers)) for numbers in _typed_numbers(narrow(text)))
    return tuple(dict.fromkeys(ids))


def as_month_and_day(text: str) -> str:
    """Write a workbook's date as Japanese Excel shows it when no year was typed."""
    stored = _STORED.fullmatch(text)
    return f"{int(stored[2])}月{int(stored[3])}日" if stored else text


def _typed_numbers(text: str) -> list[tuple[int, ...]]:
    if match := _JAPANESE.fullmatch(text):
        month, day = map(int, match.groups())
        # The month comes first in Japan, unless the first number is too large to be one.
        return [(month, day)] if day <= 12 else [(month, day), (day, month)]
    if match := _DAY_AND_MONTH.fullmatch(text):
        month, day = _MONTHS.index(match[2]) + 1, int(match[1])
        return [(month, day), (day, month)]
    if match := _MONTH_AND_YEAR.fullmatch(text):
        month, year = _MONTHS.index(match[1]) + 1, int(match[2])
        return [(month, year), (2000 + year, month)]
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, match.groups())
        return [(year, month, day), (year % 100, month, day)]
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        return [(first, second, year % 100), (first, second, year)]
    if match := _STORED.fullmatch(text):
        return _typed_for_date(*map(int, match.groups()))
    return []


def _typed_for_date(year: int, month: int, day: int) -> list[tuple[int, ...]]:
    short_year = year % 100
    typed: list[tuple[int, ...]] = [(month, day), (day, month), (year, month, day)]
    typed += [(short_year, month, day), (month, day, short_year), (day, month, short_year)]
    if day == 1:
        typed.append((year, month))
    if day == 1 and short_year > 28:  # a second number that is too large for a day is taken for a year
        typed.append((month, short_year))
    return typed
