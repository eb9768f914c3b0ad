"""Measure the values that tolerances apply to. The suites judge them later."""

import numpy as np

from brakeline.measure.contact import KPH_PER_MPS, TRAVEL
from brakeline.measure.events import Span, target_speed_at_impact_kph
from brakeline.measure.signals import Signals
from brakeline.model.batch import Batch, Floats, Indices, Instant, Window, first_true
from brakeline.model.rules.model import Measuring, Scenario

Facts = dict[str, np.ndarray]

# As a target gathers speed, noise carries it in and out of its band: by this much, and for this long.
_FLICKER_KPH, _FLICKER_S = 0.2, 0.5
_SPIKE_S = 0.05  # no target gathers half of its speed in this time


def extremes(name: str, batch: Batch, window: Window, inside: Floats) -> Facts:
    """Return the lowest and highest of a window's values, and when each first occurred."""
    facts = {}
    for side, operation in (("min", np.minimum), ("max", np.maximum)):
        facts[f"{name}_{side}"] = extreme = window.reduce(operation, inside)
        at = Instant.on(window.first(inside == window.each(extreme)))
        facts[f"{name}_{side}_at_s"] = at.of(batch["time_s"])
    return facts


def channel_extremes(name: str, signals: Signals, channel: str, window: Window) -> Facts:
    """Return a channel's `extremes`, or NaN where it is absent or has a long gap in the window."""
    batch = signals.batch
    if channel not in batch.channels:
        return {}
    gap_s = signals.gap_at_s(channel, batch["time_s"][window.begin], batch["time_s"][window.end])
    facts = extremes(name, batch, window, batch[channel][window.index])
    return {column: np.where(np.isnan(gap_s), values, np.nan) for column, values in facts.items()}


def before_jolt(signals: Signals, window: Window, contact: Instant, measuring: Measuring) -> Window:
    """End a window just before contact.

    The filter spreads an impact's jolt backward by about half its period. A target whose position is a few
    centimetres out feels the impact about as early.
    """
    last = np.maximum(contact.index - signals.samples(0.5 / measuring.filter_cutoff_hz), window.begin)
    return Window(window.begin, np.where(contact.found, np.minimum(window.end, last), window.end))


def tolerance_values(
    signals: Signals, span: Span, checked: Window, scenario: Scenario, measuring: Measuring
) -> Facts:
    """Return the values of the checks on how a collision run was driven, over the `checked` samples."""
    batch = signals.batch
    facts = {"sample_rate": signals.rate_hz(span.start.of(batch["time_s"]), span.end.of(batch["time_s"]))}
    for name, channel in (
        ("vut_speed", "vut_speed_kph"),
        ("lateral_position", "vut_y_m"),
        ("steering_rate", "steering_rate_dps"),
    ):
        facts |= channel_extremes(name, signals, channel, checked)
    unjolted = before_jolt(signals, checked, span.contact, measuring)
    facts |= channel_extremes("yaw_rate", signals, "vut_yaw_rate_dps", unjolted)
    if scenario.approach == "ahead":
        offset_m = batch["vut_y_m"][unjolted.index] - batch["target_y_m"][unjolted.index]
        facts |= extremes("offset", batch, unjolted, offset_m)
        return facts | extremes("target_speed", batch, unjolted, batch["target_speed_kph"][unjolted.index])
    whole = before_jolt(signals, Window(span.start.index, span.end.index), span.contact, measuring)
    under_way = _end_of_run_up(signals, whole, scenario, measuring)
    # A target that has only just reached its band is still gathering speed.
    settled = under_way if scenario.run_up_ends_m else under_way + signals.samples(_FLICKER_S)
    carried_from = np.where(under_way < 0, batch.last, np.maximum(checked.end, settled))
    facts["collision_point"] = _collision_point_pct(signals, span, carried_from, scenario, measuring)
    return facts | _crossing_target(
        signals, whole, unjolted, _at_the_latest(batch, under_way, whole, scenario)
    )


def _at_the_latest(batch: Batch, under_way: Indices, whole: Window, scenario: Scenario) -> Indices:
    """End a run-up where the target must be up to speed, if it reaches its speed only later."""
    if scenario.run_up_latest_s is None:
        return under_way
    latest_m = batch.number("target_set_speed_kph") / KPH_PER_MPS * scenario.run_up_latest_s
    to_go_m = batch["target_y_m"] * -TRAVEL[scenario.approach]
    due = first_true(to_go_m <= batch.each(latest_m), whole.begin, whole.end)
    return np.where(due < 0, under_way, np.minimum(due, under_way))


