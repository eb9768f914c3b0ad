"""Time and memory of `brakeline run` on one long recording of 60 columns at 100 Hz, as CSV and as Parquet.

    python -m benchmarks.long_recording [--hours 1.5 6 12] [--formats csv parquet]

The car drives at a standing target every two minutes, stops short of it, and reverses. A run log lists
each run. Twelve hours take 2 GB of temporary disk space as CSV.
"""

import argparse
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.timing import timed
from brakeline.store.releases import open_release

COLUMNS, RATE_HZ, LAP_S = 60, 100, 120
START_S = datetime(2023, 6, 1, 9, tzinfo=UTC).timestamp()
# It reaches 14 m/s at 17 s, brakes at 8 m/s² from 25 s, and has then gone 49 + 112 + 12.25 m.
_TIMES_S, _SPEEDS_MPS = (0, 10, 17, 25, 26.75, 40, 45, 97.75, 102.75), (0, 0, 14, 14, 0, 0, -3, -3, 0)
_STOP_M, _TARGET_LENGTH_M = 173.25, 4.023
_APPROACH_AT_S = 22


def _lap() -> dict[str, np.ndarray]:
    time_s = np.arange(LAP_S * RATE_HZ) / RATE_HZ
    speed_mps = np.interp(time_s, _TIMES_S, _SPEEDS_MPS)
    noise = np.random.default_rng(0).normal(0, 1, (COLUMNS, len(time_s)))
    channels = {
        "vut_x_m": (np.cumsum(speed_mps) - speed_mps / 2) / RATE_HZ,
        "vut_y_m": 0.002 * noise[0],
        "vut_speed_kph": 3.6 * np.abs(speed_mps),
        "vut_accel_mps2": np.gradient(speed_mps) * RATE_HZ + 0.02 * noise[1],
        "vut_yaw_rate_dps": 0.1 * noise[2],
        "steering_rate_dps": noise[3],
        "target_x_m": np.full(len(time_s), _STOP_M + 2 + _TARGET_LENGTH_M / 2),
        "target_y_m": np.zeros(len(time_s)),
        "target_speed_kph": np.zeros(len(time_s)),
    }
    channels |= {f"aux_{number}": 30 * noise[number] for number in range(len(channels) + 1, COLUMNS)}
    return {"time_s": time_s} | {name: np.round(values, 4) for name, values in channels.items()}


def _write_csv(path: Path, laps: int) -> None:
    lap = _lap()
    time_s, *others = lap.values()
    rest = pc.binary_join_element_wise(
        *(pa.array(values).cast(pa.string()) for values in others), ","
    ).to_pylist()
    with path.open("w", encoding="ascii") as file:
        file.write(",".join(lap) + "\n")
        for number in range(laps):
            times_s = (START_S + number * LAP_S + time_s).tolist()
            file.writelines(f"{at_s:.2f},{cells}\n" for at_s, cells in zip(times_s, rest, strict=True))


def _write_parquet(path: Path, laps: int) -> None:
    """Write row groups of about a million rows, as pyarrow and pandas do."""
    lap = _lap()
    with pq.ParquetWriter(path, pa.table(lap).schema) as writer:
        for first in range(0, laps, 87):
            numbers = range(first, min(first + 87, laps))
            writer.write_table(
                pa.concat_tables(
                    pa.table(lap | {"time_s": START_S + n * LAP_S + lap["time_s"]}) for n in numbers
                )
            )


def write_recording(data: Path, suffix: str, laps: int) -> Path:
    """Write a data folder with one recording, and give the recording's path."""
    log = data / f"telemetry/track=east/day.{suffix}"
    rows = ["file,run_id,started_at,vehicle_id,protocol,scenario,system,test_speed_kph,brake_temp_c"]
    for number in range(laps):
        at = datetime.fromtimestamp(START_S + number * LAP_S + _APPROACH_AT_S, UTC)
        rows.append(f"{log.name},{number + 1},{at.isoformat()},V1,car,CCRs,AEBS,50,80")
    sheets = {
        "vehicles.csv": "vehicle_id,width_mm\nV1,1800\n",
        "tracks/east.toml": 'channels.time_s = { column = "time_s", unit = "unix_s" }\n',
        "runlogs/day.csv": "\n".join(rows) + "\n",
    }
    for name, text in sheets.items():
        (data / name).parent.mkdir(parents=True, exist_ok=True)
        (data / name).write_text(text, encoding="utf-8")
    log.parent.mkdir(parents=True)
    (_write_csv if suffix == "csv" else _write_parquet)(log, laps)
    return log


def main() -> None:
    """Print the job's time and peak memory for each length, and the time for each further hour."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=float, nargs="+", default=[1.5, 6, 12])
    parser.add_argument("--formats", nargs="+", choices=("csv", "parquet"), default=["csv", "parquet"])
    arguments = parser.parse_args()
    for suffix in arguments.formats:
        before = None
        for hours in sorted(arguments.hours):
            laps = round(hours * 3600 / LAP_S)
            with tempfile.TemporaryDirectory(prefix="brakeline-benchmark-") as scratch:
                data, out = Path(scratch, "data"), Path(scratch, "out")
                size_mb = write_recording(data, suffix, laps).stat().st_size / 1e6
                job = timed("pipelines", "run", data, "--out", out)
                valid = open_release(out).table("runs").filter(status="valid", outcome="avoided").height
            if valid != laps:
                raise RuntimeError(f"Of {laps} runs, only {valid} came out as valid avoidances.")
            cpu_s = job.wall_s * job.cores
            further = (
                f", {(cpu_s - before[1]) / (hours - before[0]):.2f} CPU s a further hour" if before else ""
            )
            print(
                f"{suffix}, {hours:g} h, {size_mb:,.0f} MB, {laps} runs: {job.wall_s:.1f} s, "
                f"{cpu_s:.1f} CPU s, {job.peak_mb:,.0f} MB of memory{further}"
            )
            before = (hours, cpu_s)


if __name__ == "__main__":
    main()
