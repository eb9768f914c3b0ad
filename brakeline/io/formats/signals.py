"""Bring channels that each have their own time base onto one clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.formats.raw import MappedChannels, check_values, unreadable
from brakeline.io.notices import note
from brakeline.io.text import name_key, shown
from brakeline.io.tracks.logger_table import with_unit
from brakeline.io.tracks.profile import CHANNEL_UNITS, GEOGRAPHIC
from brakeline.io.units import factor
from brakeline.io.wild_times import MOST_IN_A_ROW, LeftOut, find_wild, sift, with_left_out
from brakeline.messages import message
from brakeline.model.batch import Floats, Mask
from brakeline.model.channels import DESCRIPTORS, FLAGS, TARGET_POSITION, TARGET_RANGE
from brakeline.model.user_columns import is_user_channel, is_user_fact, users_name

_SAME_INSTANT_S = 1e-6
# A longer step that is also unusual for its channel is a dropout. It stays a gap, for measuring to judge.
_DROPOUT_S, _DROPOUT_STEPS = 0.05, 1.5
_OWN_ROLES = {name_key(name): name for name in (*CHANNEL_UNITS, *DESCRIPTORS)}
# The methods ask for 100 Hz of these. The axes of a position are turned together, so they share their rows.
_MOTIONS = (
    ("vut_x_m", "vut_y_m", *(name for name in GEOGRAPHIC if name.startswith("vut_"))),
    (*TARGET_POSITION, *(name for name in GEOGRAPHIC if name.startswith("target_"))),
    TARGET_RANGE,
    ("target_speed_kph",),
)
_SLOW_STEP_S = 0.0105


@dataclass(frozen=True)
class Signal:
    """One channel with its own time base."""

    name: str
    unit: str
    time_s: Floats
    values: Floats


def roles_of(channels: MappedChannels) -> dict[str, str]:
    """Give our name for each column, by the key of the column's name. Ours outrank the user's."""
    users: dict[str, str] = {}
    ours = dict(_OWN_ROLES)
    for name, channel in channels.items():
        if is_users_role(name):
            users |= dict.fromkeys(map(name_key, [users_name(name), *channel.columns]), name)
        elif channel.column:
            ours[name_key(channel.column)] = name
    return users | ours


def on_one_clock(signals: Sequence[Signal], channels: MappedChannels) -> pa.Table:
    """Resample onto the clock of the vehicle's speed, else the fullest one."""
    roles = roles_of(channels)
    timed = [one for one in signals if len(one.time_s) and name_key(one.name) != name_key("time_s")]
    users = [one for one in timed if is_users_role(roles.get(name_key(one.name), ""))]
    signals = [one for one in timed if not is_users_role(roles.get(name_key(one.name), ""))]
    if not signals:
        raise Reject(
            "missing_column",
            message("It has none of our channels. Run `brakeline inspect` to draft a profile."),
        )
    signals, left_out = _without_wild_times(signals)
    speeds = [s for s in signals if roles.get(name_key(s.name)) == "vut_speed_kph" and len(s.time_s) > 1]
    clock_s = max(speeds or signals, key=lambda signal: len(signal.time_s)).time_s
    signals += users  # only now, so that they have no say in the clock
    check_values(len(clock_s) * len(signals))
    columns = [clock_s, *resampled(signals, clock_s, channels, is_vehicles_clock=bool(speeds))]
    fields = [with_unit(signal.name, pa.float64(), signal.unit) for signal in signals]
    schema = pa.schema([with_unit("time_s", pa.float64(), "s"), *fields])
    return with_left_out(pa.Table.from_arrays(list(map(pa.array, columns)), schema=schema), clock_s, left_out)


def resampled(
    signals: Sequence[Signal], clock_s: Floats, channels: MappedChannels, is_vehicles_clock: bool
) -> list[Floats]:
    """Give each signal's values at the times of a clock. Flags are held, and the rest is interpolated.

    On the vehicle's clock, a slow position or speed is NaN between its updates, so that its rate shows.
    """
    role_by_key = roles_of(channels)
    roles = [role_by_key.get(name_key(signal.name), "") for signal in signals]
    columns: list[Floats] = []
    placings: list[_Placing] = []
    with np.errstate(all="ignore"):
        for signal, role in zip(signals, roles, strict=True):
            if _is_same(signal.time_s, clock_s):
                columns.append(signal.values)
                continue
            if is_users_role(role) and not _is_in_time_order(signal):
                columns.append(np.full(len(clock_s), np.nan))
                continue
            placing = next((one for one in placings if _is_same(signal.time_s, one.time_s)), None)
            if placing is None:
                placings.append(placing := _Placing(signal.time_s, clock_s))
            unit = (channels[role].unit if role in channels else None) or signal.unit
            columns.append(placing.resample(signal, role, unit))
    for motion in _MOTIONS if is_vehicles_clock and placings else ():
        numbers = [number for number, role in enumerate(roles) if role in motion]
        if (is_update := _slow_updates([signals[number] for number in numbers], clock_s)) is not None:
            for number in numbers:
                columns[number] = np.where(is_update, columns[number], np.nan)
    return columns


