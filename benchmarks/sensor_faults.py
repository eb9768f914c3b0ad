"""Count what becomes of simulated runs that each have one sensor's fault.

    python -m benchmarks.sensor_faults [ENCOUNTERS] [SEED]

The logs are written to a data folder, and are read, measured and validated as a job would do it.
"""

import sys
import tempfile
from itertools import islice
from pathlib import Path

import polars as pl

from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import read_settings
from brakeline.measure.files import measure_files
from brakeline.model.rules.load import load_rules
from brakeline.simulate.faults import TARGET_CLOCK
from brakeline.simulate.sweep import VEHICLE, swept_runs
from expectations.validate import validate

_RUNS_PER_FILE = 250
_INITIAL_KPH, _IMPACT_KPH = 0.5, 1.0  # a valid run is right within these
_KIND, _CHANNEL = pl.col("kind"), pl.col("channel")
_IS_OFFSET = _CHANNEL.str.ends_with("_m") & (_KIND == "offset")
# At a steady speed, a position that is late or early is only out by a constant distance.
_IS_TARGETS_TIME = _CHANNEL.is_in(["target_x_m", "target_y_m", TARGET_CLOCK]) & _KIND.is_in(
    ["late", "early", "smoothed"]
)
# So is the vehicle's, where it loses so little speed that the distance changes by under the allowed 6 cm.
_LOST_MPS = (pl.col("initial_kph") - pl.col("impact_kph").fill_null(0)) / 3.6
_IS_STEADY_LAG = (
    (_CHANNEL == "vut_x_m") & _KIND.is_in(["late", "early"]) & (pl.col("size") * _LOST_MPS < 0.06)
)
_MAY_BE_A_SWERVE = (_CHANNEL == "vut_y_m") & (_KIND == "slide")
IS_BEYOND_ONE_LOG = _IS_OFFSET | _IS_TARGETS_TIME | _IS_STEADY_LAG | _MAY_BE_A_SWERVE


def sweep(data: Path, seed: int, encounters: int, faults_each: int | None = None) -> pl.DataFrame:
    """Give a row for each run: its fault, its truth, what was measured, and its `fate`."""
    truth = _write(data, seed, encounters, faults_each)
    folder = open_folder(data)
    listing = scan(folder)
    settings = read_settings({path: folder.read(path) for path in listing.settings})
    tables = validate(measure_files(folder, find_sources(listing), settings), settings)
    runs = truth.join(tables["runs"], on="run_id", how="left", suffix="_measured")
    is_right = (
        (pl.col("outcome") == pl.col("outcome_measured"))
        & ((pl.col("initial_speed_kph") - pl.col("initial_kph")).abs() <= _INITIAL_KPH)
        & ((pl.col("impact_speed_kph") - pl.col("impact_kph")).abs() <= _IMPACT_KPH).fill_null(True)
    )
    fate = (
        pl.when(pl.col("status").is_null())
        .then(pl.lit("rejected"))
        .when(pl.col("status") != "valid")
        .then("status")
        .when(is_right)
        .then(pl.lit("valid, right"))
        .when(pl.col("warnings").is_not_null())
        .then(pl.lit("wrong, warned"))
        .otherwise(pl.lit("wrong, silent"))
    )
    return runs.with_columns(fate=fate)


def _write(data: Path, seed: int, encounters: int, faults_each: int | None) -> pl.DataFrame:
    (data / "telemetry").mkdir(parents=True)
    bumper = {f"bumper_{point}_mm": x_mm for point, x_mm in zip("abcdefg", VEHICLE.bumper_mm, strict=True)}
    vehicle = {"vehicle_id": VEHICLE.vehicle_id, "width_mm": VEHICLE.width_mm} | bumper
    pl.DataFrame([vehicle]).write_csv(data / "vehicles.csv")
    logs = swept_runs(load_rules(), seed, encounters, faults_each)
    truths: list[dict[str, object]] = []
    while some := list(islice(logs, _RUNS_PER_FILE)):
        samples = pl.concat(pl.DataFrame(log.channels) for log in some)
        owners = [number for number, log in enumerate(some) for _ in range(len(log.channels["time_s"]))]
        described = pl.DataFrame([log.descriptors for log in some], infer_schema_length=None)
        described = described.cast({"lighting": pl.String})[owners]
        samples.hstack(described).write_parquet(data / "telemetry" / f"{len(truths)}.parquet")
        truths += [{"run_id": log.descriptors["run_id"]} | log.truth for log in some]
    return pl.DataFrame(truths, infer_schema_length=None)


def main(encounters: int = 140, seed: int = 0) -> None:
    """Print the counts, in all and for each fault that left a run valid and wrong."""
    with tempfile.TemporaryDirectory() as scratch:
        runs = sweep(Path(scratch), seed, encounters)
    group = (
        pl.when(_KIND.is_null())
        .then(pl.lit("sound"))
        .when(IS_BEYOND_ONE_LOG)
        .then(pl.lit("beyond one log"))
        .otherwise(pl.lit("other faults"))
    )
    wrong = runs.filter(pl.col("fate").str.starts_with("wrong"))
    changed = (pl.col("outcome") != pl.col("outcome_measured")).sum().alias("other outcome")
    worst = (pl.col("impact_speed_kph") - pl.col("impact_kph")).abs().max().round(1).alias("worst km/h")
    with pl.Config(tbl_rows=-1, tbl_cols=-1, tbl_hide_dataframe_shape=True, tbl_hide_column_data_types=True):
        print(runs.group_by(group.alias("runs"), "fate").len().sort("runs", "fate"))
        print(
            wrong.group_by("channel", "kind", "fate")
            .agg(pl.len(), changed, worst)
            .sort("channel", "kind", "fate")
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
