"""The invented cars: what each maker declares, and how each system really behaves.

The shares and ranges of the characters, with the delays in `drive`, are fitted so that the mean over many
seeds is near the night study's published totals. `benchmarks/fleet_fit.py` shows how near.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from brakeline.model.case import FALSE_REACTION, SYSTEMS
from brakeline.model.vehicle import Vehicle

NIGHT = "pedestrian_night"
TRACKS = ("sim-east", "sim-north", "sim-west")
FISCAL_YEARS = (2019, 2020, 2021, 2022, 2023)
# A larger fleet repeats the roles of this many cars, with other characters.
STUDY_CARS = 62

# By a car's place among them: its further protocols, each with the edition that it pins.
_FURTHER: dict[int, dict[str, str | None]] = {
    0: {"pedestrian_day": None},
    1: {"car": None},
    2: {FALSE_REACTION: None},
    3: {"bicycle": None},
    4: {"bicycle": "2024"},
    5: {"car": "2013-draft"},
    7: {"pedestrian_day": "2016"},
    9: {FALSE_REACTION: None},
    10: {"car": "2014"},
    12: {FALSE_REACTION: "2021-proposal"},
    13: {"bicycle": None, "pedestrian_day": None},
    16: {"car": None},
    18: {FALSE_REACTION: "2021-proposal"},
    21: {"pedestrian_day": "2016"},
    29: {"bicycle": "2024"},
    32: {"pedestrian_day": None},
    34: {FALSE_REACTION: None},
    54: {FALSE_REACTION: None},
}
_FALSE_REACTIONS = {9: {"C": "warns"}, 18: {"A": "brakes"}}
_HOSTS_DRIVER_STUDY = 2
_PINNED_NIGHT = {15: "2018", 49: "2024-proposal"}
_MEETS_R152 = 4
_NARROWS_ITS_RANGE = 23
_UNFINISHED = (54, 59)
_ANIMALS = ("Dodo", "Griffin", "Kappa", "Kirin", "Mammoth", "Phoenix", "Tengu", "Unicorn", "Yeti")


@dataclass(frozen=True)
class Character:
    """How a car's system sees and brakes. The test exists to find this out."""

    sees_ttc_s: float  # how early it recognises a target in plain view
    scatter_s: float  # of that, from run to run
    lapse_share: float  # of obstructed runs, in which it never sees the target
    delay_s: float  # from the decision to brake pressure
    ramp_s: float
    decel_mps2: float
    stops_short_m: float
    warning_lead_s: float  # of the warning over the braking


@dataclass(frozen=True)
class Car:
    """An invented car: what is declared of it, how it behaves, and its part in the programme."""

    place: int
    vehicle: Vehicle
    character: Character
    track: str
    arrives_on: date
    protocols: tuple[str, ...]
    gives_predata: bool
    unfinished: bool
    false_reactions: dict[str, str]  # by scenario: it `warns` or `brakes`
    hosts_driver_study: bool


def invent_car(index: int, night_only: bool, rng: np.random.Generator) -> Car:
    """Invent the car with this number in the fleet."""
    place = index % STUDY_CARS
    age = place % len(FISCAL_YEARS)
    # Systems improve over the years.
    flawless = rng.random() < 0.22 + 0.1 * age
    further = {} if night_only else _FURTHER.get(place, {})
    pins = {} if night_only else further | {NIGHT: _PINNED_NIGHT.get(place)}
    return Car(
        place=place,
        vehicle=_vehicle(index, {protocol: pin for protocol, pin in pins.items() if pin}, rng),
        character=_character(flawless, rng),
        track=TRACKS[index % len(TRACKS)],
        arrives_on=date(FISCAL_YEARS[age], 4, 8) + timedelta(days=int(rng.integers(300))),
        protocols=(NIGHT, *further),
        gives_predata=rng.random() < 0.63,
        unfinished=place in _UNFINISHED,
        false_reactions=_FALSE_REACTIONS.get(place, {}),
        hosts_driver_study=place == _HOSTS_DRIVER_STUDY,
    )


def _character(flawless: bool, rng: np.random.Generator) -> Character:
    return Character(
        sees_ttc_s=2.4 if flawless else rng.uniform(1.48, 1.97),
        scatter_s=0.04 if flawless else rng.uniform(0.065, 0.155),
        lapse_share=0.0 if flawless else rng.uniform(0.004, 0.016),
        delay_s=rng.uniform(0.12, 0.2),
        ramp_s=rng.uniform(0.25, 0.45),
        decel_mps2=rng.uniform(8.0, 9.8),
        stops_short_m=rng.uniform(0.6, 1.4),
        warning_lead_s=rng.uniform(0.3, 1.2),
    )


def _vehicle(index: int, editions: dict[str, str], rng: np.random.Generator) -> Vehicle:
    place = index % STUDY_CARS
    corner_mm = rng.uniform(150, 320)
    has_fcws = rng.random() < 0.92 or place in _FALSE_REACTIONS
    same_as_aebs = has_fcws and rng.random() < 0.55
    robot = has_fcws and not same_as_aebs
    travel_mm = float(rng.integers(30, 60))
    narrowed = [("CPFO", system) for system in SYSTEMS if place == _NARROWS_ITS_RANGE]
    return Vehicle(
        vehicle_id=f"SIM{index + 1:03d}",
        name=f"Make-Believe {_ANIMALS[index % len(_ANIMALS)]} {index + 1}",
        simulated=True,
        width_mm=float(rng.choice((1475, 1695, 1745, 1795, 1840, 1880))),
        bumper_mm=tuple(float(-round(corner_mm * (abs(point) / 3) ** 2.3)) for point in range(-3, 4)),
        has_fcws=has_fcws,
        fcws_same_as_aebs=same_as_aebs,
        un_r152_02=place == _MEETS_R152,
        editions=editions,
        start_kph=dict.fromkeys(narrowed, 35.0),
        end_kph=dict.fromkeys(narrowed, 55.0),
        delivery_mass_kg=float(rng.integers(90, 200) * 10),
        delivery_front_axle_pct=float(rng.integers(52, 63)),
        robot_travel_mm=travel_mm if robot else None,
        robot_speed_mmps=5 * travel_mm if robot else None,
        robot_force_n=float(rng.integers(70, 140)) if robot else None,
    )
