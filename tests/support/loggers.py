"""One run with a closed-form answer, written as each logger would write it."""

import io
import math
import struct
import tempfile
import zipfile
import zlib
from datetime import UTC, datetime
from functools import cache

import numpy as np
from hypothesis import strategies as st

SPEED_MPS, DECEL_MPS2, BRAKE_AT_S, WARN_AT_S = 14.0, 8.0, 5.0, 4.0
# The car brakes 7.25 m before a standing car: v² = 14² - 2 * 8 * 7.25 = 80, so it hits at 32.2 of 50.4 km/h.
TARGET_X_M = SPEED_MPS * BRAKE_AT_S + 7.25 + 4.023 / 2
IMPACT_S = BRAKE_AT_S + (14 - math.sqrt(80)) / 8
DESCRIPTORS = {
    "vehicle_id": "007",
    "protocol": "car",
    "scenario": "CCRs",
    "system": "AEBS",
    "test_speed_kph": "50",
    "brake_temp_c": "80",
}


def channels(step_s=0.01):
    time_s = np.round(np.arange(0, 6.2 + step_s / 2, step_s), 6)
    braking_s, zero = np.maximum(time_s - BRAKE_AT_S, 0), np.zeros(len(time_s))
    return {
        "time_s": time_s,
        "vut_x_m": SPEED_MPS * time_s - DECEL_MPS2 * braking_s**2 / 2,
        "vut_y_m": zero + 0.02,
        "vut_speed_kph": 3.6 * (SPEED_MPS - DECEL_MPS2 * braking_s),
        "vut_accel_mps2": np.where(braking_s > 0, -DECEL_MPS2, 0.0),
        "target_x_m": zero + TARGET_X_M,
        "target_y_m": zero,
        "target_speed_kph": zero,
        "vut_yaw_rate_dps": zero + 0.25,
        "steering_rate_dps": zero + 2.0,
        "fcw_active": (time_s >= WARN_AT_S) * 1.0,
    }


def lines(columns, delimiter=","):
    rows = zip(*columns.values(), strict=True)
    cells = ([cell if isinstance(cell, str) else f"{cell:.10f}" for cell in row] for row in rows)
    return [delimiter.join(row) for row in (columns, *cells)]


def plain_csv(columns=None, delimiter=","):
    return ("\n".join(lines(columns or channels(), delimiter)) + "\n").encode()


ROBOT_PROFILE = """
[channels]
time_s = "Time"
vut_x_m = "X position"
vut_y_m = { column = "Y position", sign = -1 }
vut_speed_kph = "Forward velocity"
vut_accel_mps2 = "Forward acceleration"
vut_yaw_rate_dps = "Yaw velocity"
steering_rate_dps = "SR Velocity"
fcw_active = { column = "Analogue 1", above = 2.5 }
target_x_m = "Target X"
target_y_m = "Target Y"
target_speed_kph = "Target speed"
[antenna_to_nose]
forward_m = 2.0
"""


def noise(count, rows):
    """Channels that Brakeline does not read, as real logs have by the hundred."""
    values = np.random.default_rng(0).normal(0, 30, (count, rows))
    return {f"Aux{number}": [f"{value:.4f}" for value in row] for number, row in enumerate(values)}


def robot_export(step_s=0.01, others=0):
    """Tabs, cp1252, decimal commas, a row of units and trailing text, after AB Dynamics' exports."""
    run = channels(step_s)
    columns = {
        ("Time", "ms"): run["time_s"] * 1000,
        ("X position", "m"): run["vut_x_m"] - 2,
        ("Y position", "mm"): run["vut_y_m"] * -1000,
        ("Forward velocity", "m/s"): run["vut_speed_kph"] / 3.6,
        ("Forward acceleration", "m/s²"): run["vut_accel_mps2"],
        ("Yaw velocity", "°/s"): run["vut_yaw_rate_dps"],
        ("SR Velocity", "°/s"): run["steering_rate_dps"],
        ("Analogue 1", "V"): 1 + 4 * run["fcw_active"],
        ("Target X", "m"): run["target_x_m"],
        ("Target Y", "m"): run["target_y_m"],
        ("Target speed", "kph"): run["target_speed_kph"],
    } | {(name, "V"): values for name, values in noise(others, len(run["time_s"])).items()}
    names, *rows = lines({name: values for (name, _), values in columns.items()}, "\t")
    head = ["Robot export, version 1.2", f"Points={len(rows)}", names, "\t".join(unit for _, unit in columns)]
    return "\r\n".join([*head, *(r.replace(".", ",") for r in rows), "", "End of data", "Gain\t3"]).encode(
        "cp1252"
    )


