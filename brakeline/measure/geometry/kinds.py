"""The one place where a scenario's geometry is decided."""

from brakeline.measure.geometry.ahead import AheadGeometry
from brakeline.measure.geometry.crossing import CrossingGeometry
from brakeline.measure.geometry.interface import CollisionGeometry, Course, Geometry
from brakeline.measure.geometry.turning import TurningGeometry
from brakeline.model.rules.approaches import TARGET_TRAVEL
from brakeline.model.rules.model import Scenario

TURNING = TurningGeometry()
# By the scenario's `approach`.
COLLISION_GEOMETRIES: dict[str, CollisionGeometry] = {
    "ahead": AheadGeometry(TARGET_TRAVEL["ahead"]),
    "right": CrossingGeometry(TARGET_TRAVEL["right"]),
    "left": CrossingGeometry(TARGET_TRAVEL["left"]),
}


def geometry_of(scenario: Scenario) -> Geometry:
    """Return the geometry of any scenario."""
    return COLLISION_GEOMETRIES[scenario.approach] if scenario.is_collision else TURNING


def guessed_courses(start_ttc_s: float) -> list[Course]:
    """Return every course by which to search for runs that nobody has described."""
    courses = []
    for geometry in COLLISION_GEOMETRIES.values():
        courses += geometry.guessed_courses(start_ttc_s)
    return list(dict.fromkeys(courses))
