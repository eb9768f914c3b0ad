from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.io.sheets.values import parse_moment, parse_number, parse_word

seeded = settings(derandomize=True, deadline=None, max_examples=300)
JST = timezone(timedelta(hours=9))


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        ("40", "km/h", 40),
        (" 40 km/h ", "km/h", 40),
        ("４０．５ｋｍ／ｈ", "km/h", 40.5),
        ("40㎞/h", "km/h", 40),
        ("40,5", "", 40.5),
        ("0,125", "", 0.125),
        ("1.125", "", 1.125),
        ("1,234.5", "", 1234.5),
        ("1.234,5", "", 1234.5),
        ("1\u00a0800", "mm", 1800),
        ("−30", "mm", -30),
        ("1.8 m", "mm", 1800),
        ("10m/s", "km/h", 36),
        ("80℃", "°C", 80),
        ("25%", "%", 25),
        ("4.05E+01", "km/h", 40.5),
    ],
)
def test_numbers(text, unit, number):
    assert parse_number(text, unit) == number


@pytest.mark.parametrize(
    "text", ["", "abc", "nan", "inf", "1e999", "4 0", "1.2.3", "40kg", "30-40", "1_0", "."]
)
def test_what_is_no_speed_is_refused(text):
    with pytest.raises(ValueError, match=r"is (not|too)"):
        parse_number(text, "km/h")


def test_an_ambiguous_number_names_both_readings():
    with pytest.raises(ValueError, match=r"1\.8 or 1800"):
        parse_number("1,800")


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2023-04-01",
            "2023/4/1",
            "2023.4.1",
            "20230401",
            "２０２３／４／１",
            "2023年4月1日",
            "2023年4月1日(土)",
        ),
        *("令和5年4月1日", "令和 5 年 4 月 1 日", "R5.4.1", "r05/04/01", "㋿5年4月1日", "45017", "45017.0"),
        *("1 Apr 2023", "April 1, 2023", "Saturday, April 1st, 2023", "01-Apr-2023", "2023-04-01T00:00:00"),
    ],
)
def test_dates(text):
    assert parse_moment(text) == datetime(2023, 4, 1)


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("令和元年5月1日", datetime(2019, 5, 1)),
        ("H30.4.1", datetime(2018, 4, 1)),
        ("13/4/2023", datetime(2023, 4, 13)),
        ("4/13/2023", datetime(2023, 4, 13)),
        ("45017.75", datetime(2023, 4, 1, 18)),
        ("2023/4/1 9:30", datetime(2023, 4, 1, 9, 30)),
        ("2023/4/1 12:05 AM", datetime(2023, 4, 1, 0, 5)),
        ("2023年4月1日午後9時30分", datetime(2023, 4, 1, 21, 30)),
        ("20230401T093005", datetime(2023, 4, 1, 9, 30, 5)),
        ("2023-04-01T09-30-05", datetime(2023, 4, 1, 9, 30, 5)),
        ("2023-04-01T09:30:05.25Z", datetime(2023, 4, 1, 9, 30, 5, 250_000, UTC)),
        ("2023-04-01 09:30+0900", datetime(2023, 4, 1, 9, 30, tzinfo=JST)),
        ("2023-04-01 09:30:00+09", datetime(2023, 4, 1, 9, 30, tzinfo=JST)),
        ("2023-04-01 09:30 JST", datetime(2023, 4, 1, 9, 30, tzinfo=JST)),
        ("2023-04-01T09:30-03:30", datetime(2023, 4, 1, 13, 0, tzinfo=UTC)),
    ],
)
def test_moments(text, moment):
    assert parse_moment(text) == moment


@pytest.mark.parametrize(
    "text",
    ["", "23/4/1", "5.4.1", "令和元年", "令和元年4月1日", "2023/2/30", "2023", "12345", "2023/4/1 30:00"],
)
def test_uncertain_dates_are_refused(text):
    with pytest.raises(ValueError, match="is not a date"):
        parse_moment(text)


def test_an_ambiguous_date_names_both_readings():
    with pytest.raises(ValueError, match="2023-04-01 or 2023-01-04"):
        parse_moment("4/1/2023")


def test_words():
    assert parse_word("scenario", " ｃｃｒＳ", ["CCRs", "CCRm"]) == "CCRs"
    assert parse_word("protocol", "Pedestrian Night", ["pedestrian_night"]) == "pedestrian_night"
    assert parse_word("protocol", "対歩行者：夜間", ["car", "pedestrian_night"]) == "pedestrian_night"
    assert parse_word("lighting", "街灯なし", ["lit", "unlit"]) == "unlit"
    with pytest.raises(ValueError, match="Write one of lit"):
        parse_word("lighting", "街灯なし", ["lit"])


@seeded
@given(st.dates(date(2019, 5, 1), date(2099, 12, 31)))
def test_every_notation_of_a_day_agrees(day):
    texts = [
        f"{day.year}/{day.month}/{day.day}",
        f"令和{day.year - 2018}年{day.month}月{day.day}日",
        str((day - date(2023, 4, 1)).days + 45017),
    ]
    assert {parse_moment(text).date() for text in texts} == {day}


@seeded
@given(st.text() | st.text("0123456789.,/-:+eTZ 年月日RH元²٣", max_size=24))
def test_any_text_gives_a_value_or_a_value_error(text):
    with suppress(ValueError):
        assert isinstance(parse_number(text, "km/h"), float)
    with suppress(ValueError):
        assert 1980 <= parse_moment(text).year < 2100
