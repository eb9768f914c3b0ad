"""One car meeting one target. Time 0 is the start, 4 s before an unbraked car would arrive."""

from dataclasses import dataclass
from math import inf

import numpy as np

from brakeline.model.case import AVOIDED, MITIGATED, NOT_ACTIVATED
from brakeline.model.rules.model import Scenario
from brakeline.model.vehicle import Vehicle
from brakeline.simulate.motion import KPH, Floats, Motion

ARRIVES_S = 4.0
_NIGHT_TARGET_WAITS_M = 6.0
_BUMPER_INSET_M = 0.05
_STEP_S = 0.002
_TARGET_GIVES_M = 0.02  # a soft target, before it moves


@dataclass(frozen=True)
class TrueResult:
    """What really happened, free of sensor noise. With a target ahead the speeds are closing speeds."""

    outcome: str
    initial_kph: float
    impact_kph: float | None
    ends_s: float
    grazing: bool  # so near the line between contact and none that sensor noise could decide

    @property
    def reduction_kph(self) -> float:
        """The speed lost before contact, or all of it."""
        return self.initial_kph - (self.impact_kph or 0.0)

    @property
    def rate(self) -> float:
        """The share of the initial speed that was lost."""
        return self.reduction_kph / self.initial_kph


@dataclass(frozen=True)
class Encounter:
    """A car's motion and a target's path, from which the outcome follows."""

    vehicle: Vehicle
    scenario: Scenario
    motion: Motion
    vut_y_m: float
    target_mps: float
    collision_point_pct: float
    run_up_ends_m: float | None
    target_astray_m: float = 0.0  # square to its own path

    @property
    def ahead(self) -> bool:
        """Whether the target is ahead, not crossing."""
        return self.scenario.approach == "ahead"

    @property
    def closing_mps(self) -> float:
        """The speed at which the unbraked car nears the target."""
        return self.motion.speed_mps - (self.target_mps if self.ahead else 0.0)

    @property
    def _width_m(self) -> float:
        assert self.vehicle.width_mm
        return self.vehicle.width_mm / 1000

    @property
    def _aim_m(self) -> float:
        """How far a crossing target is past the car's centre line when the unbraked car arrives."""
        return (self.collision_point_pct / 100 - 0.5) * self._width_m

    def vut_at(self, time_s: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the x of the car's nose, its speed and its acceleration."""
        distance_m, speed_mps, accel_mps2 = self.motion.at(time_s)
        return distance_m - ARRIVES_S * self.closing_mps, speed_mps, accel_mps2

    def target_at(self, time_s: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the x and y of the box's centre, and its speed."""
        steady = np.ones_like(time_s)
        if self.ahead:
            x_m = self.scenario.target_length_m / 2 + self.target_mps * time_s
            return x_m, steady * (self.vut_y_m + self.target_astray_m), steady * self.target_mps
        leftward = 1 if self.scenario.approach == "right" else -1
        aim_m = self._aim_m + leftward * self.vut_y_m
        if self.run_up_ends_m:
            run_up_m = 0.9 * (_NIGHT_TARGET_WAITS_M - self.run_up_ends_m)
            at_speed_s = ARRIVES_S - (aim_m + _NIGHT_TARGET_WAITS_M - run_up_m) / self.target_mps
            run_up_s = 2 * run_up_m / self.target_mps
        else:
            at_speed_s, run_up_s = -0.3, 1.5
        to_go_s = np.clip(at_speed_s - time_s, 0, run_up_s)
        paced_s = np.maximum(time_s, at_speed_s - run_up_s) + to_go_s**2 / (2 * run_up_s)
        along_m = aim_m + self.target_mps * (paced_s - ARRIVES_S)
        line_m = self.scenario.target_width_m / 2 + self.target_astray_m
        return steady * line_m, leftward * along_m, self.target_mps * (1 - to_go_s / run_up_s)

    def knocked_at(
        self, time_s: Floats, result: TrueResult, flies_share: float = 0.0
    ) -> tuple[Floats, Floats, Floats]:
        """Give what `target_at` gives, for a target that is moved by a hit.

        It is pushed along by the bumper. Or it flies off, and `flies_share` is its share of the impact speed.
        """
        x_m, y_m, speed_mps = self.target_at(time_s)
        if result.impact_kph is None:
            return x_m, y_m, speed_mps
        since_s = np.maximum(time_s - result.ends_s, 0)
        if flies_share:
            pushed_m = flies_share * result.impact_kph / KPH * since_s
        else:
            gained_m = self.vut_at(time_s)[0] - x_m
            inside_m = gained_m - np.interp(result.ends_s, time_s, gained_m) - _TARGET_GIVES_M
            pushed_m = np.maximum.accumulate(inside_m * (since_s > 0)).clip(0)
        pushed_mps = np.diff(pushed_m, prepend=0.0) / np.gradient(time_s)
        return x_m + pushed_m, y_m, speed_mps + pushed_mps if self.ahead else np.hypot(speed_mps, pushed_mps)

    def play(self) -> TrueResult:
        """Work out whether, when and how fast the car hits the target."""
        initial_kph = self.closing_mps * KPH
        ends_s = self._ends_without_contact_s()
        time_s = np.arange(min(ARRIVES_S, ends_s) - 0.1, min(ends_s, ARRIVES_S + 3), _STEP_S)
        depth_m, closing_mps = self._depth(time_s)
        grazing = abs(depth_m.max()) < 0.05 + 0.03 * closing_mps[-1]
        if depth_m.max() < 0:
            return TrueResult(AVOIDED, initial_kph, None, ends_s, grazing)
        inside = int(np.argmax(depth_m >= 0))
        step = slice(inside - 1, inside + 1)
        impact_s = float(np.interp(0, depth_m[step], time_s[step]))
        impact_kph = float(np.interp(0, depth_m[step], closing_mps[step])) * KPH
        braked = any(ramp.begins_s < impact_s for ramp in self.motion.ramps)
        return TrueResult(MITIGATED if braked else NOT_ACTIVATED, initial_kph, impact_kph, impact_s, grazing)

    def _ends_without_contact_s(self) -> float:
        stops_closing_s = self.motion.time_at(self.motion.speed_mps - self.closing_mps)
        clear_m = self._width_m / 2 - _BUMPER_INSET_M + self.scenario.target_length_m / 2
        clears_s = inf if self.ahead else ARRIVES_S + (clear_m - self._aim_m) / self.target_mps
        return min(stops_closing_s, clears_s)

    def _depth(self, time_s: Floats) -> tuple[Floats, Floats]:
        """How far the bumper line reaches past the box's near side, and the closing speed."""
        nose_m, speed_mps, _ = self.vut_at(time_s)
        x_m, y_m, _ = self.target_at(time_s)
        length_m, width_m = self.scenario.target_length_m, self.scenario.target_width_m
        deep_m, wide_m = (length_m, width_m) if self.ahead else (width_m, length_m)
        # The bumper is symmetric and swept back, so its foremost part before the box is the most central.
        beside_m = np.maximum(np.abs(y_m - self.vut_y_m) - wide_m / 2, 0)
        points_m = np.arange(4) / 3 * (self._width_m / 2 - _BUMPER_INSET_M)
        swept_m = np.interp(beside_m, points_m, self.vehicle.bumper_mm[3:]) / 1000
        return nose_m + swept_m - (x_m - deep_m / 2), speed_mps - (self.motion.speed_mps - self.closing_mps)
