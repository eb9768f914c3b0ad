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
from brakeline.model.rules.model import Edition, Scenario
from brakeline.model.vehicle import Vehicle

VEHICLE_COLUMNS = ("vehicle_width_m", *BUMPER_POINTS, "robot_travel_mm", "robot_speed_mmps", "robot_force_n")


class Setup(NamedTuple):
    edition: Edition  # any one of those that measure alike
    editions: list[str] | None  # their names; None where they are all
    signature: str


def setups(rules: RuleBook, protocol: str, scenario: str) -> list[Setup]:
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
        band and (band.low, band.high, band.decimals),
    )
    partial = edition.partial_tests and (edition.partial_tests.scenario, edition.partial_tests.variants)
    turn = (edition.turning, scenario.target_kinds, scenario.turned_by, scenario.steady_from)
    return repr((edition.measuring, edition.robot, target, course, partial, turn))


def vehicle_values(vehicle: Vehicle) -> tuple[float | None, ...]:
    """What measuring needs of a vehicle, in the order of VEHICLE_COLUMNS."""
    shape_m = [None if mm is None else mm / 1000 for mm in (vehicle.width_mm, *vehicle.bumper_mm)]
    return (*shape_m, vehicle.robot_travel_mm, vehicle.robot_speed_mmps, vehicle.robot_force_n)


def set_up(
    runs: pl.DataFrame, edition: Edition, name: str, scenario: Scenario, vehicles: Mapping[str, Vehicle]
) -> pl.DataFrame:
    """Add to the descriptors their defaults, the vehicle's shape, and the variant that the run is."""
    runs = runs.with_columns(pl.col(column).fill_null(value) for column, value in scenario.defaults.items())
    plans = {(scenario.collision_point_pct, scenario.target_speed_kph): (BASE, scenario.run_up_ends_m, False)}
    if edition.partial_tests and edition.partial_tests.scenario == name:
        for variant_name, variant in edition.partial_tests.variants.items():
            point = (
                scenario.collision_point_pct
                if variant.collision_point_pct is None
                else variant.collision_point_pct
            )
            setting = (point, variant.target_speed_kph or scenario.target_speed_kph)
            plans[setting] = (variant_name, variant.run_up_ends_m or scenario.run_up_ends_m, False)
    off_plan = (BASE, scenario.run_up_ends_m, True)
    values = {vehicle_id: vehicle_values(vehicles[vehicle_id]) for vehicle_id in set(runs["vehicle_id"])}
    rows = [
        (*plans.get(row[1:], off_plan), *values[row[0]])
        for row in runs.select("vehicle_id", "collision_point_pct", "target_set_speed_kph").iter_rows()
    ]
    schema = {"variant": pl.String, "run_up_ends_m": pl.Float64, "target_off_plan": pl.Boolean}
    return runs.hstack(pl.DataFrame(rows, schema | dict.fromkeys(VEHICLE_COLUMNS, pl.Float64), orient="row"))
