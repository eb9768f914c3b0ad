"""Assess some vehicles: from their validated runs to their rows of the published tables."""

from collections import defaultdict

import polars as pl

from brakeline.assess import false_reaction
from brakeline.assess.audit import Flag
from brakeline.assess.cases import assess
from brakeline.assess.gather import assessments
from brakeline.assess.model import Assessed
from brakeline.assess.tabulate import assessment_tables, used_as
from brakeline.io.settings import Settings
from brakeline.io.sheets.grid import place_message
from brakeline.messages import joined, message, term
from brakeline.model.case import BASE, FALSE_REACTION, Case
from brakeline.model.tables.runs import REJECTS, RUNS, VEHICLES
from brakeline.model.vehicle import Vehicle

# Interpolation gives more digits than mean anything.
_MEASURED = pl.selectors.matches("^.*_(time_s|lead_s|mps2|gap_m)$|^ttc_")


def published_runs(runs: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Give validated runs with the columns and the digits of the published table, the user's included."""
    own = [column.name for column in settings.user_columns]
    return settings.user_columns.conform(RUNS, runs).with_columns(_MEASURED.exclude(own).round(4))


def assess_vehicles(
    runs: pl.DataFrame, rejects: pl.DataFrame, settings: Settings
) -> tuple[dict[str, pl.DataFrame], list[Assessed]]:
    """Give the tables of some vehicles, and the assessments that they were made from."""
    published = published_runs(runs, settings)
    gathered = assessments(published, settings.rules, settings.vehicles, settings.predata, settings.points)
    assessed = [assess(assessment) for assessment in gathered]
    vehicles = [settings.vehicles[vehicle_id] for vehicle_id in runs["vehicle_id"].unique()]
    tables = {
        "runs": published.with_columns(used_as(assessed, runs.height)),
        "rejects": REJECTS.conform(rejects),
        "vehicles": _vehicles_table(vehicles, settings),
    }
    tables |= assessment_tables(assessed, _doubts(rejects))
    tables |= false_reaction.vehicle_tables(runs.filter(pl.col("protocol") == FALSE_REACTION), settings.rules)
    return tables, assessed


def _vehicles_table(vehicles: list[Vehicle], settings: Settings) -> pl.DataFrame:
    table = VEHICLES.from_rows([getattr(vehicle, name) for name in VEHICLES.columns] for vehicle in vehicles)
    for column in settings.user_columns.of(VEHICLES.name):
        texts = [vehicle.kept.get(column.name) for vehicle in vehicles]
        table = table.with_columns(pl.Series(column.name, texts, column.fact.dtype))
    return table


def _doubts(rejects: pl.DataFrame) -> dict[tuple[str, str], list[Flag]]:
    """A rejected run might have changed its case's result. A copy could not."""
    doubts = defaultdict(list)
    placed = rejects.filter(pl.col("reason") != "duplicate").drop_nulls(
        ["scenario", "system", "test_speed_kph"]
    )
    for row in placed.with_columns(pl.col("variant").fill_null(BASE)).iter_rows(named=True):
        what = message("Run {run_id} in {source}", run_id=row["run_id"], source=row["source"])
        if row["place"]:
            what = joined([row["source"], place_message(row["place"])], " ")
        reason = term("reject", row["reason"])
        text = message("{what} was rejected ({reason}), so the case is without it.", what=what, reason=reason)
        flag = Flag(Case._make(row[name] for name in Case._fields), "rejected_input", text)
        doubts[row["vehicle_id"], row["protocol"]].append(flag)
    return doubts
