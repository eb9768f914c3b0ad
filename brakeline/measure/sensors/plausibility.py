"""Facts that show whether a log's channels agree with each other. The input suite judges them."""

import numpy as np

from brakeline.measure.geometry.interface import CollisionGeometry
from brakeline.measure.span import Span
from brakeline.model.batch import (
    KPH_PER_MPS,
    Batch,
    FactValues,
    Floats,
    Instant,
    Mask,
    Window,
)

# Below these, sensor noise and bias would swamp a ratio, so none is given.
_LEAST_TRAVEL_M = 1.0
_LEAST_SPEED_LOST_KPH = 2.0
_LEAST_DECEL_MPS2 = 0.8
_WITHIN_REACH_M = 0.5  # a real target may stand this far outside its box


def collision_plausibility(
    batch: Batch, geometry: CollisionGeometry, span: Span, unjolted: Window, is_misplaced: Mask
) -> FactValues:
    """Compare the channels of collision runs. `unjolted` is the span, ended just before contact.

    Where the vehicle `is_misplaced` by a known fault, a knock out of its reach shows nothing more.
    """
    start, end = span.start, span.end.otherwise(Instant.on(batch.last))
    # The sample that ends a run must be sound too, unless an impact has shaken it.
    last = np.where(span.contact.found, end.index, end.next_index)
    # A wrong unit or axis can leave no span at all. The whole log then shows the cause.
    spanned = start.found & ~span.began_late & (last > start.next_index)
    window = Window(np.where(spanned, start.next_index, batch.first), np.where(spanned, last, batch.last))
    steps_s = _steps(window, batch["time_s"][window.index])
    # Jumps are counted per hundredth of a second, so that a slow log is not taken for a jumping one.
    hundredths = np.maximum(window.reduce(np.maximum, steps_s) * 100, 1)

    def jump(channel: str, within: Window = window) -> Floats:
        return _largest(within, _steps(within, batch[channel][within.index])) / hundredths

    facts = plausibility(batch, window, is_straight=True)
    facts["position_jump_m"] = np.maximum(facts["position_jump_m"], _leap_into_m(batch, span.contact))
    facts["other_position_jump_m"] = np.max([jump("vut_y_m"), jump("target_x_m"), jump("target_y_m")], axis=0)
    facts["speed_jump_kph"] = jump("vut_speed_kph")
    if geometry.is_pushed_along:
        # A target that is hit takes the vehicle's speed, which may show a little before contact.
        calm = Window(window.begin, np.where(spanned & span.contact.found, unjolted.end, window.end))
        target_jump_kph = np.where(is_misplaced, np.nan, jump("target_speed_kph", calm))
        facts["speed_jump_kph"] = np.fmax(facts["speed_jump_kph"], target_jump_kph)

    target_moved_m = window.change(batch[f"target_{geometry.travel.axis}_m"]) * geometry.travel.sign
    by_speed_m = window.reduce(np.add, batch["target_speed_kph"][window.index] * steps_s) / KPH_PER_MPS
    facts["target_position_to_speed"] = _ratio(target_moved_m, by_speed_m)
    facts["measured_for_s"] = end.of(batch["time_s"]) - start.of(batch["time_s"])
    if "vut_heading_deg" in batch.channels:
        facts["start_heading_deg"] = batch["vut_heading_deg"][window.begin]
    is_brushed = ~span.contact.found & ~is_misplaced & (span.closest_gap_m < _WITHIN_REACH_M)
    return facts | geometry.plausibility(batch, window, is_brushed)


def plausibility(batch: Batch, window: Window, is_straight: bool) -> FactValues:
    """Compare the vehicle's channels over `window`: the span, or the whole log if there is none."""
    index = window.index
    speed_kph = batch["vut_speed_kph"][index]
    moved_m = _steps(window, batch["vut_x_m"][index])
    if not is_straight:
        moved_m = np.hypot(moved_m, _steps(window, batch["vut_y_m"][index]))
    by_speed_m = speed_kph * _steps(window, batch["time_s"][index])
    by_speed_m /= KPH_PER_MPS
    return {
        "top_speed_kph": window.reduce(np.maximum, speed_kph),
        "top_target_speed_kph": _largest(window, batch["target_speed_kph"][index]),
        "top_accel_mps2": _largest(window, batch["vut_accel_mps2"][index]),
        "position_jump_m": _largest(window, moved_m - by_speed_m),
        "position_to_speed": _ratio(window.reduce(np.add, moved_m), window.reduce(np.add, by_speed_m)),
        "accel_to_speed": _accel_to_speed(batch, window, speed_kph),
    }


def _leap_into_m(batch: Batch, contact: Instant) -> Floats:
    """Return the unexplained part of the step into the box. A leap there would make a contact of its own."""
    step = Window(contact.index, contact.next_index)
    by_speed_m = batch["vut_speed_kph"][step.begin] / KPH_PER_MPS * step.change(batch["time_s"])
    return np.abs(step.change(batch["vut_x_m"]) - by_speed_m)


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
    begin = window.first(speed_kph <= window.each(first_kph - 0.2 * lost_kph))
    end = window.first(speed_kph <= window.each(first_kph - 0.9 * lost_kph))
    slowing = Window(begin, np.where((lost_kph >= _LEAST_SPEED_LOST_KPH) & (end > begin), end, -2))
    total_mps2 = slowing.reduce(np.add, batch["vut_accel_mps2"][slowing.index])
    logged_mps2 = -total_mps2 / np.maximum(slowing.lengths, 1)
    duration_s = np.where(end > begin, batch["time_s"][end] - batch["time_s"][begin], np.nan)
    implied_mps2 = (batch["vut_speed_kph"][begin] - batch["vut_speed_kph"][end]) / KPH_PER_MPS / duration_s
    return logged_mps2 / np.where(implied_mps2 >= _LEAST_DECEL_MPS2, implied_mps2, np.nan)
