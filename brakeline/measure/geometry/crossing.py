"""A target that crosses the runway, from the right or from the left."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from brakeline.measure.contact import Shapes
from brakeline.measure.cut import Cut
from brakeline.measure.extremes import extremes
from brakeline.measure.geometry.interface import IN_LANE_M, CollisionGeometry, Course, Escape, Sighting
from brakeline.measure.impact import before_jolt, speed_at_impact_kph, target_speed_at_impact_kph
from brakeline.measure.run_up import FLICKER_S, SPIKE_S, first_up_to_speed
from brakeline.measure.sensors.residuals import SLIDE_S, Residual, level
from brakeline.measure.signals import Signals
from brakeline.measure.span import Approach, CheckedSamples, Span, first_after
from brakeline.model.batch import (
    KPH_PER_MPS,
    Batch,
    FactValues,
    Floats,
    Indices,
    Instant,
    Mask,
    Window,
    first_true,
)
from brakeline.model.rules.model import Measuring, Scenario

_CLEARED = "target_cleared"
_STANDING_KPH = 1.0
_USUAL_SETBACK_M = 0.25  # half the width of a pedestrian or a bicycle
_AT_THE_LINE_M = 3.0
_LEAST_CROSSING_KPH = 2.0


class CrossingGeometry(CollisionGeometry):
    """TTC is counted to the crossing line, and the result is in the vehicle's own speeds."""

    def unsigned_target_kph(self, speed_kph: Floats) -> Floats:
        return np.abs(speed_kph)

    def half_box_m(self, batch: Batch) -> tuple[Floats, Floats]:
        return batch.number("target_width_m") / 2, batch.number("target_length_m") / 2

    def approach(self, batch: Batch) -> Approach:
        line_x_m = batch.each(batch.number("crossing_line_x_m"))
        return Approach(line_x_m - batch["vut_x_m"], batch["vut_speed_kph"])

    def impact_kph(self, signals: Signals, contact: Instant) -> Floats:
        return speed_at_impact_kph(signals.batch, "vut_speed_kph", contact)

    def escape(
        self, shapes: Shapes, approach: Approach, start: Instant, standstill: Instant, measuring: Measuring
    ) -> Escape:
        """Find when the box has passed the far end of the bumper line."""
        batch, begin = shapes.batch, first_after(start, shapes.batch)
        far_end = 0 if self.travel.y > 0 else -1
        to_clear_m = (shapes.end_y_m(far_end) - batch["target_y_m"]) * self.travel.y
        to_clear_m += batch.each(shapes.half_y_m)
        cleared = Instant.crossing(to_clear_m, 0.0, first_true(to_clear_m < 0, begin, batch.last), begin)
        margin_m = _margin_m(shapes, far_end, to_clear_m, cleared, standstill)
        doubt_s = measuring.position_doubt_m * KPH_PER_MPS / cleared.of(batch["target_speed_kph"])
        return Escape(_CLEARED, cleared, margin_m, doubt_s)

    def target_values(
        self, signals: Signals, span: Span, checked: CheckedSamples, scenario: Scenario, measuring: Measuring
    ) -> FactValues:
        batch = signals.batch
        whole = before_jolt(signals, Window(span.start.index, span.end.index), span.contact, measuring)
        if scenario.run_up_ends_m:
            under_way = settled = self._first_within(batch, whole, batch.number("run_up_ends_m"))
        else:
            under_way = first_up_to_speed(signals, whole, scenario.checks.get("target_speed"), measuring)
            # A target that has only just reached its band is still gathering speed.
            settled = under_way + signals.samples(FLICKER_S)
        carried_from = np.where(under_way < 0, batch.last, np.maximum(checked.window.end, settled))
        point_pct = self._collision_point_pct(signals, span, carried_from, measuring)

        # The run-up ends where the target must be up to speed, if it reaches its speed only later.
        if scenario.run_up_latest_s is not None:
            latest_m = batch.number("target_set_speed_kph") / KPH_PER_MPS * scenario.run_up_latest_s
            due = self._first_within(batch, whole, latest_m)
            under_way = np.where(due < 0, under_way, np.minimum(due, under_way))
        return {"collision_point": point_pct} | _speed_and_path(batch, whole, checked.unjolted, under_way)

    def _first_within(self, batch: Batch, window: Window, distance_m: Floats) -> Indices:
        """Return the first sample at which the target is this near to the runway; else -1."""
        to_go_m = batch["target_y_m"] * -self.travel.y
        return first_true(to_go_m <= batch.each(distance_m), window.begin, window.end)

    def _collision_point_pct(
        self, signals: Signals, span: Span, carried_from: Indices, measuring: Measuring
    ) -> Floats:
        """Return where the target is due as the unbraked vehicle arrives, by its motion until a sample."""
        batch = signals.batch
        time_s = batch["time_s"]
        due_s = span.start.of(time_s) + measuring.start_ttc_s
        due_sample = first_true(time_s >= batch.each(due_s), batch.first, batch.last)
        due = Instant.crossing(time_s, due_s, due_sample, batch.first)
        last_seen = due.or_earlier(span.end).or_earlier(Instant.on(np.minimum(carried_from, batch.last)))
        speed_kph = np.where(
            span.contact.of(time_s) - last_seen.of(time_s) < SPIKE_S,
            target_speed_at_impact_kph(signals, span.contact),
            last_seen.of(batch["target_speed_kph"]),
        )
        seen_past_m = (last_seen.of(batch["target_y_m"]) - span.start.of(batch["vut_y_m"])) * self.travel.y
        carried_m = speed_kph / KPH_PER_MPS * (due_s - last_seen.of(time_s))
        return 50 + 100 * (seen_past_m + carried_m) / batch.number("vehicle_width_m")

    def target_series(self, batch: Batch) -> dict[str, Floats]:
        return {"target_path": batch["target_x_m"] - batch.each(_set_x_m(batch))}

    def off_course(
        self, signals: Signals, span: Span, checked_until: Indices, scenario: Scenario
    ) -> Residual:
        batch = signals.batch
        begin = checked_until if "target_path" in scenario.checks else span.start.index
        # A target that seems to have cleared the bumper, and is then knocked, had not.
        last = np.minimum(span.end.index + signals.samples(SLIDE_S), batch.last)
        stood = first_true(batch["vut_speed_kph"] <= _STANDING_KPH, span.end.index, last)
        last = np.where(stood < 0, last, stood)
        return level(signals, span, "target_x_m", begin, np.where(span.end_reason == _CLEARED, last, -1))

    def plausibility(self, batch: Batch, window: Window, is_brushed: Mask) -> FactValues:
        near_side_m = batch["target_x_m"][window.begin] - batch.number("target_width_m") / 2
        return {
            "target_side_m": batch["target_y_m"][window.begin] * -self.travel.y,
            "target_off_line_m": near_side_m - batch.number("crossing_line_x_m"),
            "target_pushed_m": np.where(is_brushed, window.change(batch["target_x_m"]), np.nan),
        }

    @classmethod
    def course(cls, run: Mapping[str, Any], scenario: Scenario, start_ttc_s: float) -> Course:
        return Course(cls, run.get("crossing_line_x_m", 0.0), _USUAL_SETBACK_M, start_ttc_s)

    @classmethod
    def guessed_courses(cls, start_ttc_s: float) -> list[Course]:
        """Count to a target at the side, or to the origin."""
        return [Course(cls, line_x_m, _USUAL_SETBACK_M, start_ttc_s) for line_x_m in (None, 0.0)]

    @staticmethod
    def target_fits(cut: Cut, course: Course) -> bool:
        if course.line_x_m is None:
            return cut.target_aside_m > IN_LANE_M and _leftward_kph(cut) != 0
        # A target that is not logged fails both tests, and so may be crossing.
        is_off_line = abs(cut.at_start("target_x_m") - course.line_x_m) > _AT_THE_LINE_M
        return not (cut.target_aside_m <= IN_LANE_M or is_off_line)

    @staticmethod
    def sighting(cut: Cut, course: Course) -> Sighting | None:
        leftward_kph = _leftward_kph(cut)
        if not leftward_kph:
            return None
        descriptors: dict[str, object] = {}
        line_x_m = cut.at_start("target_x_m") - course.setback_m
        if abs(line_x_m) > 1:
            descriptors["crossing_line_x_m"] = round(line_x_m, 2)
        return Sighting("right" if leftward_kph > 0 else "left", abs(leftward_kph), descriptors)


