"""Noise-free logs in closed form, so that every expected value can be worked out by hand."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

JAPAN = timezone(timedelta(hours=9))
T0 = datetime(2023, 9, 1, 19, 0, tzinfo=JAPAN)
# protocol, direction of the target's travel along y (0: ahead), its speed, length and width
SCENARIOS = {
    "CPF": ("pedestrian_night", 1, 5, 0.6, 0.5),
    "CPFO": ("pedestrian_night", 1, 5, 0.6, 0.5),
    "CPN": ("pedestrian_day", -1, 5, 0.6, 0.5),
    "CBF": ("bicycle", 1, 15, 1.89, 0.5),
    "CBNO": ("bicycle", -1, 10, 1.89, 0.5),
    "CBL": ("bicycle", 0, 15, 1.89, 0.5),
    "CCRs": ("car", 0, 0, 4.023, 1.712),
    "CCRm": ("car", 0, 20, 4.023, 1.712),
}
DUE_S = 5.0  # when an unbraked vehicle would meet the target; measuring starts at 1.0 s


def log(
    scenario="CPF",
    test_speed_kph=50,
    *,
    speed_kph=None,
    brake_ttc_s=None,
    decel_mps2=8.0,
    warn_ttc_s=None,
    target_kph=None,
    target_y_due_m=0.0,
    rate_hz=100,
    duration_s=9.0,
    minute=0,
    **descriptors,
):
    """Columns of one run: steady speed, then from `brake_ttc_s` a constant deceleration to a stop."""
    protocol, travel, set_kph, length_m, width_m = SCENARIOS[scenario]
    time_s = np.arange(round(duration_s * rate_hz) + 1) / rate_hz
    speed_mps = (test_speed_kph + 0.2 if speed_kph is None else speed_kph) / 3.6
    target_mps = (
        descriptors.get("target_set_speed_kph", set_kph) if target_kph is None else target_kph
    ) / 3.6
    brake_s = np.inf if brake_ttc_s is None else DUE_S - brake_ttc_s
    braked_s = np.clip(time_s - brake_s, 0, speed_mps / decel_mps2)
    x_m = speed_mps * (np.minimum(time_s, brake_s) - DUE_S + braked_s) - decel_mps2 * braked_s**2 / 2
    target_m = target_mps * (time_s - DUE_S)
    still = np.zeros(len(time_s))
    braking = (time_s >= brake_s) & (braked_s < speed_mps / decel_mps2)
    return {
        "time_s": time_s,
        "vut_x_m": x_m,
        "vut_y_m": still.copy(),
        "vut_speed_kph": (speed_mps - decel_mps2 * braked_s) * 3.6,
        "vut_accel_mps2": np.where(braking, -decel_mps2, 0.0),
        "vut_yaw_rate_dps": still.copy(),
        "steering_rate_dps": still.copy(),
        "fcw_active": time_s >= (np.inf if warn_ttc_s is None else DUE_S - warn_ttc_s - 1e-9),
        "target_x_m": still + width_m / 2 if travel else target_m + length_m / 2,
        "target_y_m": target_y_due_m + travel * target_m,
        "target_speed_kph": still + target_mps * 3.6,
        "track": "north",
        "vehicle_id": "V1",
        "started_at": T0 + timedelta(minutes=minute),
        "protocol": protocol,
        "scenario": scenario,
        "system": "AEBS",
        "test_speed_kph": test_speed_kph,
        "lighting": "lit" if protocol == "pedestrian_night" else None,
        "brake_temp_c": 80.0,
    } | descriptors


def table(columns):
    """A descriptor that is None is left out."""
    count = len(columns["time_s"])
    return pa.table(
        {
            name: value if isinstance(value, np.ndarray | pa.Array) else pa.repeat(value, count)
            for name, value in columns.items()
            if value is not None
        }
    )


def rows(columns, keep):
    """The same run with only some of its samples."""
    return {name: value[keep] if isinstance(value, np.ndarray) else value for name, value in columns.items()}


def write(data, name, *runs, **options):
    """Write runs as one file under telemetry/."""
    path = data / "telemetry" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.concat_tables(map(table, runs), promote_options="permissive"), path, **options)
    return path
