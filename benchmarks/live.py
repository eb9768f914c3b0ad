"""Time from the samples that end a run to its printed verdict, while a logger appends ten times a second.

usage: python -m benchmarks.live [--runs N] [--hours H] [--vehicles N]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from brakeline.model.rules.book import JAPAN
from brakeline.simulate.programme import simulate

LOG = "telemetry/live/evening.csv"
RUN_S = 100  # one run, and standing until the next
SPEED_MPS, DECEL_MPS2, BRAKES_AT_S = 30.2 / 3.6, 8.0, 6.5  # it would reach the target at 8 s
ENDS_AT_S = BRAKES_AT_S + (SPEED_MPS - 0.5 / 3.6) / DECEL_MPS2
_BEGAN = datetime(2023, 9, 1, 8, 0, tzinfo=JAPAN)
_ROWS_PER_S, _ROWS_PER_WRITE = 100, 10


def samples(number: int) -> pl.DataFrame:
    """Give one run at 30 km/h that stops 8 m before a standing car. Run 0 begins the recording."""
    time_s = np.arange(RUN_S * _ROWS_PER_S) / _ROWS_PER_S
    braked_s = np.clip(time_s - BRAKES_AT_S, 0, SPEED_MPS / DECEL_MPS2)
    speed_mps = SPEED_MPS - DECEL_MPS2 * braked_s
    moving = {
        "time_s": _BEGAN.timestamp() + number * RUN_S + time_s,
        "vut_x_m": SPEED_MPS * (np.minimum(time_s, BRAKES_AT_S) - 8 + braked_s)
        - DECEL_MPS2 * braked_s**2 / 2,
        "vut_speed_kph": speed_mps * 3.6,
        "vut_accel_mps2": np.where((braked_s > 0) & (speed_mps > 1e-9), -DECEL_MPS2, 0.0),
    }
    still = (
        "vut_y_m",
        "vut_yaw_rate_dps",
        "steering_rate_dps",
        "fcw_active",
        "target_y_m",
        "target_speed_kph",
    )
    return pl.DataFrame(moving).with_columns(target_x_m=4.023 / 2, **dict.fromkeys(still, 0.0))


def lines(number: int) -> list[bytes]:
    """Give a run's lines. Those of run 0 begin with the header."""
    text = samples(number).write_csv(include_header=number == 0, float_precision=3)
    return text.encode().splitlines(keepends=True)


def describe_runs(data: Path, vehicle_id: str, count: int) -> None:
    """Write the track's profile and the crew's run log."""
    rows = [
        f"evening.csv,{_BEGAN + timedelta(seconds=n * RUN_S + 4):%Y-%m-%d %H:%M:%S},live{n},{vehicle_id},"
        "car,CCRs,AEBS,30,80"
        for n in range(count)
    ]
    header = "file,started_at,run_id,vehicle_id,protocol,scenario,system,test_speed_kph,brake_temp_c"
    for name, text in {
        "tracks/live.toml": '[channels]\ntime_s = { column = "time_s", unit = "unix_s" }',
        "runlogs/live.csv": "\n".join([header, *rows]),
    }.items():
        (data / name).parent.mkdir(parents=True, exist_ok=True)
        (data / name).write_text(text + "\n", encoding="utf-8")
    (data / LOG).parent.mkdir(parents=True, exist_ok=True)


def _latencies_s(data: Path, watch: "subprocess.Popen[str]", first: int, count: int) -> list[float]:
    printed: dict[int, float] = {}

    def listen() -> None:
        for line in watch.stdout or ():
            if " live" in line and ": VALID" in line:
                printed[int(line.partition(" live")[2].partition(":")[0])] = time.monotonic()

    threading.Thread(target=listen, daemon=True).start()
    ended: dict[int, float] = {}
    with (data / LOG).open("wb", buffering=0) as log:
        for number in range(first):
            log.write(b"".join(lines(number)))
        while first - 1 not in printed and watch.poll() is None:
            time.sleep(0.1)
        for number in range(first, first + count):
            rows, sent = lines(number), 0
            while number not in printed and sent < len(rows):
                log.write(b"".join(rows[sent : sent + _ROWS_PER_WRITE]))
                sent += _ROWS_PER_WRITE
                if sent > ENDS_AT_S * _ROWS_PER_S + 1:
                    ended.setdefault(number, time.monotonic())
                time.sleep(_ROWS_PER_WRITE / _ROWS_PER_S)
            log.write(b"".join(rows[sent:]))  # the wait for the next run is skipped
    return [printed[number] - ended_s for number, ended_s in ended.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=8)
    parser.add_argument("--hours", type=float, default=1, help="recorded before the runs that are timed")
    parser.add_argument("--vehicles", type=int, default=30, help="published before")
    arguments = parser.parse_args()
    first = max(1, round(arguments.hours * 3600 / RUN_S))
    with tempfile.TemporaryDirectory() as scratch:
        data, out = Path(scratch, "data"), Path(scratch, "out")
        simulate(data, vehicles=arguments.vehicles, layout="day", night_only=True)
        describe_runs(data, "SIM001", first + arguments.runs)
        command = [sys.executable, "-m", "pipelines"]
        subprocess.run([*command, "run", data, "--out", out], check=True, stdout=subprocess.DEVNULL)
        words = [*command, "watch", str(data), "--out", str(out)]
        with subprocess.Popen(words, stdout=subprocess.PIPE, encoding="utf-8") as watch:
            try:
                latencies_s = _latencies_s(data, watch, first, arguments.runs)
            finally:
                watch.kill()
    print(
        f"From end to verdict, {len(latencies_s)} runs after {first} earlier ones: median "
        f"{statistics.median(latencies_s):.2f} s ({min(latencies_s):.2f} to {max(latencies_s):.2f})"
    )


if __name__ == "__main__":
    main()
