"""Bring channels that each have their own time base onto one clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.io.formats.raw import Mapped, check_values, unreadable
from brakeline.io.text import name_key, shown
from brakeline.io.tracks.logger_table import with_unit
from brakeline.io.tracks.profile import CHANNEL_UNITS
from brakeline.io.units import factor
from brakeline.model.batch import Floats
from brakeline.model.channels import DESCRIPTORS, FLAGS

_SAME_INSTANT_S = 1e-6
# A longer step that is also unusual for its channel is a dropout. It stays a gap, for measuring to judge.
_DROPOUT_S, _DROPOUT_STEPS = 0.05, 1.5
_OWN_ROLES = {name_key(name): name for name in (*CHANNEL_UNITS, *DESCRIPTORS)}


@dataclass(frozen=True)
class Signal:
    """One channel with its own time base."""

    name: str
    unit: str
    time_s: Floats
    values: Floats


def roles_of(channels: Mapped) -> dict[str, str]:
    """Give our name for each column, by the key of the column's name."""
    return _OWN_ROLES | {
        name_key(channel.column): name for name, channel in channels.items() if channel.column
    }


def on_one_clock(signals: Sequence[Signal], channels: Mapped) -> pa.Table:
    """Resample onto the clock of the vehicle's speed, else the fullest one. Flags are held."""
    signals = [
        signal for signal in signals if len(signal.time_s) and name_key(signal.name) != name_key("time_s")
    ]
    if not signals:
        raise Reject(
            "missing_column", "It has none of our channels. Run `brakeline inspect` to draft a profile."
        )
    roles = roles_of(channels)
    speeds = [s for s in signals if roles.get(name_key(s.name)) == "vut_speed_kph" and len(s.time_s) > 1]
    base = max(speeds or signals, key=lambda signal: len(signal.time_s))
    check_values(len(base.time_s) * len(signals))
    with np.errstate(all="ignore"):
        values, placings = [], [_Placing(base, base.time_s)]
        for signal in signals:
            role = roles.get(name_key(signal.name), "")
            placing = next((one for one in placings if one.fits(signal)), None)
            if placing is None:
                placings.append(placing := _Placing(signal, base.time_s))
            unit = (channels[role].unit if role in channels else None) or signal.unit
            values.append(signal.values if placing is placings[0] else placing.resample(signal, role, unit))
    fields = [with_unit(signal.name, pa.float64(), signal.unit) for signal in signals]
    schema = pa.schema([with_unit("time_s", pa.float64(), "s"), *fields])
    return pa.Table.from_arrays([pa.array(column) for column in (base.time_s, *values)], schema=schema)


class _Placing:
    """Where the common clock's samples fall in one time base, which several channels usually share."""

    def __init__(self, signal: Signal, base_s: Floats) -> None:
        self._time_s = time_s = signal.time_s
        self._base_s = base_s
        if not np.isfinite(time_s).all():
            raise unreadable(f"The time base of {shown(signal.name)} has missing values. Export it again.")
        if time_s is base_s:
            return
        self._steps_s = steps_s = time_s[1:] - time_s[:-1]
        self._before = before = np.searchsorted(time_s, base_s + _SAME_INSTANT_S, side="right") - 1
        longest_s = _DROPOUT_S + _SAME_INSTANT_S
        if (steps_s > longest_s).any():
            longest_s = max(longest_s, _DROPOUT_STEPS * float(np.median(steps_s)))
        self._is_bridged = np.append(steps_s <= longest_s, False)[before]
        self._is_at_sample = np.abs(base_s - time_s[before]) <= _SAME_INSTANT_S

    def fits(self, signal: Signal) -> bool:
        """Tell whether the signal has this time base."""
        return signal.time_s is self._time_s or np.array_equal(signal.time_s, self._time_s)

    def resample(self, signal: Signal, role: str, unit: str) -> Floats:
        """Give the signal's values on the common clock."""
        values, steps_s = signal.values, self._steps_s
        if (steps_s <= 0).any():
            wrong = (steps_s < 0) | ((steps_s == 0) & (np.diff(values) != 0) & (role not in FLAGS))
            if wrong.any():
                raise Reject(
                    "bad_value",
                    f"The time of {shown(signal.name)} repeats or jumps back at "
                    f"{self._time_s[1:][wrong][0]:.3f} s. Export one run at a time.",
                )
        held = np.where(self._before >= 0, values[self._before], np.nan)
        if role in FLAGS or role in DESCRIPTORS or not len(steps_s):
            return held
        if role.endswith("heading_deg"):
            known, values = np.isfinite(values), values.copy()
            values[known] = np.unwrap(values[known], period=360 * (factor("°", unit) or 1))
        between = np.where(self._is_bridged, np.interp(self._base_s, self._time_s, values), np.nan)
        return np.where(self._is_at_sample, held, between)