VBO_PROFILE = f"""
[channels]
vut_yaw_rate_dps = "YawRate"
steering_rate_dps = "Steer"
fcw_active = "Buzzer"
target_x_m = {{ value = 0 }}
target_y_m = {{ value = {TARGET_X_M} }}
target_speed_kph = {{ value = 0 }}
[frame]
origin_latitude_deg = 36
origin_longitude_deg = 140
bearing_deg = 0
"""


def vbo(first_s=86_397.0, created="01/06/2023 @ 08:59", others=0, in_degrees=False):
    """Due north from 36° N, 140° E, where WGS 84's degrees are 110,959.0 m and 90,163.7 m long."""
    run = channels()
    clock_s = np.round(first_s + run["time_s"], 2) % 86_400
    columns = {
        "sats": ["142"] * len(clock_s),
        "velocity": run["vut_speed_kph"],
        "time": [f"{s // 3600:02.0f}{s // 60 % 60:02.0f}{s % 60:05.2f}" for s in clock_s],
        "lat": (1 if in_degrees else 60) * (36 + run["vut_x_m"] / 110_959.0),
        "long": (1 if in_degrees else -60) * (140 - run["vut_y_m"] / 90_163.7),
        "Longacc": run["vut_accel_mps2"] / 9.80665,
        "YawRate": run["vut_yaw_rate_dps"],
        "Steer": run["steering_rate_dps"],
        "Buzzer": run["fcw_active"],
    } | noise(others, len(clock_s))
    names, *rows = lines(columns, " ")
    header = ["satellites", "time", "latitude", "longitude", "velocity kmh", "height", "Long accel g"]
    head = [f"File created on {created}", "", "[header]", *header, "YawRate", "Steer", "Buzzer", ""]
    head += ["[channel units]", "°/s", "°/s", "", *["V"] * others, "", "[column names]", names, "", "[data]"]
    return "\r\n".join([*head, *(row + " " for row in rows), ""]).encode("latin-1")


def mme_channel(code, unit, values, step_s=0.01):
    entries = {
        "Channel code": code,
        "Unit": unit,
        "Reference channel": "implicit",
        "Sampling interval": step_s,
        "Time of first sample": 0.0,
        "Number of samples": len(values),
    }
    head = [f"{name:<28}:{value}" for name, value in entries.items()]
    return "\r\n".join([*head, *(v if isinstance(v, str) else f"{v:.10E}" for v in values), ""]).encode(
        "latin-1"
    )


def mme_files(name="run", header="", others=0):
    run = channels()
    signals = [
        ("10VEHC000000DSXP", "m", run["vut_x_m"]),
        ("10VEHC000000DSYP", "m", run["vut_y_m"]),
        ("10VEHC000000VEXP", "m/s", run["vut_speed_kph"] / 3.6),
        ("10VEHC000000ACXS", "m/(s*s)", run["vut_accel_mps2"]),
        ("10VEHC000000AVZP", "rad/s", np.radians(run["vut_yaw_rate_dps"])),
        ("10STWL000000AV1P", "rad/s", np.radians(run["steering_rate_dps"])),
        ("10TFCW000000EV00", "1", 0.3 * run["fcw_active"]),
        ("20VEHC000000DSXP", "m", run["target_x_m"][::2], 0.02),
        ("20VEHC000000DSYP", "m", run["target_y_m"][::2], 0.02),
        ("20VEHC000000VEXP", "m/s", run["target_speed_kph"][::2], 0.02),
        *((f"10{name:0<10}VO0P", "V", values) for name, values in noise(others, len(run["time_s"])).items()),
    ]
    listed = [f"Name of channel {number:03}         :{signal[0]}" for number, signal in enumerate(signals, 1)]
    return {
        f"{name}.mme": f"Data format edition number  :1.6\r\nLaboratory name :NOVALUE\r\n{header}".encode(),
        f"{name}.txt": b"A comment on the test",
        f"Channel/{name}.chn": "\r\n".join(
            [f"Number of channels          :{len(signals)}", *listed]
        ).encode(),
    } | {f"Channel/{name}.{number:03}": mme_channel(*signal) for number, signal in enumerate(signals, 1)}


def zipped(files, folder=""):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in files.items():
            archive.writestr(folder + name, member)
    return content.getvalue()


def mdf(*extra_groups, version="4.10"):
    """The vehicle at 100 Hz, the target at 50 Hz, and the warning only where it changes."""
    from asammdf import Signal

    run = channels()
    time_s = run.pop("time_s")
    run.pop("fcw_active")
    groups = [
        [Signal(v, time_s, name=name) for name, v in run.items() if not name.startswith("target")],
        [Signal(v[::2], time_s[::2], name=name) for name, v in run.items() if name.startswith("target")],
        [Signal(np.array([0, 1], np.uint8), np.array([0, WARN_AT_S]), name="fcw_active")],
    ]
    return mdf_of([*groups, *extra_groups], version)


