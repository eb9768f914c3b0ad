"""Find positions that were stored in steps too coarse for the test methods.

Such positions lie on a grid, which the track's frame may have turned. From one sample to the next a body
then makes only a few different moves, and those differ by whole steps of the grid.
"""

import numpy as np

from brakeline.model.batch import Batch, Floats, Mask
from brakeline.model.sampling import LEAST_STEPS, RESOLUTION_M

_SAME_MOVE_M = 0.003  # turning and projecting the grid blurs its moves by less than this
_MOST_MOVES = 100  # different ones, to the millimetre
_USUAL = 3  # a move that is made less often is a glitch or a knock
_USUAL_SHARE = 0.9


def coarse_step_m(batch: Batch, body: str, from_s: Floats, to_s: Floats, most_m: float) -> Floats:
    """Return the step of the grid that a body's position lies on between those times.

    The batch is as it was logged. A run gets NaN unless it has a grid with steps of over `most_m`.
    """
    steps_m = np.full(len(batch), np.nan)
    x_m, y_m = batch[f"{body}_x_m"], batch[f"{body}_y_m"]
    jerks = np.flatnonzero(np.abs(np.diff(x_m, 2)) + np.abs(np.diff(y_m, 2)) > most_m) + 1
    for run in np.flatnonzero(np.bincount(batch.run_of(jerks), minlength=len(batch)) >= LEAST_STEPS):
        own = slice(batch.first[run], batch.last[run] + 1)
        time_s = batch["time_s"][own]
        inside: Mask = (time_s >= from_s[run]) & (time_s <= to_s[run])
        if inside.sum() > LEAST_STEPS:
            steps_m[run] = _grid_step_m(time_s[inside], (x_m[own] + 1j * y_m[own])[inside])
    return np.where(steps_m > most_m, steps_m, np.nan)


def _grid_step_m(time_s: Floats, place_m: np.ndarray) -> float:
    """Return the larger step of the grid that the places, as complex numbers, lie on; else NaN."""
    steps_s, moves_m = np.diff(time_s), np.diff(place_m).round(3)
    moves_m = moves_m[(steps_s < 1.5 * np.median(steps_s)) & np.isfinite(moves_m)]
    waits = np.diff(np.flatnonzero(moves_m))
    if len(waits) >= LEAST_STEPS and 1 < waits.min() == waits.max():
        return np.nan  # it moves by the clock, so it is held between updates
    different_m, counts = np.unique(moves_m, return_counts=True)
    usual_m = different_m[counts >= _USUAL]
    if not 1 < len(usual_m) <= _MOST_MOVES or counts[counts >= _USUAL].sum() < _USUAL_SHARE * len(moves_m):
        return np.nan
    apart_m = np.abs(usual_m[:, None] - usual_m)
    if ((apart_m > _SAME_MOVE_M) & (apart_m <= RESOLUTION_M)).any():
        return np.nan
    # The grid's step is the longest hop that is needed to get from any move to any other.
    for via in range(len(usual_m)):
        apart_m = np.minimum(apart_m, np.maximum(apart_m[:, via, None], apart_m[via]))
    return float(apart_m.max())
