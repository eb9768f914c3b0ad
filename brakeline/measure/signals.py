"""A batch that has been repaired, and what its log lacked."""

from dataclasses import dataclass

import numpy as np

from brakeline.measure.sensors.clock import Gaps
from brakeline.measure.sensors.wild import WildSamples
from brakeline.model.batch import (
    Batch,
    Floats,
    Indices,
)
from brakeline.model.sampling import LEAST_STEPS, mean_step_s


@dataclass(frozen=True)
class Signals:
    """A batch that is ready to be measured, and what was lacking in its log."""

    batch: Batch  # with NaN only where a run lacks a channel altogether; see FILTERED in `repair`
    step_s: Floats
    missing_rows: Gaps
    gaps: dict[str, Gaps]
    max_gap_s: float
    first_located: Indices  # the first sample at which every position and speed has been logged
    updates_s: list[dict[int, Floats]]  # by run: the times of uneven rows, and of each slow body's updates
    held_speeds: list[Gaps]  # from one update to the next, where only a speed was held
    update_step_s: Floats  # of the slowest moving channel
    has_uneven_rows: bool
    wild: list[WildSamples]
    unfiltered_accel_mps2: Floats

    def gap_at_s(self, channel: str, from_s: Floats, to_s: Floats) -> Floats:
        """Return where the channel's first long gap within those times begins; NaN for a run without one."""
        if channel not in self.batch.channels:
            return from_s
        begins_s = np.full(len(self.batch), np.nan)
        for gaps in (self.missing_rows, self.gaps.get(channel)):
            if gaps is not None and len(gaps.run):
                # What a gap lacks before those times does not count toward its length.
                lacks_s = gaps.to_s - self.step_s[gaps.run] / 2 - from_s[gaps.run]
                inside = (gaps.from_s < to_s[gaps.run]) & (lacks_s > self.max_gap_s)
                np.fmin.at(begins_s, gaps.run[inside], gaps.from_s[inside])
        return begins_s

    def rate_hz(self, from_s: Floats, to_s: Floats) -> Floats:
        """Return the lowest rate between those times: that of the rows, or of a body's own updates."""
        step_s = self.step_s.copy()
        for number, by_run in enumerate(self.updates_s):
            for run, times_s in by_run.items():
                inside_s = times_s[(times_s >= from_s[run]) & (times_s <= to_s[run])]
                if len(inside_s) > LEAST_STEPS:
                    step_s[run] = max(mean_step_s(inside_s), step_s[run] if number else 0)
        rate_hz = 1 / step_s
        for holds in self.held_speeds:
            inside = (holds.from_s >= from_s[holds.run]) & (holds.from_s <= to_s[holds.run])
            runs, held_s = holds.run[inside], (holds.to_s - holds.from_s)[inside]
            count, total_s = np.bincount(runs, minlength=len(step_s)), np.bincount(runs, held_s, len(step_s))
            speed_hz = count / np.where(count > 0, total_s, np.nan)
            # A short braking shows few updates, so their rate is known only roughly.
            rate_hz = np.fmin(rate_hz, np.where(speed_hz > 50, speed_hz.round(-1), speed_hz))
        if "target_rate_hz" in self.batch.runs.columns:
            return np.fmin(rate_hz, self.batch.number("target_rate_hz"))
        return rate_hz

    def samples(self, duration_s: float | Floats) -> Indices:
        """Return how many of each run's samples last this long."""
        return np.round(np.nan_to_num(duration_s / self.step_s, posinf=0).clip(0, 1e6)).astype(np.intp)
