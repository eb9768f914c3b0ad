"""Measure runs of one collision scenario."""

from typing import NamedTuple

import numpy as np
import polars as pl

from brakeline.measure.activation import activation_by_speed, find_activation, is_echo_of_impact
from brakeline.measure.events import comes_on, find_span
from brakeline.measure.geometry.kinds import COLLISION_GEOMETRIES
from brakeline.measure.impact import before_jolt
from brakeline.measure.knock import unmoved_target
from brakeline.measure.pedals import driver_brake, robot_values, steady_throttle
from brakeline.measure.problems import Problems, facts_frame
from brakeline.measure.record import record
from brakeline.measure.repair import repair
from brakeline.measure.sensors.accelerometer import accelerometer_agreement
from brakeline.measure.sensors.agreement import agreement_facts, disagrees, position_agreement
from brakeline.measure.sensors.plausibility import collision_plausibility
from brakeline.measure.sensors.wild import wild_facts
from brakeline.measure.signals import Signals
from brakeline.measure.span import Approach, Span
from brakeline.measure.timeline import RunEvents, timeline_facts
from brakeline.measure.tolerances import tolerance_values
from brakeline.messages import message
from brakeline.model.batch import (
    Batch,
    FactValues,
    Floats,
    Indices,
    Instant,
    Mask,
    Window,
)
from brakeline.model.case import FCWS
from brakeline.model.channels import NEEDED_CHANNELS
from brakeline.model.rules.model import Edition, Measuring, Scenario


class Actions(NamedTuple):
    """What the system did in each run."""

    is_fcws: Mask
    warning: Instant
    warning_stuck: Mask  # the flag was on from the first sample
    warning_known: Mask
    activation: Instant
    first: Instant  # the activation, or in an FCWS run the warning if that is earlier
    initial: Instant  # when the initial speed is taken


def measure_collision(logged: Batch, edition: Edition, scenario: Scenario) -> pl.DataFrame:
    """Return a row per run: its descriptors, its facts, and the reason if it cannot be measured."""
    measuring, geometry = edition.measuring, COLLISION_GEOMETRIES[scenario.approach]
    signals = repair(logged, measuring, geometry)
    batch = signals.batch

    # Find the events. The end of a log that is cut short stands in for the end of its run.
    approach = geometry.approach(batch)
    span = find_span(signals, geometry, approach, measuring)
    start, end = span.start, span.end.otherwise(Instant.on(batch.last))
    actions = _find_actions(signals, span, end, measuring)
    slowing = accelerometer_agreement(signals, span, actions.activation, measuring)
    checked_until = actions.first.otherwise(end)
    if (in_doubt := disagrees(slowing)).any():
        # A sensor that misses the start of braking must not make a foul of the speed that the car takes off.
        braking = activation_by_speed(signals, start, end, measuring)
        checked_until = checked_until.or_earlier(braking.where(in_doubt))
    checked = _from_start(start, np.maximum(checked_until.index, start.next_index))
    whole = _from_start(start, end.index)
    unjolted = before_jolt(signals, whole, span.contact, measuring)

    # The result.
    events = RunEvents(
        start,
        actions.warning,
        actions.activation,
        checked_until,
        span.end,
        span.end_reason,
        actions.warning_known,
    )
    facts = timeline_facts(signals, events, approach.ttc_s)
    facts |= result_facts(
        batch, approach, span, actions, unjolted, geometry.impact_kph(signals, span.contact)
    )
    facts |= record(facts["exact_initial_kph"], facts["exact_impact_kph"])

    # How the run was driven.
    facts |= tolerance_values(signals, geometry, span, checked, scenario, measuring)
    facts |= steady_throttle(batch, checked)
    facts |= driver_brake(signals, whole, approach.closing_kph, measuring)
    if edition.robot:
        facts |= robot_values(signals, actions.warning, end, edition.robot, measuring)

    # Whether the sensors can be trusted.
    vehicle, target = position_agreement(signals, geometry, span, checked.end, scenario, measuring)
    facts |= agreement_facts([vehicle, target, slowing], facts["start_time_s"])
    facts |= collision_plausibility(batch, geometry, span, unjolted, disagrees(vehicle))
    facts |= wild_facts(batch, signals.wild, facts["start_time_s"], facts["end_time_s"])
    facts |= unmoved_target(signals, span.contact, geometry, measuring)
    return facts_frame(batch, facts, _problems(logged, signals, approach, span, actions.is_fcws, measuring))


