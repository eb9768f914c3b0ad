"""Read files and measure their runs."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import apache_beam as beam
import polars as pl
from apache_beam.pvalue import PCollection

from brakeline.io.folders.locate import open_folder
from brakeline.io.settings import read_settings
from brakeline.io.source import Source
from brakeline.measure.batches import measure_batch, on_threads
from brakeline.measure.joins import extents, find_joins, measure_joined
from brakeline.measure.measurements import concat_measurements
from transforms import counters
from transforms.collect import CollectParts
from transforms.elements import MEASUREMENTS, Chunk, Files, K, flat_map_chunks, settings_among

_log = logging.getLogger(__name__)
_EXTENTS = "extents"


class EarlierFiles(NamedTuple):
    """The files of a data folder that were measured earlier. A new file may have to be read with them."""

    extents: pl.DataFrame
    sources: Mapping[str, Source]  # by name
    growing: frozenset[str]  # those that a logger is still writing


class MeasureRuns(beam.PTransform):
    """Measure each `(key, Files)`, and give `(key, Chunk)` with the table `measurements`.

    The table has a row of facts for each run, sheet row, unusable file and notice, and no verdict yet.
    Some files must be read together: a vehicle's log with its target's, or a recording with its
    continuation. Their rows come in one more chunk, and `GroupByVehicle` drops what they gave alone.

    Args:
        earlier: For Brakeline's own jobs, which read only new files. It gives the others of a key.
    """

    def __init__(self, earlier: Callable[[Any], EarlierFiles] | None = None) -> None:
        super().__init__()
        self.earlier = earlier

    def expand(self, files: PCollection[tuple[K, Files]]) -> PCollection[tuple[K, Chunk]]:
        return (
            files
            | flat_map_chunks(_measure_alone)
            | CollectParts()
            | flat_map_chunks(_measure_together, self.earlier)
        )


def _measure_alone(key: Any, files: Files) -> Iterator[tuple[Any, Chunk]]:
    rows = files.measured
    if rows is None:
        data, settings = open_folder(files.data), read_settings(files.settings)
        rows = measure_batch(data, files.sources, settings, files.checkpoint, files.threads)
    _log.info("Measured %d files, which gave %d rows.", len(files.sources), rows.height)
    counters.FILES.inc(len(files.sources))
    # Only the files' extents in time must meet. The rows are a group of one, as the graph has no branch.
    part = f"files from {files.sources[0].name}" if files.sources else "no files"
    yield (key, files.parts, part), Chunk({MEASUREMENTS: rows}, {}, None, 1, part=part)
    # A file that could not be opened keeps the extent that it had before.
    failed = set(rows.filter("retry")["source"])
    opened = [source for source in files.sources if source.name not in failed]
    read = replace(files, sources=opened, settings={}, measured=None)
    handed_on = files.settings if files.hands_on_settings else {}
    spans = Chunk({_EXTENTS: extents(rows)}, handed_on, None, files.parts, read=read, part=part)
    yield (key, files.parts, _EXTENTS), spans


def _measure_together(
    group: tuple[Any, int, str], chunks: list[Chunk], earlier: Callable[[Any], EarlierFiles] | None
) -> Iterator[tuple[Any, Chunk]]:
    """Pass each batch's rows on, and make one more chunk from the extents of all batches."""
    key, batch_count, content = group
    if content == _EXTENTS:
        chunks = [_joined(chunks, earlier(key) if earlier else None)]
    for chunk in chunks:
        yield key, replace(chunk, parts=batch_count + 1)


def _joined(chunks: Sequence[Chunk], earlier: EarlierFiles | None) -> Chunk:
    batches = [chunk.read for chunk in chunks if chunk.read]
    fresh = {source.name: source for batch in batches for source in batch.sources}
    is_fresh = pl.col("source").is_in(list(fresh))
    known = [pl.concat(chunk.tables[_EXTENTS] for chunk in chunks).filter(is_fresh)]
    sources, growing = fresh, frozenset[str]()
    if earlier:
        known.append(earlier.extents.filter(~is_fresh))
        sources, growing = {**earlier.sources, **fresh}, earlier.growing
    groups = [names for names in find_joins(pl.concat(known)) if not fresh.keys().isdisjoint(names)]
    settings_files = settings_among(chunks)
    data, settings = open_folder(batches[0].data), read_settings(settings_files)
    frames = on_threads(
        lambda names: measure_joined(data, [sources[name] for name in names], settings, growing), groups
    )
    joined = frozenset(name for names in groups for name in names)
    _log.info("Measured %d files again, in %d groups that belong together.", len(joined), len(groups))
    tables = {MEASUREMENTS: concat_measurements(frames)}
    return Chunk(tables, settings_files, None, 1, joined=joined, part="joined files")
