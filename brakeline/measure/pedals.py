"""Measure what the driver or the robot did with the pedals."""

import numpy as np

from brakeline.measure.extremes import extremes
from brakeline.measure.signals import Signals
from brakeline.messages import message
from brakeline.model.batch import Batch, FactValues, Floats, Indices, Instant, Window, first_true
from brakeline.model.case import AEBS, FCWS
from brakeline.model.rules.model import Measuring, Robot

_PEDAL_REMEDY = message(
    "The brake pedal moved. If the car draws its own pedal down, log brake_force_n, "
    "or set pedal_moves_itself to true in the vehicles sheet."
)


def driver_brake(signals: Signals, whole: Window, closing_kph: Floats, measuring: Measuring) -> FactValues:
    """Return how far the driver of an AEBS run pushes the pedal while the vehicle closes on the target.

    Many cars draw their own pedal down. The pedal's force shows that, or else the vehicle must declare it.
    """
    batch = signals.batch
    if "brake_pedal_mm" not in batch.channels:
        return {}
    time_s, pedal_mm = batch["time_s"], batch["brake_pedal_mm"]
    force_n = batch.channels.get("brake_force_n", np.full(len(time_s), np.nan))
    has_force = ~np.isnan(force_n[batch.first])
    applies = (batch.runs["system"] != FCWS).to_numpy() & ~np.isnan(pedal_mm[batch.first])
    applies &= has_force | (batch.number("pedal_moves_itself") == 0)
    window = Window(whole.begin, np.where(applies, whole.end, -1))
    closing = closing_kph[window.index] > measuring.driver_closing_kph
    pushed = closing & ~(force_n[window.index] <= measuring.driver_force_n)
    facts = extremes("driver_brake", batch, window, np.where(pushed, pedal_mm[window.index], 0.0))

    # A gap could hide the driver's foot, but it cannot undo a press that was seen.
    last = np.nan_to_num(window.reduce(np.maximum, np.where(closing, window.index, 0))).astype(np.intp)
    from_s, to_s = time_s[whole.begin], time_s[last]
    has_gap = ~np.isnan(signals.gap_at_s("brake_pedal_mm", from_s, to_s))
    moved = window.first(closing & (pedal_mm[window.index] > measuring.pedal_pressed_mm))
    has_gap |= has_force & (moved >= 0) & ~np.isnan(signals.gap_at_s("brake_force_n", time_s[moved], to_s))
    unknown = has_gap & ~(facts["driver_brake_max"] > measuring.pedal_pressed_mm + 1)
    facts = {name: np.where(unknown, np.nan, values) for name, values in facts.items()}

    details = np.full(len(batch), None)
    for run in np.flatnonzero((moved >= 0) & ~has_force & ~unknown):
        details[run] = _PEDAL_REMEDY
    return facts | {"driver_brake_applies": np.where(applies, 1.0, np.nan), "driver_brake_detail": details}


def steady_throttle(batch: Batch, checked: Window) -> FactValues:
    """Return how far the throttle of an AEBS run strays from its value at the start."""
    if "throttle_pct" not in batch.channels:
        return {}
    window = Window(checked.begin, np.where((batch.runs["system"] == AEBS).to_numpy(), checked.end, -1))
    throttle_pct = batch["throttle_pct"]
    change_pct = throttle_pct[window.index] - window.each(throttle_pct[window.begin])
    return extremes("steady_throttle", batch, window, change_pct)


def robot_values(
    signals: Signals, warning: Instant, end: Instant, robot: Robot, measuring: Measuring
) -> FactValues:
    """Return the timing, speed and force of the brake robot in FCWS runs."""
    batch = signals.batch
    warning = warning.where((batch.runs["system"] == FCWS).to_numpy())
    if not warning.found.any():
        return {}
    warning_s = warning.of(batch["time_s"])
    facts = {"robot_time_available_s": end.of(batch["time_s"]) - warning_s}

    def after_warning_s(values: Floats, level: float) -> Floats:
        return _reaches_s(batch, values, level, warning, end) - warning_s

    def if_logged(channel: str, delay_s: Floats) -> Floats:
        """Make an action that never came infinitely late. Validation asks if there was time for it."""
        logged = warning.found & ~np.isnan(batch[channel][warning.index])
        return np.where(logged, np.nan_to_num(delay_s, nan=np.inf), np.nan)

    if "throttle_pct" in batch.channels:
        released_s = after_warning_s(-batch["throttle_pct"], -robot.throttle_off_pct)
        facts["robot_throttle_off"] = if_logged("throttle_pct", released_s)
    if "brake_pedal_mm" in batch.channels:
        pedal_mm = batch["brake_pedal_mm"]
        # The first millimetres drown in noise, so the ramp is traced back from two points on it.
        pressed_s = after_warning_s(pedal_mm, measuring.pedal_pressed_mm)
        twice_s = after_warning_s(pedal_mm, 2 * measuring.pedal_pressed_mm)
        facts["robot_pedal_start"] = if_logged("brake_pedal_mm", np.fmin(2 * pressed_s - twice_s, pressed_s))
        facts["robot_pedal_speed"] = pedal_speed_pct(batch, warning, end, robot)
    if "brake_force_n" in batch.channels:
        facts["robot_force_excursion"] = force_excursion_s(signals, warning, end, robot)
        facts["robot_mean_force"] = _mean_force_n(batch, warning, end, robot) - batch.number("robot_force_n")
    return facts


