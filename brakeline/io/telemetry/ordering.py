"""Put each run's samples in time order, and find the runs whose clock cannot be trusted."""

import numpy as np

from brakeline.errors import Reject
from brakeline.io.telemetry.grouping import Faults
from brakeline.model.batch import Floats, Indices, Mask

_RETREAT_M, _FEW = 0.5, 3  # well beyond a position's noise, and more often than a glitch


def first_of_each_run(run: Indices, chosen: Mask) -> list[int]:
    rows = np.flatnonzero(chosen)
    return list(rows[np.unique(run[rows], return_index=True)[1]].tolist())


def in_time_order(
    channels: dict[str, Floats], run: Indices, faults: Faults
) -> tuple[dict[str, Floats], Indices]:
    time_s = channels["time_s"]
    timed = np.isfinite(time_s)
    if timed.all() and np.all((run[1:] > run[:-1]) | ((run[1:] == run[:-1]) & (time_s[1:] > time_s[:-1]))):
        return channels, run
    order = np.lexsort((time_s, run))
    order = order[timed[order]]
    repeats = 1 + np.flatnonzero((np.diff(run[order]) == 0) & (np.diff(time_s[order]) == 0))
    again, before = order[repeats], order[repeats - 1]
    differs = np.zeros(len(run), bool)
    for values in channels.values():
        differs[again] |= (values[again] != values[before]) & ~(
            np.isnan(values[again]) & np.isnan(values[before])
        )
    for row in first_of_each_run(run, differs):
        faults.setdefault(
            run[row],
            Reject(
                "bad_value",
                f"time_s repeats at {time_s[row]:.3f} s with different values: the clock jumped back, "
                "is too coarse, or two runs share one run_id. Correct the time or the run ids.",
            ),
        )
    order = np.delete(order, repeats)
    for overlapping in _overlapping(channels, run, order):
        message = (
            "Time jumps back, so that two stretches of the run overlap. Correct the time or the run ids."
        )
        faults.setdefault(overlapping, Reject("bad_value", message))
    return {name: values[order] for name, values in channels.items()}, run[order]


def _overlapping(channels: dict[str, Floats], run: Indices, order: Indices) -> list[int]:
    """Runs stored in time order but for a jump back, whose position goes to and fro once they are sorted."""
    if "vut_x_m" not in channels:
        return []
    size = run.max() + 1
    with np.errstate(invalid="ignore", over="ignore"):
        falls = (np.diff(channels["time_s"]) < 0) & (np.diff(run) == 0)
        retreats = np.diff(channels["vut_x_m"][order]) < -_RETREAT_M
    retreats &= (np.diff(order) != 1) & (np.diff(run[order]) == 0)
    few_falls = np.bincount(run[1:][falls], minlength=size) <= _FEW
    return list(
        np.flatnonzero(few_falls & (np.bincount(run[order[1:]][retreats], minlength=size) > _FEW)).tolist()
    )
