"""From two speeds to the recorded result. Telemetry and result sheets both come through here."""

import numpy as np

from brakeline.model.batch import Floats
from brakeline.model.case import AVOIDED, MITIGATED, NOT_ACTIVATED
from brakeline.model.rounding import round_half_up


def record(initial_kph: Floats, impact_kph: Floats) -> dict[str, np.ndarray]:
    """Round both speeds, and derive the outcome and the rate. `impact_kph` is NaN without contact."""
    initial_kph, impact_kph = round_half_up(initial_kph, 1), round_half_up(impact_kph, 1)
    avoided = np.isnan(impact_kph)
    initial_kph = np.fmax(initial_kph, impact_kph)
    reduction_kph = round_half_up(initial_kph - np.nan_to_num(impact_kph), 1)
    rate = round_half_up(reduction_kph / np.where(initial_kph > 0, initial_kph, np.inf), 2)
    return {
        "outcome": np.where(avoided, AVOIDED, np.where(reduction_kph > 0, MITIGATED, NOT_ACTIVATED)),
        "initial_speed_kph": initial_kph,
        "impact_speed_kph": impact_kph,
        "speed_reduction_kph": reduction_kph,
        "reduction_rate": np.where(avoided, 1.0, rate),
    }
