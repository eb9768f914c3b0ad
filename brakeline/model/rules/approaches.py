"""The values of a scenario's `approach`, and the direction in which its target then travels."""

from typing import Literal, NamedTuple


class Travel(NamedTuple):
    """A direction along one axis of the track: x runs down the runway, and y points left."""

    x: float
    y: float

    @property
    def axis(self) -> str:
        """`x` or `y`."""
        return "x" if self.x else "y"

    @property
    def sign(self) -> float:
        """1 along that axis, and -1 against it."""
        return self.x or self.y


# Each has its geometry in brakeline/measure/geometry/kinds.py. In `turning` the target keeps no direction.
ApproachName = Literal["right", "left", "ahead", "turning"]
TARGET_TRAVEL = {"right": Travel(0.0, 1.0), "left": Travel(0.0, -1.0), "ahead": Travel(1.0, 0.0)}
