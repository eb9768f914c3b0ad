"""One application of the brake, filtered as in a test run."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from brakeline.errors import BrakelineError
from brakeline.measure.signals import Signals
from brakeline.messages import joined, message
from brakeline.model.batch import KPH_PER_MPS, Floats
from brakeline.model.rules.model import Measuring

SETUP_CHANNELS = ("time_s", "vut_speed_kph", "vut_accel_mps2", "brake_pedal_mm", "brake_force_n")
_AGREEMENT = 0.15  # between the logged deceleration and the loss of speed


@dataclass(frozen=True)
class Stop:
    """The channels of one run of the set-up."""

    name: str
    started_at: datetime | None
    brake_temp_c: float | None
    signals: Signals  # of this run alone
    measuring: Measuring

    def __getitem__(self, channel: str) -> Floats:
        return self.signals.batch[channel]

    @property
    def decel_mps2(self) -> Floats:
        """The filtered deceleration."""
        return -self["vut_accel_mps2"]

    @property
    def sample_rate_hz(self) -> float:
        """The rate of the log, by its mean step."""
        return float(1 / self.signals.step_s[0])

    def at(self, channel: str, time_s: float) -> float:
        """Return a channel's value at a time."""
        return float(np.interp(time_s, self["time_s"], self[channel]))

    def mean(self, channel: str, from_s: float, to_s: float) -> float:
        """Return a channel's mean between two times."""
        time_s = self["time_s"]
        knots_s = np.concatenate([[from_s], time_s[(time_s > from_s) & (time_s < to_s)], [to_s]])
        return float(np.trapezoid(np.interp(knots_s, time_s, self[channel]), knots_s) / (to_s - from_s))

    def brake_time_s(self) -> float:
        """Return T_BRAKE of C.1(1). A foot on the pedal while the car waits to set off does not count."""
        pressed_mm, pedal_mm = self.measuring.pedal_pressed_mm, self["brake_pedal_mm"]
        presses = np.flatnonzero((pedal_mm[:-1] <= pressed_mm) & (pedal_mm[1:] > pressed_mm))
        speed_kph = self["vut_speed_kph"]
        presses = presses[speed_kph[presses] >= speed_kph.max() / 2]
        if not len(presses):
            raise self.error(
                message(
                    "the pedal never passes {pressed_mm:g} mm while the car is at speed. Export the run "
                    "from before the braking, with brake_pedal_mm in millimetres.",
                    pressed_mm=pressed_mm,
                )
            )
        step = slice(presses[0], presses[0] + 2)
        return float(np.interp(pressed_mm, pedal_mm[step], self["time_s"][step]))

    def implied_decel_mps2(self, from_s: float, to_s: float) -> float:
        """Return the mean deceleration between two times that the speed channel shows."""
        lost_kph = self.at("vut_speed_kph", from_s) - self.at("vut_speed_kph", to_s)
        return lost_kph / KPH_PER_MPS / (to_s - from_s)

    def require_sound(self, from_s: float, to_s: float) -> None:
        """Refuse a log with a long gap between these times, or whose speed and deceleration disagree."""
        for channel in SETUP_CHANNELS:
            gap_s = self.signals.gap_at_s(channel, np.array([from_s]), np.array([to_s]))[0]
            if not np.isnan(gap_s):
                raise self.error(
                    message(
                        "{channel} has a gap from {gap_s:.2f} s. Export it again, or repeat the run.",
                        channel=channel,
                        gap_s=gap_s,
                    )
                )
        implied_mps2, logged_mps2 = (
            self.implied_decel_mps2(from_s, to_s),
            -self.mean("vut_accel_mps2", from_s, to_s),
        )
        if abs(logged_mps2 - implied_mps2) > _AGREEMENT * max(implied_mps2, 1.0):
            raise self.error(
                message(
                    "vut_accel_mps2 shows a deceleration of {logged_mps2:.2f} m/s², and vut_speed_kph one "
                    "of {implied_mps2:.2f}. Check their units, and that braking is negative.",
                    logged_mps2=logged_mps2,
                    implied_mps2=implied_mps2,
                )
            )

    def error(self, cause: str) -> BrakelineError:
        """Return an error that names this run."""
        return BrakelineError(joined([self.name, cause], ": "))
