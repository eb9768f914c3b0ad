"""The values that tolerances apply to. Whether they are within them is for the suites to say."""

import numpy as np

from brakeline.measure.contact import KPH_PER_MPS, TRAVEL
from brakeline.measure.events import Span
from brakeline.measure.signals import Signals
from brakeline.model.batch import Batch, Floats, Indices, Instant, Window, first_true
from brakeline.model.rounding import round_half_up
from brakeline.model.rules.model import Measuring, Scenario

Facts = dict[str, np.ndarray]


def extremes(name: str, batch: Batch, window: Window, inside: Floats) -> Facts:
    """The lowest and highest of a window's values, and when each first occurred."""
    facts = {}
    for side, operation in (("min", np.minimum), ("max", np.maximum)):
        facts[f"{name}_{side}"] = extreme = window.reduce(operation, inside)
        at = Instant.on(window.first(inside == window.each(extreme)))
        facts[f"{name}_{side}_at_s"] = at.of(batch["time_s"])
    return facts


def channel_extremes(name: str, signals: Signals, channel: str, window: Window) -> Facts:
    """As `extremes`, but null where the channel is absent or has a long gap in the window."""
    batch = signals.batch
    if channel not in batch.channels:
        return {}
    gap_s = signals.gap_at_s(channel, batch["time_s"][window.begin], batch["time_s"][window.end])
    facts = extremes(name, batch, window, batch[channel][window.index])
    return {column: np.where(np.isnan(gap_s), values, np.nan) for column, values in facts.items()}


def before_jolt(signals: Signals, window: Window, contact: Instant, measuring: Measuring) -> Window:
    """For filtered channels: the filter spreads an impact's jolt backward by about half its period."""
    spread = np.round(0.5 / measuring.filter_cutoff_hz / signals.step_s).astype(np.intp)
    last = np.maximum(contact.index - spread, window.begin)
    return Window(window.begin, np.where(contact.found, np.minimum(window.end, last), window.end))


def tolerance_values(
    signals: Signals, span: Span, checked: Window, scenario: Scenario, measuring: Measuring
) -> Facts:
    batch = signals.batch
    facts = {"sample_rate": 1 / signals.step_s}
    for name, channel in (
        ("vut_speed", "vut_speed_kph"),
        ("lateral_position", "vut_y_m"),
        ("steering_rate", "steering_rate_dps"),
    ):
        facts |= channel_extremes(name, signals, channel, checked)
    unjolted = before_jolt(signals, checked, span.contact, measuring)
    facts |= channel_extremes("yaw_rate", signals, "vut_yaw_rate_dps", unjolted)
    if scenario.approach == "ahead":
        offset_m = batch["vut_y_m"][checked.index] - batch["target_y_m"][checked.index]
        facts |= extremes("offset", batch, checked, offset_m)
        return facts | extremes("target_speed", batch, checked, batch["target_speed_kph"][checked.index])
    facts["collision_point"] = _collision_point_pct(batch, span, scenario, measuring)
    return facts | _crossing_target(batch, span, checked, scenario, measuring)


def _crossing_target(
    batch: Batch, span: Span, checked: Window, scenario: Scenario, measuring: Measuring
) -> Facts:
    speed_kph = batch["target_speed_kph"]
    under_way = _end_of_run_up(batch, span, scenario, measuring)
    steady = Window(np.maximum(under_way, checked.begin), np.where(under_way < 0, -1, checked.end))
    set_x_m = batch.number("crossing_line_x_m") + batch.number("target_width_m") / 2
    facts = extremes("target_path", batch, steady, batch["target_x_m"][steady.index] - steady.each(set_x_m))
    facts |= extremes("target_speed", batch, steady, speed_kph[steady.index])
    # A target that never gets up to speed is judged by the best that it managed.
    stalled = (under_way < 0) & np.isnan(batch.number("run_up_ends_m"))
    facts["target_path_exempt"] = steady.lengths == 0
    facts["target_speed_exempt"] = (steady.lengths == 0) & ~stalled
    whole = Window(checked.begin, np.where(stalled, span.end.index, -1))
    best = extremes("best", batch, whole, speed_kph[whole.index])
    for side in ("min", "max"):
        for suffix in ("", "_at_s"):
            facts[f"target_speed_{side}{suffix}"][stalled] = best[f"best_max{suffix}"][stalled]
    return facts


def _end_of_run_up(batch: Batch, span: Span, scenario: Scenario, measuring: Measuring) -> Indices:
    if scenario.run_up_ends_m:
        to_go_m = batch["target_y_m"] * -TRAVEL[scenario.approach]
        return first_true(
            to_go_m <= batch.each(batch.number("run_up_ends_m")), span.start.index, span.end.index
        )
    check = scenario.checks.get("target_speed")
    if check is None or check.low is None:
        return span.start.next_index
    speed_kph = batch["target_speed_kph"]
    # Whatever the target did before it last stood still belongs to another run.
    stood = np.append(-1, np.flatnonzero(speed_kph <= measuring.standstill_kph))
    set_off = np.maximum(stood[np.searchsorted(stood, span.start.index, side="right") - 1], batch.first)
    over_kph = round_half_up(speed_kph, check.decimals) - batch.each(batch.number("target_set_speed_kph"))
    in_band = (over_kph > check.low - 1e-6) & (
        over_kph < (np.inf if check.high is None else check.high + 1e-6)
    )
    return first_true(in_band, set_off, span.end.index)


def _collision_point_pct(batch: Batch, span: Span, scenario: Scenario, measuring: Measuring) -> Floats:
    time_s, travel = batch["time_s"], TRAVEL[scenario.approach]
    due_s = span.start.of(time_s) + measuring.start_ttc_s
    due = Instant.crossing(
        time_s, due_s, first_true(time_s >= batch.each(due_s), batch.first, batch.last), batch.first
    )
    last_seen = due.or_earlier(span.end)
    carried_m = last_seen.of(batch["target_speed_kph"]) / KPH_PER_MPS * (due_s - last_seen.of(time_s))
    past_centre_m = (last_seen.of(batch["target_y_m"]) - span.start.of(batch["vut_y_m"])) * travel + carried_m
    return 50 + 100 * past_centre_m / batch.number("vehicle_width_m")