def mdf_of(groups, version="4.10"):
    from asammdf import MDF

    with MDF(version=version) as file, tempfile.TemporaryDirectory() as scratch:
        file.header.start_time = datetime(2023, 6, 1, 1, 0, tzinfo=UTC)
        for group in groups:
            file.append(group, common_timebase=True)
        return file.save(f"{scratch}/run").read_bytes()


def column_mdf(is_zipped, invalid_row=None):
    """MDF 4.20 with a group for each channel, block by block, since asammdf cannot write it."""
    content = bytearray(b"MDF     4.20    tests   " + struct.pack("<4xH34x", 420) + bytes(104))

    def block(kind, links=(), body=b""):
        content.extend(bytes(-len(content) % 8))
        address, count = len(content), len(links)
        content.extend(
            struct.pack(f"<4s4xQQ{count}Q", kind, 24 + 8 * count + len(body), count, *links) + body
        )
        return address

    def stored(kind, rows):
        if not is_zipped:
            return block(b"##" + kind, body=rows.tobytes())
        packed = zlib.compress(rows.view(np.uint8).reshape(len(rows), -1).T.tobytes())
        return block(
            b"##DZ", body=struct.pack("<2sBxIQQ", kind, 1, rows.itemsize, rows.nbytes, len(packed)) + packed
        )

    data_group = time_group = 0
    for name, values in channels().items():
        is_time, has_bits = name == "time_s", name == "vut_speed_kph"
        about = struct.pack("<4B4I52x", 2 * is_time, is_time, 4, 0, 0, 64, 2 * has_bits, 0)
        channel = block(b"##CN", [0, 0, block(b"##TX", body=name.encode() + b"\0"), 0, 0, 0, 0, 0], about)
        about = struct.pack("<QQH6xII", 0, len(values), 0 if is_time else 8, 8, has_bits)
        group = block(b"##CG", [0, channel, 0, 0, 0, 0, *([] if is_time else [time_group])], about)
        time_group = time_group or group
        parts = [stored(b"DV", part) for part in (values[:300], values[300:])]
        if has_bits:
            parts += [0, stored(b"DI", np.uint8(np.arange(300, len(values)) == invalid_row))]
        column = block(b"##LD", [0, *parts], struct.pack("<IIQQ", has_bits << 31, 2, 0, 300))
        data_group = block(b"##DG", [data_group, group, column, 0], bytes(8))
    struct.pack_into("<4s4xQQQ", content, 64, b"##HD", 104, 6, data_group)
    return bytes(content)


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


@cache
def every_format():
    """By name: the files, of which the first is the log, and the profile that it needs."""
    return {
        "csv": ({"run.csv": plain_csv()}, ""),
        "tsv": ({"run.tsv": plain_csv(delimiter="\t").decode().encode("utf-16")}, ""),
        "spaces": ({"run.txt": plain_csv(delimiter="  ")}, ""),
        "robot": ({"run.txt": robot_export()}, ROBOT_PROFILE),
        "vbo": ({"run.VBO": vbo()}, VBO_PROFILE),
        "mme": (mme_files(), ""),
        "mme_zip": ({"run.zip": zipped(mme_files(), "tests/run/")}, ""),
        "csv_zip": ({"run.zip": zipped({"run.csv": plain_csv()})}, ""),
        "mdf4": ({"run.mf4": mdf()}, ""),
        "mdf3": ({"run.dat": mdf(version="3.30")}, ""),
    }


_SPLINTERS = [
    b"",
    b",",
    b"\n",
    b"\r",
    b'"',
    b"\t",
    b" ",
    b";",
    b":",
    b"-",
    b"[",
    b"\0",
    b"\xff",
    b"\x81",
    b"nan",
]
_SPLINTERS += [b"1e999", b"inf", b"9" * 30, b"1e308", "²".encode(), "٣".encode(), "令和".encode()]


@st.composite
def damaged(draw, content):
    """Any bytes at all, or the content with pieces cut out, replaced or put in, mostly near its start."""
    if draw(st.integers(0, 9)) == 0:
        return draw(st.binary(max_size=200))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, min(len(content), 700)) | st.integers(0, len(content)))
        piece = draw(st.sampled_from(_SPLINTERS) | st.binary(max_size=4))
        content = content[:at] + piece + content[at + draw(st.sampled_from([0, 1, len(piece), 12, 10**9])) :]
    return content


def assert_is_the_run(table):
    for name, expected in channels().items():
        values = table[name].to_numpy()
        np.testing.assert_allclose(values - values[0] * (name == "time_s"), expected, atol=1e-4, err_msg=name)
