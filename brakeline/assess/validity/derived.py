"""Checked values that come from a run's descriptors, its vehicle and its edition, not from its samples."""

from collections.abc import Mapping

import polars as pl

from brakeline.messages import message, parts_json
from brakeline.model.case import Case
from brakeline.model.facts.registry import FACTS
from brakeline.model.rules.model import Edition, Scenario
from brakeline.model.tables.schema import FLAG, NUMBER, TEXT, with_columns
from brakeline.model.vehicle import Vehicle

_DECLARED = {
    "vehicle_id": TEXT,
    "delivery_mass_kg": NUMBER,
    "delivery_front_axle_pct": NUMBER,
    "opt_out_cold": FLAG,
    "opt_out_low_light": FLAG,
}
_ROBOT_DELAYS = ("robot_throttle_off", "robot_pedal_start")
_OPTIONAL = FACTS.types("target_off_plan", *_ROBOT_DELAYS, "robot_time_available_s")


def with_derived(
    runs: pl.DataFrame, edition: Edition, scenario: Scenario, vehicles: Mapping[str, Vehicle]
) -> pl.DataFrame:
    """Add the values of those checks to runs of one edition and scenario."""
    runs = with_columns(runs, _OPTIONAL)
    runs = _with_facts(
        runs, operator=pl.col("foul_reason").is_not_null(), operator_detail=pl.col("foul_reason")
    )
    if edition.scoring is None:
        return _with_missed_manoeuvre(runs, scenario)
    declared = []
    for vehicle_id in set(runs["vehicle_id"]):
        declared.append([getattr(vehicles[vehicle_id], name) for name in _DECLARED])
    runs = runs.join(
        pl.DataFrame(declared, _DECLARED, orient="row"), on="vehicle_id", how="left", maintain_order="left"
    )
    cases = list(map(Case._make, runs.select(Case._fields).iter_rows()))
    departures = _departures(runs, cases, edition)
    set_distances_m = [
        scenario.obstruction_distance_m.get(case.lighting or "all", {}).get(case.test_speed_kph)
        for case in cases
    ]
    set_mass_kg = pl.col("delivery_mass_kg") + (edition.loading.added_mass_kg if edition.loading else None)
    lit = pl.when(pl.col("lighting") == "lit")
    delays = {name: _robot_delay(name, scenario) for name in _ROBOT_DELAYS if name in scenario.checks}
    return _with_facts(
        runs,
        **delays,
        test_plan=pl.Series([text is not None for text in departures], dtype=FLAG),
        test_plan_detail=pl.Series(departures, dtype=TEXT),
        test_plan_detail_parts=pl.Series(list(map(parts_json, departures)), dtype=TEXT),
        crossing_point_light=lit.then("crossing_point_lx"),
        crossing_light_min=lit.then(pl.coalesce("crossing_min_lx", "crossing_max_lx")),
        crossing_light_max=lit.then(pl.coalesce("crossing_max_lx", "crossing_min_lx")),
        runway_light_min=lit.then(pl.coalesce("runway_min_lx", "runway_max_lx")),
        runway_light_max=lit.then(pl.coalesce("runway_max_lx", "runway_min_lx")),
        obstruction_distance=pl.col("obstruction_distance_m") - pl.Series(set_distances_m, dtype=NUMBER),
        added_mass=100 * (pl.col("test_mass_kg") / set_mass_kg - 1),
        axle_split=pl.col("front_axle_pct") - pl.col("delivery_front_axle_pct"),
        cold_opt_out=pl.when("opt_out_cold").then("air_temp_c"),
        low_light_opt_out=pl.when("opt_out_low_light").then("ambient_lx"),
    )


def _with_facts(runs: pl.DataFrame, **values: pl.Expr | pl.Series) -> pl.DataFrame:
    """Add facts, each in its declared type. Raises UnknownFactError for a misspelt name."""
    return runs.with_columns(value.cast(FACTS[name].dtype).alias(name) for name, value in values.items())


def _departures(runs: pl.DataFrame, cases: list[Case], edition: Edition) -> list[str | None]:
    """Say of each run how it departs from the edition's cases, if it does."""
    departures: list[str | None] = [None] * runs.height
    for row in runs["target_off_plan"].arg_true():
        run = runs.row(row, named=True)
        departures[row] = message(
            "the {kind}target was set to {speed_kph} km/h and {point_pct}%, "
            "which is no test of edition {edition}",
            kind=f"{run['target_kind']} " if run["target_kind"] else "",
            speed_kph=run["target_set_speed_kph"],
            point_pct=run["collision_point_pct"],
            edition=edition.edition,
        )
    for row, case in enumerate(cases):
        if case not in edition.cases:
            departures[row] = message(
                "{case} is no case of edition {edition}", case=case, edition=edition.edition
            )
    return departures


def _with_missed_manoeuvre(runs: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
    """Fail `manoeuvre` where the target was never cleared, and the system reacted only as it came near."""
    check = scenario.checks.get("unsteered_reaction")
    if check is None or check.low is None or "collision_ttc_s" not in runs.columns:
        return runs
    near = pl.col("collision_ttc_s") < check.low - 0.5 * 10.0**-check.decimals
    return _with_facts(runs, manoeuvre=pl.when(near).then(1.0).otherwise("manoeuvre"))


def _robot_delay(name: str, scenario: Scenario) -> pl.Expr:
    """Count an action that never came as late only if the run lasted beyond its deadline."""
    available_s = pl.col("robot_time_available_s")
    overdue_s = pl.when(available_s > (scenario.checks[name].high or float("inf"))).then(available_s)
    return pl.when(pl.col(name).is_infinite()).then(overdue_s).otherwise(name)
