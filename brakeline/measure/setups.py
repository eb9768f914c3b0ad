"""The values of an edition that measuring depends on.

A run's edition follows from its assessment's first run, which may be in another file. So a run is measured
once for each distinct set of these values, which is normally one, and validation picks the row that applies.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from brakeline.measure.contact import BUMPER_POINTS
from brakeline.measure.measuring_rules import for_measuring
from brakeline.model.case import BASE
from brakeline.model.facts.fact import NUMBER
from brakeline.model.facts.registry import STORED_FACTS
from brakeline.model.rules.book import RuleBook
from brakeline.model.rules.model import Edition, Scenario, Variant
from brakeline.model.vehicle import Vehicle

VEHICLE_COLUMNS = (
    *("vehicle_width_m", *BUMPER_POINTS),
    *("robot_travel_mm", "robot_speed_mmps", "robot_force_n", "pedal_moves_itself"),
)
# What `target_kind` may say of the usual target of a collision test.
_USUAL_KINDS = frozenset(("", "adult", "pedestrian", "bicycle", "cyclist", "vehicle", "car"))
_PLAN = STORED_FACTS.types("variant", "run_up_ends_m", "target_off_plan") | {
    "planned_length_m": NUMBER,
    "planned_width_m": NUMBER,
}


class Setup(NamedTuple):
    """A group of editions that measure one scenario alike."""

    edition: Edition  # any one of them, as `for_measuring` gives it
    editions: list[str] | None  # their names; None where they are all
    signature: str


def setups(rules: RuleBook, protocol: str, scenario: str) -> list[Setup]:
    """Group a protocol's editions by the values that measuring this scenario depends on."""
    editions = rules.editions[protocol].values()
    shown: dict[str, Edition] = {}
    names: dict[str, list[str]] = {}
    for edition in editions:
        if scenario in edition.scenarios:
            measured = for_measuring(edition, scenario)
            signature = repr(replace(measured, edition=""))
            shown.setdefault(signature, measured)
            names.setdefault(signature, []).append(edition.edition)
    # An edition without the scenario takes any measurement, and then fouls the run as off its plan.
    first = next(iter(names.values()))
    first += [edition.edition for edition in editions if scenario not in edition.scenarios]
    return [Setup(shown[key], names[key] if len(names) > 1 else None, key) for key in shown]


def vehicle_values(vehicle: Vehicle) -> tuple[float | None, ...]:
    """Return what measuring needs of a vehicle, in the order of VEHICLE_COLUMNS."""
    shape_m = [None if mm is None else mm / 1000 for mm in (vehicle.width_mm, *vehicle.bumper_mm)]
    robot = (vehicle.robot_travel_mm, vehicle.robot_speed_mmps, vehicle.robot_force_n)
    return (*shape_m, *robot, float(vehicle.pedal_moves_itself))


def set_up(
    runs: pl.DataFrame, edition: Edition, name: str, scenario: Scenario, vehicles: Mapping[str, Vehicle]
) -> pl.DataFrame:
    """Add to the descriptors their defaults, the vehicle's shape, and the variant that the run is."""
    plans = {}
    for variant_name, variant in ({BASE: Variant()} | edition.variants(name)).items():
        point_pct = variant.collision_point_pct
        if point_pct is None:
            point_pct = scenario.collision_point_pct
        setting = (point_pct, variant.target_speed_kph or scenario.target_speed_kph, variant.target_kind)
        plans[setting] = _plan(variant_name, variant, scenario, off_plan=False)
    off_plan = _plan(BASE, Variant(), scenario, off_plan=True)
    box = {"target_length_m": "planned_length_m", "target_width_m": "planned_width_m"}
    runs = runs.with_columns(
        pl.col(column).fill_null(value) for column, value in scenario.defaults.items() if column not in box
    )
    values = {vehicle_id: vehicle_values(vehicles[vehicle_id]) for vehicle_id in set(runs["vehicle_id"])}
    settings = runs.select("vehicle_id", "collision_point_pct", "target_set_speed_kph", "target_kind")
    rows = []
    for vehicle_id, point_pct, speed_kph, kind in settings.iter_rows():
        plan = plans.get((point_pct, speed_kph, _special_kind(kind, scenario)), off_plan)
        rows.append((*plan, *values[vehicle_id]))
    added = pl.DataFrame(rows, _PLAN | dict.fromkeys(VEHICLE_COLUMNS, NUMBER), orient="row")
    sizes = (pl.coalesce(given, planned) for given, planned in box.items())
    return runs.hstack(added).with_columns(sizes).drop(box.values())


def _plan(name: str, variant: Variant, scenario: Scenario, off_plan: bool) -> tuple[object, ...]:
    """Return the values of the columns of _PLAN."""
    return (
        name,
        variant.run_up_ends_m or scenario.run_up_ends_m,
        off_plan,
        variant.target_length_m or scenario.target_length_m,
        variant.target_width_m or scenario.target_width_m,
    )


def _special_kind(target_kind: str | None, scenario: Scenario) -> str | None:
    """Return the kind of a target that is not the scenario's usual one. False reaction has its own kinds."""
    kind = (target_kind or "").strip().lower()
    return None if kind in _USUAL_KINDS or not scenario.is_collision else kind
