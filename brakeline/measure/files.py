"""Read and measure files. Every file gives at least one row: its runs, or why it has none."""

import time
from collections.abc import Sequence

import polars as pl

from brakeline.errors import Reject
from brakeline.io.folders.folder import Folder
from brakeline.io.notices import collecting
from brakeline.io.settings import Settings
from brakeline.io.sheets.results import read_results
from brakeline.io.source import Source
from brakeline.io.telemetry.read import read_logs
from brakeline.measure.logs import Measurer
from brakeline.measure.measurements import concat_measurements, from_dicts, noted, origin, rejected
from brakeline.measure.sheet_rows import measure_sheet

_RETRY_AFTER_S = (0.1, 0.5)


def measure_files(data: Folder, sources: Sequence[Source], settings: Settings) -> pl.DataFrame:
    measurer = Measurer(settings)
    frames, notices = [], []
    for source in sources:
        with collecting(source.name) as found:
            frames += _with_retries(data, source, measurer)
        notices += found
    # Runs of several files are measured together, so what is noted there must name its own file.
    with collecting() as found:
        frames += measurer.finish()
    stamps = {source.name: source.stamp for source in sources}
    return concat_measurements([*frames, noted([*notices, *found], stamps)])


def _with_retries(data: Folder, source: Source, measurer: Measurer) -> list[pl.DataFrame]:
    for pause_s in (*_RETRY_AFTER_S, None):
        try:
            return _measure_file(data, source, measurer)
        except Reject as reject:
            return [from_dicts([origin(source) | rejected(reject)])]
        except OSError as error:
            cause = error.strerror or str(error)
            if pause_s:
                time.sleep(pause_s)
    failure = Reject(
        "unreadable",
        f"It could not be read ({cause}). The next job tries again; check the disk, share or permissions.",
    )
    return [from_dicts([origin(source) | rejected(failure) | {"retry": True}])]


def _measure_file(data: Folder, source: Source, measurer: Measurer) -> list[pl.DataFrame]:
    settings = measurer.settings
    if source.is_sheet:
        runs = read_results(data.read(source.path), source.name, settings.rules, settings.vehicles)
        if not runs:
            raise Reject("unreadable", "The sheet has no runs. Fill it in, or remove it.")
        return [measure_sheet(runs, source)]
    with data.on_disk(source.path, source.companions) as path:
        logs = read_logs(path, source, settings)
        first, second = next(logs), next(logs, None)
        if second is None:
            measurer.add(first)
            return []
        # A file in several parts is measured apart, so that a failure halfway leaves none of it behind.
        apart = Measurer(settings)
        apart.add(first)
        apart.add(second)
        del first, second
        for log in logs:
            apart.add(log)
        return apart.finish()
