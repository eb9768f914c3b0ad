"""One run: how the crew sets it up, what goes wrong, and what the car's system does."""

from dataclasses import dataclass, replace

import numpy as np

from brakeline.model.case import AVOIDED, BASE, FCWS, Case
from brakeline.model.rules.model import Edition, Scenario, Variant
from brakeline.simulate.encounter import ARRIVES_S, Encounter, TrueResult
from brakeline.simulate.fleet import Car, Character
from brakeline.simulate.motion import KPH, Motion, Ramp, stronger_of

THROTTLE_OFF_S, PEDAL_BEGINS_S, PEDAL_RAMP_S = 1.0, 1.2, 0.2
_PEDAL_FREE_PLAY_S = 0.08
_ROBOT_MPS2 = 4.1
# How much later a target is seen in each condition. Those of the night are fitted with the fleet.
_SEEN_LATER_S = {
    **{"unlit": 0.33, "CPFO": 0.42, "wrap25": 0.13, "fast": 0.31},
    **{"CPN": 0.3, "CPNO": 0.6, "child": 0.1, "CBF": 0.35, "CBNO": 0.6, "CCRs": 0.4, "CCRm": 0.4},
}
_OBSTRUCTED = ("CPFO", "CPNO", "CBNO")

BROKEN_LOGS = ("late_start", "truncated", "gap")
UNRECORDED = "unrecorded_brake_temp"
# Fouls are named after the check that they fail. Those of few scenarios weigh more, so that they occur.
_FOUL_WEIGHTS = {
    **{"vut_speed": 4, "target_speed": 2, "lateral_position": 4, "collision_point": 3, "yaw_rate": 2},
    **{"steering_rate": 2, "brake_temp": 2, "operator": 2, "sample_rate": 1, "test_plan": 1},
    **{"target_path": 24, "offset": 24},
}


@dataclass(frozen=True)
class Drive:
    """One run as it really went."""

    case: Case
    mishap: str | None
    encounter: Encounter
    set_target_kph: float
    set_collision_point_pct: float
    warns_s: float | None
    brakes_s: float | None  # the system's own braking
    result: TrueResult
    target_kind: str | None = None  # None for the scenario's usual target

    @property
    def warning_lead_s(self) -> float:
        """The time from the warning to the end of the run; 0 without a warning."""
        return 0.0 if self.warns_s is None else self.result.ends_s - self.warns_s


def pick_mishap(scenario: Scenario, case: Case, rng: np.random.Generator) -> str:
    """Draw a foul or a broken log that can happen in this case."""
    weights = {name: weight for name, weight in _FOUL_WEIGHTS.items() if name in scenario.checks}
    if case.variant != BASE or not scenario.target_speed_kph:
        weights.pop("target_speed", None)  # it stands, or may still be in its run-up when the car reacts
    weights |= dict.fromkeys((*BROKEN_LOGS, UNRECORDED), 1)
    shares = np.array(list(weights.values()))
    return str(rng.choice(list(weights), p=shares / shares.sum()))


def drive(car: Car, edition: Edition, case: Case, mishap: str | None, rng: np.random.Generator) -> Drive:
    """Drive one run of a case, with the given mishap or none."""
    if mishap == "test_plan":
        case = case.at(case.test_speed_kph + 2)
    scenario = edition.scenarios[case.scenario]
    variant = edition.variants(case.scenario).get(case.variant, Variant())
    if variant.target_length_m and variant.target_width_m:
        scenario = replace(
            scenario, target_length_m=variant.target_length_m, target_width_m=variant.target_width_m
        )
    target_kph = variant.target_speed_kph or scenario.target_speed_kph
    point_pct = variant.collision_point_pct or scenario.collision_point_pct
    speed_kph = case.test_speed_kph + rng.uniform(0.15, 0.35) + 0.7 * (mishap == "vut_speed")
    unbraked = Encounter(
        vehicle=car.vehicle,
        scenario=scenario,
        motion=Motion(speed_kph / KPH),
        vut_y_m=rng.uniform(-0.025, 0.025) + 0.1 * (mishap == "lateral_position"),
        target_mps=(target_kph * rng.uniform(0.998, 1.002) + 0.8 * (mishap == "target_speed")) / KPH,
        collision_point_pct=point_pct + rng.uniform(-2, 2) + 15 * (mishap == "collision_point"),
        run_up_ends_m=variant.run_up_ends_m or scenario.run_up_ends_m,
        target_astray_m=0.25 * (mishap in ("target_path", "offset")),
    )
    demand = _system_demand(car.character, case, unbraked.closing_mps, rng)
    warns_s = None
    if demand and car.vehicle.has_fcws:
        warns_s = demand.begins_s - car.character.warning_lead_s
    demands = [demand] if demand else []
    if case.system == FCWS and warns_s is not None:
        robot = Ramp(warns_s + PEDAL_BEGINS_S + _PEDAL_FREE_PLAY_S, PEDAL_RAMP_S, _ROBOT_MPS2)
        demands.append(robot)
        if _braked(unbraked, robot).play().outcome == AVOIDED:
            demand, demands = None, [robot]
    encounter = _braked(unbraked, *demands)
    brakes_s = demand.begins_s if demand else None
    result = encounter.play()
    return Drive(
        case, mishap, encounter, target_kph, point_pct, warns_s, brakes_s, result, variant.target_kind
    )


def _braked(encounter: Encounter, *demands: Ramp) -> Encounter:
    return replace(encounter, motion=Motion(encounter.motion.speed_mps, stronger_of(*demands)))


def _system_demand(
    system: Character, case: Case, closing_mps: float, rng: np.random.Generator
) -> Ramp | None:
    """It brakes as late as still stops it short of the target, or as soon as it can after seeing it."""
    sees_ttc_s = rng.normal(system.sees_ttc_s, system.scatter_s)
    sees_ttc_s -= sum(
        _SEEN_LATER_S.get(word or "", 0) for word in (case.lighting, case.scenario, case.variant)
    )
    if case.scenario in _OBSTRUCTED and rng.random() < system.lapse_share:
        return None
    decel_mps2 = system.decel_mps2 * rng.uniform(0.98, 1.02)
    needed_ttc_s = closing_mps / (2 * decel_mps2) + system.ramp_s / 2 + system.stops_short_m / closing_mps
    ttc_s = min(needed_ttc_s, sees_ttc_s - system.delay_s)
    return Ramp(ARRIVES_S - ttc_s, system.ramp_s, decel_mps2) if ttc_s > 0.2 else None
