"""Metrics and kept columns in real jobs, and in everything that shows a table."""

import io
import json
import os
import shutil
from dataclasses import replace

import apache_beam as beam
import openpyxl
import pyarrow.parquet as pq
import pytest
from apache_beam.testing.util import assert_that, equal_to
from polars.testing import assert_frame_equal

import transforms as bl
from brakeline.io.additions import built_in_names
from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.measure.batches import read_checkpoint
from brakeline.model.facts.registry import FACTS
from brakeline.model.plugins import find_plugins
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.schema import PARTS
from brakeline.pool import process_pool
from brakeline.report.explain.trace import load_traces
from brakeline.report.site.programme import programme
from brakeline.report.tables import Tables
from brakeline.store.code import code_digests
from brakeline.store.releases import Store, open_release
from pipelines.tuning import tune_process
from pipelines.update.helper import measure_ahead
from tests.support import runs, track_day
from tests.support.additions import keep, plugin, vanishing_plugin
from tests.support.jobs import SHEET_HEADER, brakeline, only, put, run, tables
from tests.support.processes import wait_for
from tests.support.suites import expect, put_suite
from tests.support.track_day import avoided, begin_day, unbraked

VEHICLES = "vehicle_id,width_mm,maker,edition_note\nV1,1800,007,new\nV2,1800,Acme,\nV3,1800,Acme,\n"
METRICS = '''
    @brakeline.metric(unit="km/h")
    def top_speed_kph(run) -> float | None:
        """The highest speed, unlike V2."""
        return run.samples["vut_speed_kph"].max()

    @brakeline.metric
    def stopped(run) -> bool:
        return run.row["outcome"] == "avoided"
'''
SINGLE = "@brakeline.strategy\ndef first_only(case):\n    return case.rates[0], 1"


def fill(data):
    """V1 avoids twice at 30.2 km/h, V2 once hits at 40.2 km/h, and V3 is known from a result sheet."""
    put(data, "vehicles.csv", VEHICLES)
    keep(data, "maker", "sw_version", "edition_note")  # the last is refused as a slip unless it is kept
    runs.write(data, "a.parquet", avoided(0, sw_version="1.10"))
    runs.write(data, "b.parquet", avoided(1, sw_version="1.10"))
    runs.write(data, "c.parquet", unbraked(2, 40, vehicle_id="V2", track="south"))
    rows = [f"V3,pedestrian_night,lit,CPF,AEBS,30,base,{n},2023-09-01,avoided,30,,s{n},2.0\n" for n in (1, 2)]
    put(data, "results/s.csv", SHEET_HEADER.replace("\n", ",run_id,sw_version\n") + "".join(rows))
    return data


def column(release, name):
    return dict(release.table("runs").select("run_id", name).iter_rows())


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """The folder of one job, with its data, its plug-in and its output."""
    folder = tmp_path_factory.mktemp("additions")
    data = fill(folder / "data")
    put_suite(
        data, expect("column_values_to_be_between", "foul", "slow", column="top_speed_kph", max_value=35)
    )
    put(
        data,
        "reviews.csv",
        "vehicle_id,run_id,decision,reason,reviewer,reviewed_on\nV2,c,accept,ok,A,2023-09-02\n",
    )
    put(data, "never_run.py", "raise SystemExit(9)")
    run(data, folder / "out", "--plugin", plugin(folder, METRICS), "--plugin", plugin(folder, SINGLE, "s.py"))
    return folder


def printed(capsys, *words):
    capsys.readouterr()
    assert brakeline(*words) == 0
    return capsys.readouterr().out


def test_the_tables_have_the_columns_with_their_meanings(first):
    release = open_release(first / "out")
    assert column(release, "top_speed_kph") == pytest.approx(
        {"a": 30.2, "b": 30.2, "c": 40.2, "s1": None, "s2": None}
    )
    assert column(release, "stopped") == {"a": True, "b": True, "c": False, "s1": None, "s2": None}
    assert column(release, "sw_version") == {"a": "1.10", "b": "1.10", "c": None, "s1": "2.0", "s2": "2.0"}
    assert release.table("vehicles")["maker"].to_list() == ["007", "Acme", "Acme"]
    assert "maker" not in release.table("runs").columns
    assert "sw_version" not in release.table("vehicles").columns
    field = pq.read_schema(io.BytesIO(release.read("runs.parquet"))).field("top_speed_kph")
    assert field.metadata == {b"description": b"The highest speed, unlike V2.", b"unit": b"km/h"}
    assert "unread_column" not in release.table("notices")["kind"]
    assert "first_only" in release.table("study_summary")["strategy"]


