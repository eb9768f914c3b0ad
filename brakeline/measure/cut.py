"""The samples around one approach in a recording."""

from dataclasses import dataclass

from brakeline.model.batch import (
    Channels,
    Floats,
)


@dataclass(slots=True, eq=False)
class Cut:
    """Where TTC falls through its starting value as the vehicle drives forward, and the samples near it."""

    start_s: float
    over_s: float  # the run has ended by then
    speed_kph: float
    is_approach: bool
    is_complete: bool  # more samples would not lengthen it
    channels: Channels  # of more than this cut
    begin: int
    start: int
    stop: int

    def __getitem__(self, channel: str) -> Floats:
        return self.channels[channel][self.begin : self.stop]

    def at_start(self, channel: str) -> float:
        """Give a channel's value at the start."""
        return float(self.channels[channel][self.start])

    @property
    def target_aside_m(self) -> float:
        """How far to the vehicle's side the target is at the start; NaN if it is not logged."""
        return abs(self.at_start("target_y_m") - self.at_start("vut_y_m"))
