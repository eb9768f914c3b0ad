"""Make the mirror's tables, keys, comments and views. Nothing is dropped, so users' own views survive."""

import hashlib
from collections.abc import Iterator, Mapping

import polars as pl
from psycopg import Connection
from psycopg.sql import SQL, Composed, Identifier, Literal

from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.descriptions import Description, describe
from brakeline.model.tables.keys import KEYS
from brakeline.report.sql.views import VIEWS

_TYPES = {
    pl.String: "text",
    pl.Float64: "double precision",
    pl.Int64: "bigint",
    pl.Boolean: "boolean",
    pl.Date: "date",
    pl.Datetime: "timestamptz",
}
_PRIMARY_KEYS = {
    "runs": "run_key",
    "cases": "case_id",
    "scores": "score_id",
    "totals": "assessment_id",
    "vehicles": "vehicle_id",
}


def layout_statements(schemas: Mapping[str, pl.Schema]) -> list[Composed]:
    """Give the statements that bring any earlier layout to this one. Running them again does no harm."""
    statements: list[Composed] = []
    for name, schema in schemas.items():
        statements += _table_statements(name, schema)
    for name, view in VIEWS.items():
        statements.append(SQL("CREATE OR REPLACE VIEW {} AS {}").format(Identifier(name), SQL(view.query)))
        statements.append(SQL("COMMENT ON VIEW {} IS {}").format(Identifier(name), f"A row per {view.row}."))
    return statements


def layout_digest(statements: list[Composed]) -> str:
    """Give a digest by which a job knows that the layout needs no change, and so no lock on the tables."""
    return hashlib.sha256("\n".join(one.as_string() for one in statements).encode()).hexdigest()


def has_every_relation(connection: Connection) -> bool:
    """Tell whether all the tables and views are still there."""
    found = connection.execute("SELECT relname FROM pg_class WHERE relnamespace = 'brakeline'::regnamespace")
    return {name for (name,) in found} >= {*TABLES, *VIEWS}


def _table_statements(name: str, schema: pl.Schema) -> Iterator[Composed]:
    table, primary_key = Identifier(name), _PRIMARY_KEYS.get(name)
    first = SQL("{} text PRIMARY KEY").format(Identifier(primary_key)) if primary_key else SQL("")
    yield SQL("CREATE TABLE IF NOT EXISTS {} ({})").format(table, first)
    yield SQL("COMMENT ON TABLE {} IS {}").format(table, f"A row per {TABLES[name].row}.")
    additions = [
        SQL("ADD COLUMN IF NOT EXISTS {} {}").format(Identifier(column), SQL(_TYPES[dtype.base_type()]))
        for column, dtype in schema.items()
    ]
    yield SQL("ALTER TABLE {} {}").format(table, SQL(", ").join(additions))
    for column, description in describe(TABLES[name]).items():
        yield SQL("COMMENT ON COLUMN {} IS {}").format(Identifier(name, column), _comment(description))
        if column in KEYS and column != primary_key:
            index = Identifier(f"{name}_{column}")
            yield SQL("CREATE INDEX IF NOT EXISTS {} ON {} ({})").format(index, table, Identifier(column))


def _comment(description: Description) -> Literal:
    return Literal(f"{description.meaning} [{description.unit}]" if description.unit else description.meaning)
