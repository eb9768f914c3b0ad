"""Find where a logger repeats a moving body's last values, because no update had come.

The body's position shows this, since a steady speed repeats anyway. The repeated values are blanked,
and are then interpolated like any other dropout.
"""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.contact import KPH_PER_MPS
from brakeline.model.batch import Batch, Floats, Mask, Window
from brakeline.model.sampling import LEAST_STEPS, RESOLUTION_M

# At this speed, even a position in whole centimetres changes a hundred times a second.
_MOVING_KPH = 3.6
BODY_CHANNELS = {
    "vut": ("vut_x_m", "vut_y_m", "vut_speed_kph", "vut_heading_deg", "vut_accel_mps2", "vut_yaw_rate_dps"),
    "target": ("target_x_m", "target_y_m", "target_speed_kph", "target_heading_deg"),
}


@dataclass(frozen=True)
class Held:
    """What was found for one body."""

    channels: dict[str, Floats]  # the body's channels, with NaN for the repeated values
    updates_s: dict[int, Floats]  # when its position was updated, for the runs in which it was held


def find_held(batch: Batch, body: str, axes: str) -> Held:
    """Blank the values that were held. `axes` are those along which the body moves: x, y or xy."""
    positions = [f"{body}_{axis}_m" for axis in axes]
    if not batch.channels.keys() >= {*positions, f"{body}_speed_kph"}:
        return Held({}, {})
    repeats = _repeats(batch[positions[0]])
    for name in positions[1:]:
        repeats &= _repeats(batch[name])
    repeats[batch.first] = False
    if not repeats.any():
        return Held({}, {})
    speed_kph = batch[f"{body}_speed_kph"]
    moving = speed_kph >= _MOVING_KPH
    begin, last = batch.stretches(repeats & moving)
    time_s, run = batch["time_s"], batch.run_of(begin)
    resumes = np.minimum(last + 1, batch.last[run])
    jump_m, travelled_m = (
        np.sqrt(sum((batch[name][to] - batch[name][since]) ** 2 for name in positions))
        for since, to in ((last, resumes), (batch.first[run], last))
    )
    # A position that does not catch up afterward really stood still, or had no fix.
    due_m = speed_kph[last] / KPH_PER_MPS * (time_s[resumes] - time_s[begin - 1])
    catches_up = (jump_m > due_m / 2) & (jump_m < 2 * due_m + RESOLUTION_M)
    held = catches_up | ((resumes == last) & (travelled_m > RESOLUTION_M))
    if not held.any():
        return Held({}, {})
    stale = np.zeros(len(time_s), bool)
    stale[Window(begin[held], last[held]).index] = True
    updates_s = {}
    for number in np.unique(run[held & (jump_m > RESOLUTION_M)]).tolist():
        own = slice(batch.first[number], batch.last[number] + 1)
        times_s = time_s[own][moving[own] & ~repeats[own]]
        if len(times_s) > LEAST_STEPS and np.median(jump_m[run == number]) > RESOLUTION_M:
            updates_s[number] = times_s
    present = [name for name in BODY_CHANNELS[body] if name in batch.channels]
    blanked = {name: np.where(stale & _repeats(batch[name]), np.nan, batch[name]) for name in present}
    return Held(blanked, updates_s)


def _repeats(values: Floats) -> Mask:
    repeats = np.zeros(len(values), bool)
    np.equal(values[1:], values[:-1], out=repeats[1:])
    return repeats
