"""`run` and `show` in Japanese: every code is translated, and no text of the user's."""

import polars as pl
import pytest

from brakeline.messages import labels
from brakeline.store.releases import open_release
from tests.support import runs
from tests.support.jobs import SHEET_HEADER, VEHICLES, brakeline, put, run
from tests.support.track_day import avoided, unbraked

FILE_NAME = "Car in blue. It has no rows.parquet"  # its parts are sentences of ours too


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("show")
    data = folder / "data"
    put(data, "vehicles.csv", VEHICLES)
    runs.write(data, "day.parquet", avoided(0, run_id="r0"), avoided(1, run_id="r1"))
    runs.write(data, "hot.parquet", unbraked(2, 40, brake_temp_c=120.0, run_id="r2"))
    row = "s1,V2,pedestrian_night,lit,CPF,AEBS,30,base,1,2023-09-01,×,,\n"
    put(data, "results/a.csv", f"run_id,{SHEET_HEADER}{row}")
    put(data, f"telemetry/{FILE_NAME}", "PAR1")
    run(data, folder / "out")
    return folder


def test_a_job_prints_a_files_name_unaltered(folder, tmp_path, capsys):
    run(folder / "data", tmp_path / "out", "--lang", "ja")
    printed = capsys.readouterr().out
    assert f"telemetry/{FILE_NAME}" in printed
    assert "除外1件" in printed


def test_show_prints_no_english_code(folder, capsys):
    release = open_release(folder / "out")
    codes = {code for group in labels().values() for code in group if code.islower()}
    seen = set()
    for table in release.manifest["tables"]:
        rows = release.table(table).select(pl.col(pl.String))
        seen |= {text for column in rows.iter_columns() for text in column} & codes
        assert brakeline("show", table, "--out", folder / "out", "--lang", "ja") == 0
        printed = capsys.readouterr().out
        assert "pedestrian_night" not in printed, table
        header, *lines = printed.splitlines()
        assert "_parts" not in header
        assert {cell for line in lines for cell in line.split("  ") if cell.strip() in codes} == set(), table
    assert seen >= {
        "not_activated",
        "foul",
        "brake_temp",
        "pedestrian_night",
        "lit",
        "standstill",
        "unreadable",
    }


def test_a_row_is_found_by_its_code_or_its_word(folder, capsys):
    for value in ("foul", "ファール"):
        words = ("--where", f"status={value}", "--columns", "run_id", "--lang", "ja")
        assert brakeline("show", "runs", "--out", folder / "out", *words) == 0
        assert capsys.readouterr().out == "run_id\nr2\n"
