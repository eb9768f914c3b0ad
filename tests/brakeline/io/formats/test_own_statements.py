"""What a file says about itself is believed, and what is left out is noted."""

import struct
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from asammdf import MDF, Signal

from brakeline.errors import Reject
from brakeline.io.formats.parquet import read_parquet, read_parquet_pieces
from brakeline.io.formats.read import read_raw
from brakeline.io.notices import collecting
from brakeline.io.tracks.logger_table import stated_unit
from brakeline.model.channels import CHANNELS, DESCRIPTORS
from tests.support import loggers
from tests.support.loggers import assert_is_the_run

RUN = loggers.channels()
CSV = loggers.plain_csv().decode().splitlines()
UNITS = ["s", "m", "m", "km/h", "m/s²", "m", "m", "km/h", "°/s", "°/s", "-"]
FOUR_S = np.array([0, 0.01, 0.02, 0.03])


def kinds(read):
    return [notice.kind for notice in read.notices]


def words(table, **more):
    pairs = ({f"val_{i}": value, f"text_{i}": word.encode()} for i, (value, word) in enumerate(table.items()))
    return {key: value for pair in pairs for key, value in pair.items()} | more


def edited_mdf(tmp_path, content, edit):
    (tmp_path / "before.mf4").write_bytes(content)
    with MDF(tmp_path / "before.mf4") as file:
        edit(file)
        return {"run.mf4": file.save(tmp_path / "after.mf4").read_bytes()}


@pytest.mark.parametrize("version", ["3.30", "4.10"])
@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({0: "Off", 1: "On", 2: "Error", 3: "SNA"}, [0, 1, np.nan, np.nan]),
        ({0: "Init", 1: "OFF", 2: "ON", 3: "Not available"}, [np.nan, 0, 1, np.nan]),
        ({0: "Active", 1: "Inactive", 2: "No warning", 3: "AEB_Intervention"}, [1, 0, 0, 1]),
        ({0: "作動", 1: "非作動", 2: "Standby", 3: "FcwOn"}, [1, 0, 0, 1]),
    ],
)
def test_an_mdf_flag_follows_its_words(read, version, table, expected):
    flag = Signal(np.arange(4, dtype=np.uint8), FOUR_S, name="aebs_active", conversion=words(table))
    got = read({"run.mf4": loggers.mdf([flag], version=version)})["aebs_active"][:4].to_pylist()
    assert (got, kinds(read)) == (pytest.approx(expected, nan_ok=True), [])


def test_a_value_that_the_table_does_not_list_takes_its_default_word(read):
    table = words({1: "Off", 2: "On"}, default_addr=b"Invalid")
    flag = Signal(np.arange(4, dtype=np.uint8), FOUR_S, name="aebs_active", conversion=table)
    got = read({"run.mf4": loggers.mdf([flag])})["aebs_active"][:4].to_pylist()
    assert got == pytest.approx([np.nan, 0, 1, np.nan], nan_ok=True)


def test_an_unknown_word_is_noted_and_levels_overrule_it(read):
    table = words({0: "Off", 1: "Stage 1", 2: "Stage 2", 3: "SNA"})
    files = {
        "run.mf4": loggers.mdf([Signal(np.arange(4, dtype=np.uint8), FOUR_S, name="AEB", conversion=table)])
    }
    assert read(files, 'channels.aebs_active = "AEB"')["aebs_active"][:3].to_pylist() == [0, 1, 1]
    assert kinds(read) == ["doubtful_channel"] * 2
    got = read(files, 'channels.aebs_active = { column = "AEB", above = 1.5 }')["aebs_active"][:4].to_pylist()
    assert (got, kinds(read)) == (pytest.approx([0, 0, 1, np.nan], nan_ok=True), [])


@pytest.mark.parametrize(
    "table",
    [
        words({0: "Released", 255: "SNA"}),
        words({255: "Not calibrated"}),
        {
            "lower_0": 0,
            "upper_0": 0,
            "text_0": b"Released",
            "lower_1": 251,
            "upper_1": 255,
            "text_1": b"Error",
        },
    ],
)
def test_a_value_that_is_not_available_is_no_measurement(read, table):
    scaled = table | {"default_addr": {"a": 0.5, "b": 0}}
    pedal = Signal(np.array([0, 10, 255, 20], np.uint8), FOUR_S, name="brake_pedal_mm", conversion=scaled)
    got = read({"run.mf4": loggers.mdf([pedal])})["brake_pedal_mm"][:4].to_pylist()
    assert got == pytest.approx([0, 5, np.nan, 10], nan_ok=True)


