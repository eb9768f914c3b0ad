"""Names match as people expect, and different names stay different."""

import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brakeline.errors import BrakelineError
from brakeline.io.source import Source
from brakeline.io.text import decode, fold, id_key, name_key, path_key
from brakeline.model.decoding import load_toml


@pytest.mark.parametrize(
    "heading",
    [
        "FCW Audio (V)",
        "fcw_audio[V]",
        "ＦＣＷ　Ａｕｄｉｏ（Ｖ）",
        "FCW\nAudio\n(mV)",
        "FCW-Audio【V】",
        "FCW Audio (-)",
    ],
)
def test_a_name_is_found_whatever_its_case_width_spacing_and_unit(heading):
    assert name_key(heading) == name_key("FCW Audio")


@pytest.mark.parametrize(
    ("one", "other"),
    [("Speed (front)", "Speed (rear)"), ("Range[1]", "Range[2]"), ("AD 1_1", "AD 11"), ("_lat", "lat")],
)
def test_different_names_stay_different(one, other):
    assert name_key(one) != name_key(other)


def test_a_unit_may_hold_brackets():
    assert name_key("Accel (m/(s*s))") == name_key("accel")


def test_ids_match_without_width_and_leading_zeros():
    assert id_key("Ｒー００７") == id_key("r_7")
    assert len({id_key(text) for text in ("1-12", "11-2", "112", "1120", "1012")}) == 5


@given(st.text("aZ09 _-.ｶﾞガ車Ａ１", max_size=12))
def test_folding_ignores_unicode_form_and_is_stable(text):
    assert fold(unicodedata.normalize("NFD", text)) == fold(text)


def test_a_file_name_in_cp932_is_decoded():
    on_disk = "telemetry/夜間/".encode() + "走行表1.csv".encode("cp932")
    path = on_disk.decode(errors="surrogateescape")
    assert Source(path, 0, "").name == "telemetry/夜間/走行表1.csv"
    assert path_key(path) == path_key("Telemetry\\夜間¥走行表１.CSV")


@pytest.mark.parametrize("text", ["run,foul\n1,ﾅｼ\n", "ABSﾅｼ", "ﾃｽ"])
def test_half_width_katakana_that_is_also_utf8_is_read_as_cp932(text):
    assert text.encode("cp932").decode() != text
    assert decode(text.encode("cp932"), "a") == text


@pytest.mark.parametrize("text", ["°/s", "m/s²", "Citroën", "Škoda", "CITROËN", "μs", "×", "Łódź", "да"])
def test_short_utf8_stays_utf8(text):
    assert decode(text.encode(), "a") == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_toml_takes_a_japanese_comment_in_any_encoding(encoding):
    assert load_toml("# 表の設定\r\nspeed = 40\r\n".encode(encoding), "a.toml") == {"speed": 40}


def test_a_full_width_character_in_toml_is_named():
    with pytest.raises(BrakelineError, match=r"a\.toml .*line 2.*'＝'"):
        load_toml("a = 1\nspeed ＝ 40\n".encode(), "a.toml")
