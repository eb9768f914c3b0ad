"""Turn tallies into the programme-level tables. Every division happens here, after all adding."""

from collections.abc import Mapping

import polars as pl

from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.study import PROGRAMME_TABLES
from brakeline.study.counting import Frames, collect
from brakeline.study.health import health_queries
from brakeline.study.statistics import study_queries
from brakeline.study.tally import Tallies
from brakeline.study.verdict import Criteria


def programme_tables(tallies: Tallies, tables: Frames, rules: RuleBook) -> dict[str, pl.DataFrame]:
    """Give the tables of the study and of programme health.

    `tables` holds the whole programme's `study_vehicles`, `study_cases` and `runs`, which name the outliers.
    """
    if not tallies:
        return {table.name: table.from_rows([]) for table in PROGRAMME_TABLES}
    return finish(study_queries(tallies, tables, rules, Criteria()) | health_queries(tallies))


def finish(queries: Mapping[str, pl.LazyFrame]) -> dict[str, pl.DataFrame]:
    """Run each query, and give it the columns, types and order of its declared table."""
    return collect(
        (table.name, table.key, queries[table.name].select(table.schema.names()).cast(table.schema))
        for table in PROGRAMME_TABLES
        if table.name in queries
    )
