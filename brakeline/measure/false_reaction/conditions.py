"""Measure the values that a scenario's limits apply to. The suites judge them later."""

import numpy as np

from brakeline.measure.extremes import extremes
from brakeline.measure.false_reaction.moments import Moments
from brakeline.measure.false_reaction.reaction import Reaction
from brakeline.measure.false_reaction.view import TargetView
from brakeline.model.batch import Batch, FactValues, Floats, Instant, Mask, Window
from brakeline.model.rules.model import Scenario

# What an ordinary driver is free to choose, or has no need of.
_TEST_RUNS_ONLY = (
    *("approach_speed", "steering_speed", "steering_ttc", "clearing_speed", "clearing_ttc", "steady_speed"),
    *("reaction_logged", "unsteered_reaction"),
)


def condition_values(
    batch: Batch, view: TargetView, moments: Moments, reaction: Reaction, scenario: Scenario
) -> FactValues:
    """Return the value of each check. `moments` holds only those that came before any reaction."""
    speed_kph, target_kph = batch["vut_speed_kph"], np.abs(batch["target_speed_kph"])
    start, steering, clearing, reacts = moments.start, moments.steering, moments.clearing, reaction.limits_end
    checked_until = reacts.otherwise(moments.end)
    approach = Window(start.index, steering.otherwise(checked_until).index)
    steady_from = steering if scenario.steady_from == "steering" else clearing
    steady = Window(steady_from.index, np.where(steady_from.found, checked_until.index, -1))
    change_kph = speed_kph[steady.index] - steady.each(steady_from.of(speed_kph))
    known = reaction.first.found | (reaction.warning_known & reaction.braking_known)
    approach_kph = _highest(approach, speed_kph)
    values = {
        "lead_turns": np.full(len(batch), scenario.turned_by == "target"),
        "approach_speed_kph": approach_kph,
        "approach_speed": approach_kph,
        "steering_speed": steering.otherwise(reacts).of(speed_kph),
        "steering_ttc": view.ttc_s(steering),
        "clearing_speed": clearing.otherwise(reacts).of(speed_kph),
        "clearing_ttc": view.ttc_s(clearing),
        "manoeuvre": np.where(reacts.found, 0.0, 2.0 - steering.found - clearing.found),
        "reaction_logged": np.where(known, 1.0, np.nan),
        "unsteered_reaction": view.ttc_s(reaction.first.where(~steering.found)),
        "lead_approach_speed": _highest(approach, target_kph),
        "lead_turn_speed": steering.of(target_kph),
        "target_standing": _highest(Window(start.index, checked_until.index), target_kph),
    }
    return (
        values
        | extremes("steady_speed", batch, steady, change_kph)
        | _exemptions(batch, view, moments, reacts, steady_from)
    )


def collision_ttc_s(view: TargetView, driven: Moments, reaction: Reaction) -> Floats:
    """Return the TTC at the reaction, for runs that were heading into the target and never cleared it.

    A run that turned and was then stopped by the system might still have cleared the target.
    """
    missed = ~driven.clearing.found & (~driven.steering.found | driven.passed)
    return view.ttc_s(reaction.first.where(missed & (reaction.first.of(view.in_path_m) > 0)))


def _highest(window: Window, values: Floats) -> Floats:
    return window.reduce(np.maximum, values[window.index])


def _exemptions(
    batch: Batch, view: TargetView, moments: Moments, reacts: Instant, steady_from: Instant
) -> FactValues:
    """Mark where each check does not apply. A missing moment fails `manoeuvre` alone."""
    unsteered, uncleared = ~moments.steering.found, ~moments.clearing.found
    exempt: dict[str, Mask] = {
        "steering_speed": unsteered & ~reacts.found,
        "steering_ttc": unsteered,
        "lead_turn_speed": unsteered,
        "clearing_speed": uncleared & ~reacts.found,
        "clearing_ttc": uncleared,
        "steady_speed": ~steady_from.found,
        "unsteered_reaction": np.isinf(view.ttc_s(reacts)),
    }
    ordinary = batch.runs["ordinary_driver"].is_not_null().to_numpy()
    exempt |= {check: ordinary | exempt.get(check, False) for check in _TEST_RUNS_ONLY}
    return {f"{check}_exempt": where for check, where in exempt.items()}