def _set_x_m(batch: Batch) -> Floats:
    """Return where the centre of the box should be, so that its near side is on the crossing line."""
    return batch.number("crossing_line_x_m") + batch.number("target_width_m") / 2


def _margin_m(
    shapes: Shapes, far_end: int, to_clear_m: Floats, cleared: Instant, standstill: Instant
) -> Floats:
    """Return by how much a vehicle that drives on passes behind the target."""
    batch = shapes.batch
    cleared_first = cleared.found & ~cleared.after(standstill)
    if not cleared_first.any():
        return np.full(len(batch), np.nan)
    short_m = batch["target_x_m"] - batch["vut_x_m"]
    short_m -= batch.each(shapes.half_x_m + shapes.bumper_x_m[:, far_end])
    reached = first_true(short_m <= 0, cleared.next_index, standstill.otherwise(Instant.on(batch.last)).index)
    abreast = Instant.crossing(short_m, 0.0, reached, cleared.index).where(cleared_first)
    in_front = cleared.of(short_m) < 0  # the vehicle had already crossed the target's path
    return np.where(in_front, np.nan, np.maximum(-abreast.of(to_clear_m), 0))


def _speed_and_path(batch: Batch, whole: Window, checked: Window, under_way: Indices) -> FactValues:
    """Return the target's speed and path from the end of its run-up, which is -1 if it never ends."""
    speed_kph = batch["target_speed_kph"]
    steady = Window(np.maximum(under_way, checked.begin), np.where(under_way < 0, -1, checked.end))
    off_line_m = batch["target_x_m"][steady.index] - steady.each(_set_x_m(batch))
    facts = extremes("target_path", batch, steady, off_line_m)
    facts |= extremes("target_speed", batch, steady, speed_kph[steady.index])
    # A target that never gets up to speed is judged by the best that it managed.
    stalled = (under_way < 0) & np.isnan(batch.number("run_up_ends_m"))
    facts["target_path_exempt"] = steady.lengths == 0
    facts["target_speed_exempt"] = (steady.lengths == 0) & ~stalled
    if stalled.any():
        tried = Window(checked.begin, np.where(stalled, whole.end, -1))
        best = extremes("best", batch, tried, speed_kph[tried.index])
        for name in ("target_speed_min", "target_speed_max"):
            facts[name][stalled] = best["best_max"][stalled]
            facts[f"{name}_at_s"][stalled] = best["best_max_at_s"][stalled]
    return facts


def _leftward_kph(cut: Cut) -> float:
    """Give the target's speed toward the left, in the third second of the run, or 0 if it stays away."""
    at_m = np.interp(cut.start_s + np.array([2.0, 3.0]), cut["time_s"], cut["target_y_m"])
    speed_kph = float(at_m[1] - at_m[0]) * KPH_PER_MPS
    nears_runway = speed_kph * cut.at_start("target_y_m") < 0
    return speed_kph if abs(speed_kph) > _LEAST_CROSSING_KPH and nears_runway else 0.0
