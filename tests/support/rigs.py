"""Two runs in three files: the car's log, which is cut in the second run, and the target's own log."""

import polars as pl

from benchmarks.live import describe_runs, samples
from tests.support.jobs import VEHICLES, put

PIECES = ("evening", "evening-2", "target")
_CUT_AT_ROW = 10_550


def begin_rig(data):
    put(data, "vehicles.csv", VEHICLES)
    describe_runs(data, "V1", 2)
    runlog = data / "runlogs/live.csv"
    runlog.write_text(runlog.read_text().replace("evening.csv", "evening.parquet"))
    return data


def put_piece(data, name, nearer_m=0):
    both = pl.concat([samples(0), samples(1)[:1000]]).with_columns(pl.col("target_x_m") - nearer_m)
    car = both.drop("^target_.*$")
    pieces = (car[:_CUT_AT_ROW], car[_CUT_AT_ROW:], both.select("time_s", "^target_.*$"))
    pieces[PIECES.index(name)].write_parquet(data / f"telemetry/live/{name}.parquet")
