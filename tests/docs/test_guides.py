"""Every guide is followed from top to bottom, on a small simulated programme."""

import re
import shutil
from pathlib import Path

import polars as pl
import pytest

from brakeline.measure.recordings.plan import WITHIN_S
from brakeline.study.verdict import MIN_VEHICLES
from tests.pipelines.commands.test_init_and_check import DESCRIBED, EXPORT, fill
from tests.support import loggers
from tests.support.jobs import brakeline, put
from tests.support.manual import BEAM_GUIDE, ROOT, blocks, commands, fenced


@pytest.fixture(scope="module")
def programme(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guides")
    assert brakeline("simulate", folder / "data", "--vehicles", 3) == 0
    assert brakeline("run", folder / "data", "--out", folder / "out") == 0
    return folder


@pytest.fixture
def scratch(programme, tmp_path, monkeypatch):
    shutil.copytree(programme, tmp_path / "work", symlinks=True)
    monkeypatch.chdir(tmp_path / "work")


@pytest.mark.parametrize("guide", sorted(ROOT.glob("docs/guides/*.md")), ids=lambda page: page.stem)
def test_the_commands_of_a_guide_work(guide, scratch):
    ran = []
    for info, text in fenced(guide):
        if named := re.search(r"file=(\S+)", info):
            put(Path(), named[1], text)
        for words in commands(text) if info == "sh" else ():
            assert brakeline(*words) == 0, words
            ran.append(words)
    assert ran


def test_the_first_log_of_a_track_gets_a_valid_verdict(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run1.csv").write_bytes(loggers.plain_csv(EXPORT))
    start, *steps, add_a_day = commands("".join(blocks(ROOT / "docs/guides/set-up-a-track.md", "console")))
    assert brakeline(*start) == 0

    profile = Path("mine/tracks/east.toml")
    drafted = profile.read_text(encoding="utf-8")
    profile.write_text(drafted.replace('forward_m = "?"', "forward_m = 2", 1).replace('"?"', "0"), "utf-8")
    fill("mine/vehicles.xlsx", {"vehicle_id": "007", "width_mm": 1800})
    fill("mine/runlogs/runlog.xlsx", DESCRIBED)
    for words in steps:
        assert brakeline(*words) == 0, words
    runs = pl.read_parquet("mine-out/current/runs.parquet")
    assert runs.select("track", "status", "impact_speed_kph").rows() == [("east", "valid", 32.2)]

    loggers.write_files(tmp_path, {"2024-06-03/run2.csv": loggers.plain_csv(EXPORT)})
    assert brakeline(*add_a_day) == 0
    assert len(list(Path("mine/telemetry/east").rglob("*.csv"))) == 2


@pytest.mark.parametrize(
    ("guide", "words"),
    [
        ("run-a-test-day", f"no approach within {WITHIN_S:g} s"),
        ("decide-on-run-counts", f"It takes {MIN_VEHICLES} cars"),
    ],
)
def test_a_guide_quotes_the_figure_that_the_code_has(guide, words):
    assert words in (ROOT / f"docs/guides/{guide}.md").read_text(encoding="utf-8")


def test_the_python_examples_give_what_the_job_publishes(scratch, capsys):
    reading, _, printing = blocks(BEAM_GUIDE, "python")
    scores = pl.read_parquet("out/current/scores.parquet")
    exec(reading, {})
    assert capsys.readouterr().out == f"1 {scores.height}\n"

    exec(printing, {})
    printed = capsys.readouterr().out.splitlines()
    assert 0 < len(printed) == scores["complete"].sum()
    for line, points in zip(printed, scores.filter("complete")["points"], strict=True):
        assert f"'points': {points}," in line
