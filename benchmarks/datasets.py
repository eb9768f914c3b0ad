"""Simulated night programmes of set sizes, written once and kept."""

import shutil
import tempfile
from pathlib import Path

from brakeline.simulate.programme import simulate

FOLDER = Path(tempfile.gettempdir(), "brakeline-benchmark")
# A simulated car takes about 45.5 runs, fouls included.
VEHICLES_BY_RUNS = {325: 7, 2_500: 55, 25_000: 550, 250_000: 5_500}


def dataset(folder: Path, runs: int, layout: str) -> Path:
    data = folder / f"{layout}-{runs}"
    if not (data / "_complete").exists():
        shutil.rmtree(data, ignore_errors=True)
        simulate(data, VEHICLES_BY_RUNS[runs], seed=0, layout=layout, night_only=True)
        (data / "_complete").touch()
    return data


def logs(data: Path) -> list[Path]:
    return sorted((data / "telemetry").rglob("*.parquet"))
