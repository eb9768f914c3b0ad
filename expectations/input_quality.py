"""The suite that guards the input: plausible ranges, and channels whose units agree."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from brakeline.messages import joined, message, parts_json
from brakeline.model.facts.registry import STORED_FACTS
from brakeline.model.tables.schema import TEXT, with_columns
from expectations.adapter import between, run_suite
from expectations.counts import counts


class Plausible(NamedTuple):
    """The limits of one fact, and the message for a run that is outside them."""

    low: float | None
    high: float | None
    cause: Callable[[float], str]  # takes the value


_REMEDY = message("Correct the log, or give the right unit, sign or frame in the track's profile.")
# A run is rejected for the first of these that it fails. All limits are our own.
LIMITS = {
    "top_speed_kph": Plausible(
        1, 300, lambda value: message("vut_speed_kph peaks at {value:.4g}, which no test does.", value=value)
    ),
    "top_target_speed_kph": Plausible(
        0,
        150,
        lambda value: message("target_speed_kph reaches {value:.4g}, which no target does.", value=value),
    ),
    "position_to_speed": Plausible(
        0.9,
        1.1,
        lambda value: message(
            "vut_x_m advances {value:.2f} times as far as vut_speed_kph and time_s imply. A factor of 3.6"
            " means that the speed is in m/s, 0 that the axes are swapped, and -1 that x runs backward.",
            value=value,
        ),
    ),
    "position_jump_m": Plausible(
        0,
        1.0,
        lambda value: message(
            "The position jumps by {value:.3g} m between two samples. The fix was lost, the clock jumped,"
            " or two runs are mixed.",
            value=value,
        ),
    ),
    "other_position_jump_m": Plausible(
        0,
        1.0,
        lambda value: message(
            "vut_y_m or the target jumps by {value:.3g} m between two samples.", value=value
        ),
    ),
    "speed_jump_kph": Plausible(
        0,
        5.0,
        lambda value: message(
            "A speed jumps by {value:.3g} km/h between two samples. A dropout may be logged as a number.",
            value=value,
        ),
    ),
    "target_off_line_m": Plausible(
        -1.0,
        1.0,
        lambda value: message(
            "The target is {value:.3g} m from the crossing line, so crossing_line_x_m or an origin is wrong.",
            value=value,
        ),
    ),
    "target_pushed_m": Plausible(
        None,
        0.5,
        lambda value: message(
            "The target moves {value:.3g} m along x as if hit, but the bumper line is too far from its "
            "box. The size of the box or an offset is wrong.",
            value=value,
        ),
    ),
    "target_pushed_kph": Plausible(
        None,
        3.0,
        lambda value: message(
            "The target gains {value:.3g} km/h as if hit, but the bumper line is too far from its box. "
            "The size of the box or an offset is wrong.",
            value=value,
        ),
    ),
    "target_side_m": Plausible(
        0,
        None,
        lambda value: message(
            "The target starts {value:.3g} m out on the scenario's side, so it is on the other one. The y"
            " axis must point left.",
            value=value,
        ),
    ),
    "measured_for_s": Plausible(
        0.5,
        None,
        lambda value: message(
            "The run ends {value:.2g} s after its start. A speed drops out to zero, or the target has "
            "already passed.",
            value=value,
        ),
    ),
    "target_position_to_speed": Plausible(
        0.7,
        1.4,
        lambda value: message(
            "The target moves along its course {value:.3g} times as far as target_speed_kph implies. A "
            "unit is wrong, its axes are swapped, or the run is of another scenario.",
            value=value,
        ),
    ),
    "top_accel_mps2": Plausible(
        0, 100, lambda value: message("vut_accel_mps2 reaches {value:.4g}, which no car does.", value=value)
    ),
    "accel_to_speed": Plausible(
        0.5,
        2.0,
        lambda value: message(
            "vut_accel_mps2 is {value:.3g} times what the loss of speed implies. A factor of 0.1 means "
            "that it is in g, -1 that it has the wrong sign, and 0 that it has no signal.",
            value=value,
        ),
    ),
    "start_heading_deg": Plausible(
        -30,
        30,
        lambda value: message(
            "vut_heading_deg is {value:.4g} at the start. It must be 0 along the runway.", value=value
        ),
    ),
}
# A log without a start or an end is examined whole, impact and all. Only these facts then mean anything.
_ANY_RUN = ("top_speed_kph", "position_to_speed")


def reject_implausible(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Reject the runs that fail the suite. Return all rows, and the suite's counts by vehicle."""
    # A wrong unit can make a log seem late or short, so those are examined. Across a gap nothing agrees.
    examined = (pl.col("reason") != "gap").fill_null(True) & pl.col("digest").is_not_null()
    facts = with_columns(rows, STORED_FACTS.types(*LIMITS))
    facts = facts.select(pl.when(examined).then(name).alias(name) for name in LIMITS)
    columns = {name: facts[name].to_numpy() for name in LIMITS}
    suite = [between(name, limit.low, limit.high) for name, limit in LIMITS.items()]
    results = run_suite("input_quality", suite, columns)
    causes: dict[int, str] = {}
    for name, limit in LIMITS.items():
        failed = np.flatnonzero(results[name].unexpected).tolist() if name in results else []
        for row in failed:
            if row not in causes and (name in _ANY_RUN or rows["reason"][row] is None):
                causes[row] = joined([limit.cause(columns[name][row]), _REMEDY], " ")
    if causes:
        rejected = sorted(causes)
        messages = [causes[row] for row in rejected]
        rows = with_columns(rows, {"message_parts": TEXT})
        rows = rows.with_columns(
            rows["reason"].clone().scatter(rejected, "bad_value"),
            rows["message"].clone().scatter(rejected, messages),
            rows["message_parts"].clone().scatter(rejected, pl.Series(list(map(parts_json, messages)))),
        )
    return rows, counts("input_quality", rows["vehicle_id"], results.values())
