"""The low-pass filter of the test methods, over all runs of a batch at once."""

from functools import cache

import numpy as np
from scipy import signal

from brakeline.model.batch import Batch, Floats, Indices, Window
from brakeline.model.rules.model import Measuring


def low_pass(batch: Batch, values: Floats, step_s: Floats, measuring: Measuring) -> Floats:
    """Filter each run forward and back, as `scipy.signal.sosfiltfilt` would filter it alone."""
    filtered = values.copy()
    rate_hz = np.round(1 / step_s, 1)
    # Runs go through as rows of one array, so those of like rate and length go together.
    size = np.floor(np.log2(batch.lengths) / 2)
    for rate, like in np.unique(np.column_stack([rate_hz, size]), axis=0):
        # A log too slow to hold anything above the cut-off is left as it is, as is one with an absurd clock.
        if 2 * measuring.filter_cutoff_hz < rate < 1e6:
            chosen = (rate_hz == rate) & (size == like)
            design = _design(measuring.filter_order, measuring.filter_cutoff_hz, rate)
            window = Window(batch.first[chosen], batch.last[chosen])
            where = slice(None) if chosen.all() else window.index
            filtered[where] = _forward_and_back(values, window, *design)
    return filtered


@cache
def _design(order: int, cutoff_hz: float, rate_hz: float) -> tuple[Floats, Floats, int]:
    sections = signal.butter(order, cutoff_hz, fs=rate_hz, output="sos")
    return sections, signal.sosfilt_zi(sections), 3 * (order + 1)


def _forward_and_back(values: Floats, runs: Window, sections: Floats, rest: Floats, pad: int) -> Floats:
    def filter_rows(rows: Floats) -> Floats:
        return signal.sosfilt(sections, rows, zi=rest[:, None, :] * rows[None, :, :1])[0]

    first, last, lengths = runs.begin[:, None], runs.end[:, None], runs.lengths
    width = int(lengths.max()) + 2 * pad
    row_starts = np.arange(len(lengths)) * width
    rows = _rows_from(values, runs.begin - pad, width)
    # Each end is continued by its point reflection, which keeps the filter's start-up out of the run.
    steps = np.arange(1, pad + 1)
    rows[:, pad - steps] = 2 * values[first] - values[np.minimum(first + steps, last)]
    tail = (row_starts + lengths + pad - 1)[:, None] + steps
    rows.ravel()[tail] = 2 * values[last] - values[np.maximum(last - steps, first)]
    # The filter is causal, so whatever follows a run in its row cannot reach it.
    for _ in ("forward", "back"):
        reverse = filter_rows(rows).ravel()[::-1]
        rows = _rows_from(reverse, len(reverse) - row_starts - lengths - 2 * pad, width)
    return rows[:, pad:][np.arange(width - pad) < lengths[:, None]]


def _rows_from(values: Floats, starts: Indices, width: int) -> Floats:
    margin = np.zeros(width)
    padded = np.concatenate([margin, values, margin])
    return np.lib.stride_tricks.sliding_window_view(padded, width)[starts + width]
