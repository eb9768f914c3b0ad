"""Measure the values that the tolerances on driving apply to. The suites judge them later."""

from brakeline.measure.extremes import channel_extremes
from brakeline.measure.geometry.interface import CollisionGeometry
from brakeline.measure.impact import before_jolt
from brakeline.measure.signals import Signals
from brakeline.measure.span import CheckedSamples, Span
from brakeline.model.batch import (
    FactValues,
    Window,
)
from brakeline.model.rules.model import Measuring, Scenario


def tolerance_values(
    signals: Signals,
    geometry: CollisionGeometry,
    span: Span,
    window: Window,
    scenario: Scenario,
    measuring: Measuring,
) -> FactValues:
    """Return the values of the checks on how a collision run was driven, over the samples of `window`."""
    unjolted = before_jolt(signals, window, span.contact, measuring)
    facts = channel_extremes("vut_speed", signals, "vut_speed_kph", window)
    facts |= channel_extremes("lateral_position", signals, "vut_y_m", window)
    facts |= channel_extremes("steering_rate", signals, "steering_rate_dps", window)
    facts |= channel_extremes("yaw_rate", signals, "vut_yaw_rate_dps", unjolted)
    return facts | geometry.target_values(
        signals, span, CheckedSamples(window, unjolted), scenario, measuring
    )
