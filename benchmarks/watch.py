"""Latency, idle CPU and memory of `brakeline watch` on simulated runs, one to a file.

usage: python -m benchmarks.watch [--vehicles N] [--arrivals N] [--idle-s SECONDS] [--growth]

With --growth, it compares the latency after 100 published files with that after 25,000.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from brakeline.simulate.programme import simulate

_BRAKELINE = (sys.executable, "-m", "pipelines")
_BETWEEN_ARRIVALS_S = 0.5
_SETTLE_S = 5.0
_FLEET_SIZES = (2, 500)  # each vehicle has about 50 runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=30)
    parser.add_argument("--arrivals", type=int, default=100)
    parser.add_argument("--idle-s", type=float, default=120)
    parser.add_argument("--growth", action="store_true")
    arguments = parser.parse_args()
    if not arguments.growth:
        _measure(arguments.vehicles, arguments.arrivals, arguments.idle_s)
        return
    few_s, many_s = (_measure(count, arguments.arrivals, arguments.idle_s) for count in _FLEET_SIZES)
    print(f"The median grows {many_s / few_s:.2f} times.")


def _measure(vehicles: int, arrivals: int, idle_s: float) -> float:
    """Print the figures of one stream, and give its median latency."""
    with tempfile.TemporaryDirectory() as scratch:
        data, out = Path(scratch, "data"), Path(scratch, "out")
        simulate(data, vehicles=vehicles, layout="run")
        files = sorted(data.glob("telemetry/**/*.parquet"), key=lambda path: path.name)
        held = {path: path.rename(Path(scratch, path.name)) for path in files[-arrivals:]}
        subprocess.run([*_BRAKELINE, "run", data, "--out", out], check=True)
        words = [*_BRAKELINE, "watch", str(data), "--out", str(out)]
        with psutil.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8") as watch:
            try:
                _read_until(watch, "Watching")
                time.sleep(_SETTLE_S)
                median_s = _arrivals(watch, held)
                time.sleep(_SETTLE_S)
                _idle(watch, idle_s)
            finally:
                watch.terminate()
    return median_s


def _read_until(watch: psutil.Popen, words: str) -> None:
    if not any(words in line for line in watch.stdout):
        raise SystemExit(f"The stream ended without printing {words}.")


def _arrivals(watch: psutil.Popen, held: dict[Path, Path]) -> float:
    latencies_s, sizes_mb = [], []
    for target, source in held.items():
        began_s = time.monotonic()
        shutil.copy(source, target)
        _read_until(watch, target.stem)
        latencies_s.append(time.monotonic() - began_s)
        time.sleep(_BETWEEN_ARRIVALS_S)
        sizes_mb.append(watch.memory_info().rss / 1e6)
    print(
        f"From copy to verdict, {len(held)} files: first {latencies_s[0]:.2f} s, "
        f"median {statistics.median(latencies_s):.2f} s, worst {max(latencies_s):.2f} s ({_load()})"
    )
    print("Memory along the way, MB:", *(f"{size:.0f}" for size in sizes_mb[:: max(1, len(held) // 10)]))
    return statistics.median(latencies_s)


def _idle(watch: psutil.Popen, idle_s: float) -> None:
    before_mb = watch.memory_info().rss / 1e6
    cpu_pct = watch.cpu_percent(idle_s)
    print(
        f"Idle for {idle_s:g} s: {cpu_pct:.1f}% of a core, "
        f"memory {before_mb:.1f} to {watch.memory_info().rss / 1e6:.1f} MB ({_load()})"
    )


def _load() -> str:
    return f"load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores"


if __name__ == "__main__":
    main()
