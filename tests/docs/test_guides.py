"""Every guide is followed from top to bottom, on a small simulated programme."""

import re
import shutil
from pathlib import Path

import polars as pl
import pytest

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
