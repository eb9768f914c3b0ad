"""Add up all vehicles into the tables that span the programme."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import apache_beam as beam
import polars as pl
from apache_beam.pvalue import PCollection

from brakeline.assess import false_reaction
from brakeline.io.settings import read_settings
from brakeline.measure.measurements import concat_measurements
from brakeline.model.tables.catalogue import TABLES, VEHICLE_TABLES
from brakeline.model.tables.schema import Table
from brakeline.model.user_columns import UserColumns
from brakeline.study.summary import programme_tables
from brakeline.study.tally import Tallies, add, tally
from transforms.collect import CollectParts
from transforms.elements import MEASUREMENTS, Chunk, K, Tables, flat_map_chunks, map_chunks

_log = logging.getLogger(__name__)
Earlier = Callable[[Any, frozenset[str]], Tables | None]
_TALLY = "tally/"
_ONLY_TALLIED = (MEASUREMENTS, "checks", "expectations")  # long, and not read by any summary


class SummariseProgramme(beam.PTransform):
    """Turn the scored chunks of each key into one chunk with the multi-year tables, such as `study_summary`.

    It takes and gives `(key, Chunk)`, bounded or not. Each shard is first reduced to counts and sums.

    Args:
        earlier: A function of the key and of the ids of the vehicles that were scored here. It gives the
            tables of all other vehicles, as `ScoreVehicles` made them earlier, or None. They are counted too.
        keep_rows: Also give the vehicles' own tables, whole. One worker must then hold all their rows.
    """

    def __init__(self, earlier: Earlier | None = None, keep_rows: bool = False) -> None:
        super().__init__()
        self.earlier, self.keep_rows = earlier, keep_rows

    def expand(self, chunks: PCollection[tuple[K, Chunk]]) -> PCollection[tuple[K, Chunk]]:
        keep_rows = self.keep_rows

        def tally_shard(_: Any, chunk: Chunk) -> Chunk:
            return _tally_shard(chunk, keep_rows)

        summarise = flat_map_chunks(_summarise, self.earlier, keep_rows)
        return chunks | map_chunks(tally_shard) | CollectParts(_AddTallies()) | summarise


class _AddTallies(beam.CombineFn):
    """Gathers shards, and keeps the sum of their tallies in the first."""

    def create_accumulator(self) -> list[Chunk]:
        return []

    def add_input(self, shards: list[Chunk], shard: Chunk) -> list[Chunk]:
        return self.merge_accumulators([shards, [shard]])

    def merge_accumulators(self, accumulators: Iterable[list[Chunk]]) -> list[Chunk]:
        shards = [shard for accumulator in accumulators for shard in accumulator]
        if len(shards) < 2:
            return shards
        total = add(map(_tallies, shards))
        return [_with_tallies(shards[0], total), *(_with_tallies(shard, {}) for shard in shards[1:])]

    def extract_output(self, shards: list[Chunk]) -> list[Chunk]:
        return shards

    def get_accumulator_coder(self) -> beam.coders.Coder:
        return beam.coders.registry.get_coder(beam.typehints.List[Chunk])


def _tally_shard(chunk: Chunk, keep_rows: bool) -> Chunk:
    chunk.need("scores", "ScoreVehicles")
    if _is_tallied_with_earlier(chunk, keep_rows):
        return chunk
    emptied = {} if keep_rows else {name: chunk.tables[name].clear() for name in _ONLY_TALLIED}
    return _with_tallies(chunk.adding(emptied), tally(chunk.tables))


def _is_tallied_with_earlier(chunk: Chunk, keep_rows: bool) -> bool:
    """A tally has a fixed cost, which an update of the stream should pay once."""
    return keep_rows and chunk.parts == 1


def _summarise(
    key: Any, chunks: list[Chunk], earlier: Earlier | None, keep_rows: bool
) -> Iterator[tuple[Any, Chunk]]:
    first = chunks[0]
    if len(chunks) != first.parts or len({chunk.shard for chunk in chunks}) != first.parts:
        raise RuntimeError(f"The runner delivered {len(chunks)} of {first.parts} shards.")
    vehicles = frozenset().union(*(chunk.vehicles for chunk in chunks))
    settings = read_settings(first.settings)
    others = _conformed((earlier(key, vehicles) if earlier else None) or {}, settings.user_columns)
    fresh = [_conformed(chunk.tables, settings.user_columns) for chunk in chunks]
    if _is_tallied_with_earlier(first, keep_rows):
        tables = _merged(others, fresh)
        tallies = tally(tables)
    else:
        has_others = any(rows.height for rows in others.values())
        tallies = add([*map(_tallies, chunks), tally(others) if has_others else {}])
        tables = _merged(others, fresh)
    summaries = programme_tables(tallies, tables, settings.rules) | false_reaction.programme_tables(tables)
    summaries = {name: TABLES[name].ordered(TABLES[name].conform(rows)) for name, rows in summaries.items()}
    _log.info("Summarised %d vehicles.", tables["vehicles"].height)
    whole = (tables if keep_rows else {}) | summaries
    yield key, replace(first, tables=whole, shard=0, parts=1, vehicles=vehicles, joined=frozenset())


def _tallies(chunk: Chunk) -> Tallies:
    return {name.removeprefix(_TALLY): rows for name, rows in chunk.tables.items() if name.startswith(_TALLY)}


def _with_tallies(chunk: Chunk, tallies: Tallies) -> Chunk:
    tables = {name: rows for name, rows in chunk.tables.items() if not name.startswith(_TALLY)}
    return replace(chunk, tables=tables | {_TALLY + name: rows for name, rows in tallies.items()})


def _conformed(part: Tables, user_columns: UserColumns) -> dict[str, pl.DataFrame]:
    """A table or a column that a part lacks is empty there, as in the output of an older version."""
    tables = {MEASUREMENTS: part.get(MEASUREMENTS, pl.DataFrame())}
    for table in map(user_columns.added_to, VEHICLE_TABLES):
        rows = part.get(table.name, pl.DataFrame())
        tables[table.name] = rows if rows.schema == table.schema else table.conform_stored(rows)
    return tables


def _merged(others: dict[str, pl.DataFrame], fresh: Sequence[Tables]) -> dict[str, pl.DataFrame]:
    """Put all rows together. Each table is taken out of `others`, so that only one is ever held twice."""
    tables = {MEASUREMENTS: concat_measurements(part[MEASUREMENTS] for part in (others, *fresh))}
    for table in VEHICLE_TABLES:
        new_rows = table.ordered(pl.concat(part[table.name] for part in fresh))
        tables[table.name] = _in_order(table, pl.concat([others.pop(table.name), new_rows]))
    return tables


def _in_order(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Sort a table. If each vehicle's rows are in order already, that takes a fraction of the time."""
    rows = rows.sort(table.key[0], maintain_order=True).rechunk()
    return rows if rows.is_sorted(table.key) else table.ordered(rows)
