"""A target that a turn takes out of the vehicle's path. `false_reaction` measures these runs."""

from collections.abc import Mapping
from typing import Any

from brakeline.measure.geometry.interface import Course, Geometry
from brakeline.model.rules.model import Scenario


class TurningGeometry(Geometry):
    """Either body may head anywhere."""

    @classmethod
    def course(cls, run: Mapping[str, Any], scenario: Scenario, start_ttc_s: float) -> Course:
        return Course(cls, None, 0.0, start_ttc_s)
