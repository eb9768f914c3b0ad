"""A plug-in with two metrics. Use it with `brakeline run DATA --out OUT --plugin jerk.py`."""

import brakeline
from brakeline.model.metrics import MetricRun

_JERK_OVER_S = 0.1  # what a passenger feels, and long enough to keep a sensor's noise out


@brakeline.metric(unit="m/s³")
def peak_jerk_mps3(run: MetricRun) -> float | None:
    """The fastest rise in deceleration over 0.1 s, from the start to the end of the run."""
    time_s, accel_mps2 = run.samples["time_s"], run.samples["vut_accel_mps2"]
    steps = round(_JERK_OVER_S / (time_s[1] - time_s[0]))
    return (-accel_mps2.diff(steps) / time_s.diff(steps)).to_numpy()[steps:].max()


@brakeline.metric
def warned_first(run: MetricRun) -> bool | None:
    """The warning came before the braking; null unless there were both."""
    warned_s, braked_s = run.row["fcw_time_s"], run.row["aebs_time_s"]
    if warned_s is None or braked_s is None:
        return None
    return warned_s < braked_s