def test_mdf_flags_and_units(read, tmp_path):
    pedal = Signal(np.arange(4.0), FOUR_S * 1000, name="Pedal\\CAN1", unit="cm", conversion={"a": 2, "b": 0})
    text = Signal(np.array([b"cone hit"] * 4), FOUR_S, name="Foul Reason", encoding="utf-8")

    def edit(file):
        file.groups[0].channels[6].flags |= 1  # the steering rate: all values invalid
        file.groups[3].channels[0].unit = "ms"
        file.groups[3].channels[1].conversion.unit = "m"

    table = read(
        edited_mdf(tmp_path, loggers.mdf([pedal], [text]), edit), 'channels.brake_pedal_mm = "Pedal"'
    )
    assert table["brake_pedal_mm"][:4].to_pylist() == [0, 20, 40, 60]
    assert np.isnan(table["steering_rate_dps"].to_numpy()).all() and kinds(read) == ["invalid_channel"]
    assert table["foul_reason"][0].as_py() == "cone hit"


@pytest.mark.parametrize(
    ("written", "counted_hour", "offset_h"),
    [(b"10", 10, 9), (b"10", 1, 9), (b"01", 1, 0), (b"10", None, 0)],
    ids=["local, as the standard says", "UTC, as asammdf writes", "UTC throughout", "before version 3.20"],
)
def test_the_start_of_mdf_3(read, written, counted_hour, offset_h):
    content = bytearray(loggers.mdf(version="3.30" if counted_hour else "3.00"))
    content[64 + 18 : 64 + 36] = b"01:06:2023" + written + b":00:00"
    if counted_hour:
        count_ns = int(datetime(2023, 6, 1, counted_hour, tzinfo=UTC).timestamp()) * 10**9
        struct.pack_into("<Qh", content, 64 + 164, count_ns, offset_h)
    assert read({"run.mdf": bytes(content)})["logged_at"][0].as_py() == datetime(2023, 6, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("status", "is_used", "noted"),
    [
        ("ok", True, []),
        ("channel failed", False, ["invalid_channel"]),
        ("No data", False, ["invalid_channel"]),
        ("questionable data", True, ["doubtful_channel"]),
    ],
)
def test_the_data_status_of_an_mme_channel(read, status, is_used, noted):
    files = loggers.mme_files()
    files["Channel/run.006"] = f"Data status :{status}\r\n".encode() + files["Channel/run.006"]
    assert (np.isfinite(read(files)["steering_rate_dps"].to_numpy()).any(), kinds(read)) == (is_used, noted)


def test_a_vbo_with_lng_or_in_degrees(read):
    assert_is_the_run(read({"run.vbo": loggers.vbo().replace(b"lat long", b"lat lng")}, loggers.VBO_PROFILE))
    said = 'vut_latitude_deg = { column = "lat", unit = "deg" }\n'
    said += 'vut_longitude_deg = { column = "long", unit = "deg" }'
    for content in (loggers.vbo(in_degrees=True), loggers.vbo()):
        assert_is_the_run(
            read({"run.vbo": content}, loggers.VBO_PROFILE.replace("[frame]", f"{said}\n[frame]"))
        )


@pytest.mark.parametrize(
    "header",
    [
        [CSV[0], ",".join(UNITS), "," + ",".join(["100: gps"] * 10)],
        [CSV[0], ",".join(f"Sensor {number}" for number in range(11)), ",".join(UNITS)],
        [",".join(f"CH{number}" for number in range(11)), CSV[0], ",".join(UNITS)],
        [CSV[0], ",".join(["float"] * 11)],
        [",".join(f'"{name}\r\n[{unit}]"' for name, unit in zip(RUN, UNITS, strict=True))],
        ['Screen,"7 inch', CSV[0]],
        [",".join(f"{name}（{unit}）" for name, unit in zip(RUN, UNITS, strict=True))],
    ],
    ids=lambda _: "",
)
def test_headers_of_several_rows(read, header):
    assert_is_the_run(read({"run.csv": "\n".join([*header, *CSV[1:]])}))
    assert kinds(read) == []


@pytest.mark.parametrize("name", ["csv", "tsv", "vbo"])
@pytest.mark.parametrize("padding", [8, 600_000])
def test_nul_padding_after_a_power_cut(read, name, padding):
    files, profile = loggers.every_format()[name]
    ((path, content),) = files.items()
    table = read(
        {path: content[:-8] + bytes(padding)}, profile
    )  # the last cell is cut, but is still a number
    assert (table.num_rows, kinds(read)) == (620, ["cut_log"])


