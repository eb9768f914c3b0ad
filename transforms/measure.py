"""Read files and measure their runs."""

import logging
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import PCollection

from brakeline.io.folders.locate import open_folder
from brakeline.io.settings import read_settings
from brakeline.measure.batches import measure_batch
from transforms.elements import MEASUREMENTS, Chunk, Files, K, map_chunks

_log = logging.getLogger(__name__)


class MeasureRuns(beam.PTransform):
    """Measure each `(key, Files)`, and give `(key, Chunk)` with the table `measurements`.

    It has a row of facts for each run, sheet row, unusable file and notice, and no verdict yet.
    """

    def expand(self, files: PCollection[tuple[K, Files]]) -> PCollection[tuple[K, Chunk]]:
        return files | map_chunks(_measure)


def _measure(_: Any, files: Files) -> Chunk:
    rows = files.measured
    if rows is None:
        data, settings = open_folder(files.data), read_settings(files.settings)
        rows = measure_batch(data, files.sources, settings, files.checkpoint)
    _log.info("Measured %d files, which gave %d rows.", len(files.sources), rows.height)
    return Chunk({MEASUREMENTS: rows}, files.settings, None, files.parts)
