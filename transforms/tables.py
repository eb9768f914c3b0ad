"""Measure the runs in Arrow tables from any Beam source."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import apache_beam as beam
import polars as pl
import pyarrow as pa
from apache_beam.pvalue import PCollection

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.io.log_paths import split_location
from brakeline.io.memory import as_arrow, is_frame, with_stored_zone
from brakeline.io.scan import find_sources, scan
from brakeline.io.settings import read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.measure.batches import measure_batch
from brakeline.measure.measurements import concat_measurements
from brakeline.messages import message
from brakeline.model.plugins import find_plugins
from transforms import counters
from transforms.elements import MEASUREMENTS, Chunk, Files, check_code

_log = logging.getLogger(__name__)
_KEYED = tuple[str, Any]


class MeasureTables(beam.PTransform):
    """Measure Arrow tables of telemetry, in place of `FindFiles | MeasureRuns`.

    An element is a table, or `(file name, table)` as Beam's `with_filename=True` gives it. With the name,
    its folders and the run log describe its runs as in a job. A table without one is named by its content.

    A bounded input gives one `(data, Chunk)`, which also holds the folder's result sheets. A run may be
    cut over several tables. An unbounded input has no end to wait for, so each table must hold whole runs,
    and gives `((data, its name), Chunk)`. Later steps then see only the runs of that table.

    Args:
        data: The data folder, as a path or a bucket's URL. It gives the sheets, profiles and rules, and
            its `telemetry` is not read. A missing or bad sheet raises `BrakelineError` while the pipeline
            is built.
        plugins: Python files or modules with metrics, as for `FindFiles`.
    """

    def __init__(self, data: str | PathLike[str], plugins: Sequence[str | PathLike[str]] = ()) -> None:
        super().__init__()
        self.data, self.plugins = fspath(data), [fspath(plugin) for plugin in plugins]

    def expand(self, tables: PCollection[Any]) -> PCollection[tuple[Any, Chunk]]:
        sheets = _find_sheets(self.data, self.plugins)
        if not tables.is_bounded:
            return tables | beam.FlatMap(_measure_alone, self.data, sheets).with_output_types(
                tuple[Any, Chunk]
            )
        if not tables.windowing.is_default():
            tables = tables | beam.WindowInto(beam.window.GlobalWindows())
        of_tables = (
            tables
            | "Split by run" >> beam.FlatMap(_split, sheets).with_output_types(_KEYED)
            | "Bring runs together" >> beam.GroupByKey()
            | "Measure runs" >> beam.Map(_measure_group, self.data, sheets).with_output_types(_KEYED)
        )
        # This also makes sure that a chunk comes out if there is no table.
        of_sheets = (
            tables.pipeline
            | beam.Create([self.data])
            | "Measure sheets" >> beam.Map(_measure_sheets, sheets).with_output_types(_KEYED)
        )
        return (
            (of_tables, of_sheets)
            | beam.Flatten()
            | "Bring rows together" >> beam.GroupByKey()
            | beam.Map(_as_chunk, sheets).with_output_types(tuple[Any, Chunk])
        )


def _find_sheets(data: str, plugins: Sequence[str]) -> Files:
    """Give the result sheets and the settings of a data folder."""
    folder = open_folder(data)
    listing = replace(scan(folder, without=("telemetry",)), plugins=find_plugins(plugins))
    settings = read_settings_files(folder, listing)
    for notice in (*listing.notices, *read_settings(settings).notices):
        _log.warning("%s: %s", notice.source, notice.message)
    return Files(folder.url, sorted(find_sources(listing)), settings, 1)


def _named_table(element: Any, sheets: Files) -> tuple[pa.Table, str | None]:
    """Give an element's table, and its name as a job would have it."""
    location, table = None, element
    if isinstance(element, tuple) and len(element) == 2 and isinstance(element[0], str):
        location, table = element
    if not is_frame(table):
        raise BrakelineError(
            message(
                "MeasureTables takes Arrow tables, and was given a {kind}. Use a source that gives tables, "
                "such as ReadFromParquetBatched.",
                kind=type(table).__name__,
            )
        )
    if not location:
        return as_arrow(table), None
    root, name = split_location(location, open_folder(sheets.data))
    return with_stored_zone(as_arrow(table), root, name), name


def _split(element: Any, sheets: Files) -> Iterator[_KEYED]:
    """Rejects and notices travel among the pieces, as the Dask runner mishandles tagged outputs."""
    from brakeline.measure.pieces import read_table  # loads scipy, which a driver does not need

    check_code(sheets)
    counters.FILES.inc()
    pieces, rows = read_table(*_named_table(element, sheets), read_settings(sheets.settings))
    for piece in pieces:
        yield piece.group, piece
    if rows.height:
        yield rows["source"][0], rows


def _measure_group(group: tuple[str, Iterable[Any]], data: str, sheets: Files) -> _KEYED:
    from brakeline.measure.pieces import measure_pieces

    check_code(sheets)
    pieces, frames = [], []
    for value in group[1]:
        if isinstance(value, pl.DataFrame):
            frames.append(value)
        else:
            pieces.append(value)
    # Each row group of a file gives the file's notices again.
    noted = concat_measurements(frames).unique(["source", "notice", "message"])
    return data, concat_measurements([noted, measure_pieces(pieces, read_settings(sheets.settings))])


def _measure_sheets(data: str, sheets: Files) -> _KEYED:
    check_code(sheets)
    counters.FILES.inc(len(sheets.sources))
    return data, measure_batch(open_folder(sheets.data), sheets.sources, read_settings(sheets.settings))


def _as_chunk(group: tuple[Any, Iterable[pl.DataFrame]], sheets: Files) -> tuple[Any, Chunk]:
    key, frames = group
    return key, Chunk({MEASUREMENTS: concat_measurements(frames)}, sheets.settings, None, 1, part="tables")


def _measure_alone(element: Any, data: str, sheets: Files) -> Iterator[tuple[Any, Chunk]]:
    from brakeline.measure.pieces import table_name

    if values := [value for _, value in _split(element, sheets)]:
        name = table_name(*_named_table(element, sheets))
        _, rows = _measure_group((name, values), data, sheets)
        yield _as_chunk(((data, name), [rows]), sheets)