@pytest.mark.parametrize(
    ("files", "export"),
    [
        ({"run.vbb": b"\x01\x02"}, "VBOX Test Suite"),
        ({"run.DXD": b"\x01\x02"}, "DewesoftX"),
        ({"run.zip": loggers.zipped({"run.blf": b"LOGG"})}, "raw CAN"),
        ({"run.txt": "date Thu Jun 1\nbase hex  timestamps absolute\n0.1 1 123 Rx d 2 00 01\n"}, "raw CAN"),
        ({"run.csv": "Timestamp;ID;DLC;DataBytes\n0.1;123;2;0001\n"}, "raw CAN"),
        ({"run.mf4": None}, "raw CAN"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(read, tmp_path, files, export):
    if "run.mf4" in files:
        with MDF() as file:
            file.append([Signal(np.arange(4), FOUR_S, name="CAN_DataFrame.ID")])
            files = {"run.mf4": file.save(tmp_path / "bus").read_bytes()}
    with pytest.raises(Reject, match=export):
        read(files)


def test_what_is_left_out_is_noted(read):
    misspelt = loggers.plain_csv(RUN | {"foul_reson": ["cone"] * 621, "target_z_m": ["0"] * 621})
    read({"run.zip": loggers.zipped({"run.csv": misspelt + b"6.21,81", "other.vbb": b""})})
    assert kinds(read) == ["unread_file", "unread_column", "cut_log"]
    assert "'foul_reson' is not read, but it looks like foul_reason" in read.notices[1].message


def test_parquet_names_zones_and_units(tmp_path):
    path, ours = tmp_path / "run.parquet", {*CHANNELS, *DESCRIPTORS}
    began = datetime(2024, 3, 31, 23)
    columns = {
        "TIME_S": [0.0, 0.01],
        "Foul Reason": ["cone"] * 2,
        "vut_x_m (m)": [1, 2],
        "started_at": [began] * 2,
    }
    pq.write_table(pa.table(columns), path, use_deprecated_int96_timestamps=True)
    (table,) = read_parquet(path, ours)
    assert table.column_names == ["time_s", "foul_reason", "vut_x_m", "started_at"]
    assert table["started_at"][0].as_py() - began.replace(tzinfo=UTC) == timedelta(0)
    assert pa.concat_tables(read_parquet_pieces(path, ours, rows=1)).equals(table)

    pq.write_table(pa.table({"vut_x_m [mm]": [1], "foul_reason": [""], "FOUL_REASON": ["cone"]}), path)
    with collecting() as notices:
        (table,) = read_parquet(path, ours)
    assert "is in mm" in table["_fault"][0].as_py() and "'FOUL_REASON' is not read" in notices[0].message


def test_a_zip_from_japanese_windows(read):
    packed = loggers.zipped(loggers.mme_files("AAAA")).replace(b"AAAA", "表示".encode("cp932"))
    assert_is_the_run(read({"run.zip": packed}))


def test_a_range_of_floats_leaves_out_its_upper_end(read):
    ranges = {"lower_0": 0.5, "upper_0": 2, "text_0": b"On", "lower_1": 0, "upper_1": 0.5, "text_1": b"Off"}
    flag = Signal(
        np.array([0.4, 0.5, 1.9, 2]), FOUR_S, name="aebs_active", conversion=ranges | {"default_addr": b"SNA"}
    )
    got = read({"run.mf4": loggers.mdf([flag])})["aebs_active"][:4].to_pylist()
    assert got == pytest.approx([0, 1, 1, np.nan], nan_ok=True)


@pytest.mark.parametrize("is_zipped", [False, True])
def test_mdf_column_storage(read, is_zipped):
    assert_is_the_run(read({"run.mf4": loggers.column_mdf(is_zipped)}))
    speeds_kph = read({"run.mf4": loggers.column_mdf(is_zipped, invalid_row=400)})["vut_speed_kph"].to_numpy()
    assert np.flatnonzero(np.isnan(speeds_kph)).tolist() == [400]


def test_mme_heading_in_the_sensors_own_axes(read):
    heading = loggers.mme_channel("10VEHC000000ANZS", "rad", np.full(621, np.pi / 90))
    assert read(loggers.mme_files() | {"Channel/run.011": heading})["vut_heading_deg"][
        0
    ].as_py() == pytest.approx(2)


@pytest.mark.parametrize(
    ("before", "units"),
    [
        ("event1", ["rad/s", "°/s", "V", ""]),
        ("event1", ["rad/s", "°/s", "V", "", ""]),
        ("event-1", ["s", "rad/s", "°/s", "V", ""]),
        ("GPS_Sats _lat event-1", ["", "rad/s", "°/s", "V", ""]),
    ],
)
def test_a_vbo_s_units_pass_over_its_event_and_status_columns(tmp_path, before, units):
    names = f"time velocity {before} YawRate Steer Buzzer"
    lines = [
        "[channel units]",
        *units,
        "[column names]",
        names,
        "[data]",
        " ".join(["1"] * len(names.split())),
        "",
    ]
    raw = read_raw(loggers.write_files(tmp_path, {"run.vbo": "\n".join(lines)}), lambda _: True, {})
    assert [stated_unit(field) for field in raw.table.schema][-3:] == ["rad/s", "°/s", "V"]
