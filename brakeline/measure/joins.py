"""Measure files that must be read together: a recording that is continued, or a target with its own log.

`measure_files` measures each file alone, and records each recording's extent. From the extents `find_joins`
tells which files belong together, and `measure_joined` gives the rows that replace theirs.
"""

from collections.abc import Collection, Sequence

import polars as pl

from brakeline.io.folders.folder import Folder
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.measure.measurements import concat_measurements
from brakeline.measure.recordings.joined import joined_runs
from brakeline.measure.recordings.links import EXTENT_COLUMNS, extents, find_joins
from brakeline.measure.recordings.recording import Recording
from brakeline.measure.recordings.runs import Runs, runs_of

__all__ = ["EXTENT_COLUMNS", "extents", "find_joins", "measure_joined"]


def measure_joined(
    data: Folder, sources: Sequence[Source], settings: Settings, growing: Collection[str] = ()
) -> pl.DataFrame:
    """Give the measurements of one group of sources. Each keeps a row with the extent that it has alone.

    `growing` names sources that are still being written. A run that is not over in those is left out.
    """
    # Imported here, so that a job can look for joins without loading scipy.
    from brakeline.measure.logs import EndedRuns, Measurer

    def find_runs(recording: Recording, settings: Settings) -> Runs:
        read = (*recording.recorded.sources, *(target.source for target in recording.targets))
        if not any(source.name in growing for source in read):
            return runs_of(recording, settings)
        ended = EndedRuns()
        ended.count(recording, settings)
        return runs_of(recording, settings, ended.has_ended)

    measurer = Measurer(settings)
    measurer.add_runs(joined_runs(data, sources, settings, find_runs))
    return concat_measurements(measurer.finish())
