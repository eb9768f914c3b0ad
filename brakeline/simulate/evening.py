"""Join runs into one uncut recording, as a logger writes it when it is left on all evening.

Around each run the car stands, gets up to speed, stops, reverses, and drives round to its next start. The
run's own samples are kept as they are, so that it gives the same result as in a file of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from brakeline.simulate.motion import KPH, Floats
from brakeline.simulate.sensors import RATE_HZ, Channels, SimulatedLog, add_noise

_STANDS_S = 2.0
_SPEEDING_UP_MPS2, _SETTLING_S, _STOPPING_MPS2 = 3.0, 2.5, 4.0
_REVERSES_M, _REVERSING_S = 6.0, 4.0
_TURN_RADIUS_M = 6.0
_TURN_M = np.pi * _TURN_RADIUS_M
_LINING_UP_M = 4.0
_RETURN_MPS, _TURNING_MPS = 13.0, 4.5
_LEAVING_MPS = 1.9  # under the speed at which setting off could be taken for an approach
_STEERING_PER_YAW = 14.0  # degrees of steering wheel for each °/s of yaw rate, at the speed of the turns


class _Body(NamedTuple):
    """Where the vehicle or the target is at one sample, and how it moves. Places are complex numbers."""

    place_m: complex
    speed_mps: float
    course: complex


class _Leg(NamedTuple):
    """A stretch between runs, sample by sample."""

    vut_m: np.ndarray
    target_m: np.ndarray
    heading: Floats | float = 0.0  # radians


def record_evening(logs: Sequence[SimulatedLog], rng: np.random.Generator) -> tuple[Channels, list[float]]:
    """Return the recording, whose `time_s` begins at 0, and when each run's own samples begin."""
    lead_ins = [_lead_in(log) for log in logs]
    pieces: list[Channels] = []
    now_s, begins_s = 0.0, []

    def add(channels: Channels, time_s: Floats) -> None:
        nonlocal now_s
        pieces.append(channels | {"time_s": now_s + time_s})
        now_s = round(now_s + time_s[-1] + 1 / RATE_HZ, 2)

    for number, log in enumerate(logs):
        add(*_channels([_standing(lead_ins[number], 0), lead_ins[number]], log, rng))
        begins_s.append(now_s)
        add(log.channels, log.channels["time_s"] - log.channels["time_s"][0])
        stop = _stopping(log)
        back = _reversing(stop)
        home = _driving_round(back, lead_ins[(number + 1) % len(logs)])
        add(*_channels([stop, _standing(stop, -1), back, home], log, rng))
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in logs[0].channels}, begins_s


def _body(log: SimulatedLog, name: str, sample: int) -> _Body:
    x_m, y_m = (log.channels[f"{name}_{axis}_m"] for axis in "xy")
    along_x_m, along_y_m = x_m[-1] - x_m[0], y_m[-1] - y_m[0]
    course = 1j * np.sign(along_y_m) if abs(along_y_m) > abs(along_x_m) + 1 else 1.0
    speed_mps = log.channels[f"{name}_speed_kph"][sample] / KPH
    return _Body(complex(x_m[sample], y_m[sample]), speed_mps if speed_mps > 0.05 else 0.0, course)


def _times_s(duration_s: float) -> Floats:
    return np.arange(1, round(duration_s * RATE_HZ) + 1) / RATE_HZ


def _eased(share: Floats) -> Floats:
    return share * share * (3 - 2 * share)


def _lead_in(log: SimulatedLog) -> _Leg:
    """From rest to the run's first sample. A target that is moving by then sets off with the vehicle."""
    vut, target = _body(log, "vut", 0), _body(log, "target", 0)
    speeding_up_s = vut.speed_mps / _SPEEDING_UP_MPS2
    to_go_s = _times_s(speeding_up_s + _SETTLING_S)[::-1]
    at_full_speed_s = to_go_s - np.maximum(to_go_s - _SETTLING_S, 0) ** 2 / (2 * speeding_up_s)
    return _Leg(*(body.place_m - body.course * body.speed_mps * at_full_speed_s for body in (vut, target)))


def _stopping(log: SimulatedLog) -> _Leg:
    """From the run's last sample to rest."""
    bodies = _body(log, "vut", -1), _body(log, "target", -1)
    stops_s = max(bodies[0].speed_mps / _STOPPING_MPS2, 1.0)
    since_s = _times_s(stops_s)
    at_full_speed_s = since_s - since_s**2 / (2 * stops_s)
    return _Leg(*(body.place_m + body.course * body.speed_mps * at_full_speed_s for body in bodies))


