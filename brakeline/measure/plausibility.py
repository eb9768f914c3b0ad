"""Facts that show whether a log's channels agree with each other. The input suite judges them."""

import numpy as np

from brakeline.measure.contact import KPH_PER_MPS, TRAVEL
from brakeline.measure.events import Span
from brakeline.measure.tolerances import Facts
from brakeline.model.batch import Batch, Floats, Instant, Mask, Window

# Below these, sensor noise and bias would swamp a ratio, so none is given.
_LEAST_TRAVEL_M = 1.0
_LEAST_SPEED_LOST_KPH = 2.0
_LEAST_DECEL_MPS2 = 0.8
_WITHIN_REACH_M = 0.5  # a real target may stand this far outside its box


def collision_plausibility(
    batch: Batch, span: Span, unjolted: Window, approach: str, is_misplaced: Mask
) -> Facts:
    """Compare the channels of collision runs. `unjolted` is the span, ended just before contact.

    Where the vehicle `is_misplaced` by a known fault, a knock out of its reach shows nothing more.
    """
    start, end = span.start, span.end.otherwise(Instant.on(batch.last))
    # The sample that ends a run must be sound too, unless an impact has shaken it.
    last = np.where(span.contact.found, end.index, end.next_index)
    # A wrong unit or axis can leave no span at all. The whole log then shows the cause.
    spanned = start.found & ~span.began_late & (last > start.next_index)
    window = Window(np.where(spanned, start.next_index, batch.first), np.where(spanned, last, batch.last))

    def jump(*channels: str, window: Window = window) -> Floats:
        steps = [_largest(window, _steps(window, batch[name][window.index])) for name in channels]
        # Counted per hundredth of a second, so that a slow log is not taken for a jumping one.
        return np.max(steps, axis=0) / np.maximum(longest_step_s * 100, 1)

    def gained(channel: str) -> Floats:
        brushed = ~span.contact.found & ~is_misplaced & (span.closest_gap_m < _WITHIN_REACH_M)
        return np.where(brushed, batch[channel][window.end] - batch[channel][window.begin], np.nan)

    longest_step_s = window.reduce(np.maximum, _steps(window, batch["time_s"][window.index]))
    facts = plausibility(batch, window, approach)
    # A position that leaps into the box would make a contact of its own.
    into = Window(span.contact.index, span.contact.next_index)
    leap_m = batch["vut_x_m"][into.end] - batch["vut_x_m"][into.begin]
    leap_m -= (
        batch["vut_speed_kph"][into.begin]
        / KPH_PER_MPS
        * (batch["time_s"][into.end] - batch["time_s"][into.begin])
    )
    facts["position_jump_m"] = np.maximum(facts["position_jump_m"], np.abs(leap_m))
    facts["measured_for_s"] = end.of(batch["time_s"]) - start.of(batch["time_s"])
    facts["other_position_jump_m"] = jump("vut_y_m", "target_x_m", "target_y_m")
    if approach == "ahead":
        # A target that is hit takes the vehicle's speed, which may show a little before contact.
        calm = Window(window.begin, np.where(spanned & span.contact.found, unjolted.end, window.end))
        target_jump_kph = np.where(is_misplaced, np.nan, jump("target_speed_kph", window=calm))
        facts["speed_jump_kph"] = np.fmax(jump("vut_speed_kph"), target_jump_kph)
        return facts | {"target_pushed_kph": gained("target_speed_kph")}
    near_side_m = batch["target_x_m"][window.begin] - batch.number("target_width_m") / 2
    return facts | {
        "speed_jump_kph": jump("vut_speed_kph"),
        "target_off_line_m": near_side_m - batch.number("crossing_line_x_m"),
        "target_pushed_m": gained("target_x_m"),
    }


def plausibility(batch: Batch, window: Window, approach: str) -> Facts:
    """Compare the channels over `window`: the span that was measured, or the whole log if there is none."""
    index = window.index
    steps_s = _steps(window, batch["time_s"][index])
    speed_kph, target_kph = batch["vut_speed_kph"][index], batch["target_speed_kph"][index]
    moved_m = _steps(window, batch["vut_x_m"][index])
    target_axis = "target_y_m" if approach in TRAVEL else "target_x_m"
    target_moved_m = (batch[target_axis][window.end] - batch[target_axis][window.begin]) * TRAVEL.get(
        approach, 1
    )
    if approach == "turning":
        moved_m = np.hypot(moved_m, _steps(window, batch["vut_y_m"][index]))
        target_moved_m = np.full(len(batch), np.nan)
    by_speed_m = speed_kph * steps_s
    by_speed_m /= KPH_PER_MPS
    facts = {
        "top_speed_kph": window.reduce(np.maximum, speed_kph),
        "top_target_speed_kph": _largest(window, target_kph),
        "top_accel_mps2": _largest(window, batch["vut_accel_mps2"][index]),
        "position_jump_m": _largest(window, moved_m - by_speed_m),
        "position_to_speed": _ratio(window.reduce(np.add, moved_m), window.reduce(np.add, by_speed_m)),
        "target_position_to_speed": _ratio(
            target_moved_m, window.reduce(np.add, target_kph * steps_s) / KPH_PER_MPS
        ),
        "accel_to_speed": _accel_to_speed(batch, window, speed_kph),
    }
    if approach in TRAVEL:
        facts["target_side_m"] = batch["target_y_m"][window.begin] * -TRAVEL[approach]
    if approach != "turning" and "vut_heading_deg" in batch.channels:
        facts["start_heading_deg"] = batch["vut_heading_deg"][window.begin]
    return facts


def _steps(window: Window, inside: Floats) -> Floats:
    steps = np.empty_like(inside)
    np.subtract(inside[1:], inside[:-1], out=steps[:-1])
    steps[(window.offsets + window.lengths - 1)[window.lengths > 0]] = 0
    return steps


def _largest(window: Window, inside: Floats) -> Floats:
    """Return each run's largest magnitude. Two reductions cost less than a copy with the signs removed."""
    return np.maximum(window.reduce(np.maximum, inside), -window.reduce(np.minimum, inside))


def _ratio(by_position_m: Floats, by_speed_m: Floats) -> Floats:
    telling = np.maximum(np.abs(by_position_m), np.abs(by_speed_m)) > _LEAST_TRAVEL_M
    return np.where(telling, by_position_m / np.where(by_speed_m == 0, 1e-9, by_speed_m), np.nan)


def _accel_to_speed(batch: Batch, window: Window, speed_kph: Floats) -> Floats:
    """Return the logged deceleration over that which the speed implies, in the middle of the slowing."""
    first_kph = batch["vut_speed_kph"][window.begin]
    lost_kph = first_kph - window.reduce(np.minimum, speed_kph)
    begin, end = (window.first(speed_kph <= window.each(first_kph - part * lost_kph)) for part in (0.2, 0.9))
    slowing = Window(begin, np.where((lost_kph >= _LEAST_SPEED_LOST_KPH) & (end > begin), end, -2))
    logged_mps2 = -slowing.reduce(np.add, batch["vut_accel_mps2"][slowing.index]) / np.maximum(
        slowing.lengths, 1
    )
    duration_s = np.where(end > begin, batch["time_s"][end] - batch["time_s"][begin], np.nan)
    implied_mps2 = (batch["vut_speed_kph"][begin] - batch["vut_speed_kph"][end]) / KPH_PER_MPS / duration_s
    return logged_mps2 / np.where(implied_mps2 >= _LEAST_DECEL_MPS2, implied_mps2, np.nan)
