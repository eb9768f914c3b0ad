"""A message is translated from its template, and users' text in it never changes."""

import ctypes
import pickle
import sys
from types import SimpleNamespace

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.errors import BrakelineError, Reject
from brakeline.messages import (
    joined,
    label,
    language,
    locale_language,
    message,
    parts_json,
    restored,
    term,
    terms,
    translate,
)
from brakeline.model.tables.runs import NOTICES
from brakeline.model.tables.schema import message_columns, messages_in

JAPANESE = {
    ("", "{file} has no rows."): "{file} に行がありません。",
    ("", "Run {run} was {outcome} at {speed_kph:.1f} km/h."): "{speed_kph} km/hで、走行 {run} は{outcome}。",
    ("outcome", "not_activated"): "不作動",
    ("separator", ", "): "、",
}


@pytest.fixture(scope="module", autouse=True)
def small_catalogue():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(language, "translations", lambda _: JAPANESE)
        yield


def hit(run="r1"):
    template = "Run {run} was {outcome} at {speed_kph:.1f} km/h."
    return message(template, run=run, outcome=term("outcome", "not_activated"), speed_kph=39.96)


def test_a_message_is_its_english_and_is_translated_with_its_terms():
    assert hit() == translate(hit(), "en") == "Run r1 was not_activated at 40.0 km/h."
    assert translate(hit(), "ja") == "40.0 km/hで、走行 r1 は不作動。"


@settings(derandomize=True, deadline=None)
@given(st.text() | st.sampled_from(["a.csv has no rows.", "{file} has no rows.", "not_activated", "{0}%s"]))
def test_users_text_is_never_changed(name):
    text = message("{file} has no rows.", file=name)
    for kept in (text, pickle.loads(pickle.dumps(text)), restored(f"{name} has no rows.", parts_json(text))):
        assert translate(kept, "ja") == f"{name} に行がありません。"
    assert translate(name, "ja") == name


def test_joined_and_added_messages_are_still_translated():
    empty = message("{file} has no rows.", file="a")
    assert translate("> " + empty + "!", "ja") == "> a に行がありません。!"
    assert translate(joined([empty, empty], " "), "ja") == "a に行がありません。" * 2
    assert translate(joined(["a, b", term("outcome", "not_activated")]), "ja") == "a, b、不作動"
    assert translate(terms("outcome", "not_activated;own"), "ja") == "不作動;own"


def test_a_label_is_words_in_english_too():
    assert label("outcome", "not_activated") == "Not activated"
    assert translate(label("outcome", "not_activated"), "ja") == "不作動"
    assert label("outcome", "own") == "own"


@pytest.mark.parametrize("error", [BrakelineError(hit()), Reject("gap", hit()), ValueError(hit())])
def test_an_error_keeps_its_message_between_processes(error):
    cause = pickle.loads(pickle.dumps(error))
    assert translate(message("[{cause}]", cause=cause), "ja") == "[40.0 km/hで、走行 r1 は不作動。]"


def test_a_table_stores_english_and_can_be_shown_in_japanese():
    table = NOTICES.from_rows([("a", "odd", message("{file} has no rows.", file="a")), ("b", "odd", "own")])
    assert table["message"].to_list() == ["a has no rows.", "own"]
    assert [translate(text, "ja") for text in messages_in(table)] == ["a に行がありません。", "own"]
    assert translate(messages_in(table.drop("message_parts"))[0], "ja") == "a has no rows."


def test_a_message_can_be_made_from_columns():
    made = pl.DataFrame({"name": ['"{a}"']}).select(
        **message_columns("{file} has no rows.", file=pl.col("name"))
    )
    assert messages_in(made) == ['"{a}" has no rows.']
    assert translate(messages_in(made)[0], "ja") == '"{a}" に行がありません。'


@pytest.fixture
def no_locale(monkeypatch):
    for name in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("variables", "language"),
    [
        ({"LANG": "ja_JP.UTF-8"}, "ja"),
        ({"LANG": "de_DE.UTF-8"}, "en"),
        ({"LANG": "ja_JP.UTF-8", "LC_MESSAGES": "en_US"}, "en"),
        ({"LANG": "en_US", "LANGUAGE": "fr:ja:en"}, "ja"),
        ({"LANGUAGE": "ja", "LC_ALL": "C"}, "en"),
    ],
)
def test_the_locale_picks_the_language(no_locale, monkeypatch, variables, language):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert locale_language() == language


@pytest.mark.parametrize(("language_id", "language"), [(0x0411, "ja"), (0x0409, "en"), (0x0412, "en")])
def test_on_windows_the_display_language_picks_it(no_locale, monkeypatch, language_id, language):
    kernel32 = SimpleNamespace(GetUserDefaultUILanguage=lambda: language_id)
    with monkeypatch.context() as patch:
        patch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
        patch.setattr(sys, "platform", "win32")
        assert locale_language() == language
