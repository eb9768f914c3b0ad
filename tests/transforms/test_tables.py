"""`MeasureTables`, on whole runs and on runs that their source has cut."""

import io
import runpy
from itertools import pairwise

import apache_beam as beam
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from apache_beam.testing.util import assert_that, equal_to
from polars.testing import assert_frame_equal

import transforms as bl
from brakeline.errors import BrakelineError
from brakeline.io.settings import read_settings
from brakeline.measure.measurements import concat_measurements
from brakeline.measure.pieces import measure_pieces, read_table
from expectations.validate import validate
from tests.support import runs
from tests.support.jobs import SHEET_HEADER, VEHICLES, put, run
from tests.support.manual import ROOT
from tests.support.track_day import avoided, unbraked

SETTINGS = read_settings({"vehicles.csv": VEHICLES.encode()})
# From 50.2 km/h, 8 m/s² over the last 6.97 m leaves sqrt(13.94² - 16 x 6.97) m/s, which is 32.8 km/h.
MITIGATED = runs.table(runs.log("CPF", 50, brake_ttc_s=0.5, run_id="a"))


def measured(tables, settings=SETTINGS):
    read = [read_table(table, None, settings) for table in tables]
    pieces = [piece for own, _ in read for piece in own]
    return concat_measurements([*(rows for _, rows in read), measure_pieces(pieces, settings)])


def judged(tables):
    verdicts = validate(measured(tables), SETTINGS)
    return verdicts["runs"]["impact_speed_kph"].to_list(), sorted(verdicts["rejects"]["reason"])


def cut(table, places):
    bounds = [0, *sorted(places), table.num_rows]
    return [table.slice(first, stop - first) for first, stop in pairwise(bounds)]


def test_the_example_on_beams_parquet_source_gives_the_jobs_tables(data, out, tmp_path):
    """Row groups cut every run. One file has its rows in no order, and its times as Hive writes them."""
    day = [
        avoided(0, run_id="a"),
        avoided(1, run_id="b", sw_version="1.2"),
        runs.rows(unbraked(2, run_id="short"), slice(300)),
    ]
    runs.write(data, "day.parquet", *day, row_group_size=250)
    runs.write(data, "later/copy.parquet", day[0], row_group_size=400)
    shuffled = runs.rows(unbraked(3, vehicle_id=None), np.random.default_rng(1).permutation(901))
    runs.write(
        data,
        "vehicle_id=V2/c.parquet",
        shuffled,
        row_group_size=250,
        use_deprecated_int96_timestamps=True,
        store_schema=False,
    )
    put(data, "results/old.csv", SHEET_HEADER + "V3,car,,CCRs,AEBS,30,base,1,2023-09-01,avoided,30,\n")
    put(data, "settings.toml", 'keep_columns = ["sw_version"]')
    run(data, out)
    runpy.run_path(str(ROOT / "examples/parquet_source.py"))["main"](str(data), str(tmp_path / "to"))
    for table, count in (("runs", 4), ("rejects", 2), ("scores", None)):
        written = pl.read_parquet(tmp_path / f"to/{table}-*.parquet")
        assert_frame_equal(written, pl.read_parquet(out / f"current/{table}.parquet"))
        assert count in (None, written.height)


@pytest.mark.parametrize("seed", range(6))
def test_a_run_is_whole_again_however_it_was_cut(seed):
    random = np.random.default_rng(seed)
    table = MITIGATED.take(random.permutation(901)) if seed % 2 else MITIGATED
    pieces = cut(table, random.choice(np.arange(1, 901), seed + 1, replace=False))
    random.shuffle(order := np.arange(len(pieces)))
    assert_frame_equal(
        measured([pieces[number] for number in order]).drop("source"), measured([MITIGATED]).drop("source")
    )


def test_copies_conflicts_and_lost_pieces_are_rejected():
    first, middle, last = cut(MITIGATED, [300, 400])
    other = runs.table(runs.log("CPF", 50, brake_ttc_s=0.6, run_id="a"))
    late = MITIGATED.set_column(0, "time_s", pa.array(MITIGATED["time_s"].to_numpy() + 0.003))
    assert judged([first, middle, last, MITIGATED]) == ([32.8], ["duplicate"])
    assert judged([MITIGATED, MITIGATED]) == ([32.8], ["duplicate"])
    assert judged([MITIGATED, other]) == judged([MITIGATED, late]) == ([], ["conflict"] * 2)
    assert judged([first, last])[0] == []


