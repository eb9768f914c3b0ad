"""Parquet in its many shapes gives the same run, or a reject that says why."""

import os
import shutil
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.io.formats import parquet
from brakeline.measure import logs
from tests.support.jobs import VEHICLES, measure, only, put, validated
from tests.support.runs import T0, log, rows, table, write


def hit(**changes):
    return log(brake_ttc_s=0.6, **changes)


def cast(**types):
    return hit() | {name: table(hit())[name].combine_chunks().cast(kind) for name, kind in types.items()}


def sparse():
    """Descriptors on the first row only."""
    first_only = {
        name: pa.array([hit()[name], *[None] * 900]) for name in ("vehicle_id", "scenario", "brake_temp_c")
    }
    return hit() | first_only


SAME = {
    "shuffled": rows(hit(), np.random.default_rng(0).permutation(901)),
    "every row twice": rows(hit(), np.tile(np.arange(901), 2)),
    "narrow types": cast(
        vut_speed_kph=pa.float32(), time_s=pa.float32(), fcw_active=pa.int8(), test_speed_kph=pa.uint8()
    ),
    "numbers as text": cast(vut_x_m=pa.string(), fcw_active=pa.string(), test_speed_kph=pa.string()),
    "dictionaries": cast(scenario=pa.dictionary(pa.int8(), pa.string()), vehicle_id=pa.large_string()),
    "loose words": hit() | {"scenario": " cpf", "system": "aebs", "lighting": "LIT"},
    "time as duration": hit() | {"time_s": pa.array(np.arange(901) * 10, pa.duration("ms"))},
    "no zone": hit(started_at=T0.replace(tzinfo=None)),
    "UTC": hit(started_at=T0.astimezone(UTC)),
    "date as text": hit(started_at="2023-09-01T10:00:00Z"),
    "sparse descriptors": sparse(),
    "views": cast(vehicle_id=pa.binary_view(), scenario=pa.string_view()),
    "extra columns": hit(note="x", wheels=pa.array([[1, 2]] * 901)),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_run(data, name):
    write(data, "run.parquet", SAME[name])
    run = only(measure(data)[0])
    assert (run["reason"], run["impact_speed_kph"], run["started_at"], run["scenario"]) == (
        None,
        28.0,
        T0,
        "CPF",
    )


def clock_jumps_back():
    columns = hit()
    columns["time_s"] = np.concatenate([columns["time_s"][:300], columns["time_s"][250:851]])
    return columns


def with_text():
    values = [str(value) for value in hit()["vut_x_m"]]
    return hit() | {"vut_x_m": pa.array([*values[:300], "#REF!", *values[301:]])}


@pytest.mark.parametrize(
    ("columns", "reason", "told"),
    [
        (hit(vut_speed_kph=None), "missing_column", "vut_speed_kph"),
        (hit(lighting=None), "missing_column", "lighting"),
        (hit(started_at=None), "missing_column", "started_at"),
        (hit(vehicle_id="V9"), "unknown_vehicle", "V9"),
        (hit() | {"scenario": "CBL"}, "bad_value", "CBL"),
        (hit(started_at=1693562400), "bad_value", "bare number"),
        (hit(started_at=datetime(1970, 1, 1)), "bad_value", "1970"),
        (hit(target_width_m=-1.0), "bad_value", "target_width_m"),
        (hit() | {"test_speed_kph": np.repeat([50, 55], [400, 501])}, "bad_value", "both 50 and 55"),
        (hit() | {"vut_y_m": pa.array([[[0.0]]] * 901)}, "bad_value", "vut_y_m"),
        (hit() | {"track": pa.array([["a", "b"]] * 901)}, "bad_value", "track"),
        (with_text(), "bad_value", "#REF!"),
        (clock_jumps_back(), "bad_value", "repeats at 2.500"),
        (hit() | {"time_s": np.full(901, np.nan)}, "truncated", "fewer than two"),
        (hit() | {"vut_x_m": np.full(901, np.nan)}, "gap", "vut_x_m"),
        (rows(hit(), slice(0)), "unreadable", "no rows"),
    ],
)
def test_a_reject_names_its_cause_and_spares_the_neighbour(data, columns, reason, told):
    write(data, "bad.parquet", columns)
    write(data, "good.parquet", hit())
    measured = measure(data)[0]
    bad = only(measured, source="telemetry/bad.parquet")
    assert bad["reason"] == reason
    assert told in bad["message"]
    assert only(measured, source="telemetry/good.parquet")["impact_speed_kph"] == 28.0


def test_a_column_beats_a_folder_and_the_file_names_the_run(data):
    write(
        data,
        "track=south/vehicle_id=V2/test_speed_kph=50/run[1].parquet",
        hit(vehicle_id=None) | {"test_speed_kph": None},
    )
    run = only(measure(data)[0])
    assert (run["run_id"], run["track"], run["vehicle_id"], run["test_speed_kph"]) == (
        "run[1]",
        "north",
        "V2",
        50,
    )


def test_hidden_files_are_skipped_and_odd_names_are_not(data):
    for name in (".a.parquet", "_tmp/a.parquet", "~$a.parquet", "a.parquet"):
        write(data, name, hit())
    (data / "telemetry/a.parquet").rename(data / "telemetry" / os.fsdecode("走行.parquet".encode("cp932")))
    (data / "telemetry/loop").symlink_to(data / "telemetry")
    assert only(measure(data)[0])["impact_speed_kph"] == 28.0


def test_a_file_too_large_for_memory_gives_the_same_runs(data, monkeypatch):
    runs = [log(brake_ttc_s=0.3 + n / 20, run_id=f"r{n}", minute=n) for n in range(12)]
    mixed = pa.concat_tables(map(table, runs)).take(np.random.default_rng(0).permutation(12 * 901))
    (data / "telemetry").mkdir()
    pq.write_table(mixed, data / "telemetry/day.parquet", row_group_size=1000)
    whole = measure(data)[0].sort("run_id")
    monkeypatch.setattr(parquet, "ROWS_AT_ONCE", 2000)
    assert whole.height == 12
    assert measure(data)[0].sort("run_id").equals(whole)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.data())
