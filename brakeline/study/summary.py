"""From tallies to the programme-level tables. Every division happens here, after all adding."""

from collections.abc import Mapping

import polars as pl

from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.study import PROGRAMME_TABLES
from brakeline.study.counting import collect
from brakeline.study.health import health_queries
from brakeline.study.statistics import study_queries
from brakeline.study.tally import Tallies


def programme_tables(
    tallies: Tallies, tables: Mapping[str, pl.DataFrame], rules: RuleBook
) -> dict[str, pl.DataFrame]:
    """`tables` are the whole programme's vehicle-level tables. The bootstrap reads `study_vehicles`."""
    if not tallies:
        return {table.name: table.from_rows([]) for table in PROGRAMME_TABLES}
    return finish(study_queries(tallies, tables, rules) | health_queries(tallies))


def finish(queries: Mapping[str, pl.LazyFrame]) -> dict[str, pl.DataFrame]:
    """Each query as its declared table."""
    return collect(
        (table.name, table.key, queries[table.name].select(table.schema.names()).cast(table.schema))
        for table in PROGRAMME_TABLES
        if table.name in queries
    )