def _crossing_target(signals: Signals, whole: Window, checked: Window, under_way: Indices) -> Facts:
    batch = signals.batch
    speed_kph = batch["target_speed_kph"]
    steady = Window(np.maximum(under_way, checked.begin), np.where(under_way < 0, -1, checked.end))
    set_x_m = batch.number("crossing_line_x_m") + batch.number("target_width_m") / 2
    facts = extremes("target_path", batch, steady, batch["target_x_m"][steady.index] - steady.each(set_x_m))
    facts |= extremes("target_speed", batch, steady, speed_kph[steady.index])
    # A target that never gets up to speed is judged by the best that it managed.
    stalled = (under_way < 0) & np.isnan(batch.number("run_up_ends_m"))
    facts["target_path_exempt"] = steady.lengths == 0
    facts["target_speed_exempt"] = (steady.lengths == 0) & ~stalled
    if stalled.any():
        tried = Window(checked.begin, np.where(stalled, whole.end, -1))
        best = extremes("best", batch, tried, speed_kph[tried.index])
        for side in ("min", "max"):
            for suffix in ("", "_at_s"):
                facts[f"target_speed_{side}{suffix}"][stalled] = best[f"best_max{suffix}"][stalled]
    return facts


def _end_of_run_up(signals: Signals, whole: Window, scenario: Scenario, measuring: Measuring) -> Indices:
    """Return the sample from which a crossing target's speed and path are checked; -1 if there is none."""
    batch = signals.batch
    if scenario.run_up_ends_m:
        to_go_m = batch["target_y_m"] * -TRAVEL[scenario.approach]
        return first_true(to_go_m <= batch.each(batch.number("run_up_ends_m")), whole.begin, whole.end)
    check = scenario.checks.get("target_speed")
    if check is None or check.low is None:
        return whole.begin
    speed_kph, set_kph = batch["target_speed_kph"], batch.number("target_set_speed_kph")
    # The band holds every speed that is rounded into it.
    half_kph = 0.5 * 10.0**-check.decimals
    low_kph = check.low - half_kph - 1e-8
    high_kph = np.inf if check.high is None else check.high + half_kph - 1e-8
    over_kph = speed_kph - batch.each(set_kph)
    # Whatever the target did before it last stood still belongs to another run.
    stood = np.append(-1, np.flatnonzero(speed_kph <= measuring.standstill_kph))
    set_off = np.maximum(stood[np.searchsorted(stood, whole.begin, side="right") - 1], batch.first)
    in_band = (over_kph >= low_kph) & (over_kph < high_kph)
    entries = batch.stretches(in_band)[0]
    run = batch.run_of(entries)
    spike = signals.samples(_SPIKE_S)[run]
    around = np.maximum(entries - spike, batch.first[run]), np.minimum(entries + spike, batch.last[run])
    in_band[entries[np.maximum(*(speed_kph[side] for side in around)) < set_kph[run] / 2]] = False
    reached = first_true(in_band, set_off, whole.end)

    rose = reached > set_off
    flickers = Window(
        reached, np.where(rose, np.minimum(reached + signals.samples(_FLICKER_S), whole.end), -2)
    )
    over_kph = over_kph[flickers.index]
    strays = flickers.first((over_kph < low_kph - _FLICKER_KPH) | (over_kph >= high_kph))
    noise = (over_kph < low_kph) & (
        flickers.index < flickers.each(np.where(strays < 0, flickers.end, strays))
    )
    settled = flickers.reduce(np.maximum, np.where(noise, flickers.index + 1, -1))
    return np.fmax(reached, settled).astype(np.intp)


def _collision_point_pct(
    signals: Signals, span: Span, carried_from: Indices, scenario: Scenario, measuring: Measuring
) -> Floats:
    """Return where the target is due as the unbraked vehicle arrives, by its motion until `carried_from`."""
    batch = signals.batch
    time_s, travel = batch["time_s"], TRAVEL[scenario.approach]
    due_s = span.start.of(time_s) + measuring.start_ttc_s
    due = Instant.crossing(
        time_s, due_s, first_true(time_s >= batch.each(due_s), batch.first, batch.last), batch.first
    )
    last_seen = due.or_earlier(span.end).or_earlier(Instant.on(np.minimum(carried_from, batch.last)))
    speed_kph = np.where(
        span.contact.of(time_s) - last_seen.of(time_s) < _SPIKE_S,
        target_speed_at_impact_kph(signals, span.contact),
        last_seen.of(batch["target_speed_kph"]),
    )
    carried_m = speed_kph / KPH_PER_MPS * (due_s - last_seen.of(time_s))
    past_centre_m = (last_seen.of(batch["target_y_m"]) - span.start.of(batch["vut_y_m"])) * travel + carried_m
    return 50 + 100 * past_centre_m / batch.number("vehicle_width_m")
