"""The four false-reaction manoeuvres in the plane. Places are complex numbers; the turn begins at time 0."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from brakeline.simulate.motion import KPH, Floats

TIME_S = np.arange(-700, 900) / 100
_STEP_S = 0.01
_NOSE_TO_REAR_AXLE_M = 3.5
_TURNING_DPS = 1.0
_LEAD_APPROACH_KPH, _LEAD_TURN_KPH = 39.2, 9.2


class Driving(NamedTuple):
    """What the driver chooses."""

    approach_kph: float
    steering_kph: float
    steering_ttc_s: float
    turn_kph: float


@dataclass(frozen=True)
class Path:
    """The motion of one body, at each of TIME_S."""

    place_m: NDArray[np.complexfloating]
    heading_deg: Floats
    speed_mps: Floats
    yaw_rate_dps: Floats

    @property
    def forward(self) -> NDArray[np.complexfloating]:
        """The heading as a complex number of length 1."""
        return np.exp(1j * np.radians(self.heading_deg))


@dataclass(frozen=True)
class Manoeuvre:
    """What really happens in one run."""

    vut: Path
    target: Path
    driver_decel_mps2: Floats
    # Exact values at each sample, and the samples of the moments.
    ttc_s: Floats
    steering: int
    clearing: int
    abreast: int


def eased(begins_s: float, lasts_s: float) -> Floats:
    """Return values that go from 0 to 1, without a jolt at either end."""
    share = np.clip((TIME_S - begins_s) / lasts_s, 0, 1)
    return share * share * (3 - 2 * share)


def perform(
    scenario: str, driving: Driving, box_m: complex, width_m: float, lost_mps: Floats | float = 0.0
) -> Manoeuvre:
    """Drive one scenario.

    `box_m` is the target's length + width·i, or 0 for a point. The system's braking takes off `lost_mps`.
    """
    slowed_kph = (driving.approach_kph - driving.steering_kph) * eased(-3.0, 3.0)
    slowed_kph += (driving.steering_kph - driving.turn_kph) * eased(-0.1, 1.4)
    driven_mps = (driving.approach_kph - slowed_kph) / KPH
    vut = _path(
        np.maximum(driven_mps - lost_mps, 1.5), _yaw_rate_dps(scenario, driving), _NOSE_TO_REAR_AXLE_M
    )
    lead_kph = _LEAD_TURN_KPH if scenario == "B" else 0.0
    ahead_m = driving.steering_ttc_s * (driving.steering_kph - lead_kph) / KPH + box_m.real / 2
    target = _target(scenario, ahead_m)

    corners = np.array([box_m, -box_m, box_m.conjugate(), -box_m.conjugate()])[:, None] / 2
    seen_m = (target.place_m + corners * target.forward - vut.place_m) / vut.forward
    gap_m = seen_m.real.min(axis=0)
    closing_mps = vut.speed_mps - target.speed_mps * (target.forward / vut.forward).real
    in_path = (seen_m.imag.min(axis=0) < width_m / 2) & (seen_m.imag.max(axis=0) > -width_m / 2)
    abreast = int(np.argmax(gap_m <= 0))
    turner = target if scenario == "B" else vut
    return Manoeuvre(
        vut,
        target,
        -np.gradient(driven_mps, _STEP_S),
        gap_m / np.maximum(closing_mps, 1e-3),
        steering=int(np.argmax(np.abs(turner.yaw_rate_dps) > _TURNING_DPS)),
        clearing=int(np.flatnonzero(in_path[:abreast])[-1]) + 1,
        abreast=abreast,
    )


def _yaw_rate_dps(scenario: str, driving: Driving) -> Floats:
    """Return the yaw rate. Japan drives on the left, so each manoeuvre goes to the right."""
    if scenario == "A":
        return -30 * (eased(0, 1.0) - eased(3.0, 1.0))
    if scenario == "C":
        return -np.degrees(driving.turn_kph / KPH / 22) * eased(0, 0.6)
    lane_change = np.sin(2 * np.pi * np.clip(TIME_S / 4, 0, 1))
    return -7.2 * lane_change * (scenario == "D")


def _target(scenario: str, ahead_m: float) -> Path:
    if scenario == "B":
        speed_kph = _LEAD_APPROACH_KPH - (_LEAD_APPROACH_KPH - _LEAD_TURN_KPH) * eased(-4.5, 4.3)
        lead = _path(speed_kph / KPH, 32 * (eased(0, 0.6) - eased(90 / 32, 0.6)), 0.0)
        return Path(lead.place_m + ahead_m, lead.heading_deg, lead.speed_mps, lead.yaw_rate_dps)
    left_m, heading_deg = {"A": (-3.3, 180.0), "C": (0.3, 0.0), "D": (0.0, 0.0)}[scenario]
    still = np.zeros_like(TIME_S)
    return Path(still + complex(ahead_m, left_m), still + heading_deg, still, still)


def _path(speed_mps: Floats, yaw_rate_dps: Floats, ahead_of_axle_m: float) -> Path:
    """Sum a path that passes the origin at time 0. A point ahead of the rear axle swings into the turn."""
    heading_deg = _summed(yaw_rate_dps)
    course = np.radians(heading_deg) + np.arctan(ahead_of_axle_m * np.radians(yaw_rate_dps) / speed_mps)
    place_m = _summed(speed_mps * np.cos(course)) + 1j * _summed(speed_mps * np.sin(course))
    return Path(place_m, heading_deg, speed_mps, yaw_rate_dps)


def _summed(rate: Floats) -> Floats:
    total = (np.cumsum(rate) - rate / 2) * _STEP_S
    return total - total[np.searchsorted(TIME_S, 0.0)]
