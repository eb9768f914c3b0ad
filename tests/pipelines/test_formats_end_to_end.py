"""Files as labs have them, through the nightly job. Every log is one run with a closed-form answer."""

import io
import sys
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipelines.cli import main
from tests.support import loggers
from tests.support.sheets import as_csv

RUN = loggers.channels()
ROWS = len(RUN["time_s"])
FORMATS = loggers.every_format()
ANTENNA = "antenna_to_nose.forward_m = 2"
FROM_ANTENNA = RUN | {"vut_x_m": RUN["vut_x_m"] - 2}
# Reading a time of day as seconds: the minute ends 3 s into the run.
CLOCK = np.where(RUN["time_s"] < 3, 142657, 142697) + RUN["time_s"]


def parquet(columns=RUN, **more):
    content = io.BytesIO()
    constants = {
        name: v if isinstance(v, pa.Array | np.ndarray | list) else [v] * ROWS for name, v in more.items()
    }
    pq.write_table(pa.table(columns | constants), content)
    return content.getvalue()


def jumping_back():
    return RUN | {"time_s": RUN["time_s"] - 1.005 * (RUN["time_s"] > 3)}


def day_csv():
    good, bad = (loggers.lines(run) for run in (RUN, jumping_back()))
    rows = [f"{line},day-good" for line in good[1:]] + [f"{line},day-back" for line in bad[1:]]
    rows += [f"{line},day-text".replace("50.4000000000", "ERR") for line in good[1:]]
    return "\n".join([good[0] + ",run_id", *rows])


RIGHT = {  # by file name, whose stem is the run id
    "plain.parquet": parquet(),
    "dictionary.parquet": parquet(
        scenario=pa.array(["CCRs"] * ROWS).dictionary_encode(),
        vut_speed_kph=pa.array(RUN["vut_speed_kph"]).dictionary_encode(),
    ),
    "int8.parquet": parquet(
        test_speed_kph=np.full(ROWS, 50, np.int8), fcw_active=RUN["fcw_active"].astype(np.int8)
    ),
    "uint64.parquet": parquet(test_speed_kph=np.full(ROWS, 50, np.uint64)),
    "zoned.parquet": parquet(started_at=datetime(2023, 6, 1, 1, tzinfo=UTC)),
    "naive.parquet": parquet(started_at=datetime(2023, 6, 1, 10)),
    "zoned-text.csv": loggers.plain_csv(RUN | {"started_at": ["2023-06-01T03:00+02:00"] * ROWS}),
    "berlin/abroad.parquet": parquet(started_at=datetime(2023, 6, 1, 3)),
    "twice-over.parquet": parquet({name: np.repeat(values, 2) for name, values in RUN.items()}),
    "track-column.csv": loggers.plain_csv(FROM_ANTENNA | {"track": ["antenna"] * ROWS}),
    "track-header.txt": b"track=robot\r\n" + loggers.robot_export(),
    "track-by-run-id.parquet": parquet(FROM_ANTENNA, run_id="logged-track"),
    "clocked/hhmmss.parquet": parquet(RUN | {"time_s": CLOCK}),
}
REFUSED = {  # the content, and words that name the cause
    "speed-in-mps.csv": (loggers.plain_csv(RUN | {"vut_speed_kph": RUN["vut_speed_kph"] / 3.6}), "unit"),
    "accel-in-g.csv": (loggers.plain_csv(RUN | {"vut_accel_mps2": RUN["vut_accel_mps2"] / 9.81}), "unit"),
    "time-in-ms.csv": (loggers.plain_csv(RUN | {"time_s": RUN["time_s"] * 1000}), "unit"),
    "shifted.csv": (loggers.plain_csv().replace(b"vut_y_m,", b"vut_y_m,absent,"), "shifted"),
    "clock.csv": (loggers.plain_csv(RUN | {"time_s": CLOCK}), "HHMMSS"),
    "clock-too.parquet": (parquet(RUN | {"time_s": CLOCK}), "HHMMSS"),
    "swapped.parquet": (
        parquet(RUN | {"vut_x_m": RUN["vut_y_m"], "vut_y_m": RUN["vut_x_m"]}),
        "ax[ie]s|swapped",
    ),
    "all-swapped.csv": (
        loggers.plain_csv({n.replace("_x_", "_Y_").replace("_y_", "_X_"): v for n, v in RUN.items()}),
        "ax[ie]s|swapped",
    ),
    "repeated.csv": (loggers.plain_csv().replace(b"steering_rate_dps", b"vut_x_m"), "columns are named"),
    "back.csv": (loggers.plain_csv(jumping_back()), "jumps back"),
    "back-too.parquet": (parquet(jumping_back()), "jump"),
    "coarse.csv": (loggers.plain_csv(RUN | {"time_s": RUN["time_s"].round(1)}), "repeats"),
}
RIGHT_IDS = [name.split("/")[-1].split(".")[0].replace("track-by-run-id", "logged-track") for name in RIGHT]
COPIES = 200
if sys.platform == "linux":  # other systems take no such name; a zip from Japanese Windows leaves it here
    RIGHT["走行表.csv".encode("cp932").decode(errors="surrogateescape")] = loggers.plain_csv()
    RIGHT_IDS.append("走行表")


