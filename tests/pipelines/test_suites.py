"""The user's suites in real jobs: what they publish, and that no result depends on the order of the jobs."""

import json
import shutil

import apache_beam as beam
import pytest
from apache_beam.testing.util import assert_that, equal_to

import transforms as bl
from brakeline.store.releases import open_release
from expectations.adapter import gx
from pipelines.watch import watcher
from tests.support import runs
from tests.support.jobs import VEHICLES, brakeline, only, put, run
from tests.support.manual import ROOT
from tests.support.processes import wait_for
from tests.support.suites import expect, put_suite
from tests.support.track_day import assert_as_fresh, avoided, begin_day, published, watching

MARKUP = "<b>wet</b> [x](y)"
OWN_WIND = expect("column_values_to_be_unique", "foul", "own_wind", column="wind_speed_mps")
FEW_RUNS = expect("table_row_count_to_be_between", "block", "few_runs", max_value=2)


def drive(data, minute, vehicle_id, wind_speed_mps, **more):
    log = avoided(minute, vehicle_id=vehicle_id, wind_speed_mps=wind_speed_mps, **more)
    return runs.write(data, f"r{minute}.parquet", log)


def statuses(release):
    return dict(release.table("runs").select("run_id", "status").iter_rows())


def points(release, vehicle_id="V1"):
    return only(release.table("scores"), vehicle_id=vehicle_id, system="AEBS")["points"]


def test_a_new_run_can_make_and_lift_a_foul_of_another_vehicle(data, out):
    drive(data, 0, "V1", 1.0)
    drive(data, 1, "V1", 2.0)
    calm = expect(
        "column_values_to_be_between", "warn", "calm", column="wind_speed_mps", max_value=1, mostly=0.5
    )
    put_suite(data, OWN_WIND, calm)
    first = run(data, out)
    # Two avoidances decide lit CPF at 30 km/h, which is worth 1 point for AEBS.
    assert (points(first), first.table("checks").height) == (1, 0)

    twin = drive(data, 2, "V2", 2.0)
    second = run(data, out)
    assert second.manifest["files_read"] == 1
    assert statuses(second) == {"r0": "valid", "r1": "foul", "r2": "foul"}
    r1 = only(second.table("runs"), run_id="r1")
    assert (r1["failed_checks"], r1["warnings"], points(second)) == ("own_wind", "calm", 0)
    finding = only(second.table("checks"), run_id="r1", check="calm")
    assert (finding["severity"], finding["measured"], finding["high_limit"]) == ("warning", 2, 1)
    assert_as_fresh(second, data)

    put(
        data,
        "reviews.csv",
        "vehicle_id,run_id,decision,reason,reviewer,reviewed_on\nV1,r1,accept,ok,A,2023-09-02\n",
    )
    third = run(data, out)
    r1 = only(third.table("runs"), run_id="r1")
    assert (r1["status"], r1["measured_status"], r1["failed_checks"]) == ("valid", "foul", "own_wind")
    assert points(third) == 1

    twin.unlink()
    fourth = run(data, out)
    assert fourth.table("runs")["measured_status"].to_list() == ["valid", "valid"]
    assert fourth.table("runs")["warnings"].null_count() == 2


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    """V1 and V4, which fall in different shards, share a wind speed. V2's run has none."""
    folder = tmp_path_factory.mktemp("suites")
    data = folder / "data"
    put(data, "vehicles.csv", VEHICLES + "V4,1800\n")
    drive(data, 0, "V1", 1.0, weather=MARKUP)
    drive(data, 1, "V4", 1.0, weather="dry")
    drive(data, 2, "V2", None, weather="dry")
    drive(data, 3, "V3", 4.0, weather="dry")
    shutil.copytree(ROOT / "examples/expectations", data / "expectations")
    dry = expect("column_values_to_be_in_set", check="dry", column="weather", value_set=["dry"])
    mean = expect("column_mean_to_be_between", check="mean_wind", column="wind_speed_mps", max_value=1)
    put_suite(data, OWN_WIND, dry | {"description": MARKUP}, mean, name="site")
    put_suite(
        data,
        expect("column_values_to_be_between", column="width_mm", max_value=1700),
        name="cars",
        table="vehicles",
    )
    run(data, folder / "out")
    return folder