def _standing(beside: _Leg, sample: int) -> _Leg:
    still = np.zeros(round(_STANDS_S * RATE_HZ))
    return _Leg(beside.vut_m[sample] + still, beside.target_m[sample] + still)


def _reversing(after: _Leg) -> _Leg:
    share = _eased(_times_s(_REVERSING_S) / _REVERSING_S)
    return _Leg(after.vut_m[-1] - _REVERSES_M * share, after.target_m[-1] + 0 * share)


def _driving_round(after: _Leg, before: _Leg) -> _Leg:
    """A half turn to the right, back along the side of the runway, and a half turn onto it."""
    begin_m, end_m = after.vut_m[-1], before.vut_m[0]
    straight_m = max((begin_m - end_m).real + _LINING_UP_M, 1.0)
    length_m = 2 * _TURN_M + straight_m + _LINING_UP_M
    gathering_m = min(25.0, straight_m / 2.1)
    top_mps = _TURNING_MPS + (_RETURN_MPS - _TURNING_MPS) * gathering_m / 25
    # The speed by the distance driven. Its square is interpolated, which keeps the acceleration even.
    marks_m, speeds_mps = zip(
        *((0, 0), (1, _LEAVING_MPS), (6, _LEAVING_MPS), (10, _TURNING_MPS), (_TURN_M, _TURNING_MPS)),
        *((_TURN_M + gathering_m, top_mps), (_TURN_M + straight_m - gathering_m, top_mps)),
        *((_TURN_M + straight_m, _TURNING_MPS), (length_m - _LINING_UP_M, _TURNING_MPS), (length_m, 0)),
        strict=True,
    )
    marks_s = np.append(0, np.cumsum(2 * np.diff(marks_m) / np.add(speeds_mps[1:], speeds_mps[:-1])))
    since_s = _times_s(marks_s[-1])
    steps_m = np.interp(since_s, marks_s, speeds_mps) / RATE_HZ
    driven_m = np.cumsum(steps_m)
    turned_m = np.clip(driven_m, 0, _TURN_M) + np.clip(driven_m - _TURN_M - straight_m, 0, _TURN_M)
    heading = -turned_m / _TURN_RADIUS_M
    vut_m = begin_m + np.cumsum(steps_m * np.exp(1j * heading))
    share = _eased(since_s / since_s[-1])
    target_m = after.target_m[-1] + (before.target_m[0] - after.target_m[-1]) * share
    return _Leg(vut_m + (end_m - vut_m[-1]) * share, target_m, heading)


def _channels(legs: Sequence[_Leg], like: SimulatedLog, rng: np.random.Generator) -> tuple[Channels, Floats]:
    """Return the channels that `like` has, as the logger records them over these legs, and the times."""
    vut_m = np.concatenate([leg.vut_m for leg in legs])
    target_m = np.concatenate([leg.target_m for leg in legs])
    heading = np.concatenate([leg.heading + np.zeros(len(leg.vut_m)) for leg in legs])
    forward_mps = (np.gradient(vut_m) * np.exp(-1j * heading)).real * RATE_HZ
    speed_mps = np.abs(forward_mps)
    slowing_mps2 = -np.gradient(speed_mps) * RATE_HZ
    yaw_dps = _smoothed(np.degrees(np.gradient(heading)) * RATE_HZ)
    braking = np.maximum(slowing_mps2 - 0.3, 0) + (speed_mps < 0.01)
    exact = {
        "vut_x_m": vut_m.real,
        "vut_y_m": vut_m.imag,
        "vut_speed_kph": speed_mps * KPH,
        "vut_accel_mps2": -slowing_mps2 * np.sign(forward_mps),
        "vut_yaw_rate_dps": yaw_dps,
        "steering_rate_dps": _STEERING_PER_YAW * np.gradient(yaw_dps) * RATE_HZ,
        "target_x_m": target_m.real,
        "target_y_m": target_m.imag,
        "target_speed_kph": np.abs(np.gradient(target_m)) * RATE_HZ * KPH,
        "brake_pedal_mm": 10 * braking,
        "brake_force_n": 25 * braking,
        "throttle_pct": (braking == 0) * (8 + speed_mps * KPH / 5 + 10 * np.maximum(-slowing_mps2, 0)),
    }
    off = np.zeros(len(vut_m), bool)
    wanted = {name: exact.get(name, off) for name in like.channels if name != "time_s"}
    return add_noise(wanted, rng), np.arange(len(vut_m)) / RATE_HZ


def _smoothed(values: Floats) -> Floats:
    """The driver takes a second to turn the wheel."""
    total = np.cumsum(np.pad(values, RATE_HZ // 2, mode="edge"))
    return (total[RATE_HZ:] - total[:-RATE_HZ]) / RATE_HZ
