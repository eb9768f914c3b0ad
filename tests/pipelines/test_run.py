"""The whole job, on programmes whose answers are published or worked out by hand."""

import json
import subprocess
import sys
from datetime import UTC, datetime

import polars as pl
import pytest
from pytest import approx

from brakeline.assess import vehicles
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.keys import published_schema
from brakeline.store.releases import Store
from tests.support.jobs import SHEET_HEADER, brakeline, only, put, run
from tests.support.runs import log, write


def test_a_car_that_avoids_everything_at_night_takes_36_runs_and_18_under_single(data, out):
    partials = [{"collision_point_pct": 25, "target_y_due_m": -0.45}, {"target_set_speed_kph": 8}]
    cases = []
    for lighting, obstructed_kph in (("lit", (30, 40, 50, 60)), ("unlit", (40, 50))):
        cases += [("CPF", kph, lighting, {}) for kph in (30, 40, 50, 60)]
        cases += [("CPFO", kph, lighting, {}) for kph in obstructed_kph]
        cases += [("CPF", 45, lighting, settings) for settings in partials]
    runs = [
        log(
            scenario,
            kph,
            brake_ttc_s=1.5,
            lighting=lighting,
            minute=2 * n + repeat,
            run_id=f"{n}-{repeat}",
            **settings,
        )
        for n, (scenario, kph, lighting, settings) in enumerate(cases)
        for repeat in range(2)
    ]
    write(data, "night.parquet", *runs)
    release = run(data, out)
    study = only(release.table("study_summary"), strategy="single", fiscal_year=2023)
    assert (study["cases"], study["runs_current"], study["runs_strategy"], study["run_reduction_pct"]) == (
        18,
        36,
        18,
        50,
    )
    assert release.table("scores")["points"].to_list() == [20, 20, 7.5, 7.5]
    assert release.table("next_runs").is_empty()
    assert release.table("flags").is_empty()
    for name, table in TABLES.items():
        assert pl.read_parquet(out / f"current/{name}.parquet").schema == published_schema(table)


def test_the_worked_example_of_the_2013_draft_totals_21_5(data, out):
    impacts_kph = {
        ("CCRs", "AEBS", 10, 40): {25: 10, 30: 20, 35: 25, 40: 38},
        ("CCRs", "FCWS", 10, 60): {55: 10, 60: 20},
        ("CCRm", "AEBS", 35, 50): {45: 15, 50: 26},
        ("CCRm", "FCWS", 35, 60): {55: 10, 60: 20},
    }
    rows = [
        f"V1,car,,{scenario},{system},{kph},base,1,2013-06-01,"
        + (f"△,{kph - 20 * (scenario == 'CCRm')},{hits[kph]}\n" if kph in hits else "○,,\n")
        for (scenario, system, lowest, highest), hits in impacts_kph.items()
        for kph in range(lowest, highest + 1, 5)
    ]
    put(data, "results/example.csv", SHEET_HEADER + "".join(rows))
    release = run(data, out)
    parts = (
        release.table("cases")
        .group_by("scenario", "system")
        .agg(pl.col("points").sum())
        .sort("scenario", "system")
    )
    assert parts["points"].to_list() == approx([1.30, 3.39, 4.60, 12.24], abs=0.005)
    assert release.table("scores").select(pl.col("points", "max_points").sum().round(1)).row(0) == (21.5, 32)


def test_the_first_run_in_japan_time_picks_edition_and_year_for_all(data, out):
    write(data, "a.parquet", log(started_at=datetime(2019, 3, 31, 14, 59, tzinfo=UTC)))
    write(data, "later.parquet", log(lighting="unlit"))
    write(data, "b.parquet", log(started_at=datetime(2019, 3, 31, 15, 0, tzinfo=UTC), vehicle_id="V2"))
    runs = run(data, out).table("runs").select("edition", "fiscal_year", "failed_checks")
    assert runs.rows() == [("2018", 2018, None), ("2018", 2018, "test_plan"), ("2019", 2019, None)]


def test_an_edition_with_its_own_box_measures_its_own_vehicles(data, out):
    put(
        data,
        "rules/long.toml",
        'protocol = "car"\nedition = "long"\nextends = "2016"\n'
        'scenarios.CCRs.target_length_m = { value = 6.023, unit = "m", assumed = "a van" }',
    )
    put(data, "vehicles.csv", "vehicle_id,width_mm,edition_car\nV1,1800,\nV2,1800,long\n")
    write(data, "day.parquet", *(log("CCRs", 36, speed_kph=36, vehicle_id=name) for name in ("V1", "V2")))
    assert run(data, out).table("runs").select("edition", "impact_time_s").rows() == [
        ("2016", 5.0),
        ("long", 4.9),
    ]