def test_results_and_nulls_are_published(judged):
    release = open_release(judged / "out")
    results = release.table("suite_results")
    assert results.select("suite", "success", "evaluated", "missing", "unexpected", "observed").rows() == [
        ("cars", False, 4, 0, 4, None),
        ("lab", True, 4, 0, 0, None),
        ("lab", True, 4, 0, 0, None),
        ("lab", True, 4, 0, None, "30.0"),
        ("site", False, 4, 1, 2, None),
        ("site", False, 4, 0, 1, None),
        ("site", False, 4, 1, None, "2.0"),
    ]
    assert release.table("checks").select("run_id", "check", "severity").rows() == [
        ("r0", "dry", "warning"),
        ("r0", "own_wind", "foul"),
        ("r2", "own_wind", "warning"),
        ("r1", "own_wind", "foul"),
    ]
    notices = release.table("notices")
    assert notices["kind"].to_list() == ["expectation_failed"] * 2 + ["not_judged"] * 2
    assert "mean_wind is not met in runs, where the observed value is 2.0." in notices["message"]


def test_the_transforms_find_the_same_fouls_with_any_number_of_shards(judged):
    with beam.Pipeline("FnApiRunner") as pipeline:
        grouped = pipeline | bl.FindFiles(judged / "data") | bl.MeasureRuns() | bl.GroupByVehicle(4)
        rows = grouped | bl.ValidateRuns() | bl.ScoreVehicles() | bl.Rows("runs")
        expected = [("r0", "foul"), ("r1", "foul"), ("r2", "valid"), ("r3", "valid")]
        assert_that(rows | beam.Map(lambda row: (row["run_id"], row["status"])), equal_to(expected))


def test_removing_the_suites_reads_no_log_and_leaves_nothing_of_them(judged, tmp_path):
    shutil.copytree(judged / "out", tmp_path / "out", symlinks=True)
    suite, hidden = judged / "data/expectations/site.json", judged / "site.json"
    suite.rename(hidden)
    try:
        release = run(judged / "data", tmp_path / "out")
    finally:
        hidden.rename(suite)
    assert release.manifest["files_read"] == 0
    assert set(statuses(release).values()) == {"valid"}
    assert (release.table("checks").height, release.table("runs")["warnings"].null_count()) == (0, 4)


def test_the_library_loads_what_the_command_writes(judged, tmp_path, capsys):
    for _ in range(2):
        assert brakeline("expectations", "--out", judged / "out", "--to", tmp_path) == 0
    assert "from the internet" in capsys.readouterr().out
    counts = {}
    for path in (tmp_path / "expectations").iterdir():
        written = json.loads(path.read_text())
        suite = gx.ExpectationSuite(**written)
        results = json.loads((tmp_path / "validations" / path.name).read_text())
        results = gx.core.expectation_validation_result.expectationSuiteValidationResultSchema.load(results)
        # The library drops an expectation that it cannot build.
        assert len(suite.expectations) == len(written["expectations"]) == len(results.results)
        counts[suite.name] = results.statistics["unsuccessful_expectations"]
    assert counts == {
        "cars": 1,
        "lab": 0,
        "site": 3,
        "input_quality": 0,
        "pedestrian_night.CPF": 0,
        "outputs": 0,
    }
    pages = {path: path.read_text("utf-8") for path in (tmp_path / "data_docs").rglob("*.html")}
    assert len(pages) == 1 + 2 * len(counts)
    assert not any("<b>wet" in page or 'href="y"' in page for page in pages.values())
    assert sum("&#60;b&#62;wet" in page for page in pages.values()) == 2


def test_check_reports_an_unknown_column(tmp_path, capsys):
    data = begin_day(tmp_path / "data", 1)
    put_suite(data, expect("column_values_to_not_be_null", column="wether"))
    assert brakeline("check", data) == 1
    assert "expectations/lab.json, expectation 1: runs has no column 'wether'" in capsys.readouterr().out


def test_a_block_publishes_nothing_and_the_stream_waits_for_the_remedy(tmp_path, capsys, caplog, monkeypatch):
    data, out = begin_day(tmp_path / "data", 3), tmp_path / "out"
    put_suite(data, FEW_RUNS)
    assert brakeline("run", data, "--out", out) == 1
    cause = "expectations/lab.json: few_runs is not met in runs, where the observed value is 3."
    assert cause in capsys.readouterr().err
    assert published(out) is None

    monkeypatch.setattr(watcher, "FIRST_RETRY_S", 0.1)
    with watching(data, out):
        wait_for(lambda: cause in caplog.text)
        (data / "telemetry/r2.parquet").unlink()
        wait_for(lambda: published(out) == ["r0", "r1"])
