"""Why a false-reaction run cannot be measured."""

import numpy as np

from brakeline.measure.false_reaction.moments import Moments
from brakeline.measure.false_reaction.reaction import Reaction
from brakeline.measure.false_reaction.view import TargetView, logged
from brakeline.measure.problems import Problems
from brakeline.measure.signals import Signals
from brakeline.messages import joined, message
from brakeline.model.batch import Batch, Floats, Window
from brakeline.model.channels import NEEDED_CHANNELS
from brakeline.model.rules.model import Scenario, Turning

# A point ahead of the rear axle swings into a turn, by its lead over the axle for each radian turned.
_AHEAD_OF_AXLE_M = (-1.0, 6.0)
_MOST_STRAIGHT_DRIFT_DEG, _MOST_DRIFT_DEG = 1.0, 3.0
_LEAST_TRAVEL_M = 2.0


def find_problems(
    signals: Signals,
    view: TargetView,
    moments: Moments,
    reaction: Reaction,
    scenario: Scenario,
    turning: Turning,
) -> Problems:
    """Find the runs that must be rejected, and why."""
    batch = signals.batch
    problems = Problems(len(batch))
    _add_missing(problems, batch, scenario)
    time_s = batch["time_s"]
    from_s, to_s = moments.start.of(time_s), moments.end.of(time_s)
    for channel in NEEDED_CHANNELS:
        problems.add_gap(signals, channel, from_s, to_s)
    has_heading = logged(batch, "vut_heading_deg")
    problems.add_gap(signals, "vut_heading_deg", np.where(has_heading, from_s, np.nan), to_s)
    problems.add_gap(signals, "vut_yaw_rate_dps", np.where(has_heading, np.nan, time_s[batch.first]), to_s)
    target_from_s = np.where(logged(batch, "target_heading_deg"), from_s, np.nan)
    problems.add_gap(signals, "target_heading_deg", target_from_s, to_s)
    _add_drift(problems, batch, "vut", view.heading_deg, moments)
    if scenario.turned_by == "target":
        _add_drift(problems, batch, "target", view.target_heading_deg, moments)
    lead_s = moments.steering.of(time_s) - time_s[batch.first]
    problems.add(
        lead_s < turning.least_approach_s,
        "late_start",
        lambda run: message(
            "The log begins {lead_s:.1f} s before the turn, under the {least_approach_s:g} s needed to see "
            "the approach. Export more of it.",
            lead_s=lead_s[run],
            least_approach_s=turning.least_approach_s,
        ),
    )
    # What follows a reaction cannot undo it, so such a log may end early.
    problems.add(
        ~moments.ended & ~reaction.first.found,
        "truncated",
        lambda run: message(
            "The log ends at {to_s:.2f} s, before the vehicle has stopped or drawn level with the target, "
            "so the system could still react. Export the rest of the run, or check the positions.",
            to_s=to_s[run],
        ),
    )
    return problems


def _add_missing(problems: Problems, batch: Batch, scenario: Scenario) -> None:
    kinds = batch.runs["target_kind"]
    problems.add(
        ~kinds.is_in(scenario.target_kinds).to_numpy(),
        "bad_value",
        lambda run: message(
            "target_kind is {kind!r}. This scenario takes {target_kinds}.",
            kind=kinds[run],
            target_kinds=joined(scenario.target_kinds, " or "),
        ),
    )
    problems.add(
        ~logged(batch, "vut_heading_deg") & ~logged(batch, "vut_yaw_rate_dps"),
        "missing_column",
        lambda _: message(
            "Overlap and TTC in a turn need vut_heading_deg or vut_yaw_rate_dps. Export one of them."
        ),
    )
    problems.add(
        ~logged(batch, "target_heading_deg") & (scenario.turned_by == "target"),
        "missing_column",
        lambda _: message("The lead car's turn is found from target_heading_deg. Export it."),
    )


def _add_drift(problems: Problems, batch: Batch, body: str, heading_deg: Floats, moments: Moments) -> None:
    """Reject a heading that disagrees with the path. A wrong zero, sign or unit would move both moments."""
    turns = moments.steering.otherwise(moments.end).index
    straight, turn = Window(moments.start.index, turns), Window(turns, moments.end.index)
    for window, most_deg in ((straight, _MOST_STRAIGHT_DRIFT_DEG), (turn, _MOST_DRIFT_DEG)):
        _add_drift_over(problems, body, _drift_deg(batch, body, heading_deg, window), most_deg)


def _add_drift_over(problems: Problems, body: str, drift_deg: Floats, most_deg: float) -> None:
    problems.add(
        np.abs(drift_deg) > most_deg,
        "bad_value",
        lambda run: message(
            "{body}_x_m and {body}_y_m move at {drift_deg:.1f}° to the heading. Heading and yaw rate are "
            "in degrees, from the x axis toward the y axis: check their zero, sign and unit.",
            body=body,
            drift_deg=abs(drift_deg[run]),
        ),
    )


def _drift_deg(batch: Batch, body: str, heading_deg: Floats, window: Window) -> Floats:
    """Return the mean angle from the heading to the path, less what the swing explains."""
    index = window.index
    before = np.maximum(index - 1, window.each(window.begin))
    x_m, y_m = batch[f"{body}_x_m"], batch[f"{body}_y_m"]
    step_m = (x_m[index] - x_m[before]) + 1j * (y_m[index] - y_m[before])
    step_m *= np.exp(-1j * np.radians(heading_deg[index]))
    ahead_m, left_m = window.reduce(np.add, step_m.real), window.reduce(np.add, step_m.imag)
    turned = np.radians(heading_deg[window.end] - heading_deg[window.begin])
    swings_m = np.multiply.outer(_AHEAD_OF_AXLE_M, turned)
    left_m -= np.clip(left_m, swings_m.min(axis=0), swings_m.max(axis=0))
    return np.where(
        np.hypot(ahead_m, left_m) > _LEAST_TRAVEL_M, np.degrees(np.arctan2(left_m, ahead_m)), np.nan
    )