def run_job(data):
    assert main(["run", str(data), "--out", str(data / "_out")]) == 0
    return lambda name: pl.read_parquet(data / "_out" / "current" / f"{name}.parquet")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    data, loose = (tmp_path_factory.mktemp(name) for name in ("data", "loose"))
    files = {
        "vehicles.csv": "vehicle_id,width_mm\n007,1800",
        "tracks/berlin.toml": 'time_zone = "Europe/Berlin"',
        "tracks/antenna.toml": ANTENNA,
        "tracks/clocked.toml": 'channels.time_s = { column = "time_s", unit = "hhmmss" }',
        "telemetry/day.csv": day_csv(),
    }
    files |= {f"telemetry/{name}": content for name, content in RIGHT.items()}
    files |= {f"telemetry/{name}": content for name, (content, _) in REFUSED.items()}
    names = [*RIGHT_IDS, *(name.split(".")[0] for name in REFUSED), "day-good", "day-back", "day-text"]
    runlog = [["", name, "antenna" * (name == "logged-track")] for name in names]
    for name, (log_files, profile) in FORMATS.items():
        files |= {f"telemetry/{name}/{path}": content for path, content in log_files.items()}
        files[f"tracks/{name}.toml"] = profile
        log = loggers.write_files(loose / name, log_files | {"t.toml": profile})
        out = data / "telemetry" / name / "converted"
        assert main(["convert", str(log), "--out", str(out), "--profile", str(log.parent / "t.toml")]) == 0
        runlog += [
            [f"{name}/{log.name}", name, ""],
            [f"{name}/converted/run.parquet", f"{name}-converted", ""],
        ]
    described = loggers.DESCRIPTORS | {"started_at": "2023/6/1 10:00"}
    rows = [["file", "run_id", "track", *described], *([*row, *described.values()] for row in runlog)]
    files["runlogs/log.csv"] = as_csv(rows, "cp932")
    own = parquet(RUN | {"steering_rate_dps": RUN["steering_rate_dps"] + 1}, **described)
    files |= {f"telemetry/copies/copy-{number:03}.parquet": own for number in range(COPIES)}
    loggers.write_files(data, files)
    return run_job(data)


@pytest.mark.parametrize(
    "run_id", [*FORMATS, *(f"{name}-converted" for name in FORMATS), *RIGHT_IDS, "day-good"]
)
def test_the_run_has_its_closed_form_result(table, run_id):
    assert table("rejects").filter(run_id=run_id)["message"].to_list() == []
    run = table("runs").filter(run_id=run_id).row(named=True)
    # 3.6 * sqrt(80) = 32.2, and (50.4 - 32.2) / 50.4 = 0.36.
    expected = {"status": "valid", "vehicle_id": "007", "outcome": "mitigated", "reduction_rate": 0.36}
    expected |= {"initial_speed_kph": 50.4, "impact_speed_kph": 32.2}
    assert {name: run[name] for name in expected} == expected
    assert run["started_at"] == datetime(2023, 6, 1, 1, tzinfo=UTC)
    assert run["impact_time_s"] - run["fcw_time_s"] == pytest.approx(
        loggers.IMPACT_S - loggers.WARN_AT_S, abs=0.001
    )


@pytest.mark.parametrize("name", REFUSED)
def test_a_trap_is_rejected_with_its_cause(table, name):
    (message,) = table("rejects").filter(source=f"telemetry/{name}")["message"]
    assert pl.Series([message]).str.contains(REFUSED[name][1]).item(), message


def test_a_bad_run_costs_its_text_file_no_other(table):
    messages = dict(table("rejects").filter(source="telemetry/day.csv").select("run_id", "message").rows())
    assert messages.keys() == {"day-back", "day-text"}
    assert "jumps back" in messages["day-back"] and "'ERR'" in messages["day-text"]


def test_copies_by_the_hundred_count_once(table):
    copied = pl.col("source").str.contains("copies/")
    assert table("runs").filter(copied)["run_id"].to_list() == ["copy-000"]
    assert table("rejects").filter(copied)["reason"].to_list() == ["duplicate"] * (COPIES - 1)


def test_nothing_else_is_rejected(table):
    assert len(table("rejects")) == len(REFUSED) + 2 + COPIES - 1
