"""The examples of docs/reference/dashboards.md, run as they are printed."""

import re
from pathlib import Path

import duckdb
import pytest

from tests.brakeline.report.site.programmes import ODD_TRACK, V1_POINTS, write_by_hand
from tests.support.jobs import run

PAGE = (Path(__file__).parents[2] / "docs" / "reference" / "dashboards.md").read_text("utf-8")


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    run(write_by_hand(folder / "data"), folder / "out")
    return folder


def test_the_duckdb_examples(folder, monkeypatch):
    monkeypatch.chdir(folder)
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
        fouls, savings = (database.sql(query).fetchall() for query in examples("sql"))
    assert fouls == [(ODD_TRACK, 2023, 9, 11.1)]  # one foul in nine
    assert (
        "pedestrian_night",
        "single",
        2,
        54.5,
        pytest.approx(0.5),
        "provisional",
        False,
    ) in savings


def test_the_polars_example(folder, monkeypatch):
    monkeypatch.chdir(folder)
    (example,) = examples("python")
    names = {}
    exec(example, names)
    # AEBS and FCWS alike: rates of 1, 1, 1 and 0.35 for one car, with no warning before contact.
    assert names["ranking"].select("vehicle_id", "points").row(0) == (
        "V1",
        pytest.approx(2 * V1_POINTS),
    )
