"""One wild time costs its own row and nothing else, in every format, whole or growing."""

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from asammdf import Signal
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.io.formats import parquet, text_log
from brakeline.io.formats.growing import GrowingLog
from brakeline.io.formats.read import read_log
from brakeline.io.row_messages import FAULT, WILD, row_messages
from brakeline.io.telemetry import read as telemetry
from brakeline.io.tracks.profile import read_profile
from brakeline.io.wild_times import find_wild, find_wild_in_any_order
from tests.support import loggers
from tests.support.jobs import measure, only, put
from tests.support.recordings import EPOCH_S, HIT_KPH, as_csv, evening, hit, outcome, row, set_up_track
from tests.support.runs import write

COUNT = 60
RISING_S = 500 + np.arange(COUNT) / 100
FAR_OFF_S = st.sampled_from([-500.0, -61.0, 61.0, 3 * 3600.0, 1e12])


def wild_rows(find, time_s, **options):
    return np.flatnonzero(find(np.array(time_s, float), **options)).tolist()


@settings(derandomize=True, deadline=None)
@given(first=st.integers(0, COUNT - 2), count=st.integers(1, 2), off_s=FAR_OFF_S)
def test_one_or_two_far_times_are_found_wherever_they_lie(first, count, off_s):
    time_s = RISING_S.copy()
    time_s[first : first + count] += off_s
    assert wild_rows(find_wild, time_s) == list(range(first, first + count))
    order = np.random.default_rng(first).permutation(COUNT)
    assert sorted(order[wild_rows(find_wild_in_any_order, time_s[order])]) == list(
        range(first, first + count)
    )


@pytest.mark.parametrize("steps", [-20, -1.5, -1, 1, 1.5, 20])
def test_a_time_that_lands_among_the_others_is_found(steps):
    time_s = RISING_S.copy()
    time_s[30] = np.interp(30 + steps, np.arange(COUNT), RISING_S)
    assert wild_rows(find_wild, time_s) == wild_rows(find_wild_in_any_order, time_s) == [30]


@pytest.mark.parametrize(
    "time_s",
    [
        np.append(RISING_S[:30], RISING_S[30:] + 3600),
        np.append(RISING_S[:30], RISING_S[28:]),
        np.append(RISING_S[:30], RISING_S[29:]),
        np.append(RISING_S[:30], RISING_S[30:] - 100),
        np.floor(RISING_S / 0.0156) * 0.0156,
        RISING_S[::-1],
    ],
    ids=["pause", "step back", "row written twice", "jump back", "coarse clock", "falling"],
)
def test_what_lasts_is_no_wild_time(time_s):
    assert wild_rows(find_wild, time_s) == wild_rows(find_wild_in_any_order, time_s) == []


@pytest.mark.parametrize(("wild_row", "like_row"), [(0, 500), (-1, 200)])
def test_a_time_at_either_end_that_repeats_another_is_found(wild_row, like_row):
    time_s = np.arange(900) / 100
    time_s[wild_row] = time_s[like_row]
    assert wild_rows(find_wild, time_s) == wild_rows(find_wild_in_any_order, time_s) == [wild_row % 900]


def test_rows_that_are_only_stored_elsewhere_stay():
    time_s = RISING_S.copy()
    time_s[[10, 40]] = time_s[[40, 10]]
    assert wild_rows(find_wild_in_any_order, time_s) == []


def test_midnight_is_no_wild_time_and_hides_none():
    time_s = (RISING_S - 500.3) % 86_400
    time_s[31] = 3 * 3600
    assert wild_rows(find_wild, time_s, is_of_day=True) == [31]


def two_runs(data, wild_row, wild_s):
    set_up_track(data, row("a", 10), row("b", 30))
    columns = evening((10, hit()), (30, hit()))
    columns["time_s"][wild_row] = wild_s
    return columns


@pytest.mark.parametrize("kind", ["csv", "parquet", "pieces of csv", "pieces of parquet"])
@pytest.mark.parametrize(
    ("wild_row", "wild_s"),
    [(0, 0.0), (0, EPOCH_S + 10_800), (1999, EPOCH_S + 10_800), (2000, EPOCH_S + 31), (-1, 1e30)],
)
def test_an_evening_keeps_its_runs(data, monkeypatch, kind, wild_row, wild_s):
    columns = two_runs(data, wild_row, wild_s)
    if kind.startswith("pieces"):
        monkeypatch.setattr(text_log, "PIECE_BYTES", 50_000)
        monkeypatch.setattr(parquet, "ROWS_PER_PIECE", 1000)
        monkeypatch.setattr(telemetry, "_SURELY_SHORT_BYTES", 0)
    if kind.endswith("csv"):
        put(data, "telemetry/track=east/night.csv", as_csv(columns))
    else:
        write(data, "track=east/night.parquet", columns)
    assert outcome(data) == ({"a": HIT_KPH, "b": HIT_KPH}, [], ["wild_time"])


