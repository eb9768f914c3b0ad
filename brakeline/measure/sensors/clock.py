"""Find each run's sample rate, and put back the rows that its logger dropped."""

from dataclasses import dataclass

import numpy as np

from brakeline.model.batch import Batch, Floats, Indices, Mask
from brakeline.model.sampling import step_and_absent

_EVEN = 0.25  # steps that differ by less than this share of their mean hide no dropout
_MOST_RESTORED = 100  # keeps a clock that mostly ticks in nanoseconds from asking for billions of rows


@dataclass(frozen=True)
class Gaps:
    """Dropouts too long to bridge: the run of each, and the times of the good samples around it."""

    run: Indices
    from_s: Floats
    to_s: Floats

    @staticmethod
    def none() -> "Gaps":
        """Make an empty list."""
        return Gaps(np.empty(0, np.intp), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Clock:
    """The timing of a batch's rows, as they were logged."""

    step_s: Floats  # each run's mean step, dropouts aside
    uneven: Indices  # the runs whose steps differ
    absent: Floats | None  # the number of rows that are missing after each sample; None if there are none

    @staticmethod
    def of(batch: Batch) -> "Clock":
        """Examine the `time_s` of each run."""
        time_s = batch["time_s"]
        steps_s = np.empty_like(time_s)
        np.subtract(time_s[1:], time_s[:-1], out=steps_s[:-1])
        steps_s[batch.last] = steps_s[batch.last - 1]
        step_s = (time_s[batch.last] - time_s[batch.first]) / (batch.lengths - 1)
        spread_s = np.maximum.reduceat(steps_s, batch.first) - np.minimum.reduceat(steps_s, batch.first)
        uneven = np.flatnonzero(spread_s > _EVEN * step_s)
        absent = np.zeros(len(time_s) if len(uneven) else 0)
        for run in uneven:
            first, last = batch.first[run], batch.last[run]
            step_s[run], absent[first:last] = step_and_absent(time_s[first : last + 1])
        return Clock(step_s, uneven, absent if absent.any() else None)


def is_too_long(missing_s: Floats, step_s: Floats, max_gap_s: float) -> Mask:
    """Tell which dropouts cannot be bridged. A mean step is never exact, so a little grace is given."""
    return missing_s > max_gap_s + step_s / 10


def restore_rows(batch: Batch, clock: Clock, max_gap_s: float) -> tuple[Batch, Gaps]:
    """Put null rows where a few are missing, as the filter needs even steps. List the longer dropouts."""
    if clock.absent is None:
        return batch, Gaps.none()
    time_s, step_s = batch["time_s"], batch.each(clock.step_s)
    too_long = is_too_long(clock.absent * step_s, step_s, max_gap_s)
    before = np.flatnonzero(too_long)
    gaps = Gaps(batch.run_of(before), time_s[before], time_s[before + 1])
    rows = 1 + np.where(too_long, 0, np.minimum(clock.absent, _MOST_RESTORED)).astype(np.intp)
    if rows.max() == 1:
        return batch, gaps
    place = np.cumsum(rows) - rows
    channels = {name: np.full(rows.sum(), np.nan) for name in batch.channels}
    for name, values in channels.items():
        values[place] = batch[name]
    rank = np.arange(rows.sum()) - np.repeat(place, rows)
    channels["time_s"] = np.repeat(time_s, rows) + rank * np.repeat(np.diff(time_s, append=0.0) / rows, rows)
    return Batch(batch.runs, channels, np.add.reduceat(rows, batch.first)), gaps
