"""Only the live rows of a Delta table count, and other kinds of table are refused."""

import json
import struct
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake

from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import read_settings
from brakeline.measure.files import measure_files
from tests.support.jobs import measure, only, put, run
from tests.support.object_stores import place_on
from tests.support.processes import wait_for
from tests.support.recordings import HIT_KPH, channels, hit, outcome, results
from tests.support.runs import table, write
from tests.support.track_day import published, run_ids, watching

Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
ROWS = 901  # of each run


def runs(*names, **changes):
    return pa.concat_tables(table(hit(run_id=name, minute=ord(name), **changes)) for name in names)


def hits(*names):
    return dict.fromkeys(names, HIT_KPH), [], []


def commit(folder, version, *actions):
    put(folder, f"_delta_log/{version:020}.json", "".join(json.dumps(action) + "\n" for action in actions))


def first_commit(folder):
    lines = (folder / f"_delta_log/{0:020}.json").read_text().splitlines()
    return {key: value for line in lines for key, value in json.loads(line).items()}


def test_partitions_checkpoints_updates_and_a_run_in_two_files(data):
    lake = data / "telemetry/track=east/lake 1.parquet"
    rows = runs("a", "b", "c", foul_reason="").drop_columns("track")
    for part in (rows[:400], rows[400:]):
        write_deltalake(lake, part, mode="append", partition_by=["vehicle_id", "test_speed_kph"])
    delta = DeltaTable(lake)
    delta.delete("run_id = 'b'")
    delta.create_checkpoint()
    delta.update({"foul_reason": "'dummy fell'"}, predicate="run_id = 'c'")
    for version in range(2):
        (lake / f"_delta_log/{version:020}.json").unlink()
    measured = measure(data)[0]
    assert results(measured) == hits("a", "c")
    expected = {"foul_reason": "dummy fell", "track": "east", "source": "telemetry/track=east/lake 1.parquet"}
    assert only(measured, run_id="c").items() >= expected.items()


