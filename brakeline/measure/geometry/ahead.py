"""A target ahead in the vehicle's lane, which stands or drives the same way."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from brakeline.measure.contact import Shapes
from brakeline.measure.cut import Cut
from brakeline.measure.extremes import extremes
from brakeline.measure.geometry.interface import IN_LANE_M, CollisionGeometry, Course, Escape, Sighting
from brakeline.measure.impact import speed_at_impact_kph, target_speed_at_impact_kph
from brakeline.measure.sensors.residuals import Residual, level
from brakeline.measure.signals import Signals
from brakeline.measure.span import Approach, CheckedSamples, Span, first_after
from brakeline.model.batch import Batch, FactValues, Floats, Indices, Instant, Mask, Window, first_true
from brakeline.model.rules.model import Measuring, Scenario

_USUAL_SETBACK_M = 1.5  # between half a bicycle and half a car


class AheadGeometry(CollisionGeometry):
    """TTC is counted to the target's rear, and the result is in closing speeds."""

    is_pushed_along = True

    def half_box_m(self, batch: Batch) -> tuple[Floats, Floats]:
        return batch.number("target_length_m") / 2, batch.number("target_width_m") / 2

    def approach(self, batch: Batch) -> Approach:
        rear_x_m = batch["target_x_m"] - batch.each(batch.number("target_length_m") / 2)
        return Approach(rear_x_m - batch["vut_x_m"], batch["vut_speed_kph"] - batch["target_speed_kph"])

    def impact_kph(self, signals: Signals, contact: Instant) -> Floats:
        vehicle_kph = speed_at_impact_kph(signals.batch, "vut_speed_kph", contact)
        return vehicle_kph - target_speed_at_impact_kph(signals, contact)

    def escape(
        self, shapes: Shapes, approach: Approach, start: Instant, standstill: Instant, measuring: Measuring
    ) -> Escape:
        """Find when the vehicle no longer closes on the target."""
        batch = shapes.batch
        is_slower = approach.closing_kph < measuring.following_kph
        slower = first_true(is_slower, first_after(start, batch), batch.last)
        follows = Instant.crossing(approach.closing_kph, measuring.following_kph, slower, start.next_index)
        return Escape(
            "following",
            follows,
            margin_m=np.full(len(batch), np.nan),
            doubt_s=np.full(len(batch), measuring.max_gap_s),
        )

    def target_values(
        self, signals: Signals, span: Span, checked: CheckedSamples, scenario: Scenario, measuring: Measuring
    ) -> FactValues:
        batch, window = signals.batch, checked.unjolted
        offset_m = batch["vut_y_m"][window.index] - batch["target_y_m"][window.index]
        facts = extremes("offset", batch, window, offset_m)
        return facts | extremes("target_speed", batch, window, batch["target_speed_kph"][window.index])

    def target_series(self, batch: Batch) -> dict[str, Floats]:
        return {"offset": batch["vut_y_m"] - batch["target_y_m"]}

    def off_course(
        self, signals: Signals, span: Span, checked_until: Indices, scenario: Scenario
    ) -> Residual:
        return level(signals, span, "target_y_m", checked_until)

    def plausibility(self, batch: Batch, window: Window, is_brushed: Mask) -> FactValues:
        gained_kph = window.change(batch["target_speed_kph"])
        return {"target_pushed_kph": np.where(is_brushed, gained_kph, np.nan)}

    @classmethod
    def course(cls, run: Mapping[str, Any], scenario: Scenario, start_ttc_s: float) -> Course:
        length_m = run.get("target_length_m", scenario.target_length_m)
        return Course(cls, None, length_m / 2, start_ttc_s, target_along_x=1.0)

    @classmethod
    def guessed_courses(cls, start_ttc_s: float) -> list[Course]:
        return [Course(cls, None, _USUAL_SETBACK_M, start_ttc_s, target_along_x=1.0)]

    @staticmethod
    def target_fits(cut: Cut, course: Course) -> bool:
        return cut.target_aside_m <= IN_LANE_M

    @staticmethod
    def sighting(cut: Cut, course: Course) -> Sighting:
        return Sighting("ahead", abs(cut.at_start("target_speed_kph")), {})