def is_users_role(role: str) -> bool:
    """Tell whether a column is read only for the user. A fault in it must cost no run."""
    return is_user_fact(role) or is_user_channel(role)


def _is_in_time_order(signal: Signal) -> bool:
    """Tell whether a user's signal can be placed on the clock, and note it if not."""
    steps_s = np.diff(signal.time_s)
    is_repeat = (steps_s == 0) & (np.diff(signal.values) == 0)
    if np.isfinite(signal.time_s).all() and ((steps_s > 0) | is_repeat).all():
        return True
    text = message("{name} is left out, because its time repeats or jumps back.", name=shown(signal.name))
    note("unread_column", text)
    return False


def _is_same(time_s: Floats, other_s: Floats) -> bool:
    return time_s is other_s or np.array_equal(time_s, other_s)


def _without_wild_times(signals: Sequence[Signal]) -> tuple[list[Signal], list[LeftOut]]:
    """Take out the samples that have a wild time. Each time base is looked at once."""
    sound: list[Signal] = []
    left_out: list[LeftOut] = []
    bases: list[tuple[Floats, Mask]] = []
    for signal in signals:
        is_kept = next((kept for time_s, kept in bases if _is_same(signal.time_s, time_s)), None)
        if is_kept is None:
            if np.count_nonzero(~np.isfinite(signal.time_s)) > min(MOST_IN_A_ROW, len(signal.time_s) / 2):
                raise unreadable(
                    message(
                        "The time base of {name} has missing values. Export it again.",
                        name=shown(signal.name),
                    )
                )
            is_kept, wild = sift(signal.time_s, find_wild, signal.name)
            bases.append((signal.time_s, is_kept))
            left_out += wild
        if is_kept.all():
            sound.append(signal)
        else:
            sound.append(replace(signal, time_s=signal.time_s[is_kept], values=signal.values[is_kept]))
    return sound, list({one.after_s: one for one in reversed(left_out)}.values())


def _slow_updates(signals: Sequence[Signal], clock_s: Floats) -> Mask | None:
    """Mark the clock's samples that are nearest to the slowest signal's, or give None if it is not slow.

    A value that never changes loses nothing between its updates.
    """
    if len(clock_s) < 2 or all(_is_same(signal.time_s, clock_s) for signal in signals):
        return None
    bases = [signal.time_s for signal in signals if np.ptp(signal.values) != 0 and len(signal.time_s) > 1]
    if not bases:
        return None
    slowest_s = max(bases, key=_usual_step_s)
    if _usual_step_s(slowest_s) <= max(_SLOW_STEP_S, 1.05 * _usual_step_s(clock_s)):
        return None
    within_s = slowest_s[(slowest_s >= clock_s[0]) & (slowest_s <= clock_s[-1])]
    is_update = np.zeros(len(clock_s), bool)
    is_update[np.searchsorted((clock_s[1:] + clock_s[:-1]) / 2, within_s)] = True
    return is_update


def _usual_step_s(time_s: Floats) -> float:
    return float(np.median(np.diff(time_s)))


class _Placing:
    """Where the common clock's samples fall in one time base, which several channels usually share."""

    def __init__(self, time_s: Floats, clock_s: Floats) -> None:
        self.time_s, self._clock_s = time_s, clock_s
        self._steps_s = steps_s = time_s[1:] - time_s[:-1]
        self._before = before = np.searchsorted(time_s, clock_s + _SAME_INSTANT_S, side="right") - 1
        longest_s = _DROPOUT_S + _SAME_INSTANT_S
        if (steps_s > longest_s).any():
            longest_s = max(longest_s, _DROPOUT_STEPS * float(np.median(steps_s)))
        self._is_bridged = np.append(steps_s <= longest_s, False)[before]
        self._is_at_sample = np.abs(clock_s - time_s[before]) <= _SAME_INSTANT_S

    def resample(self, signal: Signal, role: str, unit: str) -> Floats:
        """Give the signal's values on the common clock."""
        values, steps_s = signal.values, self._steps_s
        if (steps_s <= 0).any():
            wrong = (steps_s < 0) | ((steps_s == 0) & (np.diff(values) != 0) & (role not in FLAGS))
            if wrong.any():
                text = message(
                    "The time of {channel} repeats or jumps back at {time_s:.3f} s. "
                    "Export one run at a time.",
                    channel=shown(signal.name),
                    time_s=self.time_s[1:][wrong][0],
                )
                raise Reject("bad_value", text)
        held = np.where(self._before >= 0, values[self._before], np.nan)
        if role in FLAGS or role in DESCRIPTORS or is_user_fact(role) or not len(steps_s):
            return held
        if role.endswith("heading_deg"):
            known, values = np.isfinite(values), values.copy()
            values[known] = np.unwrap(values[known], period=360 * (factor("°", unit) or 1))
        between = np.where(self._is_bridged, np.interp(self._clock_s, self.time_s, values), np.nan)
        return np.where(self._is_at_sample, held, between)
