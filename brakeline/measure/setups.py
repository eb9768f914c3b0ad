"""The values of an edition that measuring depends on.

A run's edition follows from its assessment's first run, which may be in another file. So a run is measured
once for each distinct set of these values, which is normally one, and validation picks the row that applies.
"""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from brakeline.measure.contact import BUMPER_POINTS
from brakeline.model.case import BASE
from brakeline.model.rules.book import RuleBook
from brakeline.model.rules.model import Edition, Scenario, Variant
from brakeline.model.vehicle import Vehicle

VEHICLE_COLUMNS = (
    *("vehicle_width_m", *BUMPER_POINTS),
    *("robot_travel_mm", "robot_speed_mmps", "robot_force_n", "pedal_moves_itself"),
)
# What `target_kind` may say of the usual target of a collision test.
_USUAL_KINDS = frozenset(("", "adult", "pedestrian", "bicycle", "cyclist", "vehicle", "car"))
_PLAN = {
    "variant": pl.String,
    "run_up_ends_m": pl.Float64,
    "target_off_plan": pl.Boolean,
    "planned_length_m": pl.Float64,
    "planned_width_m": pl.Float64,
}


class Setup(NamedTuple):
    """A group of editions that measure one scenario alike."""

    edition: Edition  # any one of those that measure alike
    editions: list[str] | None  # their names; None where they are all
    signature: str


def setups(rules: RuleBook, protocol: str, scenario: str) -> list[Setup]:
    """Group a protocol's editions by the values that measuring this scenario depends on."""
    alike: dict[str, list[Edition]] = {}
    editions = rules.editions[protocol].values()
    # An edition without the scenario takes any measurement, and then fouls the run as off its plan.
    for edition in sorted(editions, key=lambda edition: scenario not in edition.scenarios):
        signature = _signature(edition, scenario) if scenario in edition.scenarios else next(iter(alike))
        alike.setdefault(signature, []).append(edition)
    return [
        Setup(group[0], [edition.edition for edition in group] if len(alike) > 1 else None, signature)
        for signature, group in alike.items()
    ]


def _signature(edition: Edition, name: str) -> str:
    scenario = edition.scenarios[name]
    band = scenario.checks.get("target_speed")
    target = (scenario.target_speed_kph, scenario.target_length_m, scenario.target_width_m)
    course = (
        scenario.approach,
        scenario.collision_point_pct,
        scenario.run_up_ends_m,
        scenario.run_up_latest_s,
        "target_path" in scenario.checks,
        band and (band.low, band.high, band.decimals),
    )
    partial = edition.variants(name)
    turn = (edition.turning, scenario.target_kinds, scenario.turned_by, scenario.steady_from)
    return repr((edition.measuring, edition.robot, target, course, partial, turn))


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
        point_pct = (
            scenario.collision_point_pct
            if variant.collision_point_pct is None
            else variant.collision_point_pct
        )
        setting = (point_pct, variant.target_speed_kph or scenario.target_speed_kph, variant.target_kind)
        plans[setting] = _plan(variant_name, variant, scenario, off_plan=False)
    off_plan = _plan(BASE, Variant(), scenario, off_plan=True)
    box = {"target_length_m": "planned_length_m", "target_width_m": "planned_width_m"}
    runs = runs.with_columns(
        pl.col(column).fill_null(value) for column, value in scenario.defaults.items() if column not in box
    )
    values = {vehicle_id: vehicle_values(vehicles[vehicle_id]) for vehicle_id in set(runs["vehicle_id"])}
    settings = runs.select("vehicle_id", "collision_point_pct", "target_set_speed_kph", "target_kind")
    rows = [
        (*plans.get((point_pct, speed_kph, _special_kind(kind, scenario)), off_plan), *values[vehicle_id])
        for vehicle_id, point_pct, speed_kph, kind in settings.iter_rows()
    ]
    added = pl.DataFrame(rows, _PLAN | dict.fromkeys(VEHICLE_COLUMNS, pl.Float64), orient="row")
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
    return None if kind in _USUAL_KINDS or scenario.approach == "turning" else kind
