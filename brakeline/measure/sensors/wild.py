"""Find the one or two samples of a position or a speed that their neighbours contradict.

A sample is wild if it fits neither the samples before it nor those after it. A step or an impact fits one
side, and is left alone. Wild samples are blanked, and are then interpolated like any other dropout.
"""

from typing import NamedTuple

import numpy as np

from brakeline.messages import joined, message
from brakeline.model.batch import Batch, Floats, Indices
from brakeline.model.rules.model import Measuring

POSITIONS = ("vut_x_m", "vut_y_m", "target_x_m", "target_y_m")
SPEEDS = ("vut_speed_kph", "target_speed_kph")
_SIDE = np.arange(4)  # the neighbours on each side that foretell a sample
_AROUND = np.arange(-10, 11)  # the neighbours that show the noise
_TIMES_THE_NOISE = 5  # of the median bend, which is about eight standard deviations of white noise
_JUST_BEFORE_S = 0.02  # the start is interpolated from the sample before it


class WildSamples(NamedTuple):
    """The wild samples of one channel."""

    channel: str
    run: Indices
    time_s: Floats
    off_by: Floats  # from the line between the neighbours, in the channel's unit


def without_wild(batch: Batch, measuring: Measuring) -> tuple[Batch, list[WildSamples]]:
    """Return the batch with NaN for its wild samples, and those samples."""
    least = dict.fromkeys(POSITIONS, measuring.position_doubt_m) | dict.fromkeys(SPEEDS, measuring.wild_kph)
    blanked, found = {}, []
    for name, least_off in least.items():
        if name not in batch.channels:
            continue
        index, off_by = _find(batch, batch[name], least_off)
        if len(index):
            blanked[name] = batch[name].copy()
            blanked[name][index] = np.nan
            found.append(WildSamples(name, batch.run_of(index), batch["time_s"][index], off_by))
    return batch.with_channels(**blanked), found


def wild_facts(batch: Batch, found: list[WildSamples], from_s: Floats, to_s: Floats) -> dict[str, np.ndarray]:
    """Return the value of `wild_sample` between those times, and a sentence for each channel that had one."""
    if "wild_time_s" in batch.runs.columns:  # its row was left out as the log was read
        runs = np.arange(len(batch))
        found = [
            *found,
            WildSamples("time_s", runs, batch.number("wild_time_s"), np.full(len(batch), np.nan)),
        ]
    count, at_s, details = np.zeros(len(batch)), np.full(len(batch), np.nan), np.full(len(batch), None)
    for channel, run, time_s, off_by in found:
        inside = np.flatnonzero((time_s >= from_s[run] - _JUST_BEFORE_S) & (time_s <= to_s[run]))
        np.add.at(count, run[inside], 1)
        np.fmin.at(at_s, run[inside], time_s[inside])
        for first in inside[np.unique(run[inside], return_index=True)[1]]:
            own = run[first]
            told = _described(channel, off_by[first], time_s[first] - from_s[own])
            details[own] = joined([details[own], told], " ") if details[own] else told
    return {
        "wild_sample": np.where(count > 0, count, np.nan),
        "wild_sample_at_s": at_s,
        "wild_sample_detail": details,
    }


def _described(channel: str, off_by: float, after_s: float) -> str:
    if channel == "time_s":
        return message(
            "A row with a wild time_s was interpolated, {after:.2f} s after the start.", after=after_s
        )
    return message(
        "{channel} was {size:+.2f} {unit} off its neighbours {after:.2f} s after the start, "
        "and was interpolated.",
        channel=channel,
        size=off_by,
        unit="km/h" if channel in SPEEDS else "m",
        after=after_s,
    )


def _find(batch: Batch, values: Floats, least_off: float) -> tuple[Indices, Floats]:
    """Return the wild samples of one channel, and how far off each is."""
    time_s, first, last = batch["time_s"], batch.first, batch.last
    known = None
    if not np.isfinite(values.sum()):
        known = np.flatnonzero(np.isfinite(values))
        time_s, values = time_s[known], values[known]
        first, last = np.searchsorted(known, first), np.searchsorted(known, last, side="right") - 1
    # The line bends at the sample before a wild one. Few samples pass this cheap test.
    suspects = np.flatnonzero(np.abs(np.diff(values, 2)) > least_off) + 2
    run = np.searchsorted(first, suspects, side="right") - 1
    has_neighbours = (suspects - len(_SIDE) >= first[run]) & (suspects + 1 + len(_SIDE) <= last[run])
    suspects, run = suspects[has_neighbours], run[has_neighbours]
    if not len(suspects):
        return suspects, np.empty(0)
    alone, off_alone = _contradiction(time_s, values, suspects, suspects - 1, suspects + 1)
    leads, off_leading = _contradiction(time_s, values, suspects, suspects - 1, suspects + 2)
    trails, off_trailing = _contradiction(time_s, values, suspects + 1, suspects - 1, suspects + 2)
    if not (np.maximum(alone, np.minimum(leads, trails)) > least_off).any():
        return suspects[:0], np.empty(0)
    around = np.clip(suspects[:, None] + _AROUND, first[run, None] + 1, last[run, None] - 1)
    bends = 2 * np.abs(values[around] - _on_line(time_s, values, around - 1, around + 1, around))
    least = np.maximum(least_off, _TIMES_THE_NOISE * np.median(bends, axis=1))
    is_pair = np.minimum(leads, trails) > least
    is_single = (alone > least) & ~is_pair
    index = np.concatenate([suspects[is_single], suspects[is_pair], suspects[is_pair] + 1])
    off_by = np.concatenate([off_alone[is_single], off_leading[is_pair], off_trailing[is_pair]])
    index, once = np.unique(index, return_index=True)
    return (index if known is None else known[index]), off_by[once]


def _contradiction(
    time_s: Floats, values: Floats, sample: Indices, before: Indices, after: Indices
) -> tuple[Floats, Floats]:
    """Return how far each sample is outside all that its neighbours foretell, and off their line."""
    between = _on_line(time_s, values, before, after, sample)
    foretold = [between]
    for side in (before[:, None] - _SIDE, after[:, None] + _SIDE):
        slope = np.sort(np.diff(values[side]) / np.diff(time_s[side]))[:, 1]  # the median of three
        foretold.append(values[side[:, 0]] + slope * (time_s[sample] - time_s[side[:, 0]]))
    outside = np.maximum(values[sample] - np.max(foretold, axis=0), np.min(foretold, axis=0) - values[sample])
    return outside, values[sample] - between


def _on_line(time_s: Floats, values: Floats, before: Indices, after: Indices, at: Indices) -> Floats:
    share = (time_s[at] - time_s[before]) / (time_s[after] - time_s[before])
    return values[before] + share * (values[after] - values[before])
