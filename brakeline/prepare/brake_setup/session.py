"""One set-up of the brake robot: its ramp runs, the settings that they give, and a confirmation run."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.prepare.brake_setup.confirmation import Confirmation, confirm
from brakeline.prepare.brake_setup.limits import RAMP_RUNS
from brakeline.prepare.brake_setup.ramps import RampRun, RobotSettings, check_ramps, fit_settings
from brakeline.prepare.brake_setup.read import read_stops
from brakeline.prepare.logs import load_profile


class ConfirmationRun(NamedTuple):
    """The log of a confirmation run, and what it was driven with. None stands for the fitted value."""

    path: Path
    f4_n: float | None = None
    d4_mm: float | None = None
    pedal_speed_mmps: float | None = None


class BrakeSetup(NamedTuple):
    """The findings of a set-up."""

    ramps: list[RampRun]
    settings: RobotSettings | None  # None without enough sound ramp runs
    confirmation: Confirmation | None

    def require_settings(self) -> None:
        """Raise BrakelineError if ramp runs were given, but too few of them are sound."""
        if self.ramps and not self.settings:
            needed, sound = RAMP_RUNS, sum(ramp.status != "foul" for ramp in self.ramps)
            lacking = needed - sound
            raise BrakelineError(
                message(
                    "D4 and F4 need {needed} ramp runs without a foul, and the files hold {sound}. Drive "
                    "{lacking} more.",
                    needed=needed,
                    sound=sound,
                    lacking=lacking,
                )
            )


def set_up_robot(
    ramp_logs: Sequence[Path], confirming: ConfirmationRun | None, profile_path: Path | None
) -> BrakeSetup:
    """Fit D4 and F4 to the ramp runs, and judge the confirmation run. A bad log raises BrakelineError."""
    profile = load_profile(profile_path) if profile_path else None
    ramps = check_ramps([stop for path in ramp_logs for stop in read_stops(path, profile)])
    settings = fit_settings(ramps)
    if confirming is None:
        return BrakeSetup(ramps, settings, None)
    path, f4_n, d4_mm, pedal_speed_mmps = confirming
    if settings:
        f4_n, d4_mm = f4_n or settings.f4_n, d4_mm or settings.d4_mm
    if not f4_n:
        return BrakeSetup(ramps, settings, None)
    stop, *others = read_stops(path, profile)
    if others:
        raise BrakelineError(
            message("{path} holds several runs. Export the confirmation run alone.", path=path)
        )
    return BrakeSetup(ramps, settings, confirm(stop, f4_n, d4_mm, pedal_speed_mmps))