def test_a_suite_makes_a_foul_by_a_metric_and_a_review_lifts_it(first):
    row = only(open_release(first / "out").table("runs"), run_id="c")
    assert (row["failed_checks"], row["measured_status"], row["status"]) == ("slow", "foul", "valid")


def test_the_commands_show_them(first, capsys):
    out = ("--out", first / "out")
    shown = printed(
        capsys, "show", "runs", *out, "--format=csv", "--where=run_id=a", "--columns=sw_version,stopped"
    )
    assert shown.split() == ["sw_version,stopped", "1.10,true"]
    query = "SELECT DISTINCT maker, sw_version FROM runs JOIN vehicles USING (vehicle_id) WHERE stopped"
    assert json.loads(printed(capsys, "sql", query, *out, "--format=json")) == [
        {"maker": "007", "sw_version": "1.10"}
    ]
    explained = " ".join(printed(capsys, "explain", "a", *out).split())
    assert "sw_version 1.10 top_speed_kph 30.2 km/h The highest speed, unlike V2. stopped true" in explained
    assert "maker 007" in " ".join(printed(capsys, "explain", "V1", *out).split())
    for name, groups in (("maker", ("007", "Acme")), ("sw_version", ("1.10", "2.0"))):
        answer = printed(capsys, "study", *out, "--by", name, "--format=json")
        assert all(f'"{group}"' in answer for group in groups)
    release = open_release(first / "out")
    assert not isinstance(load_traces(release, release.table("runs").filter(run_id="a"))[0], str)


def test_the_pages_and_a_pack_have_them_and_signing_keeps_them(first, tmp_path):
    out = shutil.copytree(first / "out", tmp_path / "out", symlinks=True)
    assert brakeline("sign", "V1", "--by", "A", "--force", "--out", out) == 0
    page = programme(Tables(open_release(out)), {}, dict.fromkeys(("V1", "V2", "V3"), ""))
    assert page["kept"] == {"vehicles": ["maker", "edition_note"], "runs": ["sw_version"]}
    assert [metric[:2] for metric in page["metrics"]] == [("top_speed_kph", "km/h"), ("stopped", None)]
    assert brakeline("export", "--out", out, "--to", tmp_path / "pack", "--vehicle", "V1") == 0
    book = openpyxl.load_workbook(tmp_path / "pack/V1.xlsx")
    cells = {
        name: [cell for row in book[name].values for cell in row] for name in ("runs", "vehicles", "columns")
    }
    assert {"top_speed_kph", "1.10"} <= set(cells["runs"])
    assert ("007" in cells["vehicles"], "Acme" in cells["vehicles"]) == (True, False)
    (meaning,) = [text for text in cells["columns"] if text and text.startswith("The highest speed")]
    assert (meaning.endswith("[km/h]"), "V2" in meaning) == (True, False)


def test_a_beam_pipeline_gives_them_as_rows(first):
    data, plugins = first / "data", [first / "mine.py"]
    with beam.Pipeline("FnApiRunner") as pipeline:
        chunks = pipeline | bl.FindFiles(data, plugins) | bl.MeasureRuns() | bl.GroupByVehicle(2)
        rows = chunks | bl.ValidateRuns() | bl.Rows("runs") | beam.Filter(lambda row: row["run_id"] == "a")
        names = bl.Rows("runs").schema_for(data, plugins).names
        found = rows | beam.Map(lambda row: (row["sw_version"], row["stopped"], list(row)))
        assert_that(found, equal_to([("1.10", True, names)]))


def test_check_loads_plug_ins_and_knows_their_columns(first, tmp_path, capsys):
    assert brakeline("check", first / "data") == 1
    assert "top_speed_kph" in capsys.readouterr().out
    radar = plugin(tmp_path, "@brakeline.metric(channels=['radar_m'])\ndef radar(run): ...")
    assert "It has no radar_m" in printed(
        capsys, "check", first / "data", "--plugin", first / "mine.py", "--plugin", radar
    )
    assert brakeline("check", first / "data", "--plugin", plugin(tmp_path, "1 +")) == 1
    assert "mine.py line 2: the plug-in failed to load" in capsys.readouterr().out


