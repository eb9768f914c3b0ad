"""From false-reaction logs to each run's status and result, through the suites."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from pipelines.cli import main
from tests.support.false_reaction import TIME_S, between, curve

SPEED_MPS = 29 / 3.6


def stopped_by_the_system():
    """From 9 s it brakes at 8 m/s², and stands 14 m short of the target without ever turning."""
    braking_s = np.clip(TIME_S - 9, 0, SPEED_MPS / 8)
    return curve(
        radius_m=1e9,
        vut_x_m=SPEED_MPS * (np.minimum(TIME_S, 9) - 10 + braking_s) - 4 * braking_s**2,
        vut_speed_kph=3.6 * (SPEED_MPS - 8 * braking_s),
        vut_accel_mps2=-between(9, 9 + SPEED_MPS / 8, 8.0),
        aebs_active=between(9, 11),
    )


# With the target 10 m ahead TTC is 1.3 s and then 0.96 s; with 11.3 m, 1.5 s and then 1.16 s.
RUNS = {
    "quiet": (curve(), {}, ("valid", None, "pass")),
    "warns": (curve(fcw_active=between(10.1, 10.2)), {}, ("valid", None, "fail")),
    "stops": (stopped_by_the_system(), {}, ("valid", None, "fail")),
    "fast": (curve(30.1), {}, ("foul", "approach_speed", None)),
    "timid": (curve(target=(11.3, 0)), {}, ("foul", "clearing_ttc", None)),
    "timid-driver": (curve(20.0, fcw_active=None), {"ordinary_driver": "P1"}, ("valid", None, None)),
    "straight-on": (curve(radius_m=1e9), {}, ("foul", "manoeuvre", None)),
    "wide": (curve(), {"curve_radius_m": 26.0}, ("foul", "curve_radius", None)),
    "no-radius": (curve(), {"curve_radius_m": None}, ("unverified", "curve_radius", None)),
    "deaf": (curve(fcw_active=None), {}, ("unverified", "reaction_logged", None)),
    "deaf-waived": (curve(fcw_active=None), {"track": "lax"}, ("valid", None, "unknown")),
    "voided": (curve(aebs_active=between(10, 11)), {"foul_reason": "a bird"}, ("foul", "operator", None)),
    "pinned": (curve(target=(10.8, 0)), {"vehicle_id": "PINNED"}, ("foul", "clearing_ttc", None)),
    "not-pinned": (curve(target=(10.8, 0)), {}, ("valid", None, "pass")),
}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    data, out = (tmp_path_factory.mktemp(name) for name in ("data", "out"))
    for folder in ("telemetry", "tracks"):
        (data / folder).mkdir()
    (data / "vehicles.csv").write_text(
        "vehicle_id,width_mm,edition_false_reaction\nV,1800,\nPINNED,1800,2021-proposal\n"
    )
    (data / "tracks" / "lax.toml").write_text('waived_checks = ["reaction_logged"]\n')
    scene = {"vehicle_id": "V", "protocol": "false_reaction", "scenario": "C", "target_kind": "pedestrian"}
    for minute, (name, (channels, changes, _)) in enumerate(RUNS.items()):
        started_at = datetime(2024, 6, 3, 10) + timedelta(minutes=minute)
        described = scene | {"curve_radius_m": 24.0, "started_at": started_at} | changes
        columns = (pl.lit(value).alias(column) for column, value in described.items() if value)
        pl.DataFrame(channels).with_columns(columns).write_parquet(data / "telemetry" / f"{name}.parquet")
    assert main(["run", str(data), "--out", str(out)]) == 0
    return lambda name: pl.read_parquet(out / "current" / f"{name}.parquet")


@pytest.mark.parametrize("name", RUNS)
def test_status_and_result(published, name):
    run = published("false_reaction_runs").filter(run_id=name)
    assert run.select("status", "failed_checks", "result").rows() == [RUNS[name][2]]


def test_verdicts(published):
    verdicts = published("false_reaction_verdicts").select("verdict", "scenarios_open", "uncounted_reactions")
    assert verdicts.rows() == [("incomplete", "A;B;C;D", 0), ("fail", "A;B;D", 1)]
