"""Uncut recordings in closed form: the runs of `runs.log`, with the driving between them."""

from datetime import timedelta

import numpy as np
import polars as pl

from brakeline.io.folders.locate import open_folder
from brakeline.io.scan import find_sources, scan
from brakeline.measure.joins import extents, find_joins, measure_joined
from brakeline.measure.measurements import JOINED, concat_measurements
from tests.support.jobs import measure, put
from tests.support.runs import T0, log

EPOCH_S = T0.timestamp()
ABSOLUTE = '[channels]\ntime_s = { column = "time_s", unit = "unix_s" }\n'
RUNLOG_HEADER = (
    "file,run_id,started_at,vehicle_id,protocol,lighting,scenario,system,test_speed_kph,brake_temp_c\n"
)
# From 50.2 km/h at 8 m/s², 0.6 s out: v² = 13.94² - 2 x 8 x 8.37.
HIT_KPH = 28.0


def channels(columns):
    return {name: values for name, values in columns.items() if isinstance(values, np.ndarray)}


def descriptors(columns):
    return {name: value for name, value in columns.items() if not isinstance(value, np.ndarray)}


def hit(scenario="CPF", test_speed_kph=50, **changes):
    """Nine seconds: measuring starts at 1 s, and braking at 4.4 s."""
    return log(scenario, test_speed_kph, **{"brake_ttc_s": 0.6} | changes)


def driving(from_x_m, speed_kph, duration_s, y_m=0.0):
    """A steady drive, whose speed is logged without its sign, past a pedestrian who waits at the side."""
    time_s = np.arange(round(duration_s * 100)) / 100
    columns = {name: np.zeros(len(time_s), values.dtype) for name, values in channels(hit()).items()}
    return columns | {
        "time_s": time_s,
        "vut_x_m": from_x_m + speed_kph / 3.6 * time_s,
        "vut_y_m": time_s * 0 + y_m,
        "vut_speed_kph": time_s * 0 + abs(speed_kph),
        "target_x_m": time_s * 0 + 0.25,
        "target_y_m": time_s * 0 - 6,
    }


def standing(duration_s):
    return driving(-150.0, 0.0, duration_s)


def one_after_another(*stretches, from_s=0.0):
    joined = {name: np.concatenate([part[name] for part in stretches]) for name in channels(stretches[0])}
    return joined | {"time_s": from_s + np.arange(len(joined["time_s"])) / 100}


def evening(*runs, length_s=None):
    """Runs, each given as (the time at which measuring starts, its columns), in absolute time from T0."""
    stretches, now_s = [], 0.0
    for start_s, columns in runs:
        stretches += [standing(start_s - 1 - now_s), columns]
        now_s = start_s - 1 + len(columns["time_s"]) / 100
    return one_after_another(*stretches, standing((length_s or now_s + 5) - now_s), from_s=EPOCH_S)


def row(run_id, at, speed_kph=50, scenario="CPF", file="night", vehicle="V1"):
    """A run-log row. `at` is seconds after T0, or the time of day as the crew wrote it."""
    when = f"2023-09-01 {at}" if isinstance(at, str) else f"{T0 + timedelta(seconds=at):%F %T}"
    case = "pedestrian_night,lit" if scenario == "CPF" else "bicycle,"
    return f"{file},{run_id},{when},{vehicle},{case},{scenario},AEBS,{speed_kph},80\n"


def set_up_track(data, *rows, profile=ABSOLUTE):
    put(data, "tracks/east.toml", profile)
    if rows:
        put(data, "runlogs/crew.csv", RUNLOG_HEADER + "".join(rows))


def as_csv(columns):
    return pl.DataFrame(columns).write_csv()


def measure_together(data):
    """The measurements of a data folder and its settings, with files joined as a job joins them."""
    rows, settings = measure(data)
    folder = open_folder(data)
    sources = find_sources(scan(folder))
    for group in find_joins(extents(rows)):
        joined = measure_joined(folder, [source for source in sources if source.name in group], settings)
        alone = rows.filter(pl.col("source").is_in(group))
        assert extents(joined).sort(pl.all()).equals(extents(alone).sort(pl.all()))
        rows = concat_measurements([rows.filter(~pl.col("source").is_in(group)), joined])
    return rows, settings


def results(rows):
    """The impact speed of each run, the rejects' reasons, and the notices' kinds."""
    runs = rows.filter(pl.col("reason").is_null(), pl.col("notice").is_null())
    assert runs["run_id"].is_unique().all()
    notices = [kind for kind in rows["notice"].drop_nulls() if kind != JOINED]
    return (
        dict(runs.select("run_id", "impact_speed_kph").rows()),
        sorted(rows["reason"].drop_nulls()),
        notices,
    )


def outcome(data):
    return results(measure_together(data)[0])