def test_jobs_follow_a_plug_in_as_it_is_edited_and_forgotten(data, out, tmp_path, capsys):
    flags = ("--plugin", plugin(tmp_path, METRICS))
    before = run(fill(data), out, *flags)
    assert run(data, out, *flags) == before

    runs.write(data, "d.parquet", avoided(3, vehicle_id="V2", sw_version="3"))
    added = run(data, out, *flags)
    assert added.manifest["files_read"] == 1
    fresh = tables(run(data, tmp_path / "fresh", *flags))
    for name, rows in tables(added).items():
        assert_frame_equal(rows, fresh[name])

    capsys.readouterr()
    for job in ("run", "backfill", "watch"):
        assert brakeline(job, data, "--out", out) == 1
        assert (
            "top_speed_kph, stopped from the plug-in mine.py, which this job lacks" in capsys.readouterr().err
        )

    # One metric goes, and one changes its type. A backfill keeps no value of the old type.
    plugin(tmp_path, "@brakeline.metric\ndef stopped(run) -> str:\n    return run.row['outcome']")
    assert brakeline("backfill", data, "--out", out, "--track", "south", *flags) == 0
    assert {key: value for key, value in column(open_release(out), "stopped").items() if value} == {
        "c": "not_activated"
    }
    edited = run(data, out, *flags)
    assert column(edited, "stopped")["a"] == "avoided"
    assert "top_speed_kph" not in edited.table("runs").columns

    (data / "settings.toml").unlink()
    put(data, "vehicles.csv", VEHICLES.replace("edition_note", "note"))
    assert run(data, out, "--allow-removals").user_columns() == ()
    assert not [name for name in open_release(out).frame("state/measurements").columns if ":" in name]


def test_the_stream_measures_again_when_a_plug_in_is_edited(data, out, tmp_path, monkeypatch):
    def write(value):
        return plugin(tmp_path, f"@brakeline.metric\ndef mine(run) -> int:\n    return {value}")

    def values():
        release = Store(out).current()
        return release and release.table("runs")["mine"].to_list()

    options = replace(track_day.options_for(begin_day(data), out), plugins=[write(1)])
    monkeypatch.setattr(track_day, "options_for", lambda *_: options)
    with track_day.watching(data, out):
        wait_for(lambda: values() == [1, 1])
        write(22)
        wait_for(lambda: values() == [22, 22])


def test_a_helper_process_runs_a_plug_in_whose_file_it_lacks(data, tmp_path):
    folder = open_folder(begin_day(data))
    listing = replace(scan(folder), plugins=find_plugins([vanishing_plugin(tmp_path)]))
    files, checkpoint = read_settings_files(folder, listing), str(tmp_path / "batch")
    read_settings(files)
    with process_pool(1, tune_process) as pool:
        work = pool.submit(
            measure_ahead, code_digests(), folder.url, files, [(find_sources(listing), checkpoint)]
        )
        assert work.result() == 1
    (process,) = read_checkpoint(checkpoint)["user:process"].unique()
    assert process not in (None, os.getpid())


def test_no_name_that_a_user_may_take_changes_a_result(data, out, tmp_path, capsys):
    """Each column of another table and each internal fact, kept with no value or as a metric."""
    names = {*FACTS, *(name for table in TABLES.values() for name in table.columns), "order", "group"}
    names = sorted(name for name in names - built_in_names() if not name.endswith(PARTS))
    plain = tables(run(fill(data), tmp_path / "plain"))
    told = [printed(capsys, *words, "--out", tmp_path / "plain") for words in (["study"], ["explain", "a"])]
    keep(data, "maker", "sw_version", "edition_note", "offset")
    code = "".join(
        f"globals()[{name!r}] = brakeline.metric(unit='furlong')(lambda run: -7)\n"
        for name in names
        if name != "offset"
    )
    release = run(data, out, "--plugin", plugin(tmp_path, code))
    for name, rows in plain.items():
        if name != "notices":
            assert_frame_equal(release.table(name, rows.columns), rows)
    stored = pq.read_schema(io.BytesIO(release.read("runs.parquet")))
    assert stored.field("top_speed_kph").metadata[b"unit"] == b"furlong"  # whatever its name says
    assert set(column(release, "offset").values()) == {None}
    assert printed(capsys, "study", "--out", out).splitlines()[1:] == told[0].splitlines()[1:]
    assert (
        printed(capsys, "explain", "a", "--out", out).partition("Your own")[0]
        == told[1].partition("Your own")[0]
    )
    assert brakeline("export", "--out", out, "--to", tmp_path / "export") == 0
