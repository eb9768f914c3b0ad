"""Messages are translated by their templates, and the catalogue keeps up with the source."""

import ctypes
import re
import sys
from types import SimpleNamespace

import polib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.report.language import locale_language, translate
from brakeline.report.language.catalogue import catalogue_of
from brakeline.report.language.template import FIELD
from docs.make_catalogue import CATALOGUE, messages, templates_in

ENTRIES = polib.pofile(str(CATALOGUE)).translated_entries()
TRANSLATED = [entry for entry in ENTRIES if entry.msgstr != entry.msgid]


def test_every_message_in_the_source_has_a_translation():
    known = {entry.msgid for entry in ENTRIES}
    lacking = [f"{name}: {template}" for template, name in messages().items() if template not in known]
    assert not lacking, "run `python docs/make_catalogue.py`, and translate what it lists"


def test_no_translation_loses_or_invents_a_field():
    for entry in TRANSLATED:
        english, japanese = (FIELD.findall(text) for text in (entry.msgid, entry.msgstr))
        assert {number for number, _ in japanese} == {number for number, _ in english}, entry.msgid
        assert {kind for _, kind in japanese} <= catalogue_of("ja").kinds, entry.msgid


def test_every_template_is_found_in_its_own_message():
    def filled(text):
        return FIELD.sub(lambda field: f"7{field[1]}7", text)

    found = {entry.msgid: translate(filled(entry.msgid), "ja", "text") for entry in TRANSLATED}
    assert found == {entry.msgid: filled(entry.msgstr) for entry in TRANSLATED}


def test_the_official_words_are_used():
    japanese = " ".join(entry.msgstr for entry in TRANSLATED)
    assert not re.findall("ジョブ|公開|リリース|軽減|遮蔽車両|遮へい", japanese)
    assert translate("obstruction's distance less its set distance", "ja").startswith("遮蔽用車両")


@pytest.mark.parametrize(
    ("english", "japanese"),
    [
        (
            "Run r-1 did not count (foul: yaw_rate;brake_temp). It is the next speed after 40 km/h.",
            "走行 r-1 は試験回数に含めません（ファール：ヨーレート、制動前ブレーキ温度）。"
            "40 km/hの次の試験車速です。",
        ),
        (
            "results/a (2).csv, row 3: it is blank. Fill it in.",
            "results/a (2).csv、3行目：空欄です。記入してください。",
        ),
        (
            "V1 r1: VALID, ○ avoided from 40.2 km/h, rate 1.00; warnings: near_miss",
            "V1 r1：有効、○ 衝突回避、初期速度 40.2 km/h、速度低減率 1.00；注意：僅差の回避（映像を確認）",
        ),
        ("Write one of car, pedestrian_night.", "次のいずれかを記入してください：car, pedestrian_night。"),
        ("Night method 6.1(6), table 3", "夜間試験方法 6.1(6)、表3"),
        ("The moon is full. Export it again.\n", "The moon is full. 出力し直してください。\n"),
        # Users' text, though it reads like a message.
        ("Run plain of V1: valid", "V1 の走行 plain：有効"),
        (
            "Adopt coarse: the median of three, at every 10 km/h only.",
            "「10km/h刻み・3回」（coarse）の採用を推奨します。"
            "10 km/h刻みの車速だけで、3回の中央値を採る方式です。",
        ),
        ("Run foul was voided by a review.", "走行 foul は審査で無効になりました。"),
        ("'No. Fill it in' is not a number.", "'No. Fill it in' は数値ではありません。"),
        (
            "  review void by test lead: target speed. Export it again.",
            "  審査      審査で無効（test lead）：target speed. Export it again.",
        ),
        (
            "A review of r1 by Ito was added (void: Wet. Fill it in.). a.csv was added.",
            "Ito による r1 の審査が追加されました（審査で無効：Wet. Fill it in.）。a.csv が追加されました。",
        ),
        ("  operator: wind and rain, no valid run", "  試験員の判定：wind and rain, no valid run"),
    ],
)
def test_a_message_is_translated_around_its_users_text(english, japanese):
    assert translate(english, "ja") == japanese
    assert translate(english, "en") == english


@pytest.mark.parametrize(
    "text",
    [
        "The colour of the dummy was wrong, and nobody saw it (again).",
        "wind and rain",
        "It is not whole, valid Parquet.",  # as an older version wrote it
        "It has a mind of its own.",
        "  target speed  km/h  0 to 5",  # a log's own column, in a table
        "warning",
    ],
)
def test_what_is_not_a_message_stays_as_it_is(text):
    assert translate(text, "ja") == text


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text("xyzXZ019 .,:;()'\"?-{}\n日本", max_size=40))
def test_text_without_our_words_is_never_changed(text):
    assert translate(text, "ja") == text


def test_the_extractor_gives_each_sentence_and_wording():
    source = '''
def check(name, speed_kph, is_late):
    """A docstring is no message."""
    parser.add_argument("--x", help="nor is help")
    raise Reject("gap", f"{name} is {'late' if is_late else 'early'} at {speed_kph:.1f} km/h. Try it again.")
'''
    assert set(templates_in(source)) == {
        "{0} is late at {1:n} km/h",
        "{0} is early at {1:n} km/h",
        "Try it again",
    }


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
