"""Give each measured run its verdict."""

import logging
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import PCollection

from brakeline.assess.notices import notices_of_files
from brakeline.errors import BrakelineError
from brakeline.io.settings import read_settings
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.schema import with_columns
from transforms.elements import MEASUREMENTS, Chunk, K, map_chunks

_log = logging.getLogger(__name__)


class ValidateRuns(beam.PTransform):
    """Validate with Great Expectations, and add the tables `runs`, `checks` and `rejects` to each chunk.

    It also adds those `notices` that the files gave as they were read.
    It takes and gives `(key, Chunk)`. It refuses a chunk that has not passed `GroupByVehicle`, because
    a run's edition, and whether it is a duplicate, depend on the vehicle's other runs.
    """

    def expand(self, chunks: PCollection[tuple[K, Chunk]]) -> PCollection[tuple[K, Chunk]]:
        return chunks | map_chunks(_validate)


def _validate(_: Any, chunk: Chunk) -> Chunk:
    if chunk.shard is None:
        raise BrakelineError(
            "ValidateRuns needs all the runs of a vehicle together. Put GroupByVehicle before it."
        )
    # Great Expectations takes seconds to import, which a driver whose workers are elsewhere is spared.
    from expectations.validate import validate

    rows = chunk.need(MEASUREMENTS, "MeasureRuns")
    tables = validate(rows, read_settings(chunk.settings))
    tables["notices"] = notices_of_files(rows)
    _log.info("Validated %d runs of %d vehicles.", tables["runs"].height, len(chunk.vehicles - {""}))
    return chunk.adding({name: with_columns(rows, TABLES[name].schema) for name, rows in tables.items()})
