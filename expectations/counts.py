"""Results of a suite as rows of the `expectations` table."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from brakeline.model.tables.runs import EXPECTATIONS
from expectations.adapter import Result


def counts(suite: str, vehicle_ids: pl.Series, results: Iterable[Result]) -> pl.DataFrame:
    """Count each vehicle's runs that each expectation judged and failed.

    A result may hold several values for each run, one block of runs after another.
    """
    names = vehicle_ids.fill_null("")
    vehicles = names.unique().sort().to_list()
    vehicle_of_run = names.rank("dense").to_numpy().astype(np.intp) - 1
    rows = []
    for result in results:
        evaluated, unexpected = (
            np.bincount(vehicle_of_run, mask.reshape(-1, len(names)).any(axis=0)).astype(int).tolist()
            for mask in (result.evaluated, result.unexpected)
        )
        rows += [
            (vehicle_id, suite, result.column, result.low, result.high, *numbers)
            for vehicle_id, *numbers in zip(vehicles, evaluated, unexpected, strict=True)
            if numbers[0]
        ]
    return EXPECTATIONS.from_rows(rows)
