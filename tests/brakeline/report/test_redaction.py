import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.model.vehicle import Vehicle
from brakeline.report.redaction import Redaction

VEHICLES = [
    Vehicle("X-V1", "Aqua GR"),
    Vehicle("V1", "Aqua", form={"frame_number": "ZX10-123456"}),
    Vehicle("V12", "ガイア"),
    Vehicle("30", "Note e-Power"),
]
PATHS = ["/srv/aeb data", "telemetry/east/夜間 走行.csv"]
REDACTION = Redaction(["X-V1"], {vehicle.vehicle_id: vehicle for vehicle in VEHICLES}, PATHS)


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("X-V1 is an Aqua GR, V1 an aqua", "X-V1 is an Aqua GR, […] an […]"),
        ("Ｖ１２と ｶﾞｲｱ2台、ＮＯＴＥ　ｅ－ＰＯＷＥＲ", "[…]と […]2台、[…]"),
        ("v-12, note_epower, A\u200bqua, zx10 123456", "[…], […], […], […]"),
        ("see C:\\Lab Data\\run 3.mp4 at 30 km/h", "see […] at 30 km/h"),
        ("Ｄ：￥試験￥動画、確認済み", "[…]、確認済み"),
        ("in \\\\nas\\night runs\\east today", "in […] today"),
        ("/home/lab/a.csv, s3://lab/data, ../clips/a.mp4, east/a.vbo", "[…], […], […], […]"),
        ("in /srv/aeb data, as 夜間 走行.csv", "in […], as […]"),
    ],
)
def test_names_and_paths_are_struck(text, left):
    assert REDACTION.strike(text) == left


@pytest.mark.parametrize(
    "text",
    [
        "30 km/h on 2024/06/03, 8 m/s², AEBS/FCWS, 0.35/1.00, left / right",
        "V123, V2, aquarium, a note, 215/55R17",
        "https://videos.example/a/b.mp4",
    ],
)
def test_other_text_stays(text):
    assert REDACTION.strike(text) == text


@settings(derandomize=True, deadline=None)
@given(
    st.text("あ漢 、(ｶﾞ①"), st.sampled_from(["Ａｑｕａ", "AQUA", "a q u a", "ｖ１２"]), st.text("あ漢 、)ｶﾞ")
)
def test_only_the_name_is_struck_wherever_it_stands(before, name, after):
    assert REDACTION.strike(before + name + after) == f"{before}[…]{after}"
