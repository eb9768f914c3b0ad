"""Check the ramp runs (C.3.2), and fit D4 and F4 to three of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.batch import Floats
from brakeline.model.rounding import round_half_up
from brakeline.prepare.brake_setup.limits import (
    FIT_FROM_MPS2,
    FIT_TO_MPS2,
    LONGEST_INTERVAL_S,
    RAMP_RUNS,
    RAMP_TO_MPS2,
    SET_DECEL_MPS2,
    Finding,
    judge,
    method,
    status_of,
)
from brakeline.prepare.brake_setup.stop import Stop

_LEAST_SAMPLES = 10


@dataclass(frozen=True)
class RampRun:
    """A ramp run and the findings on it."""

    stop: Stop
    findings: list[Finding]
    fitted: slice  # the samples from T2 to T6

    @property
    def status(self) -> str:
        """`valid`, `foul` or `unverified`."""
        return status_of(self.findings)


@dataclass(frozen=True)
class RobotSettings:
    """The fitted settings of the brake robot."""

    d4_mm: float
    f4_n: float
    pedal_speed_mmps: float
    status: str  # `unverified` if the logs do not show the intervals, or the warm-up after a long one
    runs: list[str]
    samples: int
    travel_residual_mps2: float  # root mean square
    force_residual_mps2: float


def check_ramps(stops: Sequence[Stop]) -> list[RampRun]:
    """Check each ramp run: in time order if every run has a time, or else in the order given."""
    _refuse_copies(stops)
    if all(stop.started_at for stop in stops):
        stops = sorted(stops, key=lambda stop: _braked_at_s(stop) or 0)
    return [_check(stop, before) for stop, before in zip(stops, (None, *stops), strict=False)]


def fit_settings(ramps: Sequence[RampRun]) -> RobotSettings | None:
    """Fit D4 and F4 to the first three runs that are not fouls. Return None if there are fewer."""
    used = [ramp for ramp in ramps if ramp.status != "foul"][:RAMP_RUNS]
    if len(used) < RAMP_RUNS:
        return None
    decel_mps2 = np.concatenate([ramp.stop.decel_mps2[ramp.fitted] for ramp in used])
    (d4_mm, travel_residual), (f4_n, force_residual) = (
        _fit(channel, np.concatenate([ramp.stop[channel][ramp.fitted] for ramp in used]), decel_mps2)
        for channel in ("brake_pedal_mm", "brake_force_n")
    )
    robot = method().robot
    assert robot
    return RobotSettings(
        d4_mm,
        f4_n,
        pedal_speed_mmps=round(min(d4_mm / robot.pedal_ramp_s, robot.pedal_speed_max_mmps), 1),
        status=status_of([finding for ramp in used for finding in ramp.findings]),
        runs=[ramp.stop.name for ramp in used],
        samples=len(decel_mps2),
        travel_residual_mps2=travel_residual,
        force_residual_mps2=force_residual,
    )


def _refuse_copies(stops: Sequence[Stop]) -> None:
    seen: dict[bytes, Stop] = {}
    for stop in stops:
        first = seen.setdefault(
            b"".join(stop[name].tobytes() for name in ("vut_speed_kph", "brake_force_n")), stop
        )
        if first is not stop:
            raise stop.error(message("it is a copy of {name}. Give each ramp run once.", name=first.name))


def _braked_at_s(stop: Stop) -> float | None:
    if stop.started_at is None:
        return None
    return stop.started_at.timestamp() + stop.brake_time_s() - stop["time_s"][0]


def _check(stop: Stop, before: Stop | None) -> RampRun:
    time_s, decel_mps2, brake_s = stop["time_s"], stop.decel_mps2, stop.brake_time_s()
    begin = int(np.searchsorted(time_s, brake_s))
    moving = stop["vut_speed_kph"][begin:] > stop.measuring.standstill_kph
    highest_mps2 = np.maximum.accumulate(np.where(moving, decel_mps2[begin:], -np.inf))

    def first_beyond(level_mps2: float) -> int:
        """Return the first sample beyond the level, or the peak if the run falls short of it."""
        return begin + int(np.argmax(highest_mps2 >= min(level_mps2, highest_mps2[-1])))

    end = min(max(first_beyond(RAMP_TO_MPS2), begin + _LEAST_SAMPLES), len(time_s) - 1)
    if end - begin < _LEAST_SAMPLES:
        raise stop.error(message("the log ends as the braking begins. Export the rest of the run."))
    # A reversed sign puts the peak at the very beginning, so at least a second is compared.
    stop.require_sound(brake_s, min(max(time_s[end], brake_s + 1), time_s[-1]))
    ramp = slice(begin, end + 1)
    findings = [
        judge("run_up_speed", stop["vut_speed_kph"][: begin + 1].max()),
        judge("braking_speed", stop.at("vut_speed_kph", brake_s)),
        judge("pedal_speed", np.polyfit(time_s[ramp] - brake_s, stop["brake_pedal_mm"][ramp], 1)[0]),
        judge("peak_decel", highest_mps2[-1]),
        judge("sample_rate", stop.sample_rate_hz),
    ]
    if before:
        now_s, before_s = _braked_at_s(stop), _braked_at_s(before)
        interval = judge("interval", now_s - before_s if now_s and before_s else None)
        # After a long pause the method asks for a new warm-up, which only the brakes' temperature can show.
        paused = interval.measured is not None and interval.measured > LONGEST_INTERVAL_S
        if paused:
            findings += [replace(interval, verdict="warning"), judge("rewarmed_brakes", stop.brake_temp_c)]
        else:
            findings.append(interval)
    return RampRun(stop, findings, slice(first_beyond(FIT_FROM_MPS2), first_beyond(FIT_TO_MPS2) + 1))


def _fit(channel: str, pedal: Floats, decel_mps2: Floats) -> tuple[float, float]:
    """Return where the least-squares quadratic rises through 4 m/s², and the fit's residual."""
    if len(np.unique(pedal)) >= _LEAST_SAMPLES:
        curve = Polynomial.fit(pedal, decel_mps2, 2)
        for root in (curve - SET_DECEL_MPS2).roots():
            if not root.imag and 0 < pedal.min() <= root.real <= pedal.max() and curve.deriv()(root.real) > 0:
                residual_mps2 = np.sqrt(np.mean((curve(pedal) - decel_mps2) ** 2))
                return float(round_half_up(root.real, 1)), float(round_half_up(residual_mps2, 2))
    raise BrakelineError(
        message(
            "in the ramp runs, deceleration does not rise through {set_decel_mps2:g} m/s² as {channel} "
            "rises. Check that the sensor was connected, and that pressing is positive.",
            set_decel_mps2=SET_DECEL_MPS2,
            channel=channel,
        )
    )
