"""The manual's examples that read the tables, run as they are printed, also while a stream publishes."""

import re
import shutil

import duckdb
import pytest

from brakeline.store.releases import Store
from tests.brakeline.report.site.programmes import ODD_TRACK, V1_POINTS, write_by_hand
from tests.support import runs
from tests.support.jobs import run
from tests.support.manual import BEAM_GUIDE, ROOT, blocks, fenced
from tests.support.processes import processes_in
from tests.support.track_day import avoided

(QUERY,) = blocks(BEAM_GUIDE, "sql")
WITH_BRAKELINE, WITH_POLARS = blocks(BEAM_GUIDE, "python")[:2]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    run(write_by_hand(folder / "data"), folder / "out")
    return folder


def foul_rates():
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        return database.sql(QUERY).fetchall()


def names_after(example):
    names = {}
    exec(example, names)
    return names


def test_the_duckdb_example(folder, monkeypatch):
    monkeypatch.chdir(folder)
    assert foul_rates() == [(ODD_TRACK, 2023, 9, 11.1)]  # one foul in nine


def test_the_polars_example(folder, monkeypatch):
    monkeypatch.chdir(folder)
    # AEBS and FCWS alike: rates of 1, 1, 1 and 0.35 for one car, with no warning before contact.
    first = names_after(WITH_POLARS)["ranking"].select("vehicle_id", "points").row(0)
    assert first == ("V1", pytest.approx(2 * V1_POINTS))


def test_the_examples_read_whole_releases_while_a_stream_publishes(folder, tmp_path, monkeypatch):
    data = shutil.copytree(folder / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    counts = []
    with processes_in(tmp_path) as processes:
        watch = processes.brakeline("watch", data, "--out", tmp_path / "out", "--keep", 1)
        watch.says("Published")
        for added in range(1, 5):
            runs.write(data, f"new{added}.parquet", avoided(100 + added))
            while 9 + added not in counts:
                assert watch.popen.poll() is None and len(counts) < 5000, watch.stdout + watch.stderr
                counts.append(sum(count for _, _, count, _ in foul_rates()))
                assert names_after(WITH_POLARS)["ranking"].height
                assert names_after(WITH_BRAKELINE)["scores"].height
    assert counts == sorted(counts) and len(Store("out").releases()) >= 5


def test_no_example_opens_a_table_through_current():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")):
        code = "\n".join(text for info, text in fenced(page) if info.startswith(("python", "sql")))
        assert not re.findall(r"current[/\\]\S*", code), page
