"""Find the few rows whose time their neighbours contradict, such as one row at time 0 in an evening."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from brakeline.io.row_messages import WILD, with_row_messages
from brakeline.io.text import shown
from brakeline.messages import message
from brakeline.model.batch import Floats, Mask

MOST_IN_A_ROW = 10  # a longer stretch is a jump of the clock
FAR_S = 1.0  # no jitter moves a time by this much
APART_S = 60.0  # at either end of a log, only so long a leap is not taken for a pause
_MOST_NEAR = 2  # rows in a row, if they are less than FAR_S out or have neighbours on one side only
_DAY_S, _YEAR_1990_S = 86_400, 631_152_000


class LeftOut(NamedTuple):
    """A sample that is left out for its time."""

    after_s: float  # the time of the good sample before it
    cause: str


def wild_time(logged: float | str, is_of_day: bool = False) -> str:
    """Say why a row is left out, given its time in seconds or as the log has it."""
    if isinstance(logged, str):
        return message("{cell} is not a possible time.", cell=shown(logged))
    if is_of_day:
        time = f"{datetime.min + timedelta(seconds=logged % _DAY_S):%T.%f}"[:-3]
    elif _YEAR_1990_S < logged < 2**32:
        time = f"{logged:.3f} s ({datetime.fromtimestamp(logged, UTC):%F %T} UTC)"
    else:
        time = f"{logged:.13g} s"
    return message("The time {time} does not fit those of the rows around it.", time=time)


def sift(time_s: Floats, find: Callable[[Floats], Mask], channel: str) -> tuple[Mask, list[LeftOut]]:
    """Mark the samples of a channel's own time base that are to be kept, and list the others."""
    is_kept = np.isfinite(time_s)
    is_kept[is_kept] = ~find(time_s[is_kept])
    if is_kept.all():
        return is_kept, []
    kept, left_out = np.flatnonzero(is_kept), []
    for row in np.flatnonzero(~is_kept).tolist():
        after_s = float(time_s[kept[max(int(np.searchsorted(kept, row)) - 1, 0)]]) if len(kept) else np.nan
        cause = message("{channel}: {cause}", channel=shown(channel), cause=wild_time(time_s[row]))
        left_out.append(LeftOut(after_s, cause))
    return is_kept, left_out


def with_left_out(table: pa.Table, clock_s: Floats, left_out: Sequence[LeftOut]) -> pa.Table:
    """Stand in for each such sample by a row that is marked as wild, so that its run learns of it."""
    if not left_out or not table.num_rows:
        return table
    after_s, causes = zip(*sorted(left_out), strict=True)
    places = np.searchsorted(clock_s, after_s, side="right")
    table = table.take(np.insert(np.arange(table.num_rows), places, np.maximum(places - 1, 0)))
    return with_row_messages(
        table, WILD, dict(zip((places + np.arange(len(places))).tolist(), causes, strict=True))
    )


def find_wild(time_s: Floats, *, is_of_day: bool = False, begins: bool = True, ends: bool = True) -> Mask:
    """Mark the wild ones among finite times that should rise.

    A time that `is_of_day` starts again at midnight. `begins` and `ends` say whether the log does so here.
    """
    is_wild = np.zeros(len(time_s), bool)
    steps_s = _steps_s(time_s, is_of_day)
    if is_steady(steps_s).all():
        return is_wild
    falls = np.flatnonzero(steps_s <= 0)
    if len(falls) > max(len(steps_s) / 4, _MOST_NEAR) or len(falls) == len(steps_s):
        return is_wild  # the rows are in no order, or the clock is too coarse
    if len(falls):
        usual_s = float(np.median(steps_s[steps_s > 0]))
        # A wild stretch has a fall as it begins or as it ends.
        near_falls = np.unique((falls[:, None] - np.arange(MOST_IN_A_ROW + 1)).clip(0))
        is_odd = (steps_s[near_falls] <= 0) | (steps_s[near_falls] > 1.5 * usual_s)
        for before in near_falls[is_odd].tolist():
            if not is_wild[before]:
                ahead_s = _difference_s(
                    time_s[before + 1 : before + MOST_IN_A_ROW + 2], time_s[before], is_of_day
                )
                is_wild[before + 1 : before + 1 + _count_wild(ahead_s, usual_s)] = True
    kept = np.flatnonzero(~is_wild)
    steps_s = _steps_s(time_s[kept], is_of_day) if len(falls) else steps_s
    if begins:
        is_wild[kept[: _count_astray(steps_s)]] = True
    if ends:
        is_wild[kept[::-1][: _count_astray(steps_s[::-1])]] = True
    return is_wild


