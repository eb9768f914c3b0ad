"""Decimal rounding as the test methods ask for it: a half goes away from zero."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# In binary, 1.005 is 1.00499999999999989. The nudge restores the half and is far below any sensor's step.
_NUDGE = 1e-7


def round_half_up(values: ArrayLike, decimals: int) -> NDArray[np.float64]:
    """Round to a number of decimals, so that 0.125 gives 0.13."""
    numbers = np.asarray(values, dtype=np.float64)
    scale = 10.0**decimals
    return np.copysign(np.floor(np.abs(numbers) * scale + 0.5 + _NUDGE), numbers) / scale + 0.0


def tidy(number: float) -> float:
    """Drop binary noise from a sum or difference of decimals, so that equal results compare equal."""
    return round(number, 10) + 0.0


def for_printing(row: Mapping[str, Any]) -> dict[str, Any]:
    """Give a row whose numbers are formatted with a half rounded up, as the pages show them."""
    return {name: _HalfUp(value) if isinstance(value, float) else value for name, value in row.items()}


class _HalfUp(float):
    def __format__(self, style: str) -> str:
        decimals = style.partition(".")[2].removesuffix("f")
        return format(float(round_half_up(self, int(decimals)) if decimals.isdecimal() else self), style)
