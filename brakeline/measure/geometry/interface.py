"""What measuring, searching and drawing need to know about a kind of scenario."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from brakeline.measure.contact import Shapes
from brakeline.measure.cut import Cut
from brakeline.measure.sensors.residuals import Residual
from brakeline.measure.signals import Signals
from brakeline.measure.span import Approach, CheckedSamples, Span
from brakeline.model.batch import Batch, FactValues, Floats, Indices, Instant, Mask, Window
from brakeline.model.rules.approaches import Travel
from brakeline.model.rules.model import Measuring, Scenario

IN_LANE_M = 1.2  # a target that is no further to the side is in the vehicle's lane
_CREEPING_KPH = 2.0  # a standing target may really roll back this fast


class Course(NamedTuple):
    """How TTC is counted while a recording is searched for approaches."""

    geometry: "type[Geometry]"
    line_x_m: float | None  # the crossing line; None to count to the target
    setback_m: float  # from the target's centre to the side that would be hit
    start_ttc_s: float
    target_along_x: float = 0.0  # the share of the target's speed that carries it down the runway

    @property
    def is_straight(self) -> bool:
        """Whether the vehicle drives straight down the runway."""
        return issubclass(self.geometry, CollisionGeometry)


class Sighting(NamedTuple):
    """What the target's motion shows of an approach that nobody has described."""

    approach: str
    target_kph: float
    descriptors: dict[str, object]


class Escape(NamedTuple):
    """How runs end if the vehicle neither hits the target nor stops."""

    reason: str  # the `end_reason`
    instant: Instant
    margin_m: Floats  # by which the vehicle then misses the target; NaN where that is its closest gap
    doubt_s: Floats  # by how much an error in position could make it too early


class Geometry(ABC):
    """Any kind of scenario: how its log is repaired, and how its runs are found in a recording."""

    travel: Travel | None = None  # the target's, if it keeps to one direction
    is_pushed_along = False  # a hit pushes the target along its own course, so its speed shows the hit

    @property
    def axes(self) -> dict[str, str]:
        """The axes along which each body moves."""
        return {"vut": "xy", "target": "xy"}

    def unsigned_target_kph(self, speed_kph: Floats) -> Floats:
        """Return the target's speed along its course, whichever sign its logger gives to that direction."""
        backward = speed_kph < -_CREEPING_KPH
        return np.where(backward, -speed_kph, speed_kph) if backward.any() else speed_kph

    @classmethod
    @abstractmethod
    def course(cls, run: Mapping[str, Any], scenario: Scenario, start_ttc_s: float) -> Course:
        """Return the course by which to search for a run that has these descriptors."""

    @classmethod
    def guessed_courses(cls, start_ttc_s: float) -> list[Course]:
        """Return the courses by which to search for runs that nobody has described."""
        return []

    @staticmethod
    def target_fits(cut: Cut, course: Course) -> bool:
        """Tell whether the target is where the course expects it."""
        return True

    @staticmethod
    def sighting(cut: Cut, course: Course) -> Sighting | None:
        """Say how a target that fits the course moves, if that can be told."""
        return None


class CollisionGeometry(Geometry):
    """A kind of scenario in which the vehicle drives straight down the runway, and may hit the target."""

    travel: Travel

    def __init__(self, travel: Travel) -> None:
        self.travel = travel

    @property
    def axes(self) -> dict[str, str]:
        return {"vut": "x", "target": self.travel.axis}

    def shapes(self, batch: Batch, measuring: Measuring) -> Shapes:
        """Return the bumper line and the target's box."""
        return Shapes.of(batch, self.half_box_m(batch), self.travel, measuring.bumper_inset_m)

    @abstractmethod
    def half_box_m(self, batch: Batch) -> tuple[Floats, Floats]:
        """Return half the extent of each run's box, along x and along y."""

    @abstractmethod
    def approach(self, batch: Batch) -> Approach:
        """Return the distance and the closing speed from which TTC follows."""

    @abstractmethod
    def impact_kph(self, signals: Signals, contact: Instant) -> Floats:
        """Return the closing speed at contact."""

    @abstractmethod
    def escape(
        self, shapes: Shapes, approach: Approach, start: Instant, standstill: Instant, measuring: Measuring
    ) -> Escape:
        """Find when the target is out of danger from a vehicle that drives on."""

    @abstractmethod
    def target_values(
        self, signals: Signals, span: Span, checked: CheckedSamples, scenario: Scenario, measuring: Measuring
    ) -> FactValues:
        """Return the values of the checks on how the target moved."""

    @abstractmethod
    def target_series(self, batch: Batch) -> dict[str, Floats]:
        """Return, by check and for drawing, the series behind those values that are no channel."""

    @abstractmethod
    def off_course(
        self, signals: Signals, span: Span, checked_until: Indices, scenario: Scenario
    ) -> Residual:
        """Return the target's position across its course, from when no tolerance applies to it."""

    @abstractmethod
    def plausibility(self, batch: Batch, window: Window, is_brushed: Mask) -> FactValues:
        """Return the facts that show a target's wrong origin or box. `is_brushed` marks the near misses."""
