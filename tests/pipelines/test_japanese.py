"""The commands in Japanese, on a simulated programme with a damaged log, a stray file and a review."""

import re
import subprocess
import sys

import pytest

from brakeline.messages import joined, translate
from brakeline.report.live_feed import LiveFeed
from brakeline.report.printing import display_width
from brakeline.store.releases import open_release
from tests.support.jobs import brakeline, put, run

REASON = "no valid run. Export it again."  # a reviewer's words, which happen to be ours too


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("japanese")
    data, out = folder / "data", folder / "out"
    assert brakeline("simulate", data, "--vehicles", 1) == 0
    put(data, "telemetry/cut.parquet", "PAR1")
    put(data, "photo.jpg", "")
    first = run(data, out).table("runs").filter(status="valid").row(0, named=True)
    review = f"{first['vehicle_id']},{first['run_id']},void,{REASON},Sato,2024-06-03"
    put(data, "reviews.csv", f"vehicle_id,run_id,decision,reason,reviewer,reviewed_on\n{review}\n")
    run(data, out, "--lang", "ja")
    return folder


@pytest.fixture
def printed(folder, capsys, monkeypatch):
    monkeypatch.chdir(folder)

    def printed(*words, status=0):
        capsys.readouterr()
        assert brakeline(*words) == status
        return "".join(capsys.readouterr())

    return printed


def english_in(text):
    """Two words in a row, other than a command, the reviewer's or the simulated crew's."""
    text = re.sub(r"`[^`]*`", "", text.replace(REASON, "").replace("video lost", ""))
    return re.findall(r".*(?<![\w/=.-])[A-Za-z][a-z]+,? [a-z]{2,}(?![\w/=.-]).*", text)


def test_no_english_sentence_is_left(folder, printed):
    release = open_release(folder / "out")
    runs = release.table("runs").unique(["status", "outcome", "review"])
    commands = [
        *(("explain", name) for name in (*runs["run_id"], *runs["vehicle_id"].unique())),
        *(("show", table) for table in ("rejects", "notices", "flags", "next_runs")),
        ("diff",),
        ("study", "--detail", "--min-vehicles", 1),
    ]
    for words in commands:
        assert english_in(printed(*words, "--out", "out", "--lang", "ja")) == [], words
    assert english_in(printed("explain", runs["run_id"][0], "--out", "out"))
    assert english_in(printed("check", "data", "--lang", "ja", status=1)) == []
    assert english_in(translate(joined(LiveFeed(None).changes(release), "\n"), "ja")) == []


def test_a_reviewers_words_are_kept(folder, printed):
    run_id = open_release(folder / "out").table("reviews")["run_id"][0]
    assert f"審査で無効（Sato）：{REASON}\n" in printed("explain", run_id, "--out", "out", "--lang", "ja")
    assert REASON in printed("diff", "--out", "out", "--lang", "ja")
    assert REASON in printed("show", "reviews", "--columns", "reason", "--out", "out", "--lang", "ja")


def test_columns_line_up(printed):
    columns = ("--columns", "status,outcome,vehicle_id", "--where", "status=有効")
    _, *rows, _ = printed("show", "runs", "--out", "out", *columns, "--lang", "ja").splitlines()
    assert {row.split()[0] for row in rows} == {"有効"}
    assert len({row.split()[1] for row in rows}) > 1
    assert len({display_width(row) for row in rows}) == 1


def test_a_japanese_locale_translates_errors_unless_english_is_asked_for(printed, monkeypatch):
    monkeypatch.setenv("LANGUAGE", "ja_JP")
    monkeypatch.delenv("LC_ALL", raising=False)
    words = ("show", "runs", "--out", "nowhere")
    assert "に集計結果がありません" in printed(*words, status=1)
    assert "Nothing is published in" in printed(*words, "--lang", "en", status=1)


def test_what_is_stored_or_read_by_programs_stays_english(folder, capsys):
    assert open_release(folder / "out").table("rejects")["message"].str.contains("^[ -~]+$").all()
    for words in (("show", "rejects"), ("diff",), ("study",)):
        for form in ("csv", "json"):
            texts = []
            for language in ("en", "ja"):
                assert brakeline(*words, "--out", folder / "out", "--format", form, "--lang", language) == 0
                texts.append(capsys.readouterr().out)
            assert texts[0] == texts[1] != ""


def test_english_loads_no_catalogue(folder):
    script = (
        "import sys; from pipelines.cli import main; main(sys.argv[1:]); sys.exit('polib' in sys.modules)"
    )
    words = ("show", "rejects", "--out", folder / "out")
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, encoding="utf-8")
    assert (done.returncode, "not a Parquet file" in done.stdout) == (0, True)
