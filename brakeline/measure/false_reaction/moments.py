"""The span of a false-reaction run, and the two moments at which it is judged."""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.events import find_standstill
from brakeline.measure.false_reaction.view import TargetView
from brakeline.measure.signals import Signals
from brakeline.model.batch import Batch, Floats, Indices, Instant, Mask, Window, first_true
from brakeline.model.rules.model import Measuring, Turning


@dataclass(frozen=True)
class Moments:
    """The instants of each run."""

    start: Instant
    steering: Instant  # the turn begins: the vehicle's, or the lead car's
    clearing: Instant  # the target leaves the vehicle's path
    end: Instant  # the last sample, where the log is cut short
    ended: Mask
    passed: Mask  # it ended beside the target, not at a standstill


def find_under_way(batch: Batch, turning: Turning) -> Indices:
    """Return the sample at which each vehicle has set off."""
    index = first_true(batch["vut_speed_kph"] >= turning.under_way_kph, batch.first, batch.last)
    return np.where(index >= 0, index, batch.first)


def find_moments(
    signals: Signals,
    view: TargetView,
    turner_deg: Floats,
    under_way: Indices,
    turning: Turning,
    measuring: Measuring,
) -> Moments:
    """Find the span and both moments. `turner_deg` is the heading of whichever car makes the turn."""
    batch = signals.batch
    time_s = batch["time_s"]

    def first_from_under_way(mask: Mask) -> Indices:
        index = first_true(mask, under_way, batch.last)
        return np.where(index >= 0, index, batch.last + 1)

    level = first_true(view.gap_m <= 0, first_from_under_way(view.gap_m > 0), batch.last)
    abreast = Instant.crossing(view.gap_m, 0.0, level, batch.first)
    moving = first_from_under_way(batch["vut_speed_kph"] > measuring.settled_kph)
    standstill = find_standstill(signals, moving, measuring)
    end = abreast.or_earlier(standstill)
    ended, end = end.found, end.otherwise(Instant.on(batch.last))
    clearing = _last_exit(view, under_way, end)
    steering = _turn_begins(signals, turner_deg, under_way, clearing.otherwise(end), turning)
    start_s = batch.each(steering.otherwise(end).of(time_s) - turning.approach_s)
    start = Instant.on(first_true(time_s >= start_s, under_way, batch.last))
    # Far off, the least sway carries the target out of the path. Only a turn clears it.
    clearing = clearing.where(steering.found)
    return Moments(start, steering, clearing, end, ended, abreast.found & ~abreast.after(standstill))


def _last_exit(view: TargetView, begin: Indices, end: Instant) -> Instant:
    window = Window(begin, end.index)
    in_path = np.where(view.in_path_m[window.index] > 0, window.index, -1).astype(float)
    last = np.nan_to_num(window.reduce(np.maximum, in_path), nan=-1).astype(np.intp)
    return Instant.crossing(
        view.in_path_m, 0.0, np.where((last >= 0) & (last < end.index), last + 1, -1), begin
    )


def _turn_begins(
    signals: Signals, heading_deg: Floats, under_way: Indices, until: Instant, turning: Turning
) -> Instant:
    """Return the beginning of the widest turn among those that begin in the approach to `until`."""
    batch = signals.batch
    time_s = batch["time_s"]
    rate_dps = np.abs(_rate_of_turn_dps(signals, heading_deg, turning.smoothing_s))
    begin, last = batch.stretches(rate_dps > turning.turning_dps)
    run = batch.run_of(begin)
    swing_deg = np.abs(heading_deg[last] - heading_deg[begin])
    lead_s = until.of(time_s)[run] - time_s[begin]
    in_time = (begin >= under_way[run]) & (lead_s >= 0) & (lead_s <= turning.approach_s)
    turns = np.flatnonzero(in_time & (swing_deg >= turning.least_turn_deg))
    turns = turns[np.argsort(swing_deg[turns], kind="stable")]  # each run's widest is written last
    index = np.full(len(batch), -1)
    index[run[turns]] = begin[turns]
    return Instant.crossing(rate_dps, turning.turning_dps, index, batch.first)


def _rate_of_turn_dps(signals: Signals, heading_deg: Floats, smoothing_s: float) -> Floats:
    batch = signals.batch
    reach = batch.each(np.maximum(np.round(smoothing_s / 2 / signals.step_s), 1).astype(np.intp))
    here = np.arange(len(heading_deg))
    before = np.maximum(here - reach, batch.each(batch.first))
    after = np.minimum(here + reach, batch.each(batch.last))
    return (heading_deg[after] - heading_deg[before]) / (batch["time_s"][after] - batch["time_s"][before])
