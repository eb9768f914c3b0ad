"""Results of a suite as rows of the `expectations` table."""

from collections.abc import Iterable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from brakeline.model.tables.runs import EXPECTATIONS
from expectations.adapter import Result


def counts(suite: str, vehicle_ids: pl.Series, results: Iterable[Result]) -> pl.DataFrame:
    """Count each vehicle's runs that each expectation judged and failed.

    A result may hold several values for each run, one block of runs after another.
    """
    names = vehicle_ids.fill_null("")
    vehicles = names.unique().sort().to_list()
    vehicle_of_run = names.rank("dense").to_numpy().astype(np.intp) - 1

    def by_vehicle(mask: NDArray[np.bool_]) -> list[int]:
        of_runs = mask.reshape(-1, len(names)).any(axis=0)
        return np.bincount(vehicle_of_run, of_runs).astype(int).tolist()

    rows = []
    for result in results:
        tallies = zip(vehicles, by_vehicle(result.evaluated), by_vehicle(result.unexpected), strict=True)
        for vehicle_id, evaluated, unexpected in tallies:
            if evaluated:
                rows.append(
                    (vehicle_id, suite, result.column, result.low, result.high, evaluated, unexpected)
                )
    return EXPECTATIONS.from_rows(rows)
