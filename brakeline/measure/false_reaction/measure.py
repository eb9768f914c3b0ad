"""Measure runs of one false-reaction scenario."""

from dataclasses import replace

import numpy as np
import polars as pl

from brakeline.errors import BrakelineError
from brakeline.measure.false_reaction.conditions import collision_ttc_s, condition_values
from brakeline.measure.false_reaction.geometry import View, logged_or, vehicle_heading_deg
from brakeline.measure.false_reaction.moments import Moments, find_moments, find_under_way
from brakeline.measure.false_reaction.problems import find_problems
from brakeline.measure.false_reaction.reaction import Reaction, find_reaction
from brakeline.measure.plausibility import plausibility
from brakeline.measure.problems import facts_frame
from brakeline.measure.signals import Signals, prepare
from brakeline.measure.tolerances import Facts
from brakeline.measure.wild import wild_facts
from brakeline.messages import message
from brakeline.model.batch import Batch, Floats, Instant, Window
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
    signals = prepare(_with_defaults(batch, scenario), measuring)
    batch = signals.batch
    under_way = find_under_way(batch, turning)
    heading_deg = vehicle_heading_deg(batch, under_way)
    # A standing target that logs no heading is parallel to the approach.
    target_deg = logged_or(batch, "target_heading_deg", batch.each(heading_deg[under_way]))
    view = View.of(batch, heading_deg, target_deg, (batch.runs["target_kind"] == "vehicle").to_numpy())
    turner_deg = target_deg if scenario.turned_by == "target" else heading_deg
    driven = find_moments(signals, view, turner_deg, under_way, turning, measuring)
    reaction = find_reaction(signals, driven.start, driven.end, turning, measuring)
    judged = replace(
        driven,
        steering=driven.steering.where(~driven.steering.after(reaction.limits_end)),
        clearing=driven.clearing.where(~driven.clearing.after(reaction.limits_end)),
    )

    facts = _events(signals, view, judged, reaction, measuring)
    facts |= condition_values(batch, view, judged, reaction, scenario)
    facts |= plausibility(batch, Window(driven.start.index, driven.end.index), scenario.approach)
    facts["sample_rate"] = signals.rate_hz(facts["start_time_s"], facts["end_time_s"])
    facts |= wild_facts(batch, signals.wild, facts["start_time_s"], facts["end_time_s"])
    facts["approach_speed_kph"] = facts["approach_speed"]
    facts["collision_ttc_s"] = collision_ttc_s(view, driven, reaction)
    problems = find_problems(signals, view, driven, reaction, scenario, turning)
    return facts_frame(batch, facts, problems).with_columns(
        pl.col("warned", "braked", "steering_on_brake", "clearing_on_brake").cast(pl.Boolean),
        lead_turns=pl.lit(scenario.turned_by == "target"),
    )


def _with_defaults(batch: Batch, scenario: Scenario) -> Batch:
    driver, kind = pl.col("ordinary_driver"), pl.col("target_kind")
    runs = batch.runs.with_columns(
        pl.when(~driver.str.to_lowercase().is_in(_NOBODY)).then(driver),
        kind.str.to_lowercase().fill_null(scenario.target_kinds[0]),
    )
    return replace(batch, runs=runs)


def _events(
    signals: Signals, view: View, moments: Moments, reaction: Reaction, measuring: Measuring
) -> Facts:
    batch = signals.batch
    time_s = batch["time_s"]

    def finite_ttc_s(instant: Instant) -> Floats:
        return np.nan_to_num(view.ttc_s(instant), nan=np.nan, posinf=np.nan)

    facts = {
        "start_time_s": moments.start.of(time_s),
        "fcw_time_s": reaction.warning.of(time_s),
        "aebs_time_s": reaction.braking.of(time_s),
        "end_time_s": moments.end.of(time_s),
        "end_reason": np.where(
            moments.passed, "target_passed", np.where(moments.ended, "standstill", "log_ended")
        ),
        "checked_until_s": reaction.limits_end.otherwise(moments.end).of(time_s),
        "warning_known": reaction.warning_known,
        "warned": np.where(reaction.warning_known, reaction.warning.found, np.nan),
        "braked": np.where(reaction.braking_known, reaction.braking.found, np.nan),
        "ttc_at_warning_s": finite_ttc_s(reaction.warning),
        "ttc_at_activation_s": finite_ttc_s(reaction.braking),
        "ttc_at_reaction_s": finite_ttc_s(reaction.first),
    }
    pressed = batch.channels.get("brake_pedal_mm", np.zeros(len(time_s))) > measuring.pedal_pressed_mm
    for name, moment in (("steering", moments.steering), ("clearing", moments.clearing)):
        at_s = moment.of(time_s)
        pedal_known = moment.found & np.isnan(signals.gap_at_s("brake_pedal_mm", at_s, at_s))
        facts[f"{name}_time_s"] = at_s
        facts[f"{name}_speed_kph"] = moment.of(batch["vut_speed_kph"])
        facts[f"{name}_ttc_s"] = finite_ttc_s(moment)
        facts[f"{name}_on_brake"] = np.where(pedal_known, pressed[moment.index], np.nan)
    return facts
