"""Run a user's query over one release, in DuckDB."""

import duckdb
import polars as pl

from brakeline.errors import BrakelineError
from brakeline.messages import joined, message
from brakeline.model.tables.catalogue import TABLES
from brakeline.report.as_published import published_table
from brakeline.report.sql.views import VIEWS
from brakeline.store.release import Release

# A query reads the release and nothing else, and DuckDB fetches no extension for it.
_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",
}
_AS_THEY_ARE = (
    *("boolean", "tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger", "ubigint"),
    *("float", "double", "varchar", "date", "timestamp with time zone"),
)
_CASTS = {"hugeint": "BIGINT", "decimal": "DOUBLE"}  # a sum of counts, and a literal such as 1.5


def run_query(release: Release, query: str) -> pl.DataFrame:
    """Give the rows of one SELECT statement. A wrong query raises `BrakelineError`."""
    with duckdb.connect(config=_SETTINGS) as database:
        database.execute("SET TimeZone = 'Asia/Tokyo'")
        for name in TABLES:
            database.register(name, published_table(release, name).to_arrow())
        for name, view in VIEWS.items():
            database.execute(f"CREATE VIEW {name} AS {view.query}")
        try:
            statements = database.extract_statements(query)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                raise BrakelineError(message("Give one SELECT statement. A release cannot be changed."))
            return _printable(database.sql(query)).pl()
        except duckdb.Error as error:
            raise _explained(error) from None


def _printable(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """Give each column a name of its own, and a type that CSV and JSON can hold."""
    names: list[str] = []
    columns = []
    for place, (name, dtype) in enumerate(zip(result.columns, result.types, strict=True), 1):
        while name.lower() in names:
            name += "_"
        names.append(name.lower())
        value = f"#{place}"
        if dtype.id not in _AS_THEY_ARE:
            value = f"CAST({value} AS {_CASTS.get(dtype.id, 'VARCHAR')})"
        columns.append(duckdb.SQLExpression(value).alias(name))
    return result.select(*columns)


def _explained(error: duckdb.Error) -> BrakelineError:
    lines = str(error).partition("\n\n")[0].splitlines()
    cause = lines[0].partition(" Error: ")[2] or lines[0]
    if isinstance(error, duckdb.PermissionException):
        return BrakelineError(
            message("A query reads only the release. To join other files, open its Parquet files in DuckDB.")
        )
    if isinstance(error, duckdb.CatalogException) and cause.startswith("Table with name"):
        remedy = message(
            "The views are {views}. The query SHOW TABLES lists the tables too.", views=joined(VIEWS)
        )
    else:
        hints = [line.strip() for line in lines[1:2] if line.startswith(("Candidate bindings", "Did you"))]
        remedy = joined([*hints, message("The query DESCRIBE runs lists a table's columns.")], "\n")
    return BrakelineError(message("The query cannot be run: {cause}\n{remedy}", cause=cause, remedy=remedy))
