"""Write the telemetry, descriptors and truth of a collision run."""

from math import inf
from typing import Any

import numpy as np

from brakeline.model.case import FCWS
from brakeline.model.rules.model import Edition
from brakeline.simulate.drive import (
    BROKEN_LOGS,
    PEDAL_BEGINS_S,
    PEDAL_RAMP_S,
    THROTTLE_OFF_S,
    UNRECORDED,
    Drive,
)
from brakeline.simulate.fleet import TRACKS, Car
from brakeline.simulate.motion import KPH, Floats
from brakeline.simulate.sensors import RATE_HZ, Channels, SimulatedLog, as_logged, sample_times

_LOGS_SITE_CONDITIONS, _LOGS_AEBS_FLAG = TRACKS[:2]


def collision_log(car: Car, edition: Edition, run: Drive, rng: np.random.Generator) -> SimulatedLog:
    """Record a run as the logger of the car's track would."""
    first_s = 0.6 if run.mishap == "late_start" else -2.0
    last_s = 2.0 if run.mishap == "truncated" else run.result.ends_s + 1.0
    time_s = sample_times(first_s, last_s, rng, 50 if run.mishap == "sample_rate" else RATE_HZ)
    exact = _motion(run, time_s, rng)
    if car.track == _LOGS_AEBS_FLAG:
        exact["aebs_active"] = time_s >= (run.brakes_s or inf)
    if car.vehicle.robot_travel_mm:
        exact |= _pedals(car, run, time_s)
    if run.mishap == "gap":
        exact["vut_x_m"][(time_s > 1.0) & (time_s < 1.4)] = np.nan
    descriptors = _descriptors(edition, run, rng)
    if car.track == _LOGS_SITE_CONDITIONS:
        descriptors |= _site_conditions(car, run, rng)
    return SimulatedLog(descriptors, as_logged(time_s, exact, rng), _truth(run))


def _motion(run: Drive, time_s: Floats, rng: np.random.Generator) -> Channels:
    x_m, speed_mps, accel_mps2 = run.encounter.vut_at(time_s)
    target_x_m, target_y_m, target_mps = run.encounter.target_at(time_s)
    if run.encounter.ahead and run.set_target_kph:
        target_x_m, target_y_m, target_mps = run.encounter.knocked_at(time_s, run.result)
    weave = np.sin(rng.uniform(2, 4) * time_s + rng.uniform(0, 7)) * (speed_mps > 0)
    twitch = np.exp(-(((time_s - 0.6) / 0.15) ** 2))
    return {
        "vut_x_m": x_m,
        "vut_y_m": np.full_like(time_s, run.encounter.vut_y_m),
        "vut_speed_kph": speed_mps * KPH,
        "vut_accel_mps2": accel_mps2,
        "vut_yaw_rate_dps": 0.2 * weave + 2.0 * twitch * (run.mishap == "yaw_rate"),
        "steering_rate_dps": 3.0 * weave + 28.0 * twitch * (run.mishap == "steering_rate"),
        "fcw_active": time_s >= (run.warns_s or inf),
        "target_x_m": target_x_m,
        "target_y_m": target_y_m,
        "target_speed_kph": target_mps * KPH,
    }


def _pedals(car: Car, run: Drive, time_s: Floats) -> Channels:
    assert car.vehicle.robot_travel_mm and car.vehicle.robot_force_n
    warned_for_s = time_s - ((run.warns_s or inf) if run.case.system == FCWS else inf)
    pressed = np.clip((warned_for_s - PEDAL_BEGINS_S) / PEDAL_RAMP_S, 0, 1)
    held = np.clip((THROTTLE_OFF_S - warned_for_s) / 0.04, 0, 1)
    return {
        "brake_pedal_mm": car.vehicle.robot_travel_mm * pressed,
        "brake_force_n": car.vehicle.robot_force_n * pressed,
        "throttle_pct": (8 + run.case.test_speed_kph / 5) * held,
    }


def _descriptors(edition: Edition, run: Drive, rng: np.random.Generator) -> dict[str, Any]:
    brake_temp_c = rng.uniform(104, 120) if run.mishap == "brake_temp" else rng.uniform(68, 97)
    return {
        "protocol": edition.protocol,
        "lighting": run.case.lighting,
        "scenario": run.case.scenario,
        "system": run.case.system,
        "test_speed_kph": run.case.test_speed_kph,
        "collision_point_pct": run.set_collision_point_pct,
        "target_set_speed_kph": run.set_target_kph,
        "target_kind": run.target_kind,
        "brake_temp_c": None if run.mishap == UNRECORDED else float(round(brake_temp_c)),
        "foul_reason": "video lost" if run.mishap == "operator" else None,
    }


def _site_conditions(car: Car, run: Drive, rng: np.random.Generator) -> dict[str, Any]:
    """Invent site conditions. All are within their limits, except for an occasional gust."""
    assert car.vehicle.delivery_mass_kg
    summer = np.cos((car.arrives_on.month - 8) * np.pi / 6)
    site = {
        "air_temp_c": round(15 + 9 * summer + rng.uniform(-1, 1), 1),
        "wind_speed_mps": round(rng.gamma(3, 0.6), 1),
        "visibility_km": 10.0,
        "test_mass_kg": car.vehicle.delivery_mass_kg + 200,
        "front_axle_pct": car.vehicle.delivery_front_axle_pct,
        "ambient_lx": 0.2 if run.case.lighting else 30_000.0,
    }
    if run.case.lighting == "lit":
        site["crossing_point_lx"] = round(rng.uniform(14, 16), 1)
    if distances_m := run.encounter.scenario.obstruction_distance_m.get(run.case.lighting or ""):
        site["obstruction_distance_m"] = distances_m.get(run.case.test_speed_kph)
    return site


def _truth(run: Drive) -> dict[str, Any]:
    if run.mishap in BROKEN_LOGS:
        return {"variant": run.case.variant, "status": "rejected", "cause": run.mishap}
    status, cause = "foul" if run.mishap else "valid", run.mishap
    if run.mishap == UNRECORDED:
        status, cause = "unverified", "brake_temp"
    return {
        "variant": run.case.variant,
        "status": status,
        "cause": cause,
        "outcome": run.result.outcome,
        "initial_speed_kph": round(run.result.initial_kph, 3),
        "impact_speed_kph": run.result.impact_kph and round(run.result.impact_kph, 3),
    }
