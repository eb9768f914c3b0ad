"""The rate of a series of samples whose clock may jitter, drop samples, or repeat old values."""

import numpy as np

from brakeline.model.batch import Floats

LEAST_STEPS = 10  # from which a rate can be told
# A position that advances by no more than this at a time is coarsely rounded, not slowly updated.
RESOLUTION_M = 0.0201
_LONG = 1.5  # a step of this many usual steps may be a dropout
_AVERAGED = 4  # steps over which jitter largely cancels
_COMPARED = np.arange(5)  # the samples on each side of a long step that show whether the delay lasts
LONGEST_HOLD_S = 0.25  # a longer wait is no time between updates


def step_and_absent(time_s: Floats) -> tuple[float, Floats]:
    """Return the mean step of two or more rising times, dropouts aside, and the samples absent in each step.

    A clock may jitter, or be stored so coarsely (as float32) that its steps differ. A long step is therefore
    a dropout only if the samples after it stay late.
    """
    steps_s = np.diff(time_s)
    reach = _AVERAGED if len(steps_s) > 4 * _AVERAGED else 1
    usual_s = np.median(time_s[reach:] - time_s[:-reach]) / reach
    long = np.flatnonzero(steps_s > _LONG * usual_s)
    late_s = time_s - np.arange(len(time_s)) * usual_s
    before = np.median(late_s[np.clip(long[:, None] - _COMPARED, 0, len(steps_s))], axis=1)
    after = np.median(late_s[np.clip(long[:, None] + 1 + _COMPARED, 0, len(steps_s))], axis=1)
    dropouts = long[after - before > usual_s / 2]
    step_s = float(np.delete(steps_s, dropouts).mean())
    absent = np.zeros(len(steps_s))
    absent[dropouts] = np.maximum(np.round(steps_s[dropouts] / step_s) - 1, 1)
    return step_s, absent


def mean_step_s(time_s: Floats) -> float:
    """Return the mean step of two or more rising times, dropouts aside."""
    return step_and_absent(time_s)[0]


def between_updates(time_s: Floats, distance_m: Floats) -> tuple[Floats, float]:
    """Interpolate a distance that was held between updates, and return it with their rate in Hz.

    This is for a channel with no speed beside it, such as a range. Only short holds that end in a clear
    jump count. If there are too few, the values are returned as they are, and the rate is NaN.
    """
    changes = np.flatnonzero(np.diff(distance_m, prepend=np.nan) != 0)
    jumps = np.abs(np.diff(distance_m[changes])) > RESOLUTION_M
    moves = jumps & (np.diff(time_s[changes]) <= LONGEST_HOLD_S)
    holds = moves & (np.diff(changes) > 1)
    if holds.sum() < LEAST_STEPS:
        return distance_m, np.nan
    held = np.zeros(len(time_s), bool)
    held[changes[0] : changes[-1]] = np.repeat(holds, np.diff(changes))
    smooth_m = np.where(held, np.interp(time_s, time_s[changes], distance_m[changes]), distance_m)
    return smooth_m, 1 / mean_step_s(time_s[changes[1:][moves]])
