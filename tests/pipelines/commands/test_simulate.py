import csv

import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

from pipelines.cli import main
from tests.support.jobs import measure


def simulated(folder, *options):
    assert main(["simulate", str(folder), "--vehicles", "2", *options]) == 0
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_a_seed_always_gives_the_same_bytes(tmp_path):
    first = simulated(tmp_path / "a", "--night-only")
    assert first == simulated(tmp_path / "b", "--night-only")
    assert first != simulated(tmp_path / "c", "--night-only", "--seed", "1")


def test_the_truth_lists_each_run_in_its_file(tmp_path, capsys):
    files = simulated(tmp_path, "--layout", "day")
    logged = {
        (name, run_id)
        for name in files
        if name.endswith(".parquet")
        for run_id in pq.read_table(tmp_path / name)["run_id"].unique().to_pylist()
    }
    assert logged == {(row["source"], row["run_id"]) for row in rows(tmp_path / "_truth.csv")}
    assert f"Wrote {len(logged)} simulated runs of 2 invented cars" in capsys.readouterr().out
    assert {row["simulated"] for row in rows(tmp_path / "vehicles.csv")} == {"true"}


def test_the_layout_changes_only_the_files(tmp_path):
    simulated(tmp_path / "day", "--layout", "day", "--night-only")
    simulated(tmp_path / "run", "--layout", "run", "--night-only")
    by_day, by_run = (rows(tmp_path / layout / "_truth.csv") for layout in ("day", "run"))
    assert [row | {"source": ""} for row in by_day] == [row | {"source": ""} for row in by_run]
    assert by_run[0]["source"] == "telemetry/track=sim-east/vehicle_id=SIM001/SIM001-001.parquet"
    assert {row["protocol"] for row in by_run} == {"pedestrian_night"}


def test_whole_evenings_give_the_same_results_as_tidy_files(tmp_path):
    results = []
    for layout in ("day", "evening"):
        simulated(tmp_path / layout, "--layout", layout)
        measured = measure(tmp_path / layout)[0]
        assert measured["notice"].null_count() == measured.height
        speeds = pl.col("exact_initial_kph", "exact_impact_kph")
        results.append(measured.select("run_id", "reason", "outcome", "variant", speeds).sort("run_id"))
    assert_frame_equal(*results, abs_tol=0.001)

    recording = pl.read_parquet(next((tmp_path / "evening").rglob("*_recording.parquet")))
    assert "run_id" not in recording.columns
    # It stands, goes backward, and leaves the runway, all without a jump.
    assert recording["vut_speed_kph"][:100].max() < 0.1
    assert (recording["vut_x_m"].diff() < -0.01).filter(recording["vut_y_m"].abs() < 0.2).any()
    assert recording["vut_y_m"].min() < -10
    steps_m = recording.select(pl.max_horizontal(pl.col("^.*_m$").diff().abs().fill_nan(0)))
    assert steps_m.max().item() < 0.4


def test_a_folder_in_use_is_refused_and_left_alone(tmp_path, capsys):
    (tmp_path / "vehicles.csv").write_text("real")
    assert main(["simulate", str(tmp_path)]) == 1
    assert "is not an empty folder" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["real"]


def test_a_path_below_a_file_is_refused(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["simulate", str(tmp_path / "file" / "data")]) == 1
    assert "cannot write" in capsys.readouterr().err


@pytest.mark.parametrize("option", [("--vehicles", "0"), ("--seed", "-1")])
def test_impossible_numbers_are_wrong_usage(tmp_path, option):
    with pytest.raises(SystemExit, match="2"):
        main(["simulate", str(tmp_path), *option])
