"""The script that a good test engineer would write for the night protocol: pandas and scipy, a run at a time.

It measures, checks tolerances and takes each case's median. It does less than Brakeline (no input checks,
duplicates, passes, scores or study), which favours it. Usage: python -m benchmarks.baseline DATA RESULT.csv
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

FILTER = signal.butter(6, 10, fs=100, output="sos")
CHANNELS = [
    "vut_x_m",
    "vut_y_m",
    "vut_speed_kph",
    "vut_accel_mps2",
    "target_x_m",
    "target_y_m",
    "target_speed_kph",
]
CASE = [
    "vehicle_id",
    "lighting",
    "scenario",
    "system",
    "test_speed_kph",
    "collision_point_pct",
    "target_set_speed_kph",
]


def rounded(value: Any, decimals: int) -> Any:
    return np.sign(value) * np.floor(np.abs(value) * 10**decimals + 0.5 + 1e-7) / 10**decimals


def measure(run: pd.DataFrame, vehicle: pd.Series) -> dict[str, Any]:
    run = run.sort_values("time_s")
    head, time_s = run.iloc[0], run["time_s"].to_numpy()
    x, y, speed, accel, target_x, target_y, target_speed = run[CHANNELS].interpolate().to_numpy().T
    decel = -signal.sosfiltfilt(FILTER, accel)
    width_m = vehicle["width_mm"] / 1000
    bumper_y = np.linspace(0.05 - width_m / 2, width_m / 2 - 0.05, 7)
    bumper_x = np.array([vehicle[f"bumper_{point}_mm"] / 1000 for point in "gfedcba"])

    start = int(np.flatnonzero(-x <= speed / 3.6 * 4)[0])
    low, high = target_y - y - 0.3, target_y - y + 0.3
    depth = x + np.interp(np.clip(0, low, high), bumper_y, bumper_x) - (target_x - 0.25)
    touching = (depth >= 0) & (depth < 0.8) & (high >= bumper_y[0]) & (low <= bumper_y[-1])
    end = start + int(np.flatnonzero((touching | (speed <= 0.5) | (low > bumper_y[-1]))[start:])[0])

    activation = None
    edges = np.flatnonzero(np.diff(decel > 0.3, prepend=False, append=False))
    for begin, stop in zip(edges[::2], edges[1::2], strict=True):
        if start <= begin <= end and (
            (decel[begin:stop] > 1).sum() >= 25 or decel[begin : min(stop, end + 1)].max() > 2.5
        ):
            activation = begin
            break
    warnings = np.flatnonzero(run["fcw_active"].to_numpy()[start : end + 1])
    acted = start + warnings[0] if head["system"] == "FCWS" and len(warnings) else activation
    impact = (
        rounded(np.interp(0, depth[end - 1 : end + 1], speed[end - 1 : end + 1]), 1)
        if touching[end]
        else None
    )
    initial = rounded(speed[acted], 1) if acted else impact or rounded(speed[start], 1)

    span = slice(start, min(acted or end, activation or end))
    walking = target_speed[span][target_y[span] >= (-4.5 if head["target_set_speed_kph"] == 8 else -5)]
    due_y = target_y[min(start + 400, end)] + target_speed[end] / 3.6 * max(
        time_s[start] + 4 - time_s[end], 0
    )
    over_kph = rounded(speed[span], 1) - head["test_speed_kph"]
    checks = [
        over_kph.min() >= 0 and over_kph.max() <= 0.501,
        np.all(np.abs(rounded(walking, 1) - head["target_set_speed_kph"]) <= 0.201),
        rounded(np.abs(y[span]).max(), 2) <= 0.05,
        abs(rounded(50 + 100 * (due_y - y[start]) / width_m, 0) - head["collision_point_pct"]) <= 5,
        rounded(np.abs(signal.sosfiltfilt(FILTER, run["vut_yaw_rate_dps"])[span]).max(), 1) <= 1,
        rounded(run["steering_rate_dps"].iloc[span].abs().max(), 1) <= 15,
        65 <= rounded(head["brake_temp_c"], 0) <= 100,
        np.median(np.diff(time_s)) < 0.01005,
        pd.isna(head.get("foul_reason")),
    ]
    rate = 1.0 if impact is None else rounded(max(initial - impact, 0) / initial, 2)
    return head[["run_id", "started_at", *CASE]].to_dict() | {"valid": all(checks), "reduction_rate": rate}


def main(data: Path, result: Path) -> None:
    vehicles = pd.read_csv(data / "vehicles.csv", index_col="vehicle_id")
    rows = []
    for path in sorted((data / "telemetry").rglob("*.parquet")):
        try:
            runs = pd.read_parquet(path).groupby("run_id")
        except (OSError, ValueError, KeyError):
            continue
        for _, run in runs:
            try:
                rows.append(measure(run, vehicles.loc[run["vehicle_id"].iloc[0]]))
            except (IndexError, KeyError, ValueError):
                continue
    runs = pd.DataFrame(rows).sort_values("started_at")
    runs.to_csv(result, index=False)
    counted = runs[runs["valid"]].groupby(CASE).head(3)
    counted.groupby(CASE)["reduction_rate"].median().to_csv(result.with_suffix(".cases.csv"))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
