"""Find the approaches in recordings, and cut out the samples around each.

An approach is where TTC falls through its starting value while the vehicle drives steadily along the runway.
A cut depends only on the samples near it, so a recording may be searched whole or in stretches.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from brakeline.measure.cut import Cut
from brakeline.measure.geometry.interface import Course
from brakeline.model.batch import KPH_PER_MPS, Batch, Channels, Floats, Indices, Mask, Window, first_true

# These four define an approach.
_ON_RUNWAY_M, LEAST_SPEED_KPH, _STEADY_KPH, STEADY_FOR_S = 2.0, 8.0, 2.0, 1.0
# A cut has this much before its start, and after the run has surely ended. No run lasts a minute.
_LEAD_S, TURNING_LEAD_S, _TAIL_S, _LONGEST_S = 4.0, 20.0, 1.5, 60.0
_STANDING_KPH, _CREEPING_KPH, _GONE_PAST_M, _GONE_ASIDE_M = 0.5, 1.0, 50.0, 5.0
_NOISE_S = 1.0  # TTC may fall through its value several times within this, and that is one approach
_SAME_RUN_S = 12.0  # braking raises TTC, which may then fall again
_ROUNDING_S = 1e-4
_MOST_WILD, _LEAP_M = 2, 1.0  # so many samples may be wild, and a position that leaps so far is
# In a false-reaction run the target is no further to the side, and the way up to it bends no more.
_IN_VIEW_M, _STRAIGHT_DEG, _BASELINE_S = 6.0, 20.0, 0.5


def as_batch_of_one(channels: Channels) -> Batch:
    """Wrap the samples of one recording."""
    return Batch(pl.DataFrame(), channels, np.array([len(channels["time_s"])]))


def find_cuts(batch: Batch, courses: Sequence[Course | None]) -> list[list[Cut]]:
    """Search each recording by its course, if it has one. The cuts of each are in time order."""
    cuts: list[list[Cut]] = [[] for _ in courses]
    with np.errstate(all="ignore"):
        straight = [course if course and course.is_straight else None for course in courses]
        if any(straight):
            _add_straight_cuts(cuts, batch, straight)
        for number, course in enumerate(courses):
            if course and not course.is_straight:
                cuts[number] = _turning_cuts(batch, number, course)
    return cuts


def approaches_among(cuts: Sequence[Cut]) -> list[Cut]:
    """Keep the cuts that are approaches, less those that lie within the run before them."""
    found: list[Cut] = []
    for cut in cuts:
        last = found[-1] if found else None
        within = (
            last is not None
            and cut.start_s < min(last.over_s, last.start_s + _SAME_RUN_S)
            and cut.speed_kph < last.speed_kph + _STEADY_KPH
        )
        if cut.is_approach and not within:
            found.append(cut)
    return found


def _add_straight_cuts(cuts: list[list[Cut]], batch: Batch, courses: Sequence[Course | None]) -> None:
    time_s, speed_kph, aside_m = batch["time_s"], batch["vut_speed_kph"], np.abs(batch["vut_y_m"])
    distance_m, closing_kph, spare_m = _to_go(batch, courses)
    starts, ends = batch.stretches((spare_m <= 0) & (distance_m > 0))
    # A wild position or speed takes TTC far down and straight back.
    is_wild = (ends - starts < _MOST_WILD) & (spare_m.take(ends + 1, mode="clip") - spare_m[ends] > _LEAP_M)
    is_wild &= spare_m.take(ends + 1, mode="clip") > 0
    starts, ends = starts[~is_wild], ends[~is_wild]
    run = batch.run_of(starts)
    opens = starts == batch.first[run]
    follows = np.append(False, run[1:] == run[:-1])[: len(run)]
    # A cut must not reach back to where TTC was low before, or measuring would start there.
    floor = np.where(follows, np.roll(ends, 1) + 1, batch.first[run])
    is_new = ~follows | (time_s[starts] - time_s[floor - 1] > _NOISE_S)
    head = np.maximum.accumulate(np.where(is_new, np.arange(len(starts)), 0))
    falls = np.flatnonzero((opens | ~(distance_m[starts - 1] <= 0)) & (speed_kph[starts] > _CREEPING_KPH))
    forward, steady, start_kph = _driving(batch, starts[falls], run[falls])
    # A millimetre's grace, for a log that was cut at exactly the start.
    steady &= ~(opens[falls] & (spare_m[starts[falls]] < -1e-3))
    ranked = np.lexsort((~steady, head[falls]))
    ranked = ranked[forward[ranked]]
    best = ranked[np.unique(head[falls[ranked]], return_index=True)[1]]
    chosen, steady, start_kph = falls[best], steady[best], start_kph[best]

    start, run, first_start = starts[chosen], run[chosen], starts[head[chosen]]
    begin = np.maximum(
        batch.last_until(time_s[first_start] - _LEAD_S + _ROUNDING_S, run), floor[head[chosen]]
    )
    limit = batch.last_until(time_s[start] + _LONGEST_S + _ROUNDING_S, run)
    ended = (speed_kph <= _STANDING_KPH) | (closing_kph <= 0) | (distance_m < -_GONE_PAST_M)
    going = (closing_kph > _STEADY_KPH) & (distance_m > -_GONE_PAST_M / 2)
    over = first_true(_unless_undone(ended, going), start, limit)
    over = np.where(over >= 0, over, limit)
    aside = first_true(_unless_undone(aside_m > _GONE_ASIDE_M, aside_m < _ON_RUNWAY_M), start, over)
    over = np.where(steady & (aside >= 0), aside, over)
    end = batch.last_until(time_s[over] + _TAIL_S + _ROUNDING_S, run)
    values = (time_s[start], time_s[over], start_kph, steady, end < batch.last[run])
    places = zip(begin.tolist(), start.tolist(), (end + 1).tolist(), strict=True)
    for number, place, *facts in zip(run.tolist(), places, *(v.tolist() for v in values), strict=True):
        cuts[number].append(Cut(*facts, batch.channels, *place))  # type: ignore[call-arg]


def _unless_undone(happened: Mask, is_undone: Mask) -> Mask:
    """Forget what the next samples undo, since only a wild sample showed it."""
    lasting = happened.copy()
    lasting[:-_MOST_WILD] &= ~is_undone[_MOST_WILD:]
    return lasting


def _at_start(values: Floats, starts: Indices, last: Indices, leap: float) -> Floats:
    """Give the values at some samples, or for a wild one the median of the next few."""
    near = values[np.minimum(starts[:, None] + np.arange(2 * _MOST_WILD + 1), last[:, None])]
    middle = np.median(near, axis=1)
    return np.where(np.abs(values[starts] - middle) > leap, middle, values[starts])


def _to_go(batch: Batch, courses: Sequence[Course | None]) -> tuple[Floats, Floats, Floats]:
    """Give at each sample the distance, the closing speed, and the way left before measuring starts."""
    # A recording without a course keeps NaN, and so has no approach.
    front_m, ttc_s = np.full(len(courses), np.nan), np.full(len(courses), np.nan)
    to_target, along_x = np.zeros(len(courses), bool), np.zeros(len(courses))
    for number, course in enumerate(courses):
        if course:
            to_target[number] = course.line_x_m is None
            front_m[number] = -course.setback_m if course.line_x_m is None else course.line_x_m
            ttc_s[number], along_x[number] = course.start_ttc_s, course.target_along_x
    distance_m = batch.each(front_m)
    if to_target.any():
        np.add(distance_m, batch["target_x_m"], out=distance_m, where=batch.each(to_target))
    distance_m -= batch["vut_x_m"]
    closing_kph = batch["vut_speed_kph"]
    if along_x.any():
        target_kph = batch.each(along_x) * np.abs(batch["target_speed_kph"])
        closing_kph = np.where(batch.each(along_x != 0), closing_kph - target_kph, closing_kph)
    return distance_m, closing_kph, distance_m - closing_kph * batch.each(ttc_s / KPH_PER_MPS)


def _driving(batch: Batch, starts: Indices, run: Indices) -> tuple[Mask, Mask, Floats]:
    """Tell from which samples the vehicle moves forward, from which as in an approach, and at what speed."""
    time_s, x_m, speed_kph = batch["time_s"], batch["vut_x_m"], batch["vut_speed_kph"]
    until = batch.last_until(time_s[starts] + STEADY_FOR_S + _ROUNDING_S, run)
    window = Window(starts, np.maximum(until, np.minimum(starts + 1, batch.last[run])))
    positions_m, speeds_kph = x_m[window.index], speed_kph[window.index]
    located_s = window.reduce(np.fmax, np.where(np.isnan(positions_m), np.nan, time_s[window.index]))
    at_kph = _at_start(speed_kph, starts, batch.last[run], _STEADY_KPH)
    from_m, aside_m = (
        _at_start(values, starts, batch.last[run], _LEAP_M) for values in (x_m, batch["vut_y_m"])
    )
    by_speed_m = at_kph / KPH_PER_MPS * np.minimum(located_s - time_s[starts], STEADY_FOR_S)
    advance_m = window.reduce(np.fmax, positions_m) - from_m
    unsteady = window.reduce(np.add, (np.abs(speeds_kph - window.each(at_kph)) > _STEADY_KPH) * 1.0)
    # A logged speed often has no sign, so only the position tells reversing.
    steady = (advance_m >= 0.7 * by_speed_m) & (at_kph >= LEAST_SPEED_KPH) & (unsteady <= _MOST_WILD)
    return advance_m >= 0.2 * by_speed_m, steady & ~(np.abs(aside_m) > _ON_RUNWAY_M), at_kph


def _turning_cuts(batch: Batch, number: int, course: Course) -> list[Cut]:
    """Find where a false-reaction run closes on its target. It may head anywhere, and need not be steady."""
    first, own = int(batch.first[number]), slice(batch.first[number], batch.last[number] + 1)
    time_s, speed_kph = batch["time_s"][own], batch["vut_speed_kph"][own]
    vehicle_m, target_m = (batch[f"{b}_x_m"][own] + 1j * batch[f"{b}_y_m"][own] for b in ("vut", "target"))
    before = np.searchsorted(time_s, time_s - _BASELINE_S - _ROUNDING_S)
    moved_m = vehicle_m - vehicle_m[before]
    seen_m = (target_m - vehicle_m) * np.conj(moved_m) / np.abs(moved_m)
    range_m = np.abs(target_m - vehicle_m)
    closing_mps = (range_m[before] - range_m) / (time_s - time_s[before])
    in_view = (seen_m.real > 0) & (np.abs(seen_m.imag) <= _IN_VIEW_M) & (speed_kph >= LEAST_SPEED_KPH)
    near = np.flatnonzero(in_view & (range_m <= closing_mps * course.start_ttc_s))
    cuts = []
    for start in near[np.diff(time_s[near], prepend=-np.inf) > _SAME_RUN_S].tolist():
        begin, limit = np.searchsorted(time_s, time_s[start] + np.array([-TURNING_LEAD_S, _LONGEST_S]))
        lead = slice(begin, start)
        moving = speed_kph[lead] > LEAST_SPEED_KPH / 2
        bent = np.abs(np.angle(moved_m[lead] * np.conj(moved_m[start]), deg=True)) > _STRAIGHT_DEG
        if (last_bent := np.flatnonzero(moving & bent)).size:
            begin = min(np.searchsorted(time_s, time_s[begin + last_bent[-1]] + 2.0), start)
        begin += np.flatnonzero(speed_kph[begin:start] <= _CREEPING_KPH).max(initial=0)
        own_kph = speed_kph[start:limit]
        stands = np.flatnonzero(_unless_undone(own_kph <= _STANDING_KPH, own_kph > _STEADY_KPH))
        over = start + stands[0] if len(stands) else limit - 1
        stop = int(np.searchsorted(time_s, time_s[over] + _TAIL_S + _ROUNDING_S))
        top_kph = float(np.nanmax(speed_kph[begin : start + 1]))
        facts = (float(time_s[start]), float(time_s[over]), top_kph, True, stop < len(time_s))
        cuts.append(Cut(*facts, batch.channels, first + int(begin), first + start, first + stop))
    return cuts
