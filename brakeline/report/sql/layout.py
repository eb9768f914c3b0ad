"""Make the mirror's tables, keys, comments and views. Users' own views survive each change."""

import hashlib
from collections.abc import Iterator, Mapping

import polars as pl
from psycopg import Connection
from psycopg.errors import DependentObjectsStillExist
from psycopg.sql import SQL, Composed, Identifier, Literal

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.descriptions import ColumnDescription, describe_columns
from brakeline.model.tables.keys import KEYS
from brakeline.model.user_columns import UserColumns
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
# It begins the comment of a metric or a kept column, and so tells those from columns that others have added.
_USERS_MARK = "The user's own: "
_USERS_COLUMNS = """
    SELECT relname, attname, format_type(atttypid, NULL)
    FROM pg_attribute JOIN pg_class ON pg_class.oid = attrelid
    WHERE relnamespace = 'brakeline'::regnamespace AND relname IN ('runs', 'vehicles') AND NOT attisdropped
        AND starts_with(col_description(attrelid, attnum), %s)
"""


def layout_statements(schemas: Mapping[str, pl.Schema], user_columns: UserColumns) -> list[Composed]:
    """Give the statements that bring any earlier layout to this one. Running them again does no harm."""
    statements: list[Composed] = []
    for name, schema in schemas.items():
        statements += _table_statements(name, schema, user_columns)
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


def drop_outdated_columns(connection: Connection, user_columns: UserColumns) -> None:
    """Drop the user's columns that have gone or changed their type. One that a view needs is left empty."""
    types = {(one.table, one.name): _TYPES[one.fact.dtype.base_type()] for one in user_columns}
    for table, column, old_type in connection.execute(_USERS_COLUMNS, [_USERS_MARK]).fetchall():
        new_type = types.get((table, column))
        if new_type == old_type:
            continue
        try:
            with connection.transaction():
                connection.execute(
                    SQL("ALTER TABLE {} DROP {}").format(Identifier(table), Identifier(column))
                )
        except DependentObjectsStillExist:
            if new_type:
                raise BrakelineError(
                    message(
                        "The database was not brought up to date, because {table}.{column} is now of type "
                        "{type}, and a view uses it. The release is published all the same. Drop that view, "
                        "run the job again, and then create the view anew.",
                        table=table,
                        column=column,
                        type=new_type,
                    )
                ) from None
            comment = _USERS_MARK + "no longer published, and so null. It stays while a view uses it"
            connection.execute(SQL("COMMENT ON COLUMN {} IS {}").format(Identifier(table, column), comment))


def _table_statements(name: str, schema: pl.Schema, user_columns: UserColumns) -> Iterator[Composed]:
    table, primary_key = Identifier(name), _PRIMARY_KEYS.get(name)
    first = SQL("{} text PRIMARY KEY").format(Identifier(primary_key)) if primary_key else SQL("")
    yield SQL("CREATE TABLE IF NOT EXISTS {} ({})").format(table, first)
    yield SQL("COMMENT ON TABLE {} IS {}").format(table, f"A row per {TABLES[name].row}.")
    additions = [
        SQL("ADD COLUMN IF NOT EXISTS {} {}").format(Identifier(column), SQL(_TYPES[dtype.base_type()]))
        for column, dtype in schema.items()
    ]
    yield SQL("ALTER TABLE {} {}").format(table, SQL(", ").join(additions))
    descriptions = describe_columns(TABLES[name])
    for own in user_columns.of(name):
        descriptions[own.name] = ColumnDescription(_USERS_MARK + own.meaning, own.unit)
    for column, description in descriptions.items():
        yield SQL("COMMENT ON COLUMN {} IS {}").format(Identifier(name, column), _comment(description))
        if column in KEYS and column != primary_key:
            index = Identifier(f"{name}_{column}")
            yield SQL("CREATE INDEX IF NOT EXISTS {} ON {} ({})").format(index, table, Identifier(column))


def _comment(description: ColumnDescription) -> Literal:
    return Literal(f"{description.meaning} [{description.unit}]" if description.unit else description.meaning)
