"""Put each recording's samples in time order, and find where its clock cannot be trusted."""

from collections.abc import Callable
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from brakeline.io.wild_times import find_wild_in_any_order, is_steady, wild_time
from brakeline.messages import message
from brakeline.model.batch import Floats, Indices
from brakeline.model.user_columns import is_user_channel

WILD_TIME = "wild_time"  # the reason of a flaw that costs no run: its rows are left out
_RETREAT_M, _FEW = 0.5, 3  # well beyond a position's noise, and more often than a glitch
_APART_S = 1.0  # faulty samples that are closer than this make one flaw


class Flaw(NamedTuple):
    """A stretch of a recording that cannot be used. It costs only the runs that it touches."""

    from_s: float
    to_s: float
    message: str
    reason: str = "bad_value"


Flaws = dict[int, list[Flaw]]  # by recording


def add_flaws(
    flaws: Flaws,
    rows: Indices,
    time_s: Floats,
    recording: Indices,
    cause: Callable[[int], str],
    reason: str = "bad_value",
) -> None:
    """Record faulty rows as flaws. `cause` is asked about the first row of each."""
    if not len(rows):
        return
    timed = np.flatnonzero(np.isfinite(time_s))
    if not len(timed):
        if reason == WILD_TIME:  # a piece of a growing log may have no other row. Its buffer gives it a time
            flaws.setdefault(int(recording[rows[0]]), []).append(
                Flaw(np.nan, np.nan, cause(int(rows[0])), reason)
            )
        return
    # A row without a time takes that of the row before it.
    before = np.maximum(np.searchsorted(timed, rows, side="right") - 1, 0)
    is_anothers = recording[timed[before]] != recording[rows]  # then it takes that of the row after it
    at_s = time_s[timed[np.minimum(before + is_anothers, len(timed) - 1)]]
    order = np.lexsort((at_s, recording[rows]))
    rows, at_s = rows[order], at_s[order]
    with np.errstate(over="ignore"):
        breaks = np.flatnonzero((np.diff(recording[rows]) != 0) | (np.diff(at_s) > _APART_S))
    for first, last in zip(np.append(0, breaks + 1), np.append(breaks, len(rows) - 1), strict=True):
        flaw = Flaw(float(at_s[first]), float(at_s[last]), cause(int(rows[first])), reason)
        flaws.setdefault(int(recording[rows[first]]), []).append(flaw)


def find_wild_rows(time_s: Floats, recording: Indices) -> dict[int, str]:
    """Give the rows whose time is wild, each with its message. Rows may be in any order."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps_s = np.diff(time_s)
    odd = np.flatnonzero(~is_steady(steps_s) | (recording[1:] < recording[:-1]))
    # Where one recording follows another, any step is in order.
    odd = odd[recording[odd + 1] <= recording[odd]]
    if not len(odd):
        return {}
    is_interleaved = (recording[odd + 1] < recording[odd]).any()
    rows = np.flatnonzero(~np.isnan(time_s) & (is_interleaved | np.isin(recording, recording[odd])))
    rows = rows[np.argsort(recording[rows], kind="stable")]
    wild: dict[int, str] = {}
    for own in np.split(rows, np.flatnonzero(np.diff(recording[rows])) + 1):
        is_wild = np.isinf(time_s[own])
        is_wild[~is_wild] = find_wild_in_any_order(time_s[own][~is_wild])
        wild |= {row: wild_time(time_s[row]) for row in own[is_wild].tolist()}
    return wild


def in_time_order(
    channels: dict[str, Floats], recording: Indices, flaws: Flaws
) -> tuple[dict[str, Floats], Indices]:
    """Sort the samples by recording and time, and drop those that have no time or repeat one."""
    time_s = channels["time_s"]
    timed = np.isfinite(time_s)
    later = (recording[1:] > recording[:-1]) | (
        (recording[1:] == recording[:-1]) & (time_s[1:] > time_s[:-1])
    )
    if timed.all() and later.all():
        return channels, recording
    order = np.lexsort((time_s, recording))
    order = order[timed[order]]
    repeats = 1 + np.flatnonzero((np.diff(recording[order]) == 0) & (np.diff(time_s[order]) == 0))
    again, before = order[repeats], order[repeats - 1]
    differs = np.zeros(len(again), bool)
    for name in filterfalse(is_user_channel, channels):
        values = channels[name]
        differs |= (values[again] != values[before]) & ~(np.isnan(values[again]) & np.isnan(values[before]))
    add_flaws(
        flaws,
        again[differs],
        time_s,
        recording,
        lambda row: message(
            "time_s repeats at {time_s:.3f} s with different values: the clock jumped back, is too coarse, "
            "or two runs share one run_id. Correct the time or the run ids.",
            time_s=time_s[row],
        ),
    )
    order = np.delete(order, repeats)
    add_flaws(
        flaws,
        _overlapping(channels, recording, order),
        time_s,
        recording,
        lambda _: message(
            "Time jumps back, so that two stretches of the run overlap. Correct the time or the run ids."
        ),
    )
    return {name: values[order] for name, values in channels.items()}, recording[order]


def _overlapping(channels: dict[str, Floats], recording: Indices, order: Indices) -> Indices:
    """Find where a recording, stored in order but for a jump back, goes to and fro once it is sorted."""
    if "vut_x_m" not in channels:
        return order[:0]
    size = recording.max() + 1
    with np.errstate(invalid="ignore", over="ignore"):
        falls = (np.diff(channels["time_s"]) < 0) & (np.diff(recording) == 0)
        retreats = np.diff(channels["vut_x_m"][order]) < -_RETREAT_M
    rows = order[1:][retreats & (np.diff(order) != 1) & (np.diff(recording[order]) == 0)]
    few_falls = np.bincount(recording[1:][falls], minlength=size) <= _FEW
    return rows[(few_falls & (np.bincount(recording[rows], minlength=size) > _FEW))[recording[rows]]]
