"""Each public transform, on runs whose results are worked out by hand."""

from dataclasses import replace

import apache_beam as beam
import pytest
from apache_beam.metrics.metric import MetricsFilter
from apache_beam.testing.util import assert_that, equal_to

import transforms as bl
from brakeline.errors import BrakelineError
from brakeline.io import batches
from brakeline.model.tables.catalogue import VEHICLE_TABLES
from brakeline.store.code import CodeDigests
from tests.support import runs
from tests.support.jobs import VEHICLES, put, run
from tests.support.track_day import avoided, unbraked


@pytest.fixture
def day(data, monkeypatch):
    """V1 avoids twice at 30 km/h, and one of those logs is there twice. V4 fouls. One file is no log."""
    put(data, "vehicles.csv", VEHICLES + "V4,1800\n")
    runs.write(data, "a.parquet", avoided(0, run_id="a"))
    runs.write(data, "b.parquet", avoided(1))
    runs.write(data, "c.parquet", unbraked(2, vehicle_id="V4", brake_temp_c=120.0))
    runs.write(data, "copy.parquet", avoided(0, run_id="a"))
    put(data, "telemetry/junk.parquet", "junk")
    monkeypatch.setattr(batches, "BATCH_BYTES", 1)
    return str(data)


@pytest.fixture
def pipeline():
    with beam.Pipeline("FnApiRunner") as p:
        yield p


def columns(table, *names):
    return f"{table} {names}" >> beam.FlatMapTuple(lambda _, chunk: chunk.tables[table].select(names).rows())


def scored(files, shards=1):
    return files | bl.MeasureRuns() | bl.GroupByVehicle(shards) | bl.ValidateRuns() | bl.ScoreVehicles()


def test_find_files_gives_batches_that_know_their_number(day, pipeline):
    found = pipeline | bl.FindFiles(day)
    seen = found | beam.MapTuple(lambda key, f: (key, [s.name for s in f.sources], f.parts, list(f.settings)))
    names = ("a", "b", "c", "copy", "junk")
    assert_that(seen, equal_to([(day, [f"telemetry/{n}.parquet"], 5, ["vehicles.csv"]) for n in names]))


def test_find_files_refuses_a_folder_without_vehicles_at_once(tmp_path):
    put(tmp_path, "results/a.csv", "")
    with pytest.raises(BrakelineError, match=r"has no vehicles\.csv"):
        beam.Pipeline("FnApiRunner") | bl.FindFiles(tmp_path)


def test_measure_runs_gives_facts_and_no_verdicts(day, pipeline):
    rows = pipeline | bl.FindFiles(day) | bl.MeasureRuns() | columns("measurements", "outcome", "reason")
    assert_that(rows, equal_to([*[("avoided", None)] * 3, ("not_activated", None), (None, "unreadable")]))


def test_the_settings_are_not_copied_for_each_batch(day, pipeline):
    """Both grow with the programme, so a copy for each batch would make memory grow with its square."""
    found = pipeline | bl.FindFiles(day)
    handing_on = found | beam.MapTuple(lambda _, files: files.hands_on_settings)
    assert_that(handing_on, equal_to([True, *[False] * 4]), label="files")
    carried = found | bl.MeasureRuns() | beam.MapTuple(lambda _, chunk: tuple(chunk.settings))
    assert_that(carried, equal_to([("vehicles.csv",), *[()] * 5]))


def test_group_by_vehicle_mixes_neither_vehicles_nor_keys(day, pipeline):
    twice = pipeline | bl.FindFiles(day) | beam.FlatMapTuple(lambda _, files: [("x", files), ("y", files)])
    grouped = twice | bl.MeasureRuns() | bl.GroupByVehicle(shards=7)
    counts = grouped | beam.FlatMapTuple(
        lambda key, chunk: [
            (key, *row) for row in chunk.tables["measurements"]["vehicle_id"].value_counts().rows()
        ]
    )
    assert_that(counts, equal_to([(k, *row) for k in "xy" for row in (("V1", 3), ("V4", 1), (None, 1))]))
    shards = grouped | beam.MapTuple(lambda key, chunk: (key, chunk.shard))
    assert_that(shards, equal_to([(key, n) for key in "xy" for n in range(7)]), label="shards")


