"""What a metric is given, what it may return, and that none can harm a run."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from asammdf import Signal
from polars.testing import assert_frame_equal

from brakeline.errors import BrakelineError
from brakeline.io.source import Source
from brakeline.measure.live import LiveRecording
from tests.support import false_reaction, loggers, runs
from tests.support.additions import FIRST_LINE, keep, measured, plugin, settings_of
from tests.support.jobs import only, put
from tests.support.manual import ROOT
from tests.support.track_day import avoided, unbraked

RADAR = """
    @brakeline.metric(unit="m", channels=["radar_range_m"])
    def radar_m(run):
        return run.samples["radar_range_m"].mean()
"""
FOLDERS = "/".join(f"{name}={value}" for name, value in loggers.DESCRIPTORS.items()).replace("007", "V1")
FOLDERS = f"telemetry/track=north/{FOLDERS}/started_at=2023-06-01"


def metric_returning(tmp_path, annotation, value):
    code = f"import numpy as np\n@brakeline.metric\ndef mine(run){annotation}:\n    return {value}\n"
    return plugin(tmp_path, code)


def test_a_metric_sees_its_run_from_start_to_end(data, tmp_path):
    runs.write(
        data, "day.parquet", unbraked(0, 36, run_id="a", speed_kph=36, rig="B"), avoided(1, run_id="b")
    )
    keep(data, "rig")
    code = """
        @brakeline.metric
        def span_s(run):
            return run.samples["time_s"][-1] - run.samples["time_s"][0]

        @brakeline.metric
        def said(run) -> str:
            return "{run_id} {outcome} {rig} ".format(**run.row) + str(run.samples["fcw_active"].dtype)
    """
    rows, notices = measured(data, plugin(tmp_path, code))
    # From TTC 4 s to contact, less up to a sample at each end.
    assert only(rows, run_id="a")["user:span_s"] == pytest.approx(3.99, abs=0.011)
    assert sorted(rows["user:said"]) == ["a not_activated B Boolean", "b avoided None Boolean"]
    assert notices == []


def test_the_example_finds_the_jerk_of_a_steady_rise_in_deceleration(data):
    log = runs.log("CCRs", 50, warn_ttc_s=3.0)
    # From TTC 2 s, the deceleration rises at 10 m/s³ to 8 m/s².
    accel_mps2 = -np.clip(10 * (log["time_s"] - (runs.DUE_S - 2)), 0, 8)
    speed_mps = np.maximum(50.2 / 3.6 + np.cumsum(accel_mps2) / 100, 0)
    log["vut_accel_mps2"], log["vut_speed_kph"] = np.where(speed_mps > 0, accel_mps2, 0), 3.6 * speed_mps
    log["vut_x_m"] = log["vut_x_m"][0] + np.cumsum(speed_mps) / 100
    runs.write(data, "r.parquet", log)
    row = only(measured(data, str(ROOT / "examples/jerk.py"))[0])
    assert row["user:peak_jerk_mps3"] == pytest.approx(10, abs=0.5)
    assert row["user:warned_first"] is True


@pytest.mark.parametrize(
    ("annotation", "value", "expected"),
    [
        ("", "3", 3.0),
        (" -> 'float | None'", "np.float32(0.5)", 0.5),
        (" -> int | float", "None", None),
        (" -> int", "np.int64(7)", 7),
        (" -> int | None", "7.0", 7),
        (" -> bool", "np.True_", True),
        (" -> str | None", "'1.10'", "1.10"),
    ],
)
def test_the_return_annotation_gives_the_type(data, tmp_path, annotation, value, expected):
    runs.write(data, "r.parquet", avoided(0))
    rows, notices = measured(data, metric_returning(tmp_path, annotation, value))
    assert (repr(only(rows)["user:mine"]), notices) == (repr(expected), [])


@pytest.mark.parametrize(
    ("annotation", "value", "cause"),
    [
        ("", "1 / 0", f"mine.py line {FIRST_LINE + 3} raised ZeroDivisionError: division by zero"),
        ("", "__import__('sys').exit(2)", "raised SystemExit"),
        ("", "float('nan')", "It returned nan"),
        ("", "-np.inf", "It returned -inf"),
        ("", "'3'", "It returned '3', but its column holds values of the type float"),
        ("", "run.samples['time_s']", "It returned Series"),
        (" -> int", "2.5", "It returned 2.5"),
        (" -> int", "2**63", "of the type int"),
        (" -> bool", "1", "It returned 1"),
        (" -> str", "1.1", "It returned 1.1"),
        (" -> str", "chr(0xD800)", "raised UnicodeEncodeError"),
    ],
)
def test_a_failure_gives_null_and_a_notice(data, tmp_path, annotation, value, cause):
    runs.write(data, "r.parquet", avoided(0))
    rows, (notice,) = measured(data, metric_returning(tmp_path, annotation, value))
    assert (only(rows)["user:mine"], only(rows)["outcome"], only(rows)["reason"]) == (None, "avoided", None)
    assert notice.startswith("The metric mine is null for run r.")
    assert cause in notice


def test_no_plug_in_changes_a_built_in_fact_or_another_metric(data, tmp_path):
    log = avoided(0)
    log["radar_range_m"] = np.where(log["time_s"] < 4, np.nan, 5.0)
    twice = runs.rows(log, np.insert(np.arange(len(log["time_s"])), 500, 500))
    twice["radar_range_m"][500] = 6.0  # a repeated row that differs in this alone is still a mere repeat
    runs.write(data, "r.parquet", twice)
    code = """
        @brakeline.metric(channels=["radar_range_m", "throttle_pct"])
        def vandal(run):
            run.row.clear()
            run.samples[0, "vut_speed_kph"] = 999.0
            run.samples.drop_in_place("time_s")
            return run.samples["radar_range_m"].count() / len(run.samples) < 1

        @brakeline.metric
        def top_speed_kph(run):
            return run.samples["vut_speed_kph"].max() + 0 * run.samples["time_s"][0] * run.row["start_time_s"]
    """
    rows, notices = measured(data, plugin(tmp_path, code))
    assert only(rows)["user:top_speed_kph"] == pytest.approx(30.2)
    assert (only(rows)["user:vandal"], notices) == (1, [])  # its gap was not bridged
    assert_frame_equal(
        rows.drop("user:vandal", "user:top_speed_kph"), measured(data)[0], check_column_order=False
    )


def test_a_false_reaction_run_has_metrics_and_a_rejected_run_has_none(data, tmp_path):
    described = {"vehicle_id": "V1", "started_at": runs.T0, "protocol": "false_reaction", "scenario": "C"}
    runs.write(data, "curve.parquet", false_reaction.curve() | described)
    runs.write(data, "short.parquet", runs.rows(avoided(1), slice(0, 300)))
    code = (
        "@brakeline.metric\ndef said(run) -> str:\n    return f\"{run.row['braked']} {run.row['outcome']}\""
    )
    rows, notices = measured(data, plugin(tmp_path, code))
    assert rows.select("reason", "user:said").rows() == [(None, "False None"), ("truncated", None)]
    assert notices == []


def logs_with_a_radar():
    """Each format, with a radar that reads 12.5 m, and with the software version 1.10."""
    channels = loggers.channels()
    time_s, count = channels["time_s"], len(channels["time_s"])
    own = {"radar_range_m": np.full(count, 12.5), "sw_version": ["1.10"] * count}
    in_mm = {"Radar [mm]": np.full(count, 12_500.0), "SW": ["1.10"] * count}
    mapping = '[own_columns]\nradar_range_m = "Radar"\nsw_version = "SW"\n'
    commas = loggers.plain_csv(channels | {"radar_range_m": own["radar_range_m"]}, ";").replace(b".", b",")
    long_rows = [
        f"{t},{name},{v}"
        for name, all_v in (channels | own).items()
        for t, v in zip(time_s, all_v, strict=True)
        if name != "time_s" and (name != "sw_version" or t == 0)
    ]
    mme = loggers.mme_files(header="sw_version :1.10\r\n", others=1)
    mme["Channel/run.011"] = loggers.mme_channel("10RADAR00000DSXP", "m", own["radar_range_m"])
    mme["Channel/run.chn"] = mme["Channel/run.chn"].rpartition(b":")[0] + b":10RADAR00000DSXP"
    slow_radar = Signal(np.full(count, 1250.0)[::4], time_s[::4], name="radar_range_m", unit="cm")
    version = Signal(np.array([b"1.10"]), time_s[:1], name="sw_version", encoding="utf-8")
    vbo = loggers.vbo().replace(b"[column names]", b"[comments]\r\nsw_version: 1.10\r\n[column names]")
    nested = pa.table(
        {name: [values] for name, values in channels.items()}
        | {"more": [{"radar_range_m": own["radar_range_m"], "sw_version": "1.10"}]}
    )
    return {
        "parquet": ({"run.parquet": as_parquet(pa.table(channels | own))}, None),
        "parquet_mapped": ({"run.parquet": as_parquet(pa.table(channels | in_mm))}, mapping),
        "parquet_waived": (
            {"run.parquet": as_parquet(pa.table(channels | own))},
            'waived_checks = ["offset"]',
        ),
        "nested": ({"run.parquet": as_parquet(nested)}, None),
        "csv": ({"run.csv": loggers.plain_csv(channels | own)}, None),
        "csv_mapped": ({"run.csv": loggers.plain_csv(channels | in_mm)}, mapping),
        "csv_unmapped": (
            {"run.zip": loggers.zipped({"run.csv": loggers.plain_csv(channels | own)})},
            mapping,
        ),
        "header": ({"run.csv": b"SW version: 1.10\n" + commas}, None),
        "long": (
            {"run.csv": "\n".join(["time_s,signal,reading", *long_rows, ""])},
            '[long]\nname = "signal"\nvalue = "reading"',
        ),
        "mme": (mme, '[own_columns]\nradar_range_m = "10RADAR00000DSXP"'),
        "mdf": ({"run.mf4": loggers.mdf([slow_radar], [version])}, None),
        "vbo": (
            {"run.vbo": vbo},
            loggers.VBO_PROFILE + '\n[own_columns]\nradar_range_m = { column = "Steer", offset = 10.5 }',
        ),
    }


def as_parquet(table):
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return sink.getvalue().to_pybytes()


def test_asked_channels_and_kept_columns_come_from_every_format(data, tmp_path):
    formats = logs_with_a_radar()
    for name, (files, profile) in formats.items():
        loggers.write_files(data / FOLDERS.replace("north", name), files)
        if profile:
            put(data, f"tracks/{name}.toml", profile)
    keep(data, "sw_version")
    rows, notices = measured(data, plugin(tmp_path, RADAR))
    found = {
        track: rest for track, *rest in rows["track", "message", "user:radar_m", "user:sw_version"].rows()
    }
    assert found == {name: [None, pytest.approx(12.5), "1.10"] for name in formats}
    assert notices == []


def test_a_channel_that_does_not_fit_the_clock_costs_only_the_metric(data, tmp_path):
    lists = {name: [values] for name, values in loggers.channels().items()}
    jumping = Signal(np.ones(3), np.array([0.0, 2.0, 1.0]), name="radar_range_m")
    files = {
        "jumping.mf4": loggers.mdf([jumping]),
        "longer.parquet": as_parquet(pa.table(lists | {"radar_range_m": [np.ones(5000)]})),
    }
    loggers.write_files(data / FOLDERS, files)
    rows, notices = measured(data, plugin(tmp_path, RADAR))
    assert rows.select("impact_speed_kph", "user:radar_m").rows() == [(32.2, None)] * 2
    assert sum("'radar_range_m' is left out" in text for text in notices) == 2


def test_a_channel_that_is_absent_or_is_text_costs_only_the_metric(data, tmp_path):
    runs.write(data, "absent.parquet", avoided(0))
    runs.write(data, "words.parquet", avoided(1, radar_range_m="far"))
    rows, notices = measured(data, plugin(tmp_path, RADAR))
    assert rows.select("outcome", "user:radar_m").rows() == [("avoided", None)] * 2
    assert sum("The log has no radar_range_m" in text for text in notices) == 2
    assert sum("holds text that is no number" in text for text in notices) == 1


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("@brakeline.metric\ndef Reduction_Rate(run): ...", "the name Reduction_Rate is built in"),
        ("@brakeline.metric\ndef run_key(run): ...", "the name run_key is built in"),
        ("@brakeline.metric\ndef maker(run): ...", "maker is also the name of a kept column"),
        ("@brakeline.metric\ndef _mine(run): ...", "'_mine' cannot name a column"),
        ("@brakeline.metric\ndef mine(): ...", "a metric takes one argument"),
        ("@brakeline.metric\ndef mine(run) -> list: ...", "a metric returns float, int, bool or str"),
        ("@brakeline.metric\ndef mine(run) -> int | str: ...", "a metric returns float, int, bool or str"),
        (
            "@brakeline.metric('km/h')\ndef mine(run): ...",
            "the plug-in failed to load .TypeError: give the unit",
        ),
        (
            "@brakeline.metric(channels=[1])\ndef mine(run): ...",
            "the plug-in failed to load .TypeError: channels",
        ),
    ],
)
def test_a_faulty_metric_is_refused_with_its_file_and_line(data, tmp_path, code, fault):
    keep(data, "maker")
    with pytest.raises(BrakelineError, match=f"mine.py line {FIRST_LINE}: {fault}"):
        settings_of(data, plugin(tmp_path, code))


@pytest.mark.parametrize("line", ["x_m = { value = 1 }", 'x_m = { column = "X", unit = "kg" }'])
def test_a_profile_refuses_an_own_column_that_it_cannot_follow(data, line):
    put(data, "tracks/north.toml", f"[own_columns]\n{line}")
    with pytest.raises(BrakelineError, match=r"north\.toml: own_columns\.x_m"):
        settings_of(data)


def test_a_growing_log_gives_its_metrics_and_follows_an_edit(data, tmp_path):
    channels = loggers.channels()
    content = loggers.plain_csv(channels | {"radar_range_m": channels["time_s"] * 0 + 12.5})
    path = loggers.write_files(data / FOLDERS, {"run.csv": content})
    live = LiveRecording(path, Source(f"{FOLDERS}/run.csv", len(content), "stamp"), settings_of(data))
    assert live.advance()
    live.use(settings_of(data, plugin(tmp_path, RADAR)))
    assert live.measurements()["user:radar_m"].drop_nulls().to_list() == [12.5]
