"""Find where a logger repeats a moving body's last values or leaves them blank, because no update had come.

The body's position shows this, since a steady speed repeats anyway. A speed shows it only while it changes.
The repeated values are blanked, and are then interpolated like any other dropout.
"""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.sensors.clock import Gaps
from brakeline.model.batch import KPH_PER_MPS, Batch, Floats, Indices, Mask, Window
from brakeline.model.sampling import LEAST_STEPS, LONGEST_HOLD_S, RESOLUTION_M, mean_step_s

# At this speed, even a position in whole centimetres changes a hundred times a second.
_MOVING_KPH = 3.6
_RESOLUTION_KPH = 0.201  # a speed that changes by no more at a time is rounded, not slowly updated
_LEAST_BLANKS = 3
BODY_CHANNELS = {
    "vut": ("vut_x_m", "vut_y_m", "vut_speed_kph", "vut_heading_deg", "vut_accel_mps2", "vut_yaw_rate_dps"),
    "target": ("target_x_m", "target_y_m", "target_speed_kph", "target_heading_deg"),
}


@dataclass(frozen=True)
class Held:
    """What was found for some channels that are updated together."""

    channels: dict[str, Floats]  # with NaN where no update had come
    step_s: dict[int, float]  # between updates, for the runs in which that is longer than a row
    updates_s: dict[int, Floats]  # when the body was updated while it moved, for those runs


NOT_HELD = Held({}, {}, {})


def find_held(batch: Batch, body: str, axes: str) -> Held:
    """Blank the values that were held. `axes` are those along which the body moves: x, y or xy."""
    positions = [f"{body}_{axis}_m" for axis in axes]
    if not batch.channels.keys() >= {*positions, f"{body}_speed_kph"}:
        return NOT_HELD
    repeats = _repeats(batch[positions[0]])
    for name in positions[1:]:
        repeats &= _repeats(batch[name])
    repeats[batch.first] = False
    if not repeats.any():
        return NOT_HELD
    speed_kph = batch[f"{body}_speed_kph"]
    moving = speed_kph >= _MOVING_KPH
    begin, last = batch.stretches(repeats & moving)
    time_s, run = batch["time_s"], batch.run_of(begin)
    resumes = np.minimum(last + 1, batch.last[run])
    jump_m = _distance_m(batch, positions, last, resumes)
    travelled_m = _distance_m(batch, positions, batch.first[run], last)
    # A position that does not catch up afterward really stood still, or had no fix.
    due_m = speed_kph[last] / KPH_PER_MPS * (time_s[resumes] - time_s[begin - 1])
    catches_up = (jump_m > due_m / 2) & (jump_m < 2 * due_m + RESOLUTION_M)
    held = catches_up | ((resumes == last) & (travelled_m > RESOLUTION_M))
    if not held.any():
        return NOT_HELD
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
    return Held(blanked, {number: mean_step_s(times_s) for number, times_s in updates_s.items()}, updates_s)


def find_blanks(batch: Batch, body: str, channel: str, names: tuple[str, ...]) -> Held:
    """Find where a body's channel is blank between updates. The channels `names` share its rate."""
    if not batch.channels.keys() >= {channel, f"{body}_speed_kph"} or not np.isnan(batch[channel].sum()):
        return NOT_HELD
    blank = np.isnan(batch[channel])
    blanks = np.bincount(batch.run_of(batch.stretches(blank)[0]), minlength=len(batch))
    step_s, updates_s = {}, {}
    for run in np.flatnonzero(blanks >= _LEAST_BLANKS).tolist():
        own = slice(batch.first[run], batch.last[run] + 1)
        time_s, speed_kph = batch["time_s"][own], batch[f"{body}_speed_kph"][own]
        times_s, logged = time_s[~blank[own]], ~np.isnan(speed_kph)
        if not logged.any():
            continue
        moving = np.interp(times_s, time_s[logged], speed_kph[logged]) >= _MOVING_KPH
        updates_s[run], step_s[run] = times_s[moving], mean_step_s(times_s)
        # Only a standing target may be updated more rarely. Otherwise the blanks are gaps.
        if body == "vut" or batch.number("target_set_speed_kph")[run] > 0:
            step_s[run] = min(step_s[run], LONGEST_HOLD_S)
    return Held({name: batch[name] for name in names if name in batch.channels}, step_s, updates_s)


def find_held_speed(batch: Batch, channel: str) -> tuple[Held, Gaps]:
    """Blank a speed where it changes in stairs, and give the time from each such update to the next."""
    speed_kph, time_s = batch[channel], batch["time_s"]
    repeats = _repeats(speed_kph)
    # Few speeds ever jump after a repeat, so this is asked first.
    jumps = repeats[:-1] & (np.abs(np.diff(speed_kph)) > _RESOLUTION_KPH)
    if np.count_nonzero(jumps) < _LEAST_BLANKS:
        return NOT_HELD, Gaps.none()
    repeats[batch.first] = False
    begin, last = batch.stretches(repeats)
    resumes = np.minimum(last + 1, batch.last[batch.run_of(last)])
    jump_kph = speed_kph[resumes] - speed_kph[last]
    is_stair = (np.abs(jump_kph) > _RESOLUTION_KPH) & (time_s[resumes] - time_s[begin - 1] <= LONGEST_HOLD_S)
    begin, last, jump_kph = begin[is_stair], last[is_stair], jump_kph[is_stair]
    # Noise may repeat and then jump, but not three times running in one direction.
    leads_on = (begin[1:] == last[:-1] + 2) & (jump_kph[1:] * jump_kph[:-1] > 0)
    firsts = np.flatnonzero(leads_on[1:] & leads_on[:-1])
    stairs = np.unique(firsts[:, None] + np.arange(3))
    begin, last = begin[stairs], last[stairs]
    holds = Gaps(batch.run_of(begin), time_s[begin - 1], time_s[last + 1])
    blanked_kph = speed_kph.copy()
    # The first stair follows a steady speed, and so did not count. It is as long as the second.
    stale = Window(np.maximum(2 * begin - last - 2, batch.first[holds.run]), last).index
    blanked_kph[stale[repeats[stale]]] = np.nan
    held_s = holds.to_s - holds.from_s
    step_s = {run: float(held_s[holds.run == run].max()) for run in set(holds.run.tolist())}
    return Held({channel: blanked_kph}, step_s, {}), holds


def _distance_m(batch: Batch, positions: list[str], since: Indices, to: Indices) -> Floats:
    return np.sqrt(sum((batch[name][to] - batch[name][since]) ** 2 for name in positions))


def _repeats(values: Floats) -> Mask:
    repeats = np.zeros(len(values), bool)
    np.equal(values[1:], values[:-1], out=repeats[1:])
    return repeats
