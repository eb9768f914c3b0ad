"""Read dates and times: ISO, Japanese, imperial eras, month names and Excel's serial numbers."""

import re
from datetime import UTC, date, datetime, timedelta, timezone

from brakeline.io.text import narrow, shown
from brakeline.messages import message

_ERAS = {  # first and last day
    ("令和", "令", "r"): (date(2019, 5, 1), date.max),
    # Forms printed before the change of era went on using 平成31年 until that year ended.
    ("平成", "平", "h"): (date(1989, 1, 8), date(2019, 12, 31)),
    ("昭和", "昭", "s"): (date(1926, 12, 25), date(1989, 1, 7)),
}
_MONTHS = "january february march april may june july august september october november december"
_EXCEL_EPOCH = datetime(1899, 12, 30)
_DAYS_TO_1904 = 1462
_SERIAL = re.compile(r"(\d{5})([.,]\d+)?")
_LATEST_HOUR = 29  # night work is written 25:30 for half past one on the next day
_YEARS = range(1980, 2100)

_MONTH_DAY = r" ?[-/.年 ] ?(\d\d?) ?[-/.月 ] ?(\d\d?) ?日?"
_YEAR_FIRST = re.compile(rf"(\d{{4}}){_MONTH_DAY}|(\d{{4}})(\d\d)(\d\d)")
_ERA_FIRST = re.compile(rf"(令和|平成|昭和|[令平昭rhs])\.? ?(\d\d?|元){_MONTH_DAY}")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_NAMED = re.compile(
    r"(?:(\d\d?)(?:st|nd|rd|th)?[-. ]*)?([a-z]{3,9})[-. ]*(?:(\d\d?)(?:st|nd|rd|th)?\b)?[-, ]*(\d{4})"
)
_WEEKDAY = re.compile(
    r"\([月火水木金土日]\)|[月火水木金土日]曜日|\(?\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b[,)]?"
)
_ZONE = r" ?(?P<zone>z|jst|utc|gmt|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?"
_CLOCK = re.compile(
    r"(?:[ t_]|(?<=日))(?P<before>午前|午後)? ?(?P<hour>\d\d?)[:時](?P<minute>\d\d?)"
    r"(?:[:分](?P<second>\d\d?(?:[.,]\d+)?)秒?|分)? ?(?P<after>am|pm)?" + _ZONE + "$"
)
_COMPACT_CLOCK = re.compile(
    r"(?:(?<=^\d{8})[ t_-]?|(?<=^\d{4}-\d\d-\d\d)[t_])"
    r"(?P<hour>\d\d)-?(?P<minute>\d\d)-?(?P<second>\d\d(?:\.\d+)?)?" + _ZONE + "$"
)


def parse_moment(text: str) -> datetime:
    """Read a date with or without a time of day. It is naive unless the text gives a zone."""
    plain = " ".join(_WEEKDAY.sub(" ", narrow(text[:100]).lower().replace("−", "-")).split())
    try:
        moment = _moment(plain)
    except _Ambiguous as error:
        one, other = error.args
        raise ValueError(
            message(
                "{text} could be {one} or {other}. Write the year first, such as 2023-04-01.",
                text=shown(text),
                one=one,
                other=other,
            )
        ) from None
    except ValueError:
        moment = None
    if moment is None or moment.year not in _YEARS:
        raise ValueError(
            message(
                "{text} is not a date, or not a certain one. Write it like 2023-04-01, 2023/4/1 9:30 or "
                "令和5年4月1日.",
                text=shown(text),
            )
        )
    return moment


def from_1904(text: str) -> str:
    """Convert a bare serial number of a workbook that counts days from 1904 to the usual count."""
    serial = _SERIAL.fullmatch(text)
    return f"{int(serial[1]) + _DAYS_TO_1904}{serial[2] or ''}" if serial else text


class _Ambiguous(ValueError):
    """Day and month could be either way round. The arguments are the two days."""


def _moment(text: str) -> datetime | None:
    if _SERIAL.fullmatch(text):
        return _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86400, 2))
    clock = _CLOCK.search(text) or _COMPACT_CLOCK.search(text)
    day = _day(text[: clock.start()].strip(" ,") if clock else text)
    if day is None:
        return None
    return _at(day, clock.groupdict()) if clock else datetime(day.year, day.month, day.day)


def _day(text: str) -> date | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in match.groups() if part))
    if match := _ERA_FIRST.fullmatch(text):
        first, last = next(span for names, span in _ERAS.items() if match[1] in names)
        day = date(first.year + int(match[2].replace("元", "1")) - 1, int(match[3]), int(match[4]))
        return day if first <= day <= last else None
    if match := _YEAR_LAST.fullmatch(text):
        one, other, year = map(int, match.groups())
        if one != other and max(one, other) <= 12:
            raise _Ambiguous(date(year, one, other), date(year, other, one))
        return date(year, min(one, other), max(one, other))
    if (match := _NAMED.fullmatch(text)) and bool(match[1]) != bool(match[3]):
        months = [number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(match[2])]
        return date(int(match[4]), months[0], int(match[1] or match[3])) if months else None
    return None


def _at(day: date, clock: dict[str, str]) -> datetime | None:
    hour, seconds = int(clock["hour"]), float((clock["second"] or "0").replace(",", "."))
    if half := clock.get("before") or clock.get("after"):
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half in ("pm", "午後"))
    if hour > _LATEST_HOUR or seconds >= 61:
        return None
    start = datetime(day.year, day.month, day.day, 0, int(clock["minute"]), tzinfo=_zone(clock["zone"]))
    return start + timedelta(hours=hour, seconds=seconds)


def _zone(text: str | None) -> timezone | None:
    if not text:
        return None
    offset = re.search(r"([+-])(\d\d??):?(\d\d)?$", text.replace("jst", "+09"))
    if not offset:
        return UTC
    size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    return timezone(-size if offset[1] == "-" else size)
