"""Describe files and find their runs without measuring them, to check a data folder quickly."""

from collections.abc import Sequence

import polars as pl

from brakeline.io.folders.folder import Folder
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.measure.measurements import concat_measurements, from_dicts
from brakeline.measure.recordings.joined import joined_runs


def survey_files(data: Folder, sources: Sequence[Source], settings: Settings) -> pl.DataFrame:
    """Give the rows of telemetry files as measuring would, with descriptors but no facts."""
    logs = [source for source in sources if not source.is_sheet]
    rows = [
        row
        for runs, others in joined_runs(data, logs, settings)
        for row in (*(r.described for r in runs), *others)
    ]
    return concat_measurements([from_dicts(rows)])
