"""The suite that guards the input: plausible ranges, and channels whose units agree."""

from typing import NamedTuple

import numpy as np
import polars as pl

from brakeline.model.tables.schema import NUMBER, with_columns
from expectations.adapter import between, run_suite
from expectations.counts import counts


class Plausible(NamedTuple):
    low: float | None
    high: float | None
    cause: str  # {} is the value


_PROFILE = "Correct the log, or give the right unit, sign or frame in the track's profile."
_PUSHED = "Just ahead of the bumper the target "
_NO_CONTACT = ", as if hit, yet its box is never touched: the box or an offset is wrong."
# In order of blame: a run is rejected for the first that it fails. All limits are our own.
LIMITS = {
    "top_speed_kph": Plausible(1, 300, "vut_speed_kph peaks at {:.4g}, which no test does."),
    "top_target_speed_kph": Plausible(0, 150, "target_speed_kph reaches {:.4g}, which no target does."),
    "position_to_speed": Plausible(
        0.9,
        1.1,
        "vut_x_m advances {:.2f} times as far as vut_speed_kph and time_s imply: "
        "a unit is wrong (3.6 is m/s for "
        "km/h), the axes are swapped (0) or x runs backward (-1), "
        "as it also does where the log includes driving the other way.",
    ),
    "position_jump_m": Plausible(
        0,
        1.0,
        "The position jumps by {:.3g} m between two samples: a lost fix, a clock jump or two runs mixed.",
    ),
    "other_position_jump_m": Plausible(
        0, 1.0, "vut_y_m or the target jumps by {:.3g} m between two samples."
    ),
    "speed_jump_kph": Plausible(
        0, 5.0, "A speed jumps by {:.3g} km/h between two samples: a dropout logged as a number."
    ),
    "target_off_line_m": Plausible(
        -1.0, 1.0, "The target is {:.3g} m from the crossing line: crossing_line_x_m or an origin is wrong."
    ),
    "target_pushed_m": Plausible(None, 0.5, _PUSHED + "moves {:.3g} m along x" + _NO_CONTACT),
    "target_pushed_kph": Plausible(None, 3.0, _PUSHED + "gains {:.3g} km/h" + _NO_CONTACT),
    "target_side_m": Plausible(
        0,
        None,
        "The target starts {:.3g} m out on the scenario's side, so it is on the other one. "
        "y must point left.",
    ),
    "measured_for_s": Plausible(
        0.5,
        None,
        "The run ends {:.2g} s after its start: a speed drops out to zero, or the target is already past.",
    ),
    "target_position_to_speed": Plausible(
        0.7,
        1.4,
        "The target moves along its course {:.3g} times as far as target_speed_kph implies: a unit is wrong, "
        "its axes are swapped, or the scenario is.",
    ),
    "top_accel_mps2": Plausible(0, 100, "vut_accel_mps2 reaches {:.4g}, which no car does."),
    "accel_to_speed": Plausible(
        0.5,
        2.0,
        "vut_accel_mps2 is {:.3g} times what the loss of speed implies: it is in g (0.1), "
        "has the wrong sign (-1) "
        "or is not live (0).",
    ),
    "start_heading_deg": Plausible(
        -30, 30, "vut_heading_deg is {:.4g} at the start. It must be 0 along the runway."
    ),
}


def reject_implausible(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows, those that fail now rejected; and the suite's counts by vehicle."""
    # A wrong unit can make a log seem late or short, so those are examined. Across a gap nothing agrees.
    examined = (pl.col("reason") != "gap").fill_null(True) & pl.col("digest").is_not_null()
    facts = with_columns(rows, dict.fromkeys(LIMITS, NUMBER)).select(
        pl.when(examined).then(n).alias(n) for n in LIMITS
    )
    columns = {name: facts[name].to_numpy() for name in LIMITS}
    suite = [between(name, limit.low, limit.high) for name, limit in LIMITS.items()]
    results = run_suite("input_quality", suite, columns)
    causes = {
        int(row): f"{LIMITS[name].cause.format(columns[name][row])} {_PROFILE}"
        for name in reversed(LIMITS)
        if name in results
        for row in np.flatnonzero(results[name].unexpected)
        if name in _ANY_RUN or rows["reason"][int(row)] is None
    }
    if causes:
        rows = rows.with_columns(
            rows["reason"].clone().scatter(sorted(causes), "bad_value"),
            rows["message"].clone().scatter(sorted(causes), [causes[row] for row in sorted(causes)]),
        )
    return rows, counts("input_quality", rows["vehicle_id"], results.values())


# Without a start or an end a log is examined whole, crash and all, so only the vehicle's units can be blamed.
_ANY_RUN = ("top_speed_kph", "position_to_speed")