def _mean_force_n(batch: Batch, warning: Instant, end: Instant, robot: Robot) -> Floats:
    """Return the mean pedal force, from when it should have built up."""
    due_s = warning.of(batch["time_s"]) + robot.force_mean_from_s
    held = first_true(batch["time_s"] >= batch.each(due_s), warning.index, end.index)
    holding = Window(held, np.where(warning.found & (held >= 0), end.index, -2))
    total_n = holding.reduce(np.add, batch["brake_force_n"][holding.index])
    return total_n / np.maximum(holding.lengths, 1)


def pedal_speed_pct(batch: Batch, begin: Instant, end: Instant, robot: Robot) -> Floats:
    """Return by how much the pedal is faster than its set speed, over the middle half of D4."""
    travel_mm, declared_mmps = batch.number("robot_travel_mm"), batch.number("robot_speed_mmps")
    from_s = _reaches_s(batch, batch["brake_pedal_mm"], 0.25 * travel_mm, begin, end)
    to_s = _reaches_s(batch, batch["brake_pedal_mm"], 0.75 * travel_mm, begin, end)
    ruled_mmps = np.minimum(travel_mm / robot.pedal_ramp_s, robot.pedal_speed_max_mmps)
    speed_mmps = travel_mm / 2 / np.where(to_s > from_s, to_s - from_s, np.nan)
    return 100 * (speed_mmps / np.where(np.isnan(declared_mmps), ruled_mmps, declared_mmps) - 1)


def force_excursion_s(signals: Signals, begin: Instant, end: Instant, robot: Robot) -> Floats:
    """Return the longest time for which the smoothed force is outside its band, once it is controlled."""
    batch = signals.batch
    force_n, set_n = batch["brake_force_n"], batch.number("robot_force_n")
    excess_n = _moving_mean(batch, force_n, signals.samples(robot.force_smoothing_s)) - batch.each(set_n)
    switched = excess_n > 0
    if "brake_pedal_mm" in batch.channels:
        switched |= batch["brake_pedal_mm"] > batch.each(batch.number("robot_travel_mm"))
    switch = first_true(switched, begin.index, end.index)
    known = begin.found & ~np.isnan(set_n + force_n[begin.index])
    controlled = Window(switch, np.where(known & (switch >= 0), end.index, -2))
    outside = np.zeros(len(force_n), bool)
    band_n = controlled.each(set_n * robot.force_band_pct / 100)
    outside[controlled.index] = np.abs(excess_n[controlled.index]) > band_n
    first, last = batch.stretches(outside)
    run = batch.run_of(first)
    longest_s = np.where(controlled.lengths > 0, 0.0, np.nan)
    np.fmax.at(longest_s, run, (last - first + 1) * signals.step_s[run])
    return longest_s


def _reaches_s(batch: Batch, values: Floats, level: Floats | float, begin: Instant, end: Instant) -> Floats:
    """Return when the values first reach a level between two instants; NaN if they do not."""
    reached = values >= (batch.each(level) if isinstance(level, np.ndarray) else level)
    index = first_true(reached, begin.index, end.index)
    instant = Instant.crossing(values, level, index, begin.index).where(begin.found & (index >= 0))
    return instant.of(batch["time_s"])


def _moving_mean(batch: Batch, values: Floats, samples: Indices) -> Floats:
    total = np.append(0.0, np.cumsum(np.clip(np.nan_to_num(values), -1e6, 1e6)))
    after = np.arange(1, len(total))
    count = batch.each(np.maximum(samples, 1))
    begin = np.maximum(after - count, batch.each(batch.first))
    return np.round((total[after] - total[begin]) / (after - begin), 3)
