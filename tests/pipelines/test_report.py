import re
import shutil
from pathlib import Path

import pytest

from tests.support.jobs import brakeline, put, run
from tests.support.track_day import begin_day


def test_it_prints_the_index_page_and_draws_as_many_runs_as_asked(data, out, capsys):
    run(begin_day(data, count=3), out)
    for flags, traces in [((), 3), (("--traces", 1), 1), (("--traces", "all"), 3), (("--traces", 0), 0)]:
        capsys.readouterr()
        assert brakeline("report", "--out", out, *flags) == 0
        assert capsys.readouterr().out == f"{out}/report/index.html\n"
        assert len(list(out.glob("report/traces/*"))) == traces


@pytest.mark.parametrize(
    ("flags", "locale", "lang"),
    [
        ((), "ja_JP.UTF-8", "ja"),
        (("--lang", "en"), "ja_JP.UTF-8", "en"),
        (("--lang", "ja"), "C", "ja"),
        ((), "C", None),
    ],
)
def test_the_flag_or_a_japanese_locale_picks_the_language(tmp_path, monkeypatch, flags, locale, lang):
    out = shutil.copytree(
        Path(__file__).parents[1] / "fixtures/format-1/out", tmp_path / "out", symlinks=True
    )
    monkeypatch.setenv("LANGUAGE", locale)
    assert brakeline("report", "--out", out, *flags) == 0
    assert re.findall(r'data-lang="(\w+)"', (out / "report/index.html").read_text()) == [lang] * bool(lang)


def test_a_release_of_nothing_but_rejects_has_a_site(data, out):
    put(data, "telemetry/broken.parquet", "not Parquet")
    run(data, out)
    assert brakeline("report", "--out", out) == 0
    assert "telemetry/broken.parquet" in next(out.glob("report/data/quality.*")).read_text()


def test_with_nothing_published_it_says_what_to_do(out, capsys):
    assert brakeline("report", "--out", out) == 1
    assert "Nothing is published" in capsys.readouterr().err
    assert not out.exists()


@pytest.mark.parametrize("count", ["-1", "some", "1.5"])
def test_a_count_that_is_none_is_wrong_usage(out, count):
    with pytest.raises(SystemExit, match="2"):
        brakeline("report", "--out", out, f"--traces={count}")