def test_the_row_is_named_and_its_run_is_warned(data):
    put(data, "telemetry/track=east/night.csv", as_csv(two_runs(data, 1100, 0.0)))
    measured = measure(data)[0]
    told = only(measured, notice="wild_time")["message"]
    assert "Sample 1101" in told and "2023-09-01 19:00:10" in told
    assert only(measured, run_id="a")["wild_sample"] == 1
    assert only(measured, run_id="b")["wild_sample"] is None


def test_a_file_of_many_runs_is_dated_without_its_wild_row(data):
    runs = [hit(run_id=name, started_at=None) for name in "ab"]
    for minute, run in enumerate(runs):
        micros = np.round((EPOCH_S + 60 * minute + run["time_s"]) * 1e6).astype(np.int64)
        micros[300 * minute] = 0
        run["time_s"] = pa.array(micros, pa.timestamp("us", "UTC"))
    write(data, "day.parquet", *runs)
    measured = measure(data)[0].filter(pl.col("notice").is_null())
    assert [(one.timestamp() - EPOCH_S) for one in measured["started_at"]] == pytest.approx(
        [0.01, 60], abs=1e-4
    )
    assert measured["impact_speed_kph"].to_list() == [HIT_KPH] * 2


@pytest.mark.parametrize("cell", ["000000.00", "030000.00", "999999.99", "--"])
@settings(derandomize=True, deadline=None, max_examples=6)
@given(wild_row=st.sampled_from([0, 1, 150, 310, 600]), cuts=st.lists(st.integers(-2, 12), max_size=4))
def test_a_growing_vbo_gives_the_same_rows_as_the_finished_one(tmp_path_factory, cell, wild_row, cuts):
    lines = loggers.vbo(first_s=86_397.0 - 300 * (cell == "000000.00")).splitlines(keepends=True)
    at = lines.index(b"[data]\r\n") + 1 + wild_row
    cells = lines[at].split(b" ")
    lines[at] = b" ".join([*cells[:2], cell.encode(), *cells[3:]])
    path, profile = (
        tmp_path_factory.mktemp("log") / "run.vbo",
        read_profile(loggers.VBO_PROFILE.encode(), "t"),
    )
    log, parts = GrowingLog(path, profile), []
    for count in [*sorted(at + cut for cut in cuts), None]:
        path.write_bytes(b"".join(lines[:count]))
        parts += iter(log.read, None)
    for table in (pa.concat_tables(parts, promote_options="default"), read_log(path, profile)):
        assert list(row_messages(table, WILD)) == [wild_row] and FAULT not in table.column_names
        time_s = np.delete(table["logged_at"].cast(pa.int64()).to_numpy(), wild_row) / 1e6
        expected_s = np.delete(loggers.channels()["time_s"], wild_row)
        np.testing.assert_allclose(time_s - time_s[0], expected_s - expected_s[0], atol=1e-5)


@pytest.mark.parametrize(
    "cell", ["0", "1970-01-01 00:00:00", "0000-00-00 00:00:00.00", "2023-09-01 22:00:00"]
)
def test_a_wild_timestamp(tmp_path, cell):
    columns = loggers.channels()
    columns["time_s"] = [f"2023-09-01 19:00:{second:05.2f}" for second in columns["time_s"]]
    columns["time_s"][200] = cell
    path = loggers.write_files(tmp_path, {"run.csv": loggers.plain_csv(columns)})
    table = read_log(path, read_profile(b'channels.time_s = { column = "time_s", unit = "timestamp" }', "t"))
    assert list(row_messages(table, WILD)) == [200] and FAULT not in table.column_names


@pytest.mark.parametrize("wild_s", [0.0, 10_800.0, np.nan])
@pytest.mark.parametrize("body", ["vut", "target"])
def test_a_wild_time_in_one_time_base_of_mdf(data, wild_s, body):
    run = hit()
    names = [name for name in run if name.startswith(("vut_", "target_"))]
    groups = []
    for own in ("vut", "target"):
        time_s = run["time_s"].copy()
        if own == body:
            time_s[300] = wild_s
        groups.append([Signal(run[name], time_s, name=name) for name in names if name.startswith(own)])
    loggers.write_files(data, {"telemetry/night.mf4": loggers.mdf_of(groups)})
    set_up_track(data, row("a", 0), profile="")
    measured = measure(data)[0]
    assert only(measured, run_id="a").items() >= {"impact_speed_kph": HIT_KPH, "wild_sample": 1}.items()
    assert f"'{body}_x_m'" in only(measured, notice="wild_time")["message"]


@pytest.mark.parametrize(
    ("channel", "at_row", "value"),
    [("vut_speed_kph", 1030, 0), ("vut_speed_kph", 1001, 90), ("vut_x_m", 300, -5), ("vut_y_m", 1100, 40)],
)
def test_a_wild_value_neither_hides_an_approach_nor_ends_it(data, channel, at_row, value):
    columns = two_runs(data, 0, EPOCH_S)
    columns[channel][at_row] = value
    write(data, "track=east/night.parquet", columns)
    assert outcome(data) == ({"a": HIT_KPH, "b": HIT_KPH}, [], [])
