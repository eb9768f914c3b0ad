"""A run gives its closed-form result in the clocks and shapes that other programs write."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from asammdf import Signal

from brakeline.errors import BrakelineError, Reject
from brakeline.io.folders.locate import open_folder
from brakeline.io.formats import parquet, text_log
from brakeline.io.formats.read import read_log, read_start
from brakeline.io.scan import scan
from brakeline.io.tracks.apply import apply_profile
from brakeline.io.tracks.profile import read_profile
from tests.support import loggers
from tests.support.jobs import measure, only, put, validated
from tests.support.recordings import HIT_KPH, channels, descriptors, hit, outcome, results, row, set_up_track
from tests.support.runs import table

ONE_RUN = ({"a": HIT_KPH}, [], [])
LONG = '[long]\nname = "signal"\nvalue = "reading"\n'


def profile(text):
    return read_profile(text.encode(), "t.toml")


def save(data, name, rows):
    path = data / "telemetry/track=east" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    if name.endswith(".csv"):
        rows.write_csv(path)
    else:
        pq.write_table(rows if isinstance(rows, pa.Table) else rows.to_arrow(), path)
    return path


def frame(**changes):
    return pl.DataFrame(table(hit(**{"run_id": "a", "track": None} | changes)))


@pytest.mark.parametrize(
    ("settings", "columns", "expected"),
    [
        # GPS week 2277 began on 2023-08-27, and GPS time was 18 s ahead. In 2009 it was 15 s ahead.
        ('unit = "gps_s"', {"t": [2277 * 604_800 + 18.5]}, "2023-08-27 00:00:00.5"),
        ('unit = "gps_s"', {"t": [1554 * 604_800 + 15]}, "2009-10-18 00:00:00"),
        (
            'unit = "gps_ms", plus = { week = 604800 }',
            {"t": [18_250], "week": [2277]},
            "2023-08-27 00:00:00.25",
        ),
        (
            'unit = "unix_s", plus = { ns = 1e-9 }',
            {"t": [1_693_526_400], "ns": [5e8]},
            "2023-09-01 00:00:00.5",
        ),
        (
            'unit = "timestamp", plus = { ms = 0.001 }',
            {"t": ["2023/9/1 9:00:00"], "ms": ["010"]},
            "2023-09-01 00:00:00.01",
        ),
        (
            'unit = "timestamp", date = "d"',
            {"t": ["9:00:01.5"], "d": ["2023年9月1日"]},
            "2023-09-01 00:00:01.5",
        ),
        (
            'unit = "hhmmss", date = "d", plus = { ms = 0.001 }',
            {"t": [90_001], "d": [20230901], "ms": [500]},
            "2023-09-01 00:00:01.5",
        ),
        (
            'unit = "s", date = "d"',
            {"t": [9 * 3600], "d": [datetime(2023, 9, 1).date()]},
            "2023-09-01 00:00:00",
        ),
        (
            'date = "d"',
            {"t": [datetime(1, 1, 1, 9).time()], "d": [datetime(2023, 9, 1)]},
            "2023-09-01 00:00:00",
        ),
    ],
)
def test_a_clock_gives_its_instant(settings, columns, expected):
    ours = apply_profile(pa.table(columns), profile(f'channels.time_s = {{ column = "t", {settings} }}'))
    assert ours["logged_at"][0].as_py() == datetime.fromisoformat(expected).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("settings", "columns", "told"),
    [
        ('column = "t", unit = "gps_s"', {"t": [100.0, 100.01, 100.02]}, "week = 604800"),
        ('column = "Time (GPS s)", unit = "unix_s"', {"Time (GPS s)": [1.4e9]}, 'unit = "gps_s"'),
        ('column = "t", date = "d"', {"t": ["9:00:00"] * 5, "d": ["03/04/2023"] * 5}, "year first"),
        ('column = "t", unit = "s", plus = { ms = 0.001 }', {"t": [1.0]}, "'ms', which the log lacks"),
    ],
)
def test_a_clock_in_doubt_is_refused(settings, columns, told):
    with pytest.raises(Reject, match=told):
        apply_profile(pa.table(columns), profile(f"channels.time_s = {{ {settings} }}"))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("channels.time_s = { column = 0 }", "counted from 1"),
        ('channels.vut_x_m = { column = "x", plus = { y = 1 } }', "only time_s"),
        ('channels.time_s = { column = "t", unit = "gps_s", date = "d" }', "its own date"),
        ('long.name = "signal"', "long.value"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(text, told):
    with pytest.raises(BrakelineError, match=told):
        profile(text)


@pytest.mark.parametrize("is_in_header", [True, False])
def test_a_date_that_is_given_once_holds_over_midnight(tmp_path, monkeypatch, is_in_header):
    monkeypatch.setattr(text_log, "PIECE_BYTES", 20_000)
    columns, begun = loggers.channels(), datetime(2023, 3, 31, 23, 59, 58)
    columns["time_s"] = [f"{begun + timedelta(seconds=second):%T.%f}" for second in columns["time_s"]]
    if is_in_header:
        content = b"Date: 2023/03/31\n" + loggers.plain_csv(columns)
    else:
        content = loggers.plain_csv(columns | {"Date": ["2023/03/31"] + [""] * 620})
    path = loggers.write_files(tmp_path, {"run.csv": content})
    ours = read_log(path, profile('channels.time_s = { column = "time_s", date = "Date" }'))
    loggers.assert_is_the_run(ours)
    assert ours["logged_at"][-1].as_py() == datetime(2023, 3, 31, 15, 0, 4, 200_000, tzinfo=UTC)


@pytest.mark.parametrize(
    ("name", "heading"), [("a.csv", ""), ("a.csv", "t"), ("a.parquet", "__index_level_0__")]
)
@pytest.mark.parametrize("is_first", [True, False])
def test_a_column_is_found_by_its_place(data, name, heading, is_first):
    rows = frame() if is_first else frame().select(pl.exclude("time_s"), "time_s")
    path = save(data, name, rows.rename({"time_s": heading or "nameless"}))
    if not heading:
        path.write_text(path.read_text().replace("nameless", ""))
    set_up_track(
        data, profile=f'channels.time_s = {{ column = {1 if is_first else rows.width}, unit = "s" }}'
    )
    assert outcome(data) == ONE_RUN


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_a_percent_heading_and_flags_as_bytes(data, name):
    words = pl.when("fcw_active").then(pl.lit("On")).otherwise(pl.lit("Off"))
    flag = pl.format("b'{}'", words) if name.endswith("csv") else words.cast(pl.Binary)
    save(data, name, frame(warn_ttc_s=2).with_columns(fcw_active=flag).rename({"time_s": "%time"}))
    set_up_track(data, profile='channels.time_s = { column = "%time", unit = "s" }')
    assert only(measure(data)[0])["fcw_time_s"] == pytest.approx(3)


def test_rows_of_calibration_factors_are_no_samples_and_describe_nothing(data):
    path = save(data, "a.csv", frame(started_at="2023-09-01 19:00:00"))
    names, *lines = path.read_text().splitlines()
    factors = [word + ",1.000" * names.count(",") for word in ("レンジ", "校正係数")]
    path.write_bytes("\r\n".join([names, *factors, *lines, ""]).encode("cp932"))
    assert outcome(data) == ({"a": HIT_KPH}, [], ["wild_time"])


def melted(rows, as_text):
    names = list(channels(hit()))[1:]
    rows = rows.with_columns(pl.col(names).cast(pl.String if as_text else pl.Float64))
    long = rows.unpivot(names, index=pl.exclude(names), variable_name="signal", value_name="reading")
    return long.sort(pl.col("signal") == "fcw_active", maintain_order=True)


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
@pytest.mark.parametrize("order", ["by signal", "flag first", "by time", "shuffled"])
def test_a_long_table_in_any_order(data, name, order):
    run = hit(warn_ttc_s=2)
    stamped = pl.DataFrame(channels(run)).with_columns(
        time_s=pl.datetime(2023, 9, 1, 19) + pl.duration(milliseconds=(pl.col("time_s") * 1000).round())
    )
    long = melted(stamped, as_text=name.endswith("csv"))
    orders = {
        "flag first": long.reverse(),
        "by time": long.sort("time_s"),
        "shuffled": long.sample(fraction=1, shuffle=True, seed=1),
    }
    path = save(data, name, orders.get(order, long))
    text = 'channels.time_s = { column = "time_s", unit = "timestamp" }\n' + LONG
    set_up_track(data, row("a", 0, file="a"), profile=text)
    measured = only(measure(data)[0])
    assert measured["impact_speed_kph"] == HIT_KPH
    assert measured["impact_time_s"] - measured["fcw_time_s"] == pytest.approx(
        1.4 + (50.2 - 28.0) / 3.6 / 8, abs=0.01
    )
    assert set(read_start(path, profile(text)).table.column_names) == set(channels(run))


def test_a_long_table_of_two_runs_with_a_clock_for_each_signal(data):
    long = melted(pl.concat([frame(), frame(run_id="b", minute=5, brake_ttc_s=2)]), as_text=False)
    is_steering = pl.col("signal") == "steering_rate_dps"
    save(data, "day.parquet", long.with_columns(pl.col("time_s") + 0.004 * is_steering))
    set_up_track(data, profile=LONG)
    assert validated(data)["runs"].select("run_id", "status", "impact_speed_kph").sort("run_id").rows() == [
        ("a", "valid", HIT_KPH),
        ("b", "valid", None),
    ]


def test_a_long_table_with_two_values_at_one_time_loses_only_that_run(data):
    long = melted(pl.concat([frame(), frame(run_id="b", minute=5)]), as_text=False)
    second = long.filter(run_id="b", signal="vut_x_m", time_s=3.0).with_columns(reading=7.0)
    save(data, "day.parquet", pl.concat([long, second]).sort("run_id", "time_s"))
    set_up_track(data, profile=LONG)
    measured = measure(data)[0]
    assert results(measured) == ({"a": HIT_KPH}, ["bad_value"], [])
    assert "repeats or jumps back at 3.000" in only(measured, run_id="b")["message"]


def in_structs(rows):
    bodies = {
        body: pl.struct(
            pl.col(f"^{body}_(x|y|speed|accel|yaw).*$").name.map(lambda name: name.partition("_")[2])
        )
        for body in ("vut", "target")
    }
    about = pl.struct(
        pl.struct(list(descriptors(hit(run_id="a", track=None)).keys() - {"track"})).alias("case")
    )
    return rows.select("time_s", "steering_rate_dps", meta=about, **bodies)


SHAPES = {
    "structs": in_structs,
    "lists": lambda rows: rows.group_by(pl.exclude(list(channels(hit()))), maintain_order=True).agg(pl.all()),
    "descriptors in lists too": lambda rows: rows.group_by("run_id", maintain_order=True).agg(pl.all()),
    "a list of structs": lambda rows: rows.group_by("run_id").agg(samples=pl.struct(pl.exclude("run_id"))),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("rows_at_once", [10**6, 1000])
def test_nested_parquet(data, monkeypatch, shape, rows_at_once):
    monkeypatch.setattr(parquet, "ROWS_AT_ONCE", rows_at_once)
    save(data, "day.parquet", SHAPES[shape](pl.concat([frame(), frame(run_id="b", minute=5, brake_ttc_s=2)])))
    assert outcome(data) == ({"a": HIT_KPH, "b": None}, [], [])


@pytest.mark.parametrize(
    "added",
    [
        {"meta": {"crew": {"foul_reason": "dummy fell"}}},
        {"meta": {"foul_reason": "dummy fell"}, "foul_reason": ""},
        {"meta": pa.scalar([("foul_reason", "dummy fell")], pa.map_(pa.string(), pa.string()))},
    ],
)
def test_a_descriptor_is_found_at_any_depth(data, added):
    save(data, "a.parquet", table(hit(video="cam/a.mp4") | added))
    assert only(measure(data)[0]).items() >= {"foul_reason": "dummy fell", "video": "cam/a.mp4"}.items()


def test_nested_faults_cost_only_their_own_run(data):
    rows = SHAPES["lists"](pl.concat([frame(), frame(run_id="b", minute=5), frame(run_id="c", minute=9)]))
    is_b, y_m = pl.col("run_id") == "b", pl.col("vut_y_m")
    weather = pl.when(pl.col("run_id") == "c").then(pl.lit("rain"))
    rows = rows.with_columns(
        pl.when(is_b).then(y_m.list.tail(-1)).otherwise(y_m),
        one=pl.struct(weather="lighting"),
        two=pl.struct(weather=weather),
    )
    save(data, "day.parquet", rows)
    set_up_track(data, profile="frame.origin_x_m = 0.001")
    measured = measure(data)[0]
    assert results(measured)[0].keys() == {"a"}
    assert "900 values" in only(measured, run_id="b")["message"]
    assert "both lit and rain" in only(measured, run_id="c")["message"]


def test_only_a_part_file_may_have_no_rows(data):
    for name in ("part-00000-c000.snappy.parquet", "data_1.parquet", "run7.parquet"):
        save(data, name, frame().clear())
    assert outcome(data) == ({}, ["unreadable"], ["no_rows"] * 2)


@pytest.mark.parametrize(
    ("scenario", "slow", "every", "verdict"),
    [
        ("CPF", "target_", 4, ("foul", "sample_rate")),
        ("CPF", "target_", 2, ("foul", "sample_rate")),
        ("CPF", ("steering", "fcw", "vut_yaw"), 10, ("valid", None)),
        ("CCRs", "target_", 10, ("valid", None)),
    ],
)
def test_a_slow_time_base_counts_only_for_a_moving_body(data, scenario, slow, every, verdict):
    run = hit(scenario)
    values = {name: values * 1.0 for name, values in channels(run).items() if name != "time_s"}
    values["target_x_m"] += np.random.default_rng(0).normal(0, 0.002, 901)
    fast = [Signal(values[name], run["time_s"], name=name) for name in values if not name.startswith(slow)]
    rest = [Signal(values[n][::every], run["time_s"][::every], name=n) for n in values if n.startswith(slow)]
    folder = "/".join(
        f"{name}={value}" for name, value in descriptors(run).items() if value and name != "started_at"
    )
    loggers.write_files(data, {f"telemetry/{folder}/a.mf4": loggers.mdf_of([fast, rest])})
    judged = only(validated(data)["runs"])
    assert (judged["status"], judged["failed_checks"] or None) == verdict


def test_videos_are_neither_read_nor_noted(data):
    before = scan(open_folder(data))
    for path in ("videos/list.txt", "telemetry/a.MP4", "b.ogv"):
        put(data, path, "")
    assert scan(open_folder(data)) == before