def is_steady(steps_s: Floats) -> Mask:
    """Mark the steps of the clock that cast no doubt on any row."""
    return (steps_s > 0) & (steps_s <= APART_S)


def find_wild_in_any_order(time_s: Floats) -> Mask:
    """Mark the wild ones among finite times that need not be in order, as those of Parquet need not."""
    is_wild = find_wild(time_s)
    order = np.argsort(time_s, kind="stable")
    steps_s = _steps_s(time_s[order])
    if is_wild.any():
        # A row that is merely stored in another place has a place of its own in time.
        usual_s = np.median(steps_s)
        padded_s = np.concatenate([[np.inf], steps_s, [np.inf]])
        nearest_s = np.minimum(padded_s[:-1], padded_s[1:])
        fitting = order[(nearest_s > 0.75 * usual_s) & (nearest_s < 1.25 * usual_s)]
        is_wild[fitting] &= _is_far_out(time_s, is_wild)[fitting]
    order = order[~is_wild[order]]
    steps_s = _steps_s(time_s[order])
    is_wild[order[: _count_astray(steps_s)]] = True
    is_wild[order[::-1][: _count_astray(steps_s[::-1])]] = True
    return is_wild


def count_undecided(time_s: Floats, is_wild: Mask, is_of_day: bool) -> int:
    """Count the last times of a growing log that only later ones can show to be sound or wild."""
    kept = np.flatnonzero(~is_wild)[-2 * MOST_IN_A_ROW :]
    if len(kept) <= _MOST_NEAR:
        return len(time_s)
    steps_s = _steps_s(time_s[kept], is_of_day)
    is_odd = (steps_s <= 0) | (steps_s > 1.5 * np.median(steps_s))
    after_odd = kept[1:][is_odd]
    if not len(after_odd := after_odd[after_odd >= len(time_s) - MOST_IN_A_ROW - 1]):
        return 0
    return len(time_s) if after_odd[0] <= _MOST_NEAR else len(time_s) - int(after_odd[0])


def _steps_s(time_s: Floats, is_of_day: bool = False) -> Floats:
    """Give the step from each time to the next."""
    return _difference_s(time_s[1:], time_s[:-1], is_of_day)


def _difference_s(later_s: Floats, earlier_s: Floats | float, is_of_day: bool) -> Floats:
    with np.errstate(over="ignore"):
        difference_s = later_s - earlier_s
    return difference_s - _DAY_S * np.round(difference_s / _DAY_S) if is_of_day else difference_s


def _is_far_out(time_s: Floats, is_wild: Mask) -> Mask:
    others_s = time_s[~is_wild]
    return np.asarray((time_s < others_s.min() - FAR_S) | (time_s > others_s.max() + FAR_S))


def _count_wild(ahead_s: Floats, usual_s: float) -> int:
    """Count the wild rows after a good one, from how far the next few times are ahead of its time."""
    later = np.flatnonzero(ahead_s > 0)
    if not len(later):
        return 0
    count = int(later[ahead_s[later].argmin()])  # the rows before the earliest time that goes on from it
    if count + 1 < len(ahead_s) and ahead_s[count + 1] == ahead_s[count]:
        count += int(count == 0 and ahead_s[0] > 1.5 * usual_s)  # the first of the two took the second's time
    between_s, resumes_s = ahead_s[:count], ahead_s[count]
    leaves_a_hole = count <= _MOST_NEAR and resumes_s >= (count + 0.5) * usual_s
    is_far = ((between_s < -FAR_S) | (between_s > resumes_s + FAR_S)).all()
    return count if leaves_a_hole or is_far else 0


def _count_astray(steps_s: Floats) -> int:
    """Count the rows at one end that lie far from the rest, given the steps inward from that end."""
    inward_s = steps_s[: 2 * _MOST_NEAR + 1]
    leaps = np.flatnonzero((inward_s < -FAR_S) | (inward_s > APART_S))
    count = int(leaps[-1]) + 1 if len(leaps) else 0
    return count if count <= _MOST_NEAR and len(steps_s) >= 2 * count else 0
