"""Many runs end to end in flat arrays, and the few operations that measuring needs on them.

Nothing here loops over samples. No result depends on which other runs share the batch.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Channels = dict[str, Floats]
FactValues = dict[str, np.ndarray]  # by the fact's name, a value for each run

KPH_PER_MPS = 3.6


@dataclass(frozen=True)
class Instant:
    """A moment in each run: `fraction` of the way from sample `index` to the next. NaN: it never came."""

    index: Indices
    fraction: Floats

    @property
    def found(self) -> Mask:
        """Whether it came, in each run."""
        return ~np.isnan(self.fraction)

    @property
    def next_index(self) -> Indices:
        """The first sample at or after it."""
        return self.index + (self.fraction > 0)

    def of(self, values: Floats) -> Floats:
        """Interpolate a channel at the instant."""
        before = values[self.index]
        return before + self.fraction * (values[self.next_index] - before)

    def where(self, keep: Mask) -> "Instant":
        """Keep the instant in the chosen runs only."""
        return Instant(self.index, np.where(keep, self.fraction, np.nan))

    def otherwise(self, other: "Instant") -> "Instant":
        """Take the other instant where this one never came."""
        found = self.found
        return Instant(
            np.where(found, self.index, other.index), np.where(found, self.fraction, other.fraction)
        )

    def after(self, other: "Instant") -> Mask:
        """Tell whether this is the later one. It is not where either never came."""
        return (self.index - other.index) + (self.fraction - other.fraction) > 0

    def or_earlier(self, other: "Instant") -> "Instant":
        """Take whichever came first."""
        return self.where(~self.after(other)).otherwise(other)

    @staticmethod
    def on(index: Indices) -> "Instant":
        """Make an instant at a sample. A negative index means never."""
        return Instant(np.maximum(index, 0), np.where(index >= 0, 0.0, np.nan))

    @staticmethod
    def crossing(values: Floats, level: Floats | float, index: Indices, floor: Indices) -> "Instant":
        """Find where `values` pass `level` on their way to sample `index`, no earlier than `floor`."""
        reached = np.maximum(index, 0)
        before = np.maximum(reached - 1, np.minimum(floor, reached))
        with np.errstate(divide="ignore", invalid="ignore"):
            fraction = (level - values[before]) / (values[reached] - values[before])
        between = (fraction >= 0) & (fraction < 1)
        return Instant(np.where(between, before, reached), np.where(between, fraction, 0.0)).where(index >= 0)


def first_true(mask: Mask, begin: Indices, end: Indices) -> Indices:
    """Find the first sample from `begin` to `end`, both included, at which the mask holds; else -1."""
    rises = np.append(np.flatnonzero(mask[1:] > mask[:-1]) + 1, len(mask))
    safe_begin = np.minimum(begin, len(mask) - 1)
    index = np.where(mask[safe_begin], begin, rises[np.searchsorted(rises, safe_begin)])
    return np.where((index >= begin) & (index <= end), index, -1)


@dataclass(frozen=True)
class Window:
    """The samples from `begin` to `end` of each run, both included. Empty where `end` is before `begin`."""

    begin: Indices
    end: Indices

    @cached_property
    def lengths(self) -> Indices:
        """How many samples it has in each run."""
        return np.maximum(self.end - self.begin + 1, 0)

    @cached_property
    def offsets(self) -> Indices:
        """Where each run begins in `index`."""
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def index(self) -> Indices:
        """Its samples, run after run. `values[window.index]` is what the methods below take."""
        return np.arange(self.lengths.sum()) + np.repeat(self.begin - self.offsets, self.lengths)

    def each(self, per_run: NDArray) -> NDArray:
        """Repeat a value per run for each of the window's samples."""
        return np.repeat(per_run, self.lengths)

    def reduce(self, operation: np.ufunc, inside: Floats) -> Floats:
        """Reduce the window's values to one per run, or NaN where it is empty."""
        result = np.full(len(self.begin), np.nan)
        filled = self.lengths > 0
        if filled.any():
            result[filled] = operation.reduceat(inside, self.offsets[filled])
        return result

    def change(self, values: Floats) -> Floats:
        """Give a whole channel's last value in the window less its first."""
        return values[self.end] - values[self.begin]

    def first(self, inside: Mask) -> Indices:
        """Find the first of its samples at which the mask holds, as an index into the batch; else -1."""
        if not len(inside):
            return np.full(len(self.begin), -1)
        place = first_true(inside, self.offsets, self.offsets + self.lengths - 1)
        return np.where(place >= 0, place - self.offsets + self.begin, -1)


@dataclass(frozen=True)
class Batch:
    """The samples of many runs, end to end."""

    runs: pl.DataFrame  # descriptors, a row per run
    channels: dict[str, Floats]  # in time order within each run; null is NaN, flags are 0 or 1
    lengths: Indices

    def __getitem__(self, channel: str) -> Floats:
        return self.channels[channel]

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def first(self) -> Indices:
        """Each run's first sample."""
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def last(self) -> Indices:
        """Each run's last sample."""
        return self.first + self.lengths - 1

    def number(self, descriptor: str) -> Floats:
        """Give a numeric descriptor of each run."""
        return self.runs[descriptor].to_numpy()

    def each(self, per_run: NDArray) -> NDArray:
        """Repeat a value per run for each of its samples."""
        return np.repeat(per_run, self.lengths)

    def run_of(self, index: Indices) -> Indices:
        """Find the run that each sample belongs to."""
        return np.searchsorted(self.first, index, side="right") - 1

    def last_until(self, time_s: Floats, run: Indices | None = None) -> Indices:
        """Find each run's last sample at or before a time, or else its first. `run` may repeat runs."""
        low, high = (self.first, self.last) if run is None else (self.first[run], self.last[run])
        times_s = self["time_s"]
        for _ in range(int((high - low).max(initial=0)).bit_length()):
            middle = (low + high + 1) >> 1
            reached = times_s[middle] <= time_s
            low, high = np.where(reached, middle, low), np.where(reached, high, np.maximum(middle - 1, low))
        return low

    def stretches(self, mask: Mask) -> tuple[Indices, Indices]:
        """Find the first and last sample of each unbroken stretch in which the mask holds."""
        begins, ends = mask.copy(), mask.copy()
        begins[1:] &= ~mask[:-1]
        ends[:-1] &= ~mask[1:]
        begins[self.first], ends[self.last] = mask[self.first], mask[self.last]
        return np.flatnonzero(begins), np.flatnonzero(ends)

    def take(self, chosen: Indices) -> "Batch":
        """Make a batch of some of the runs. `chosen` ascends."""
        runs = self.runs[chosen] if self.runs.width else self.runs
        return Batch(runs, self.channels_of(chosen), self.lengths[chosen])

    def channels_of(self, chosen: Indices) -> dict[str, Floats]:
        """Give the samples of some of the runs. `chosen` ascends."""
        if len(chosen) == len(self):
            return self.channels
        # Neighbouring runs are copied as one slice.
        breaks = np.flatnonzero(np.diff(chosen) > 1)
        begins, ends = (
            self.first[chosen[np.append(0, breaks + 1)]],
            self.last[chosen[np.append(breaks, -1)]] + 1,
        )
        slices = list(map(slice, begins.tolist(), ends.tolist()))
        return {
            name: np.concatenate([values[part] for part in slices]) for name, values in self.channels.items()
        }

    def with_channels(self, **channels: Floats) -> "Batch":
        """Add or replace channels."""
        return replace(self, channels=self.channels | channels)
