"""Score each vehicle, and replay its runs under the other run-count strategies."""

import logging
from dataclasses import replace
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import PCollection

from brakeline.assess.vehicles import assess_vehicles
from brakeline.io.settings import read_settings
from brakeline.model.tables.catalogue import VEHICLE_TABLES
from brakeline.study.replay import ReplayTerms, vehicle_tables
from brakeline.study.strategies import STRATEGIES
from brakeline.study.user_strategies import user_strategies
from transforms.elements import MEASUREMENTS, Chunk, K, map_chunks

_log = logging.getLogger(__name__)


class ScoreVehicles(beam.PTransform):
    """Add `cases`, `scores`, `flags`, `next_runs` and the study's replays to each validated chunk.

    It takes and gives `(key, Chunk)`. Afterwards the chunk holds every table whose rows belong to a vehicle.
    """

    def expand(self, chunks: PCollection[tuple[K, Chunk]]) -> PCollection[tuple[K, Chunk]]:
        return chunks | map_chunks(_score)


def _score(_: Any, chunk: Chunk) -> Chunk:
    runs, rejects = chunk.need("runs", "ValidateRuns"), chunk.tables["rejects"]
    settings = read_settings(chunk.settings)
    scored, assessed = assess_vehicles(runs, rejects, settings)
    terms = ReplayTerms(STRATEGIES | user_strategies(settings.plugins))
    tables = {**chunk.tables, **scored, **vehicle_tables(assessed, scored["runs"], terms)}
    _log.info("Scored %d assessments.", len(assessed))
    published = {one.name: settings.user_columns.conform(one, tables[one.name]) for one in VEHICLE_TABLES}
    return replace(chunk, tables=published | {name: tables[name] for name in (MEASUREMENTS, "notices")})
