"""Measure runs of one false-reaction scenario."""

import polars as pl

from brakeline.rules.model import Edition, Scenario
from brakeline.telemetry.batch import Batch


def measure_false_reaction(batch: Batch, edition: Edition, scenario: Scenario) -> pl.DataFrame:
    """A row per run, as `measure_collision` gives. It is reached only once the protocol has an edition."""
    raise NotImplementedError