def test_damaged_bytes_give_a_row_never_a_crash(tmp_path_factory, choose):
    data = tmp_path_factory.mktemp("data")
    put(data, "vehicles.csv", VEHICLES)
    path = write(data, "run.parquet", rows(hit(), slice(0, 901, 4)), compression="none")
    content = bytearray(path.read_bytes())
    for _ in range(4):
        content[choose.draw(st.integers(0, len(content) - 1))] = choose.draw(st.integers(0, 255))
    path.write_bytes(content)
    assert set(measure(data)[0]["source"]) == {"telemetry/run.parquet"}


def test_a_fault_in_our_code_is_not_filed_as_bad_input(data, monkeypatch):
    def broken(*_):
        raise ValueError("ours")

    write(data, "run.parquet", hit())
    monkeypatch.setattr(logs, "measure_collision", broken)
    with pytest.raises(ValueError, match="ours"):
        measure(data)


def reasons(data):
    judged = validated(data)
    return sorted(judged["runs"]["source"]), dict(judged["rejects"].select("source", "reason").iter_rows())


def test_copies_under_any_name_count_once(data):
    original = write(data, "b.parquet", hit())
    for n in range(200):
        shutil.copy(original, data / f"telemetry/copy {n}.parquet")
    write(data, "day.parquet", hit(run_id="b"), hit(run_id="c", minute=5, aebs_active=np.zeros(901, bool)))
    runs, rejects = reasons(data)
    assert runs == ["telemetry/b.parquet", "telemetry/day.parquet"]
    assert list(rejects.values()) == ["duplicate"] * 201


def test_two_logs_of_one_run_are_both_refused_but_a_reused_number_is_not(data):
    write(data, "a.parquet", hit(run_id="7"))
    write(data, "b.parquet", hit(run_id="7", brake_temp_c=81.0))
    write(data, "c.parquet", hit(run_id="7", minute=1), hit(run_id="7", vehicle_id="V2"))
    assert reasons(data) == (
        ["telemetry/c.parquet"] * 2,
        {"telemetry/a.parquet": "conflict", "telemetry/b.parquet": "conflict"},
    )


def test_a_copy_is_a_copy_within_one_file_or_with_its_defaults_written_out(data):
    write(data, "a.parquet", hit(run_id="7"), hit(run_id="7", vehicle_id="v1"))
    write(data, "b.parquet", hit(run_id="7", collision_point_pct=50, foul_reason="nan"))
    assert reasons(data) == (
        ["telemetry/a.parquet"],
        {"telemetry/a.parquet": "duplicate", "telemetry/b.parquet": "duplicate"},
    )


def test_a_large_file_may_give_its_descriptors_on_one_row(data, monkeypatch):
    write(data, "run.parquet", sparse())
    monkeypatch.setattr(parquet, "ROWS_AT_ONCE", 100)
    assert only(measure(data)[0])["impact_speed_kph"] == 28.0