def _from_start(start: Instant, last: Indices) -> Window:
    return Window(start.next_index, np.where(start.found, last, -1))


def _find_actions(signals: Signals, span: Span, end: Instant, measuring: Measuring) -> Actions:
    batch, start = signals.batch, span.start
    time_s = batch["time_s"]
    is_fcws = (batch.runs["system"] == FCWS).to_numpy()
    warning, stuck = comes_on(batch, "fcw_active", start, end)
    gap_s = signals.gap_at_s("fcw_active", start.of(time_s), warning.otherwise(end).of(time_s))

    pedal_is_driver = is_fcws | (batch.number("pedal_moves_itself") == 0)
    activation = find_activation(batch, start, end, pedal_is_driver, measuring)
    activation = activation.where(~is_echo_of_impact(batch, activation, span.contact, measuring))

    first = initial = warning.where(is_fcws).or_earlier(activation)
    if measuring.fcws_initial_speed == "warning":
        initial = warning.where(is_fcws).otherwise(activation)
    return Actions(is_fcws, warning, stuck, np.isnan(gap_s) & ~stuck, activation, first, initial)


def result_facts(
    batch: Batch, approach: Approach, span: Span, actions: Actions, unjolted: Window, impact_kph: Floats
) -> FactValues:
    """Return the unrounded speeds, and how near the run came to another outcome."""
    time_s, contact, initial = batch["time_s"], span.contact, actions.initial
    unbraked_kph = np.where(contact.found, impact_kph, span.start.of(approach.closing_kph))
    return {
        "exact_initial_kph": np.where(initial.found, initial.of(approach.closing_kph), unbraked_kph),
        "exact_impact_kph": impact_kph,
        "impact_time_s": contact.of(time_s),
        "warning_onset": np.where(actions.warning_stuck, np.nan, 1.0),
        "warning_onset_applies": actions.is_fcws,
        "warning_lead_s": contact.of(time_s) - actions.warning.of(time_s),
        "peak_decel_mps2": -unjolted.reduce(np.minimum, batch["vut_accel_mps2"][unjolted.index]),
        "closest_gap_m": span.closest_gap_m,
        "near_miss": span.clearance_m,
        "knocked_target": np.where(span.knocked, 1.0, np.nan),
    }


def _problems(
    logged: Batch, signals: Signals, approach: Approach, span: Span, is_fcws: Mask, measuring: Measuring
) -> Problems:
    batch = signals.batch
    first_s, last_s = batch["time_s"][batch.first], batch["time_s"][batch.last]
    from_s = np.where(span.start.found & ~span.began_late, span.start.of(batch["time_s"]), first_s)
    to_s = np.where(span.end.found, span.end.of(batch["time_s"]), last_s)
    first_ttc_s = approach.ttc_s(span.start)
    begins_late = span.began_late & (signals.first_located == batch.first)  # else a gap hides the start
    # A link that is lost just before the impact costs nothing: the target is carried on into it.
    lost_until_s = np.where(span.contact.found, to_s - measuring.max_gap_s - 1.1 * signals.step_s, to_s)
    problems = Problems(len(batch))
    problems.add_coarse_positions(logged, from_s, to_s, measuring.position_doubt_m)
    for channel in NEEDED_CHANNELS:
        until_s = lost_until_s if channel.startswith("target_") else to_s
        problems.add_gap(signals, channel, np.where(begins_late, np.nan, from_s), until_s)
    problems.add(
        span.began_late,
        "late_start",
        lambda run: message(
            "The log begins at TTC {first_ttc_s:.2f} s, after measuring should start at {start_ttc_s:g} s. "
            "Export more of the approach, or check the crossing line and the origin.",
            first_ttc_s=np.nan_to_num(first_ttc_s[run]),
            start_ttc_s=measuring.start_ttc_s,
        ),
    )
    problems.add_gap(signals, "fcw_active", np.where(is_fcws, from_s, np.nan), to_s)
    problems.add(~span.end.found, "truncated", lambda run: _ends_early(last_s[run], span.start.found[run]))
    return problems


def _ends_early(last_s: float, has_started: bool) -> str:
    if has_started:
        return message(
            "The log ends at {last_s:.2f} s, before contact, standstill or the target's escape. "
            "Export the rest of the run, or check the crossing line and the origin.",
            last_s=last_s,
        )
    return message(
        "The log ends at {last_s:.2f} s, before measuring starts. "
        "Export the rest of the run, or check the crossing line and the origin.",
        last_s=last_s,
    )
