"""Score each vehicle, and replay its runs under the other run-count strategies."""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import apache_beam as beam
import polars as pl
from apache_beam.pvalue import PCollection

from brakeline.io.settings import read_settings
from brakeline.model.tables.catalogue import VEHICLE_TABLES
from brakeline.study.scoring import score_vehicles
from transforms.elements import MEASUREMENTS, Chunk, K, Tables, flat_map_chunks

_log = logging.getLogger(__name__)
Scorer = Callable[[pl.DataFrame, pl.DataFrame, Mapping[str, bytes]], Tables]


class ScoreVehicles(beam.PTransform):
    """Add `cases`, `scores`, `flags`, `next_runs` and the study's replays to each validated chunk.

    It takes and gives `(key, Chunk)`. Afterwards the chunk holds every table whose rows belong to a vehicle.

    Args:
        scorer: For Brakeline's own jobs, which share the work with their helper processes.
    """

    def __init__(self, scorer: Scorer = score_vehicles) -> None:
        super().__init__()
        self.scorer = scorer

    def expand(self, chunks: PCollection[tuple[K, Chunk]]) -> PCollection[tuple[K, Chunk]]:
        return chunks | flat_map_chunks(_score, self.scorer)


def _score(key: Any, chunk: Chunk, scorer: Scorer) -> Iterator[tuple[Any, Chunk]]:
    runs, rejects = chunk.need("runs", "ValidateRuns"), chunk.tables["rejects"]
    settings = read_settings(chunk.settings)
    tables = {**chunk.tables, **scorer(runs, rejects, chunk.settings)}
    _log.info("Scored %d vehicles.", tables["vehicles"].height)
    published = {one.name: settings.user_columns.conform(one, tables[one.name]) for one in VEHICLE_TABLES}
    yield key, replace(chunk, tables=published | {name: tables[name] for name in (MEASUREMENTS, "notices")})