def test_rows_that_a_deletion_vector_hides_do_not_count(data):
    lake = data / "telemetry/lake"
    write_deltalake(lake, runs("a", "b"))
    add = first_commit(lake)["add"]
    stored = pq.read_table(lake / add["path"])["run_id"].to_pylist()  # the writer keeps no order
    hidden = [number for number, run_id in enumerate(stored) if run_id == "a"]
    # The protocol's magic number, and then one 32-bit Roaring bitmap that lists the first run's rows.
    bitmap = struct.pack(f"<IQIIIHHI{ROWS}H", 1681511377, 1, 0, 12346, 1, 0, ROWS - 1, 16, *hidden)
    words = np.frombuffer(bitmap + bytes(-len(bitmap) % 4), ">u4").tolist()
    inline = "".join(Z85[word // 85**power % 85] for word in words for power in range(4, -1, -1))
    vector = {"storageType": "i", "pathOrInlineDv": inline, "sizeInBytes": len(bitmap), "cardinality": ROWS}
    features = {
        "readerFeatures": ["deletionVectors", "timestampNtz"],
        "writerFeatures": ["deletionVectors", "timestampNtz"],
    }
    commit(
        lake,
        1,
        {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7} | features},
        {"remove": {"path": add["path"], "dataChange": True}},
        {"add": add | {"deletionVector": vector}},
    )
    assert outcome(data) == hits("b")


def test_columns_are_read_by_their_logical_names(data):
    lake = data / "telemetry/lake"
    write_deltalake(lake, runs("a", started_at="2023-09-01 19:00:00"))
    actions = first_commit(lake)
    schema = json.loads(actions["metaData"]["schemaString"])
    for number, field in enumerate(schema["fields"], 1):
        field["metadata"] = {
            "delta.columnMapping.id": number,
            "delta.columnMapping.physicalName": f"col-{number}",
        }
    stored = lake / actions["add"]["path"]
    pq.write_table(pq.read_table(stored).rename_columns([f"col-{n}" for n in range(1, number + 1)]), stored)
    mapping = {"delta.columnMapping.mode": "name", "delta.columnMapping.maxColumnId": str(number)}
    commit(
        lake,
        0,
        {"protocol": {"minReaderVersion": 2, "minWriterVersion": 5}},
        {"metaData": actions["metaData"] | {"schemaString": json.dumps(schema), "configuration": mapping}},
        {"add": actions["add"] | {"stats": None, "size": stored.stat().st_size}},
    )
    assert outcome(data) == hits("a")


def test_a_row_for_each_run_in_a_bucket(data):
    rows = runs("a", "b")
    listed = list(channels(hit()))
    others = [name for name in rows.column_names if name not in listed]
    rows = rows.group_by(others, use_threads=False).aggregate([(name, "list") for name in listed])
    write_deltalake(data / "telemetry/lake", rows.rename_columns([*others, *listed]))
    DeltaTable(data / "telemetry/lake").delete("run_id = 'a'")
    with place_on("s3") as url:
        folder = open_folder(url)
        for path in filter(lambda path: path.is_file(), data.rglob("*")):
            folder.write(path.relative_to(data).as_posix(), path.read_bytes())
        settings = read_settings({"vehicles.csv": folder.read("vehicles.csv")})
        assert results(measure_files(folder, find_sources(scan(folder)), settings)) == hits("b")


def test_a_deletion_shows_under_watch_and_in_the_next_job(data, out):
    lake = data / "telemetry/lake"
    for name in "abcd":
        write_deltalake(lake, runs(name), mode="append")
    with watching(data, out):
        wait_for(lambda: published(out) == list("abcd"))
        DeltaTable(lake).delete("run_id = 'b'")  # this writes nothing but the log
        wait_for(lambda: published(out) == list("acd"))
    DeltaTable(lake).delete("run_id = 'c'")
    assert run_ids(run(data, out)) == list("ad")


def test_a_table_without_live_rows_is_a_notice(data):
    write_deltalake(data / "telemetry/lake", runs("a"))
    DeltaTable(data / "telemetry/lake").delete()
    assert outcome(data) == ({}, [], ["no_rows"])


@pytest.mark.parametrize("damage", ["part lost", "log cut", "unknown feature", "no extra"])
def test_a_table_that_cannot_be_read_gives_none_of_its_rows(data, monkeypatch, damage):
    lake = data / "telemetry/lake"
    for name in "ab":
        write_deltalake(lake, runs(name), mode="append")
    if damage == "part lost":
        (lake / first_commit(lake)["add"]["path"]).unlink()
    elif damage == "log cut":
        put(lake, f"_delta_log/{2:020}.json", '{"remove": {"pa')
    elif damage == "unknown feature":
        features = {"readerFeatures": ["future"], "writerFeatures": ["future"]}
        commit(lake, 2, {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7} | features})
    else:
        monkeypatch.setitem(sys.modules, "deltalake", None)
    rejected = only(measure(data)[0])
    assert (rejected["source"], rejected["reason"]) == ("telemetry/lake", "unreadable")
    assert "Delta table" in rejected["message"] and str(data) not in rejected["message"]


@pytest.mark.parametrize(
    ("kind", "marks"),
    [
        ("Iceberg", ["metadata/v1.metadata.json", "metadata/snap-1.avro"]),
        ("Hudi", [".hoodie/hoodie.properties"]),
    ],
)
def test_other_kinds_of_table_are_refused_once(data, kind, marks):
    write(data, "lake/data/old.parquet", hit(run_id="deleted"))
    write(data, "beside.parquet", hit(run_id="a"))
    for mark in marks:
        put(data, f"telemetry/lake/{mark}", "{}")
    measured = measure(data)[0]
    assert results(measured) == ({"a": HIT_KPH}, ["unreadable"], [])
    assert f"Apache {kind} table" in only(measured, source="telemetry/lake")["message"]
