"""Measure runs of one collision scenario."""

import numpy as np
import polars as pl

from brakeline.measure.accelerometer import accelerometer_agreement
from brakeline.measure.activation import activation_by_speed, find_activation, is_echo_of_impact
from brakeline.measure.agreement import (
    agreement_facts,
    disagrees,
    position_agreement,
)
from brakeline.measure.events import (
    Approach,
    Span,
    comes_on,
    find_span,
    speed_at_impact_kph,
    target_speed_at_impact_kph,
)
from brakeline.measure.knock import unmoved_target
from brakeline.measure.pedals import driver_brake, robot_values, steady_throttle
from brakeline.measure.plausibility import collision_plausibility
from brakeline.measure.problems import Problems, facts_frame
from brakeline.measure.record import record
from brakeline.measure.signals import Signals, prepare
from brakeline.measure.tolerances import before_jolt, tolerance_values
from brakeline.measure.wild import wild_facts
from brakeline.messages import message
from brakeline.model.batch import Batch, Instant, Mask, Window
from brakeline.model.case import FCWS
from brakeline.model.channels import NEEDED_CHANNELS
from brakeline.model.rules.model import Edition, Measuring, Scenario


def measure_collision(logged: Batch, edition: Edition, scenario: Scenario) -> pl.DataFrame:
    """Return a row per run: its descriptors, its facts, and the reason if it cannot be measured."""
    measuring = edition.measuring
    signals = prepare(logged, measuring, scenario.approach)
    batch = signals.batch
    time_s = batch["time_s"]
    is_fcws = (batch.runs["system"] == FCWS).to_numpy()

    approach = Approach.of(batch, scenario)
    span = find_span(signals, approach, scenario, measuring)
    start, end, contact = span.start, span.end.otherwise(Instant.on(batch.last)), span.contact
    warning, stuck = comes_on(batch, "fcw_active", start, end)
    pedal_is_driver = is_fcws | (batch.number("pedal_moves_itself") == 0)
    activation = find_activation(batch, start, end, pedal_is_driver, measuring)
    activation = activation.where(~is_echo_of_impact(batch, activation, contact, measuring))

    first_action = warning.where(is_fcws).or_earlier(activation)
    at_warning = measuring.fcws_initial_speed == "warning"
    initial = warning.where(is_fcws).otherwise(activation) if at_warning else first_action
    checked_until = first_action.otherwise(end)
    slowing = accelerometer_agreement(signals, span, activation, measuring)
    if (in_doubt := disagrees(slowing)).any():
        # A sensor that misses the start of braking must not make a foul of the speed that the car takes off.
        braking = activation_by_speed(signals, start, end, measuring)
        checked_until = checked_until.or_earlier(braking.where(in_doubt))
    checked = Window(
        start.next_index, np.where(start.found, np.maximum(checked_until.index, start.next_index), -1)
    )
    whole = Window(start.next_index, np.where(start.found, end.index, -1))
    warning_gap_s = signals.gap_at_s("fcw_active", start.of(time_s), warning.otherwise(end).of(time_s))

    unjolted = before_jolt(signals, whole, contact, measuring)
    impact_kph = speed_at_impact_kph(batch, "vut_speed_kph", contact)
    if scenario.approach == "ahead":
        impact_kph -= target_speed_at_impact_kph(signals, contact)
    unbraked_kph = np.where(contact.found, impact_kph, start.of(approach.closing_kph))
    facts = {
        "start_time_s": start.of(time_s),
        "fcw_time_s": warning.of(time_s),
        "aebs_time_s": activation.of(time_s),
        "impact_time_s": contact.of(time_s),
        "end_time_s": span.end.of(time_s),
        "end_reason": span.end_reason,
        "checked_until_s": checked_until.of(time_s),
        "warning_known": np.isnan(warning_gap_s) & ~stuck,
        "warning_onset": np.where(stuck, np.nan, 1.0),
        "warning_onset_applies": is_fcws,
        "warning_lead_s": contact.of(time_s) - warning.of(time_s),
        "ttc_at_warning_s": approach.ttc_s(warning),
        "ttc_at_activation_s": approach.ttc_s(activation),
        "peak_decel_mps2": -unjolted.reduce(np.minimum, batch["vut_accel_mps2"][unjolted.index]),
        "closest_gap_m": span.closest_gap_m,
        "near_miss": span.clearance_m,
        "knocked_target": np.where(span.knocked, 1.0, np.nan),
        "exact_initial_kph": np.where(initial.found, initial.of(approach.closing_kph), unbraked_kph),
        "exact_impact_kph": impact_kph,
    }
    facts |= record(facts["exact_initial_kph"], facts["exact_impact_kph"])
    facts |= tolerance_values(signals, span, checked, scenario, measuring)
    facts |= steady_throttle(batch, checked)
    facts |= driver_brake(signals, whole, approach.closing_kph, measuring)
    if edition.robot:
        facts |= robot_values(signals, warning, end, edition.robot, measuring)
    vehicle, target = position_agreement(signals, span, checked.end, scenario, measuring)
    facts |= agreement_facts([vehicle, target, slowing], facts["start_time_s"])
    facts |= collision_plausibility(batch, span, unjolted, scenario.approach, disagrees(vehicle))
    facts |= wild_facts(batch, signals.wild, facts["start_time_s"], facts["end_time_s"])
    facts |= unmoved_target(signals, contact, scenario.approach, measuring)
    return facts_frame(batch, facts, _problems(logged, signals, approach, span, is_fcws, measuring))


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
