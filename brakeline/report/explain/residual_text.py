"""Draw in text how a run's sensors disagree."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from brakeline.measure.sensors.residuals import Residual
from brakeline.messages import message
from brakeline.model.batch import Floats
from brakeline.report.explain.trace import load_traces
from brakeline.store.release import Release

_COLUMNS, _ROWS = 64, 9


def residual_lines(release: Release, run: pl.DataFrame) -> Iterator[str]:
    """Give a titled plot for each disagreement of one row of `runs`, or say why its log cannot be read."""
    (trace,) = load_traces(release, run)
    if isinstance(trace, str):
        yield "  " + trace
        return
    for residual in trace.residuals:
        yield "  " + residual_title(residual)
        yield from plot(residual.time_s - run["start_time_s"].item(), residual.values)


def residual_title(residual: Residual) -> str:
    """Say what a residual is."""
    if residual.against is None:
        return message("Change of {channel} ({unit})", channel=residual.channel, unit=residual.unit)
    return message(
        "{channel} less what {against} shows ({unit})",
        channel=residual.channel,
        against=residual.against,
        unit=residual.unit,
    )


def plot(elapsed_s: Floats, values: Floats) -> Iterator[str]:
    """Give the lines of a plot, with the lowest and highest value beside it and the times below."""
    low, high = min(values.min(), 0.0), max(values.max(), 0.0)
    marked = np.zeros((_ROWS, _COLUMNS), bool)
    marked[_cells(values, low, high, _ROWS), _cells(elapsed_s, elapsed_s[0], elapsed_s[-1], _COLUMNS)] = True
    scale = {0: f"{low:+.2f}", _ROWS - 1: f"{high:+.2f}"}
    for row in reversed(range(_ROWS)):
        yield f"{scale.get(row, ''):>7} |{''.join(np.where(marked[row], '*', ' '))}".rstrip()
    yield f"{'':>7} +{'-' * _COLUMNS}"
    first, last = (f"{max(time_s, 0):.2f} s" for time_s in (elapsed_s[0], elapsed_s[-1]))
    yield f"{'':>8}{first}{last:>{_COLUMNS + 1 - len(first)}}"


def _cells(values: Floats, low: float, high: float, count: int) -> np.ndarray:
    return np.rint((values - low) / ((high - low) or 1) * (count - 1)).astype(int)
