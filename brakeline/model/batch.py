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


@dataclass(frozen=True)
class Instant:
    """A moment in each run: `fraction` of the way from sample `index` to the next. NaN: it never came."""

    index: Indices
    fraction: Floats

    @property
    def found(self) -> Mask:
        return ~np.isnan(self.fraction)

    @property
    def next_index(self) -> Indices:
        """The first sample at or after it."""
        return self.index + (self.fraction > 0)

    def of(self, values: Floats) -> Floats:
        before = values[self.index]
        return before + self.fraction * (values[self.next_index] - before)

    def where(self, keep: Mask) -> "Instant":
        return Instant(self.index, np.where(keep, self.fraction, np.nan))

    def otherwise(self, other: "Instant") -> "Instant":
        found = self.found
        return Instant(
            np.where(found, self.index, other.index), np.where(found, self.fraction, other.fraction)
        )

    def after(self, other: "Instant") -> Mask:
        """False where either never came."""
        return (self.index - other.index) + (self.fraction - other.fraction) > 0

    def or_earlier(self, other: "Instant") -> "Instant":
        return self.where(~self.after(other)).otherwise(other)

    @staticmethod
    def on(index: Indices) -> "Instant":
        """At a sample; a negative index is never."""
        return Instant(np.maximum(index, 0), np.where(index >= 0, 0.0, np.nan))

    @staticmethod
    def crossing(values: Floats, level: Floats | float, index: Indices, floor: Indices) -> "Instant":
        """Where `values` pass `level` on their way to sample `index`, no further back than `floor`."""
        reached = np.maximum(index, 0)
        before = np.maximum(reached - 1, np.minimum(floor, reached))
        with np.errstate(divide="ignore", invalid="ignore"):
            fraction = (level - values[before]) / (values[reached] - values[before])
        between = (fraction >= 0) & (fraction < 1)
        return Instant(np.where(between, before, reached), np.where(between, fraction, 0.0)).where(index >= 0)


def first_true(mask: Mask, begin: Indices, end: Indices) -> Indices:
    """The first sample from `begin` to `end`, both included, at which the mask holds; else -1."""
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
        return np.maximum(self.end - self.begin + 1, 0)

    @cached_property
    def offsets(self) -> Indices:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def index(self) -> Indices:
        """Its samples, run after run. `values[window.index]` is what the methods below take."""
        return np.arange(self.lengths.sum()) + np.repeat(self.begin - self.offsets, self.lengths)

    def each(self, per_run: NDArray) -> NDArray:
        return np.repeat(per_run, self.lengths)

    def reduce(self, operation: np.ufunc, inside: Floats) -> Floats:
        result = np.full(len(self.begin), np.nan)
        filled = self.lengths > 0
        if filled.any():
            result[filled] = operation.reduceat(inside, self.offsets[filled])
        return result

    def first(self, inside: Mask) -> Indices:
        """The first of its samples at which the mask holds, as an index into the batch; else -1."""
        if not len(inside):
            return np.full(len(self.begin), -1)
        place = first_true(inside, self.offsets, self.offsets + self.lengths - 1)
        return np.where(place >= 0, place - self.offsets + self.begin, -1)


@dataclass(frozen=True)
class Batch:
    runs: pl.DataFrame  # descriptors, a row per run
    channels: dict[str, Floats]  # in time order within each run; null is NaN, flags are 0 or 1
    lengths: Indices

    def __getitem__(self, channel: str) -> Floats:
        return self.channels[channel]

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def first(self) -> Indices:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def last(self) -> Indices:
        return self.first + self.lengths - 1

    def number(self, descriptor: str) -> Floats:
        return self.runs[descriptor].to_numpy()

    def each(self, per_run: NDArray) -> NDArray:
        """A value per run, repeated for each of its samples."""
        return np.repeat(per_run, self.lengths)

    def run_of(self, index: Indices) -> Indices:
        return np.searchsorted(self.first, index, side="right") - 1

    def stretches(self, mask: Mask) -> tuple[Indices, Indices]:
        """The first and last sample of each unbroken stretch in which the mask holds."""
        begins, ends = mask.copy(), mask.copy()
        begins[1:] &= ~mask[:-1]
        ends[:-1] &= ~mask[1:]
        begins[self.first], ends[self.last] = mask[self.first], mask[self.last]
        return np.flatnonzero(begins), np.flatnonzero(ends)

    def take(self, chosen: Indices) -> "Batch":
        """Some of the runs; `chosen` ascends."""
        runs = self.runs[chosen] if self.runs.width else self.runs
        return Batch(runs, self.channels_of(chosen), self.lengths[chosen])

    def channels_of(self, chosen: Indices) -> dict[str, Floats]:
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
        return replace(self, channels=self.channels | channels)
