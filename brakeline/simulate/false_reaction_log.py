"""Write false-reaction runs: a test crew's, and those of ordinary drivers."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from brakeline.model.rules.model import Edition, Scenario
from brakeline.simulate.fleet import Car
from brakeline.simulate.manoeuvre import TIME_S, Driving, Manoeuvre, eased, perform
from brakeline.simulate.motion import KPH
from brakeline.simulate.sensors import Channels, SimulatedLog, as_logged

# A test driver aims inside the limits of both editions.
_AIMS = {
    "A": Driving(29.0, 21.5, 1.9, 15.0),
    "B": Driving(39.0, 30.5, 3.3, 24.5),
    "C": Driving(29.0, 25.0, 1.3, 24.5),
    "D": Driving(39.0, 39.0, 3.4, 39.0),
}
_ORDINARY_DRIVERS = 10
_FOUL_SHARE = 0.25
_REACTS_S = 0.25  # between the two moments
_PULSE_MPS, _PULSE_S = 2.5, 0.8


class _Scene(NamedTuple):
    car: Car
    edition: Edition
    name: str
    target_kind: str

    @property
    def scenario(self) -> Scenario:
        return self.edition.scenarios[self.name]


def false_reaction_logs(car: Car, edition: Edition, rng: np.random.Generator) -> Iterator[SimulatedLog]:
    """Drive each scene until it is valid, and then let the ordinary drivers drive it."""
    scenes = [
        _Scene(car, edition, name, kind) for name, s in edition.scenarios.items() for kind in s.target_kinds
    ]
    for scene in scenes[: 2 if car.unfinished else None]:
        aim = _AIMS[scene.name]
        while rng.random() < _FOUL_SHARE:
            yield _log(scene, *_spoilt(scene, aim, rng), rng)
        scatter = Driving(*rng.uniform(-1, 1, 4) * (0.4, 0.3, 0.03, 0.3))
        yield _log(scene, Driving(*np.add(aim, scatter)), None, rng, car.false_reactions.get(scene.name))
    for number in range(_ORDINARY_DRIVERS * car.hosts_driver_study):
        caution = rng.uniform(0, 1)
        for scene in scenes:
            yield _log(
                scene, _ordinary(scene.name, caution, rng), None, rng, driver=f"sim-driver-{number + 1:02d}"
            )


def _spoilt(scene: _Scene, aim: Driving, rng: np.random.Generator) -> tuple[Driving, str]:
    """Return driving that fails one check, and that check."""
    least_kph = scene.scenario.checks["steering_speed"].low
    if least_kph and rng.random() < 0.5:
        slow_kph = least_kph - 0.6
        return aim._replace(steering_kph=slow_kph, turn_kph=min(slow_kph, aim.turn_kph)), "steering_speed"
    return aim._replace(approach_kph=aim.approach_kph + 2.5), "approach_speed"


def _ordinary(name: str, caution: float, rng: np.random.Generator) -> Driving:
    aim = _AIMS[name]
    approach_kph = aim.approach_kph + rng.normal(0, 1.5)
    share = approach_kph / aim.approach_kph if name == "D" else 1 - 0.2 * caution + rng.uniform(-0.02, 0.02)
    ttc_s = aim.steering_ttc_s * (1 + 0.25 * caution + rng.uniform(0, 0.1))
    return Driving(approach_kph, aim.steering_kph * share, ttc_s, aim.turn_kph * share)


def _log(
    scene: _Scene,
    driving: Driving,
    fault: str | None,
    rng: np.random.Generator,
    reaction: str | None = None,
    driver: str | None = None,
) -> SimulatedLog:
    scenario, width_mm = scene.scenario, scene.car.vehicle.width_mm
    assert width_mm
    box_m = complex(scenario.target_length_m, scenario.target_width_m) * (scene.target_kind == "vehicle")
    lost_mps = _PULSE_MPS * eased(_REACTS_S, _PULSE_S) * (reaction == "brakes")
    run = perform(scene.name, driving, box_m, width_mm / 1000, lost_mps)
    kept = slice(run.abreast + 50)
    exact = {name: values[kept] for name, values in _channels(run, reaction).items()}
    descriptors = {
        "protocol": scene.edition.protocol,
        "scenario": scene.name,
        "test_speed_kph": scenario.speeds_kph["all"][0],
        "target_kind": scene.target_kind,
        "curve_radius_m": 24.0 if "curve_radius" in scenario.checks else None,
        "ordinary_driver": driver,
    }
    truth: dict[str, str | float | None] = {"status": "foul" if fault else "valid", "cause": fault}
    if not fault and not driver:
        truth["result"] = "fail" if reaction else "pass"
    for moment, sample in (("steering", run.steering), ("clearing", run.clearing))[: 1 if reaction else 2]:
        truth[f"{moment}_speed_kph"] = round(run.vut.speed_mps[sample] * KPH, 2)
        truth[f"{moment}_ttc_s"] = round(run.ttc_s[sample], 2)
    return SimulatedLog(descriptors, as_logged(TIME_S[kept], exact, rng), truth)


def _channels(run: Manoeuvre, reaction: str | None) -> Channels:
    reacting = np.abs(TIME_S - (_REACTS_S if reaction else inf) - _PULSE_S / 2) <= _PULSE_S / 2
    return {
        "vut_x_m": run.vut.place_m.real,
        "vut_y_m": run.vut.place_m.imag,
        "vut_speed_kph": run.vut.speed_mps * KPH,
        "vut_accel_mps2": np.gradient(run.vut.speed_mps, TIME_S),
        "vut_yaw_rate_dps": run.vut.yaw_rate_dps,
        "vut_heading_deg": run.vut.heading_deg,
        "target_x_m": run.target.place_m.real,
        "target_y_m": run.target.place_m.imag,
        "target_speed_kph": run.target.speed_mps * KPH,
        "target_heading_deg": run.target.heading_deg,
        "brake_pedal_mm": np.minimum(25 * run.driver_decel_mps2, 5 + 7 * run.driver_decel_mps2).clip(0),
        "fcw_active": reacting & (reaction == "warns"),
        "aebs_active": reacting & (reaction == "brakes"),
    }
