"""Runs with a known answer, each once as sound sensors log it and again with one sensor's fault at a time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import count

import numpy as np

from brakeline.model.rules.book import RuleBook
from brakeline.model.vehicle import Vehicle
from brakeline.simulate.encounter import ARRIVES_S, Encounter, TrueResult
from brakeline.simulate.faults import KINDS, draw_fault, with_fault
from brakeline.simulate.motion import KPH, Floats, Motion, Ramp
from brakeline.simulate.sensors import Channels, SimulatedLog, as_logged, sample_times

VEHICLE = Vehicle("SWEEP", width_mm=1800, bumper_mm=(-300, -110, -30, 0, -30, -110, -300))
_SCENARIOS = (
    *(("pedestrian_night", "CPF"), ("pedestrian_day", "CPN"), ("bicycle", "CBF"), ("bicycle", "CBNO")),
    *(("bicycle", "CBL"), ("car", "CCRs"), ("car", "CCRm")),
)
_FIRST_RUN = datetime(2023, 9, 1, tzinfo=UTC)
# Nearer to the line between a hit and a miss, the allowed error of a position decides the result.
_CLEAR_BY_M = 0.15
_WANDERS = {"vut_x_m": 0.008, "vut_y_m": 0.005, "target_x_m": 0.008, "target_y_m": 0.008}


def swept_runs(
    rules: RuleBook, seed: int, encounters: int, faults_each: int | None = None
) -> Iterator[SimulatedLog]:
    """Give each encounter's sound log, and then its faulty ones.

    Args:
        rules: gives the scenarios.
        seed: the same seed gives the same logs.
        encounters: how many are driven. The scenarios take turns.
        faults_each: how many kinds of fault each gets, drawn at random. By default it gets every kind.

    Returns:
        Logs whose truth has the result, and the fields of the `SensorFault` if there is one.
    """
    kinds = [(channel, kind) for channel, its_kinds in KINDS.items() for kind in its_kinds]
    numbers = count()
    for number in range(encounters):
        rng = np.random.default_rng([seed, number])
        protocol, name = _SCENARIOS[number % len(_SCENARIOS)]
        encounter, result = _encounter(rules, protocol, name, rng)
        time_s = sample_times(-2.0, result.ends_s + 1.5, rng)
        sound = as_logged(time_s, _channels(encounter, result, time_s, rng), rng)
        described = {
            "vehicle_id": VEHICLE.vehicle_id,
            "track": "sweep",
            "protocol": protocol,
            "lighting": "lit" if protocol == "pedestrian_night" else None,
            "scenario": name,
            "system": "AEBS",
            "test_speed_kph": float(int(encounter.motion.speed_mps * KPH)),
            "brake_temp_c": 80.0,
        }
        truth = {
            "outcome": result.outcome,
            "initial_kph": result.initial_kph,
            "impact_kph": result.impact_kph,
        }
        logs = [(sound, truth)]
        for chosen in rng.permutation(len(kinds))[:faults_each]:
            sample = int(np.searchsorted(time_s, _telling_moment_s(encounter, result, rng)))
            channel, kind = kinds[chosen]
            fault = draw_fault(channel, kind, sample, rng)
            logs.append((with_fault(sound, fault), truth | fault._asdict()))
        for (channels, its_truth), run in zip(logs, numbers, strict=False):
            named = {"run_id": str(run), "started_at": _FIRST_RUN + timedelta(minutes=run)}
            yield SimulatedLog(described | named, channels, its_truth)


def _encounter(
    rules: RuleBook, protocol: str, name: str, rng: np.random.Generator
) -> tuple[Encounter, TrueResult]:
    """Draw braking that is in time, just too late or far too late, or none."""
    scenario = rules.scenarios(protocol)[name]
    speeds_kph = [speed for speed in scenario.ladder_kph("lit", "AEBS") if speed >= 20]
    while True:
        motion = Motion((rng.choice(speeds_kph) + rng.uniform(0.2, 0.3)) / KPH)
        target_mps = scenario.target_speed_kph / KPH
        encounter = Encounter(VEHICLE, scenario, motion, 0.0, target_mps, 50.0, scenario.run_up_ends_m)
        closing_mps, decel_mps2, ramp_s = encounter.closing_mps, rng.uniform(4, 10), rng.uniform(0.15, 0.4)
        stopping_m = closing_mps * (closing_mps / (2 * decel_mps2) + ramp_s / 2)
        late_m = rng.choice((-rng.uniform(0, 1.5), rng.uniform(0, 1.5), rng.uniform(0, stopping_m)))
        ttc_s = (stopping_m - late_m) / closing_mps
        if ttc_s > 0.2 and rng.random() > 0.05:
            ramp = Ramp(ARRIVES_S - ttc_s, ramp_s, decel_mps2)
            encounter = replace(encounter, motion=Motion(motion.speed_mps, (ramp,)))
        result = encounter.play()
        shifts = (replace(encounter, collision_point_pct=50.0 + by) for by in (-3, 3))
        is_clear = abs(late_m) > _CLEAR_BY_M and all(one.play().outcome == result.outcome for one in shifts)
        if is_clear and not result.grazing:
            return encounter, result


def _channels(encounter: Encounter, result: TrueResult, time_s: Floats, rng: np.random.Generator) -> Channels:
    """Give the motion with the impact's jolt and knock, and with the slow wander of a satellite fix."""
    x_m, speed_mps, accel_mps2 = encounter.vut_at(time_s)
    flies_share = rng.choice((0.0, rng.uniform(0.6, 1.2)))
    target_x_m, target_y_m, target_mps = encounter.knocked_at(time_s, result, flies_share)
    jolted = (time_s > result.ends_s) & (time_s < result.ends_s + 0.04) & (result.impact_kph is not None)
    still = np.zeros(len(time_s))
    exact = {
        "vut_x_m": x_m,
        "vut_y_m": still,
        "vut_speed_kph": speed_mps * KPH,
        "vut_accel_mps2": accel_mps2 - 5.0 * jolted + rng.uniform(-0.1, 0.1),
        "vut_yaw_rate_dps": still,
        "steering_rate_dps": still,
        "target_x_m": target_x_m,
        "target_y_m": target_y_m,
        "target_speed_kph": target_mps * KPH,
    }
    for name, most_m in _WANDERS.items():
        waves = np.sin(np.outer(time_s, rng.uniform(0.5, 8, 2)) + rng.uniform(0, 7, 2))
        exact[name] = exact[name] + most_m * waves.sum(axis=1) / 2
    return exact


def _telling_moment_s(encounter: Encounter, result: TrueResult, rng: np.random.Generator) -> float:
    """Draw when a fault comes: near the start, near activation, before the end, at it, or anywhere."""
    ramps, ends_s = encounter.motion.ramps, result.ends_s
    brakes_s = ramps[0].begins_s if ramps else ends_s - 1
    spans_s = (
        *((0.02, 0.3), (brakes_s - 0.1, brakes_s + 0.1)),
        *((ends_s - 0.6, ends_s - 0.05), (ends_s - 0.05, ends_s), (0.02, ends_s)),
    )
    return rng.uniform(*spans_s[rng.integers(len(spans_s))])
