"""The low-pass filter of the test methods, over all runs of a batch at once."""

from functools import cache

import numpy as np
from scipy import signal

from brakeline.model.batch import Batch, Floats, Window
from brakeline.model.rules.model import Measuring


def low_pass(batch: Batch, values: Floats, step_s: Floats, measuring: Measuring) -> Floats:
    """Filter each run forward and back, as `scipy.signal.sosfiltfilt` would filter it alone."""
    rate_hz = np.round(1 / step_s, 1)
    # Runs go through as rows of one array, so those of like rate and length go together.
    size = np.floor(np.log2(batch.lengths) / 2)
    filtered = None
    for rate, like in set(zip(rate_hz.tolist(), size.tolist(), strict=True)):
        # A log too slow to hold anything above the cut-off is left as it is, as is one with an absurd clock.
        if 2 * measuring.filter_cutoff_hz < rate < 1e6:
            chosen = (rate_hz == rate) & (size == like)
            window = Window(batch.first[chosen], batch.last[chosen])
            part = _forward_and_back(values, window, measuring.filter_order, measuring.filter_cutoff_hz, rate)
            if chosen.all():
                return part
            filtered = values.copy() if filtered is None else filtered
            filtered[batch.each(chosen)] = part
    return values if filtered is None else filtered


@cache
def _design(order: int, cutoff_hz: float, rate_hz: float) -> Floats:
    return signal.butter(order, cutoff_hz, fs=rate_hz, output="sos")


def _forward_and_back(values: Floats, runs: Window, order: int, cutoff_hz: float, rate_hz: float) -> Floats:
    sections, pad = _design(order, cutoff_hz, rate_hz), 3 * (order + 1)
    first, last, lengths = runs.begin[:, None], runs.end[:, None], runs.lengths[:, None]
    columns = np.arange(lengths.max() + 2 * pad)
    inside = (columns >= pad) & (columns < lengths + pad)
    rows = np.zeros(inside.shape)
    rows[inside] = values if runs.lengths.sum() == len(values) else values[runs.index]
    # Each end is continued by its point reflection, which keeps the filter's start-up out of the run.
    steps, row = np.arange(1, pad + 1), np.arange(len(rows))[:, None]
    rows[:, pad - steps] = 2 * values[first] - values[np.minimum(first + steps, last)]
    rows[row, lengths + pad - 1 + steps] = 2 * values[last] - values[np.maximum(last - steps, first)]
    # Each pass filters the difference from its first value, and so starts at rest. On the way back, the
    # zeros that fill a short run's row then leave the filter at rest: no run depends on the others' lengths.
    level = rows[:, :1].copy()
    rows -= level
    rows = signal.sosfilt(sections, rows)
    end = rows[row, lengths + 2 * pad - 1]
    rows -= end
    rows[columns >= lengths + 2 * pad] = 0
    rows = signal.sosfilt(sections, rows[:, ::-1])
    rows += level + end
    return rows[:, ::-1][inside]