def test_a_part_of_a_run_by_itself_is_rejected_or_gives_the_whole_runs_result():
    """This is what an unbounded source gives if it cuts runs. Each part gets its own id to keep it apart."""
    parts = []
    for place in range(20, 900, 20):
        for number, part in enumerate(cut(MITIGATED, [place])):
            column = part.schema.get_field_index("run_id")
            parts.append(part.set_column(column, "run_id", pa.repeat(f"{place}-{number}", part.num_rows)))
    usable = measured(parts).filter(pl.col("reason").is_null(), pl.col("notice").is_null())
    assert 0 < usable["run_id"].n_unique() < len(parts)
    assert set(usable.select("outcome", "initial_speed_kph", "impact_speed_kph").rows()) == {
        ("mitigated", 50.2, 32.8)
    }


def test_a_log_with_a_row_for_each_value_may_be_cut_within_a_sample():
    profile = b'[long]\nname = "signal"\nvalue = "reading"\n'
    settings = read_settings({"vehicles.csv": VEHICLES.encode(), "tracks/north.toml": profile})
    wide = pl.from_arrow(MITIGATED).drop("fcw_active")
    signals = [name for name in wide.columns if name.startswith(("vut_", "target_", "steering_"))]
    others = [name for name in wide.columns if name not in signals]
    long = wide.unpivot(signals, index=others, variable_name="signal", value_name="reading").to_arrow()
    whole = measured([long], settings).drop("source")
    assert_frame_equal(measured(cut(long, [2000, 5000]), settings).drop("source"), whole)
    assert set(whole["impact_speed_kph"]) == {32.8}


def test_the_times_that_spark_stores_without_a_zone_are_utc():
    stored = io.BytesIO()
    with pq.ParquetWriter(
        stored, MITIGATED.schema, use_deprecated_int96_timestamps=True, store_schema=False
    ) as writer:
        writer.write_table(MITIGATED)
        writer.add_key_value_metadata({"org.apache.spark.version": "3.5.0"})
    assert set(measured([pq.ParquetFile(stored).read_row_group(0)])["started_at"]) == {runs.T0}


def verdicts_of(tables, data, label):
    chunks = tables | f"Measure {label}" >> (bl.MeasureTables(data) | bl.GroupByVehicle() | bl.ValidateRuns())
    return chunks | f"Verdicts {label}" >> beam.MapTuple(
        lambda key, chunk: (
            key,
            list(chunk.tables["runs"]["outcome"]),
            list(chunk.tables["rejects"]["reason"]),
        )
    )


def test_no_table_an_empty_one_and_a_foreign_one_cost_nothing_else(data):
    mixed = [MITIGATED.slice(0, 0), pa.table({"price": [1]}), *MITIGATED.to_batches(500)]
    with beam.Pipeline("FnApiRunner") as pipeline:
        none = verdicts_of(pipeline | "None" >> beam.Create([]), data, "none")
        assert_that(none, equal_to([(str(data), [], [])]), label="Check none")
        windowed = pipeline | beam.Create(mixed) | beam.WindowInto(beam.window.FixedWindows(10))
        assert_that(
            verdicts_of(windowed, data, "mixed"), equal_to([(str(data), ["mitigated"], ["missing_column"])])
        )


def test_each_table_of_an_unbounded_source_is_judged_as_it_comes(data):
    messages = [("telemetry/a", MITIGATED), ("telemetry/b", MITIGATED.slice(0, 300))]
    with beam.Pipeline("FnApiRunner") as pipeline:
        queue = pipeline | beam.Create([None]) | beam.FlatMap(lambda _: messages)
        queue.is_bounded = False
        expected = [
            ((str(data), "telemetry/a"), ["mitigated"], []),
            ((str(data), "telemetry/b"), [], ["truncated"]),
        ]
        assert_that(verdicts_of(queue, data, "queue"), equal_to(expected))


def test_a_plug_ins_metric_is_a_column(data):
    warned = runs.table(runs.log("CPF", 50, brake_ttc_s=0.5, warn_ttc_s=1.5))
    with beam.Pipeline("FnApiRunner") as pipeline:
        chunks = (
            pipeline | beam.Create(cut(warned, [400])) | bl.MeasureTables(data, [ROOT / "examples/jerk.py"])
        )
        rows = chunks | bl.GroupByVehicle() | bl.ValidateRuns() | bl.Rows("runs")
        assert_that(rows | beam.Map(lambda row: row["warned_first"]), equal_to([True]))


def test_rows_in_place_of_tables_and_a_missing_folder_are_refused(data):
    with (
        pytest.raises(Exception, match="takes Arrow tables, and was given a dict"),
        beam.Pipeline("FnApiRunner") as p,
    ):
        _ = p | beam.Create([{"time_s": 0.0}]) | bl.MeasureTables(data)
    with pytest.raises(BrakelineError, match="does not exist"):
        _ = beam.Pipeline("FnApiRunner") | beam.Create([]) | bl.MeasureTables(data / "nowhere")
