import os
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest
from asammdf import Signal
from hypothesis import given, settings
from hypothesis import strategies as st

from brakeline.errors import Reject
from brakeline.io import limits
from brakeline.io.formats.names import belongs_to, is_log, is_mme_side_file
from brakeline.io.formats.read import read_log
from brakeline.io.tracks.profile import read_profile
from tests.support import loggers
from tests.support.loggers import assert_is_the_run

FORMATS = loggers.every_format()
RUN = loggers.channels()
CSV = loggers.plain_csv().decode().splitlines()


def text(lines):
    return {"run.csv": "\n".join(lines) + "\n"}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_run(read, name):
    assert_is_the_run(read(*FORMATS[name]))


@pytest.mark.parametrize(
    "lines",
    [
        ["Logger 3, version 2", "Gains,1,2,3", "", *CSV],
        [CSV[0], "s,m,m,km/h,m/s^2,m,m,km/h,deg/s,deg/s,", *CSV[1:]],
        [CSV[0], "[s],[m],[m],[kph],[m/s2],[m],[m],[kph],[°/s],[°/s],[-]", *CSV[1:]],
        [CSV[0].upper().replace("_", " "), *CSV[1:]],
        ["# " + CSV[0], *CSV[1:]],
        [line.replace(",", ", ") + ", " for line in CSV],
        [CSV[0], *(line + "," for line in CSV[1:])],
        [CSV[0] + ",", *CSV[1:]],
        [line.replace(",", ";").replace(".", ",") for line in CSV],
        [",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in CSV],
        [*CSV[:9], "", "," * 10, "  ", *CSV[9:], "", "Exported by someone"],
        [*CSV, "6.21,81.0,0."],
    ],
    ids=lambda _: "",
)
def test_text_as_it_is_really_exported(read, lines):
    assert_is_the_run(read(text(lines)))


@pytest.mark.parametrize(
    ("lines", "reason", "message"),
    [
        ([CSV[0], *(line.split(",", 1)[1] for line in CSV[1:])], "unreadable", "Line 2 has 10 values for 11"),
        ([CSV[0] + ",", *(line.split(",", 1)[1] + "," for line in CSV[1:])], "unreadable", "shifted"),
        ([CSV[0].split(",", 1)[1], *CSV[1:]], "unreadable", "Line 2 has 11 values for 10"),
        ([*CSV[:50], CSV[50].split(",", 1)[1], *CSV[51:]], "unreadable", "Line 51 has 10 values"),
        ([*CSV, *CSV[1:]], "bad_value", "jumps back from 6.200 to 0.000 s at sample 622"),
        ([*CSV[:50], CSV[50].replace("0.0200000000", "ERR"), *CSV[51:]], "bad_value", "Sample 50.*'ERR'"),
        ([CSV[0].replace("steering_rate_dps", "vut_x_m"), *CSV[1:]], "bad_value", "2 different columns"),
        ([CSV[0].replace("vut_speed_kph", "vut_speed_kph [m/s]"), *CSV[1:]], "bad_value", "is in m/s"),
        ([CSV[0].replace("vut_speed_kph", "Speed"), *CSV[1:]], "missing_column", "lacks vut_speed_kph"),
        (["Points=700", *CSV], "truncated", "Points=700 but has 621"),
        (CSV[:1], "unreadable", "No row of column names with numbers"),
        (CSV[1:], "unreadable", "No row of column names"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_text_that_would_be_misread(read, lines, reason, message):
    with pytest.raises(Reject, match=message) as caught:
        read(text(lines))
    assert caught.value.reason == reason


def test_a_clock_is_not_taken_for_seconds(read):
    clock = {"time_s": np.where(RUN["time_s"] < 3, 142657, 142697) + RUN["time_s"]}
    files = {"run.csv": loggers.plain_csv(RUN | clock)}
    with pytest.raises(Reject, match='unit = "hhmmss"'):
        read(files)
    assert_is_the_run(read(files, 'channels.time_s = { column = "time_s", unit = "hhmmss" }'))


def test_descriptors_from_a_preamble_stay_text(read):
    files = text(["vehicle_id: 007", "Scenario: cut-in.xosc", "Driver=X", "No,01", *CSV])
    table = read(files, 'descriptors.run_id = "No"')
    assert table.drop_columns(list(RUN)).to_pylist()[-1] == {"vehicle_id": "007", "run_id": "01"}


def test_a_bad_run_is_marked_among_good_ones(read):
    rows = [
        f"{line},{run}"
        for run, lines in (("1", CSV[1:]), ("2", CSV[:0:-1]), ("3", CSV[1:]))
        for line in lines
    ]
    faults = read(text([CSV[0] + ",run_id", *rows]))["_fault"].to_pylist()[1::621]
    assert [fault and "jumps back" in fault for fault in faults] == [None, True, None]


@pytest.mark.parametrize(
    ("created", "first"),
    [
        ("01/06/2023 @ 08:59", datetime(2023, 5, 31, 23, 59, 57, tzinfo=UTC)),
        ("31/05/2023 at 23:59:50", datetime(2023, 5, 31, 23, 59, 57, tzinfo=UTC)),
        ("05/06/2023 @ 15:00", None),
    ],
)
def test_a_vbo_is_dated_by_its_creation_in_either_zone(read, created, first):
    table = read({"run.vbo": loggers.vbo(created=created)}, loggers.VBO_PROFILE)
    assert table.to_pylist()[0].get("logged_at") == first


def test_a_vbo_takes_its_speed_unit_from_the_header(read):
    in_knots = {"run.vbo": loggers.vbo().replace(b"velocity kmh", b"velocity knots")}
    assert read(in_knots, loggers.VBO_PROFILE)["vut_speed_kph"][0].as_py() == pytest.approx(50.4 * 1.852)


@pytest.mark.parametrize(
    ("old", "new", "profile", "message"),
    [
        (b"velocity kmh", b"velocity", "", "'velocity' has no stated unit"),
        (b" lat long", b" lat long height", "", "9 values for 10 columns"),
        (b"YawRate Steer", b"YawRate YawRate", "", "2 different columns"),
        (b"[channel units]\r\n", b"[channel units]\r\ng\r\n", "", "'YawRate' has no stated unit"),
        (b"[data]", b"", "", r"no \[data\]"),
        (b"", b"", 'time_s = { column = "time", unit = "s" }', "is a time of day"),
    ],
)
def test_a_vbo_that_would_be_misread(read, old, new, profile, message):
    with pytest.raises(Reject, match=message):
        read(
            {"run.vbo": loggers.vbo().replace(old, new)},
            loggers.VBO_PROFILE.replace("[frame]", profile + "\n[frame]"),
        )


def test_mme_novalue_and_header(read):
    files = loggers.mme_files(header=".vehicle_id :007\r\nScenario :CCRs")
    files["Channel/run.002"] = loggers.mme_channel("10VEHC000000DSYP", "m", ["NOVALUE", *RUN["vut_y_m"][1:]])
    first = read(files, 'descriptors.scenario = "Scenario"').to_pylist()[0]
    assert (np.isnan(first["vut_y_m"]), first["vehicle_id"], first["scenario"]) == (True, "007", "CCRs")


def test_mme_with_an_explicit_time_channel(read):
    files = loggers.mme_files()
    files["Channel/run.011"] = loggers.mme_channel("10VEHC000000TI00", "s", RUN["time_s"])
    explicit = b"explicit\r\nReference channel name :10VEHC000000TI00"
    files["Channel/run.001"] = (
        files["Channel/run.001"].replace(b"implicit", explicit).replace(b":0.01", b":NOVALUE")
    )
    assert_is_the_run(read(files))


def test_mme_crossing_speed_is_the_magnitude(read):
    files = loggers.mme_files() | {
        "Channel/run.011": loggers.mme_channel("20VEHC000000VEYP", "m/s", [-2.5] * 621)
    }
    assert read(files)["target_speed_kph"][5].as_py() == 9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda files: files.pop("Channel/run.007"), "lists 10 channels, but 9"),
        (
            lambda files: files.update({"Channel/run.001": files["Channel/run.001"][:-180]}),
            "announces 621 samples",
        ),
        (
            lambda files: files.update(
                {"Channel/run.011": loggers.mme_channel("20CYCL000000DSXP", "m", [1])}
            ),
            "two targets",
        ),
    ],
)
def test_mme_that_would_be_misread(read, change, message):
    files = loggers.mme_files()
    change(files)
    with pytest.raises(Reject, match=message):
        read(files)


def test_an_archive_writes_nothing(read, tmp_path):
    assert_is_the_run(read({"in/run.zip": loggers.zipped(loggers.mme_files() | {"../escaped": b"x"})}))
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["in", "run.zip"]


def test_mdf_interpolates_holds_and_keeps_dropouts(read):
    time_s = np.array([0, 0.02, 0.04, 0.06, 1.0, 1.02])
    invalid = np.array([0, 0, 0, 0, 0, 1], bool)
    group = [
        Signal(np.array([359.0, 1, 3, 5, 7, 9]), time_s, name="Heading", unit="deg"),
        Signal(
            np.arange(6, dtype=np.int16),
            time_s,
            name="Pedal",
            unit="m",
            conversion={"a": 0.01, "b": 0},
            invalidation_bits=invalid,
        ),
        Signal(
            np.array([0, 1, 0, 0, 1, 1], np.uint8),
            time_s,
            name="AEB",
            conversion={"val_0": 0, "text_0": b"off", "val_1": 1, "text_1": b"on"},
        ),
    ]
    profile = 'channels = { vut_heading_deg = "Heading", brake_pedal_mm = "Pedal", aebs_active = "AEB" }'
    table = read({"run.mf4": loggers.mdf(group)}, profile).take([1, 3, 50, 100, 102]).to_pydict()
    assert table["vut_heading_deg"] == pytest.approx([0, 2, np.nan, 7, 9], nan_ok=True)
    assert table["brake_pedal_mm"] == pytest.approx([5, 15, np.nan, 40, np.nan], nan_ok=True)
    assert table["aebs_active"] == [0, 1, 0, 1, 1]
    assert table["logged_at"][3] == datetime(2023, 6, 1, 1, 0, 1, tzinfo=UTC)


def test_mdf_that_would_be_misread(read):
    with pytest.raises(Reject, match="2 different columns"):
        read({"run.mf4": loggers.mdf([Signal(RUN["time_s"], RUN["time_s"], name="vut_x_m")])})
    whole = FORMATS["mdf4"][0]["run.mf4"]
    with pytest.raises(Reject, match="cut short"):
        read({"run.mf4": whole[: len(whole) // 2]})
    group = whole.index(b"##DG")
    with pytest.raises(Reject, match="runs in a circle"):
        read({"run.mf4": whole[: group + 24] + group.to_bytes(8, "little") + whole[group + 32 :]})


@pytest.mark.parametrize(
    ("name", "limit", "size"),
    [
        *((name, "MAX_LOG_BYTES", 40_000) for name in ("mdf4", "mme", "mme_zip")),
        *((name, "MAX_TEXT_LOG_BYTES", 40_000) for name in ("csv", "vbo")),
        *((name, "MAX_COLUMNS", 5) for name in ("csv", "vbo", "mme", "mdf4")),
        *((name, "MAX_LOG_VALUES", 1000) for name in ("csv", "vbo", "mme", "mdf4")),
        *((name, "MAX_SAMPLES_PER_RECORDING", 100) for name in ("csv", "vbo", "mme", "mdf4")),
        ("csv", "MAX_LINE_BYTES", 100),
        ("mme_zip", "MAX_ARCHIVE_MEMBERS", 5),
    ],
)
def test_limits(read, monkeypatch, name, limit, size):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(Reject, match="beyond the limit"):
        read(*FORMATS[name])


def test_a_missing_file_is_no_reject(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_log(tmp_path / "gone.csv", None)


def test_names():
    assert [is_log(name) for name in ("a/b.VBO", "b.mf4", "b.parquet", "b.jpg")] == [True, True, False, False]
    tests = {"t/a.mme", "t/b.mme", "u/renamed.MME"}
    owners = {
        "t/Channel/b.001": "t/b.mme",
        "t/a.txt": None,
        "t/Movie/side/clip.avi": None,
        "u/CHANNEL/c.chn": "u/renamed.MME",
        "t/other.txt": None,
        "t/a.csv": None,
        "t/a.mme": None,
        "t/day2/Channel/a.001": None,
    }
    assert {name: belongs_to(name, tests) for name in owners} == owners
    assert [name for name in owners if is_mme_side_file(name, tests)] == ["t/a.txt", "t/Movie/side/clip.avi"]


@pytest.mark.parametrize("name", ["csv", "spaces", "robot", "vbo", "mme", "mme_zip"])
@settings(derandomize=True, deadline=None, max_examples=int(os.environ.get("BRAKELINE_EXAMPLES", 40)))
@given(data=st.data())
def test_any_bytes_give_a_table_or_a_reject(tmp_path_factory, name, data):
    files, profile = FORMATS[name]
    victim = data.draw(st.sampled_from(list(files)))
    folder = tmp_path_factory.getbasetemp() / f"damaged-{name}"
    path = loggers.write_files(folder, files | {victim: data.draw(loggers.damaged(files[victim]))})
    with suppress(Reject):
        assert read_log(path, read_profile(profile.encode(), "t.toml")).num_rows
