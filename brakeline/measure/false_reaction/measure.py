"""Measure runs of one false-reaction scenario."""

from dataclasses import replace

import numpy as np
import polars as pl

from brakeline.errors import BrakelineError
from brakeline.measure.false_reaction.conditions import collision_ttc_s, condition_values
from brakeline.measure.false_reaction.moments import Moments, find_moments, find_under_way
from brakeline.measure.false_reaction.problems import find_problems
from brakeline.measure.false_reaction.reaction import Reaction, find_reaction
from brakeline.measure.false_reaction.view import TargetView, logged_or, vehicle_heading_deg
from brakeline.measure.problems import facts_frame
from brakeline.measure.repair import repair
from brakeline.measure.sensors.plausibility import plausibility
from brakeline.measure.sensors.wild import wild_facts
from brakeline.measure.signals import Signals
from brakeline.measure.timeline import RunEvents, timeline_facts
from brakeline.messages import message
from brakeline.model.batch import Batch, FactValues, Window
from brakeline.model.rules.model import Edition, Measuring, Scenario

_NOBODY = ["", "false", "no", "0", "0.0"]


def measure_false_reaction(batch: Batch, edition: Edition, scenario: Scenario) -> pl.DataFrame:
    """Return a row per run, as `measure_collision` gives."""
    measuring, turning = edition.measuring, edition.turning
    if turning is None:
        raise BrakelineError(
            message(
                'false_reaction {edition} has no turning table. Add extends = "r152-rev2".',
                edition=edition.edition,
            )
        )
    signals = repair(_with_defaults(batch, scenario), measuring)
    batch = signals.batch
    under_way = find_under_way(batch, turning)
    heading_deg = vehicle_heading_deg(batch, under_way)
    # A standing target that logs no heading is parallel to the approach.
    target_deg = logged_or(batch, "target_heading_deg", batch.each(heading_deg[under_way]))
    view = TargetView.of(batch, heading_deg, target_deg, (batch.runs["target_kind"] == "vehicle").to_numpy())
    turner_deg = target_deg if scenario.turned_by == "target" else heading_deg
    driven = find_moments(signals, view, turner_deg, under_way, turning, measuring)
    reaction = find_reaction(signals, driven.start, driven.end, turning, measuring)
    judged = replace(
        driven,
        steering=driven.steering.where(~driven.steering.after(reaction.limits_end)),
        clearing=driven.clearing.where(~driven.clearing.after(reaction.limits_end)),
    )

    facts = timeline_facts(signals, _events(judged, reaction), view.finite_ttc_s)
    facts |= reaction_facts(view, driven, reaction)
    facts |= moment_facts(signals, view, judged, measuring)
    facts |= condition_values(batch, view, judged, reaction, scenario)
    facts |= plausibility(batch, Window(driven.start.index, driven.end.index), is_straight=False)
    facts |= wild_facts(batch, signals.wild, facts["start_time_s"], facts["end_time_s"])
    return facts_frame(batch, facts, find_problems(signals, view, driven, reaction, scenario, turning))


def _with_defaults(batch: Batch, scenario: Scenario) -> Batch:
    driver, kind = pl.col("ordinary_driver"), pl.col("target_kind")
    runs = batch.runs.with_columns(
        pl.when(~driver.str.to_lowercase().is_in(_NOBODY)).then(driver),
        kind.str.to_lowercase().fill_null(scenario.target_kinds[0]),
    )
    return replace(batch, runs=runs)


def _events(moments: Moments, reaction: Reaction) -> RunEvents:
    return RunEvents(
        start=moments.start,
        warning=reaction.warning,
        activation=reaction.braking,
        checked_until=reaction.limits_end.otherwise(moments.end),
        end=moments.end,
        end_reason=np.select([moments.passed, moments.ended], ["target_passed", "standstill"], "log_ended"),
        warning_known=reaction.warning_known,
    )


def reaction_facts(view: TargetView, driven: Moments, reaction: Reaction) -> FactValues:
    """Return whether the system warned or braked, and at what TTC."""
    return {
        "warned": np.where(reaction.warning_known, reaction.warning.found, np.nan),
        "braked": np.where(reaction.braking_known, reaction.braking.found, np.nan),
        "ttc_at_reaction_s": view.finite_ttc_s(reaction.first),
        "collision_ttc_s": collision_ttc_s(view, driven, reaction),
    }


def moment_facts(signals: Signals, view: TargetView, moments: Moments, measuring: Measuring) -> FactValues:
    """Return the time, the speed, the TTC and the pedal at each of the two moments."""
    batch, facts = signals.batch, {}
    time_s = batch["time_s"]
    pressed = batch.channels.get("brake_pedal_mm", np.zeros(len(time_s))) > measuring.pedal_pressed_mm
    for name, moment in (("steering", moments.steering), ("clearing", moments.clearing)):
        at_s = moment.of(time_s)
        pedal_known = moment.found & np.isnan(signals.gap_at_s("brake_pedal_mm", at_s, at_s))
        facts[f"{name}_time_s"] = at_s
        facts[f"{name}_speed_kph"] = moment.of(batch["vut_speed_kph"])
        facts[f"{name}_ttc_s"] = view.finite_ttc_s(moment)
        facts[f"{name}_on_brake"] = np.where(pedal_known, pressed[moment.index], np.nan)
    return facts
