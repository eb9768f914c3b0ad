"""Make a batch fit to measure: find its sample rate, bridge dropouts, and remember the long ones."""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.filtering import low_pass
from brakeline.model.batch import Batch, Floats, Indices, Window, first_true
from brakeline.model.channels import FLAGS
from brakeline.model.rules.model import Measuring

FILTERED = ("vut_accel_mps2", "vut_yaw_rate_dps")
_LOCATING = ("vut_x_m", "vut_speed_kph", "target_x_m", "target_speed_kph")
CLOCK_NOISE_S = 1e-6


@dataclass(frozen=True)
class Gaps:
    """Dropouts too long to bridge: the run of each, and the times of the good samples around it."""

    run: Indices
    from_s: Floats
    to_s: Floats


@dataclass(frozen=True)
class Signals:
    batch: Batch  # with NaN only where a run lacks a channel altogether; FILTERED channels are filtered
    step_s: Floats
    missing_rows: Gaps
    gaps: dict[str, Gaps]
    max_gap_s: float
    first_located: Indices  # the first sample at which every position and speed has been logged

    def gap_at_s(self, channel: str, from_s: Floats, to_s: Floats) -> Floats:
        """For each run, where the channel's first long gap within those times begins; NaN if it has none."""
        if channel not in self.batch.channels:
            return from_s
        begins_s = np.full(len(self.batch), np.nan)
        for gaps in filter(None, (self.missing_rows, self.gaps.get(channel))):
            # What a gap lacks before those times does not count toward its length.
            lacks_s = gaps.to_s - self.step_s[gaps.run] / 2 - from_s[gaps.run]
            inside = (gaps.from_s < to_s[gaps.run]) & (lacks_s > self.max_gap_s)
            np.fmin.at(begins_s, gaps.run[inside], gaps.from_s[inside])
        return begins_s


def prepare(batch: Batch, measuring: Measuring) -> Signals:
    step_s, uneven = _median_step_s(batch)
    missing_rows = Gaps(np.empty(0, np.intp), np.empty(0), np.empty(0))
    if uneven:
        batch, missing_rows = _restore_rows(batch, step_s, measuring.max_gap_s)
    channels, gaps, first_located = dict(batch.channels), {}, batch.first
    for name, values in channels.items():
        if name.endswith("_heading_deg"):
            channels[name] = values = _unwrapped_deg(batch, values)
        if not np.isfinite(values).all():
            channels[name], gaps[name] = _bridge(batch, name, values, step_s, measuring.max_gap_s)
            if name in _LOCATING:
                first_located = np.maximum(
                    first_located, first_true(np.isfinite(values), batch.first, batch.last)
                )
        if name in FILTERED:
            channels[name] = low_pass(batch, channels[name], step_s, measuring)
    return Signals(
        batch.with_channels(**channels), step_s, missing_rows, gaps, measuring.max_gap_s, first_located
    )


def _median_step_s(batch: Batch) -> tuple[Floats, bool]:
    time_s = batch["time_s"]
    steps_s = np.diff(time_s, append=0.0)
    steps_s[batch.last] = steps_s[batch.last - 1]
    median_s = (time_s[batch.last] - time_s[batch.first]) / (batch.lengths - 1)
    spread_s = np.maximum.reduceat(steps_s, batch.first) - np.minimum.reduceat(steps_s, batch.first)
    uneven = np.flatnonzero(spread_s > CLOCK_NOISE_S)
    for run in uneven:
        median_s[run] = np.median(steps_s[batch.first[run] : batch.last[run]])
    return median_s, len(uneven) > 0


def _restore_rows(batch: Batch, step_s: Floats, max_gap_s: float) -> tuple[Batch, Gaps]:
    """Put null rows where a few are missing, as the filter needs even steps."""
    time_s = batch["time_s"]
    steps_s = np.diff(time_s, append=0.0)
    steps_s[batch.last] = 0
    nominal_s = batch.each(step_s)
    absent = np.round(steps_s / nominal_s) - 1
    too_long = (absent >= 1) & (steps_s - nominal_s > max_gap_s + CLOCK_NOISE_S)
    before = np.flatnonzero(too_long)
    gaps = Gaps(batch.run_of(before), time_s[before], time_s[before + 1])
    # The cap keeps a clock that mostly ticks in nanoseconds from asking for billions of rows.
    rows = 1 + np.where(too_long, 0, np.clip(absent, 0, 100)).astype(np.intp)
    if rows.max() == 1:
        return batch, gaps
    place = np.cumsum(rows) - rows
    channels = {name: np.full(rows.sum(), np.nan) for name in batch.channels}
    for name, values in channels.items():
        values[place] = batch[name]
    rank = np.arange(rows.sum()) - np.repeat(place, rows)
    channels["time_s"] = np.repeat(time_s, rows) + rank * np.repeat(steps_s / rows, rows)
    return Batch(batch.runs, channels, np.add.reduceat(rows, batch.first)), gaps


def _unwrapped_deg(batch: Batch, heading_deg: Floats) -> Floats:
    """Headings that start within ±180° and never jump by a turn, so that they can be interpolated."""
    known = np.flatnonzero(np.isfinite(heading_deg))
    wrapped_deg = (heading_deg[known] + 180) % 360 - 180
    turns = np.cumsum(np.round(np.diff(wrapped_deg, prepend=0.0) / 360))
    first_known = np.searchsorted(known, batch.first[batch.run_of(known)])
    unwrapped_deg = np.full(len(heading_deg), np.nan)
    unwrapped_deg[known] = wrapped_deg - 360 * (turns - turns[first_known])
    return unwrapped_deg


def _bridge(batch: Batch, name: str, values: Floats, step_s: Floats, max_gap_s: float) -> tuple[Floats, Gaps]:
    time_s = batch["time_s"]
    holes = Window(*batch.stretches(~np.isfinite(values)))
    run = batch.run_of(holes.begin)
    leads, trails = holes.begin == batch.first[run], holes.end == batch.last[run]
    before, after = holes.begin - 1 + leads, holes.end + 1 - trails
    from_s, to_s = time_s[before] - leads * step_s[run], time_s[after] + trails * step_s[run]
    left = np.where(leads & trails, np.nan, values[np.where(leads, after, before)])
    right = left if name in FLAGS else np.where(trails, left, values[after])
    slope = (right - left) / (to_s - from_s)
    bridged = values.copy()
    bridged[holes.index] = holes.each(left) + holes.each(slope) * (time_s[holes.index] - holes.each(from_s))
    too_long = (to_s - from_s - step_s[run] > max_gap_s + CLOCK_NOISE_S) | (leads & trails)
    return bridged, Gaps(run[too_long], from_s[too_long], to_s[too_long])
