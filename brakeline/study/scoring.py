"""Score vehicles and replay their runs, which gives every table whose rows belong to a vehicle."""

from collections.abc import Mapping

import polars as pl

from brakeline.assess.vehicles import assess_vehicles
from brakeline.io.settings import read_settings
from brakeline.study.replay import ReplayTerms, vehicle_tables
from brakeline.study.strategies import STRATEGIES
from brakeline.study.user_strategies import user_strategies


def score_vehicles(
    runs: pl.DataFrame, rejects: pl.DataFrame, settings_files: Mapping[str, bytes]
) -> dict[str, pl.DataFrame]:
    """Give the scored tables and the study's replays, from all the validated runs of some vehicles."""
    settings = read_settings(settings_files)
    scored, assessed = assess_vehicles(runs, rejects, settings)
    terms = ReplayTerms(STRATEGIES | user_strategies(settings.plugins))
    return scored | vehicle_tables(assessed, scored["runs"], terms)
