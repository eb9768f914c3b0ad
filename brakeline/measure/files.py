"""Read and measure files, each by itself. Every file gives at least one row: its runs, or why it has none."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain, islice

import polars as pl

from brakeline.io.folders.folder import Folder
from brakeline.io.notices import collecting
from brakeline.io.settings import Settings
from brakeline.io.source import Source
from brakeline.io.telemetry.read import Log, read_logs
from brakeline.measure.logs import Measurer
from brakeline.measure.measurements import concat_measurements, from_dicts, noted
from brakeline.measure.recordings.reading import attempt, buffer_logs, in_any_order
from brakeline.measure.sheet_rows import measure_result_sheet


def measure_files(data: Folder, sources: Sequence[Source], settings: Settings) -> pl.DataFrame:
    """Give the measurements of the files. `joins` replaces those of files that must be read together."""
    measurer = Measurer(settings)
    frames, failures, notices = [], [], []
    for source in sources:
        with collecting(source.name) as found:
            measured, failure = attempt(source, partial(_measure_file, data, source, measurer))
        frames += measured or []
        failures += failure
        notices += found
    # Runs of several files are measured together, so what is noted there must name its own file.
    with collecting() as found:
        frames += measurer.finish()
    stamps = {source.name: source.stamp for source in sources}
    return concat_measurements([*frames, from_dicts(failures), noted([*notices, *found], stamps)])


def _measure_file(data: Folder, source: Source, measurer: Measurer) -> list[pl.DataFrame]:
    settings = measurer.settings
    if source.is_sheet:
        return measure_result_sheet(data, source, settings)
    with data.on_disk(source.path, source.companions) as path:
        return in_any_order(partial(read_logs, path, source, settings), partial(_measure_logs, measurer))[0]


def _measure_logs(measurer: Measurer, logs: Iterable[Log]) -> list[pl.DataFrame]:
    logs = iter(logs)
    head = list(islice(logs, 1))
    if not head:
        return []
    if (second := next(logs, None)) is None:
        measurer.add(head[0])
        return []
    is_whole = second.is_whole
    head.append(second)
    del second
    # The first two are handed on one by one, so that they are not held while the rest is read.
    logs = chain((head.pop(0) for _ in range(2)), logs)
    # A file in several parts is measured apart, so that a failure halfway leaves none of it behind.
    apart = Measurer(measurer.settings)
    if is_whole:
        for log in logs:
            apart.add(log)
    else:
        apart.add_recordings(buffer_logs(logs, measurer.settings).recordings())
    return apart.finish()