def test_validate_runs_finds_fouls_and_copies_across_batches(day, pipeline):
    chunks = pipeline | bl.FindFiles(day) | bl.MeasureRuns() | bl.GroupByVehicle() | bl.ValidateRuns()
    verdicts = [("a", "valid"), ("b", "valid"), ("c", "foul")]
    assert_that(chunks | columns("runs", "run_id", "status"), equal_to(verdicts))
    assert_that(
        chunks | columns("checks", "check", "measured"), equal_to([("brake_temp", 120)]), label="checks"
    )
    assert_that(
        chunks | columns("rejects", "reason"), equal_to([("duplicate",), ("unreadable",)]), label="rejects"
    )


def test_files_runs_and_rejects_are_counted(day):
    pipeline = beam.Pipeline("FnApiRunner")
    pipeline | bl.FindFiles(day) | bl.MeasureRuns() | bl.GroupByVehicle(2) | bl.ValidateRuns()
    counted = pipeline.run().metrics().query(MetricsFilter().with_namespace("brakeline"))["counters"]
    assert {count.key.metric.name: count.result for count in counted} == {"files": 5, "runs": 3, "rejects": 2}


def test_score_vehicles_and_rows_give_the_points_of_one_avoided_case(day, pipeline):
    rows = scored(pipeline | bl.FindFiles(day), shards=2) | bl.Rows("scores")
    # Lit CPF at 30 km/h is worth 2 points, half for each system. FCWS copies an AEBS avoidance.
    wanted = [("V1", "AEBS", 1.0), ("V1", "FCWS", 1.0), ("V4", "AEBS", 0.0), ("V4", "FCWS", 0.0)]
    assert_that(
        rows | beam.Map(lambda row: (row["vehicle_id"], row["system"], row["points"])), equal_to(wanted)
    )


@pytest.mark.parametrize(("shards", "keep_rows"), [(1, True), (3, False)])
def test_summarise_programme_adds_up_shards_and_earlier_vehicles(day, out, shards, keep_rows):
    def earlier(key, vehicles):
        assert vehicles >= {"V1", "V4"}
        return {
            name: rows.with_columns(vehicle_id=rows["vehicle_id"] + "old") for name, rows in before.items()
        }

    release = run(day, out)
    before = {table.name: release.table(table.name) for table in VEHICLE_TABLES}
    with beam.Pipeline("FnApiRunner") as p:
        whole = scored(p | bl.FindFiles(day), shards) | bl.SummariseProgramme(earlier, keep_rows)
        single = whole | bl.Rows("study_summary") | beam.Filter(is_single_over_all_years)
        # Two cars each avoided twice. One run each would have done.
        figures = beam.Map(lambda row: (row["vehicles"], row["runs_current"], row["runs_strategy"]))
        assert_that(single | figures, equal_to([(2, 4, 2)]))
        assert_that(
            whole | beam.MapTuple(lambda _, c: "cases" in c.tables), equal_to([keep_rows]), label="kept"
        )


def is_single_over_all_years(row):
    return (row["system"], row["strategy"], row["fiscal_year"]) == ("AEBS", "single", None)


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (lambda: bl.MeasureRuns() | bl.ValidateRuns(), "Put GroupByVehicle before it"),
        (lambda: bl.MeasureRuns() | bl.GroupByVehicle() | bl.ScoreVehicles(), "Put ValidateRuns before"),
        (lambda: bl.MeasureRuns() | bl.Rows("scores"), "Put ScoreVehicles before"),
        (lambda: bl.Rows("score"), "There is no table 'score'"),
    ],
)
def test_steps_in_the_wrong_order_say_what_is_missing(day, steps, words):
    with pytest.raises(Exception, match=words), beam.Pipeline("FnApiRunner") as p:
        p | bl.FindFiles(day) | steps()


@pytest.mark.parametrize("after", range(5))
def test_every_step_refuses_what_other_code_has_begun(day, after):
    steps = [
        bl.MeasureRuns(),
        bl.GroupByVehicle(),
        bl.ValidateRuns(),
        bl.ScoreVehicles(),
        bl.SummariseProgramme(),
    ]
    other = beam.MapTuple(lambda key, value: (key, replace(value, code=CodeDigests("an", "other"))))
    with pytest.raises(Exception, match="another version of Brakeline"), beam.Pipeline("FnApiRunner") as p:
        elements = p | bl.FindFiles(day)
        for step in (*steps[:after], other, steps[after]):
            elements = elements | step


def test_a_worker_that_cannot_see_the_data_stops_the_pipeline(day):
    elsewhere = beam.MapTuple(lambda key, files: (key, replace(files, data=f"{day}/unmounted")))
    with pytest.raises(Exception, match="A worker cannot see"), beam.Pipeline("FnApiRunner") as p:
        p | bl.FindFiles(day) | elsewhere | bl.MeasureRuns()
