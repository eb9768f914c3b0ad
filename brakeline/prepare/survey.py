"""Describe files and find their runs without measuring them, to check a data folder quickly."""

from collections.abc import Sequence

import polars as pl

from brakeline.io.folders.folder import Folder
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.measure.measurements import concat_measurements, from_dicts
from brakeline.measure.recordings.joined import joined_runs
from brakeline.model.tables.schema import TEXT


def survey_files(data: Folder, sources: Sequence[Source], settings: Settings) -> pl.DataFrame:
    """Give the rows of telemetry files as measuring would. In place of facts, a run has its `channels`."""
    rows, channels = [], []
    for runs, others in joined_runs(data, [source for source in sources if not source.is_sheet], settings):
        rows += [*(run.described for run in runs), *others]
        channels += [*(list(run.cut.channels) for run in runs), *[None] * len(others)]
    return concat_measurements([from_dicts(rows)]).hstack([pl.Series("channels", channels, pl.List(TEXT))])