def test_contradictory_sheet_rows_are_rejected_and_flag_their_case(data, out):
    lines = [
        "30,base,1,2023-05-01,△,30.1,35",
        "40,base,1,2023-05-01,○,40.1,",
        "40,base,1,2023-05-01,△,40.1,10",
        "50,base,1,2023-05-01,○,50.1,",
        "50,base,1,2023-05-01,○,50.1,",
        "70,base,1,2023-05-01,○,,",
    ]
    put(
        data,
        "results/s.csv",
        SHEET_HEADER + "".join(f"V1,pedestrian_night,lit,CPF,AEBS,{line}\n" for line in lines),
    )
    release = run(data, out)
    assert release.table("rejects")["reason"].to_list() == ["bad_value", "conflict", "conflict", "duplicate"]
    assert release.table("runs")["status"].to_list() == ["valid", "foul"]
    flagged = release.table("cases").filter(pl.col("flags").str.contains("rejected_input"))
    assert flagged["test_speed_kph"].to_list() == [30, 40]


def test_nothing_but_rejects_is_still_a_release_and_strict_says_so_once(data, out):
    put(data, "telemetry/broken.parquet", "not parquet")
    assert brakeline("run", data, "--out", out, "--strict") == 3
    assert only(Store(out).current().table("rejects"))["reason"] == "unreadable"
    write(data, "good.parquet", log())
    assert brakeline("run", data, "--out", out, "--strict") == 0


@pytest.mark.parametrize(
    ("vehicles_csv", "told"),
    [(None, "has no vehicles.csv"), ("vehicle_id,width_mm\nV1,1800\nV1,1700\n", "vehicles.csv")],
)
def test_a_missing_or_contradictory_vehicles_sheet_stops_the_job(data, out, capsys, vehicles_csv, told):
    write(data, "run.parquet", log())
    put(data, "vehicles.csv", vehicles_csv) if vehicles_csv else (data / "vehicles.csv").unlink()
    assert brakeline("run", data, "--out", out) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert told in line
    assert Store(out).current() is None


def test_an_empty_data_folder_stops_the_job(data, out, capsys):
    assert brakeline("run", data, "--out", out) == brakeline("run", data / "nowhere", "--out", out) == 1
    assert len(capsys.readouterr().err.splitlines()) == 2


def test_our_own_fault_fails_the_job_and_changes_nothing(data, out, monkeypatch):
    write(data, "a.parquet", log())
    before = run(data, out).release_id
    write(data, "b.parquet", log(minute=1))
    monkeypatch.setattr(vehicles, "assess", lambda _: 1 / 0)
    with pytest.raises(Exception, match="division by zero"):
        brakeline("run", data, "--out", out)
    assert Store(out).current().release_id == before


def test_show(data, out, capsys):
    write(data, "a.parquet", log(run_id="=1+1", track="\x1b[2J"), log(run_id="-0.08", minute=1))
    run(data, out)
    capsys.readouterr()

    def shown(*words):
        assert brakeline("show", *words, "--out", out) == 0
        return capsys.readouterr().out

    columns = ("--columns", "run_id,started_at,fcw_time_s,simulated")
    assert (
        shown("runs", "--format", "csv", *columns).splitlines()[1] == "'=1+1,2023-09-01T19:00:00+09:00,,false"
    )
    assert shown("runs", "--format", "csv", *columns).splitlines()[2].startswith("-0.08,")
    assert json.loads(shown("runs", "--format", "json"))[0]["run_id"] == "=1+1"
    assert "\x1b" not in shown("runs")
    assert "Provisional points" in shown("scores")
    assert (
        len(
            json.loads(
                shown("cases", "--format", "json", "--where", "test_speed_kph=50", "--where", "variant=base")
            )
        )
        == 4
    )
    assert brakeline("show", "rnus", "--out", out) == 1


_GUARDED = """
import sys
def guard(event, arguments):
    opens_outward = event == "socket.bind" and arguments[1][0] not in ("127.0.0.1", "::1")
    if opens_outward or event in ("socket.connect", "socket.getaddrinfo"):
        print("network:", event, arguments[1:], file=sys.stderr)
        raise OSError("no network in this test")
sys.addaudithook(guard)
# As in an install without extras.
sys.modules.update(dict.fromkeys(["apitools", "asammdf", "boto3", "dask", "distributed", "google.cloud"]))
from pipelines.cli import main
try:
    main(sys.argv[1:])
finally:
    print(*sorted({"apache_beam", "great_expectations", "polars", "scipy", "pyarrow"} & sys.modules.keys()))
"""


def test_a_real_process_is_quiet_offline_and_light_when_idle(data, out):
    def heavy_imports(*words):
        done = subprocess.run(
            [sys.executable, "-c", _GUARDED, *map(str, words)], capture_output=True, text=True, check=True
        )
        assert done.stderr == ""
        return done.stdout.splitlines()[-1]

    content = write(data, "a.parquet", log()).read_bytes()
    assert "apache_beam great_expectations" in heavy_imports("run", data, "--out", out)
    assert heavy_imports("run", data, "--out", out) == heavy_imports("run", "--help") == ""
    assert sorted(path.name for path in data.rglob("*")) == ["a.parquet", "telemetry", "vehicles.csv"]
    assert (data / "telemetry/a.parquet").read_bytes() == content
