"""The columns that publishing adds to a table: the keys on which tables join, and `is_total`.

Each is worked out from the row's own values, so it is the same in every release and on every runner.
"""

import polars as pl

from brakeline.model.tables.schema import ASSESSMENT, CASE, FLAG, TEXT, Columns, Table

# Each key, and the columns that a table must have to get it.
_NEEDS = {
    "assessment_id": tuple(ASSESSMENT),
    "score_id": (*ASSESSMENT, "lighting", "system"),
    "case_id": tuple(CASE),
    "run_key": ("vehicle_id", "started_at", "run_id", "scenario"),
}
KEYS: Columns = {
    "assessment_id": (TEXT, "the key of a vehicle under a protocol: one row of `totals`"),
    "score_id": (TEXT, "the key of an assessment's lighting and system: one row of `scores`"),
    "case_id": (TEXT, "the key of a case: one row of `cases`, unless the run left the test plan"),
    "run_key": (TEXT, "the key of a run: one row of `runs`"),
}
IS_TOTAL: Columns = {"is_total": (FLAG, "the row sums other rows of its table; leave it out of a sum")}
# Where one of these tells a table's rows apart, null stands for all of its values together.
_TOTALLED = ("track", "fiscal_year", "predata")


def added_columns(table: Table) -> Columns:
    """Give the keys that a table gets, and `is_total` if it mixes totals with their parts."""
    added = {name: KEYS[name] for name, needs in _NEEDS.items() if table.columns.keys() >= set(needs)}
    return added | IS_TOTAL if _totalled(table) else added


def published_columns(table: Table) -> Columns:
    """Give all the columns that a table is published with."""
    return table.columns | added_columns(table)


def published_schema(table: Table) -> pl.Schema:
    """Give the types of all the columns that a table is published with."""
    return pl.Schema({name: dtype for name, (dtype, _) in published_columns(table).items()})


def with_keys(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Add the keys and `is_total` to a table's rows."""
    return rows.with_columns(_value(name, table).alias(name) for name in added_columns(table))


def _totalled(table: Table) -> list[str]:
    return [name for name in table.key if name in _TOTALLED]


def _value(name: str, table: Table) -> pl.Expr:
    if name == "is_total":
        return pl.any_horizontal(pl.col(_totalled(table)).is_null())
    if name != "run_key":
        return _joined(*_NEEDS[name])
    logged = _joined("vehicle_id", "started_at", "run_id")
    if "attempt" not in table.columns:
        return logged
    # A result sheet may give one id to many rows of a day, and its rows may be sorted anew.
    return pl.when(pl.col("attempt").is_null()).then(logged).otherwise(_joined(*CASE, "attempt"))


def _joined(*names: str) -> pl.Expr:
    return pl.concat_str([_as_text(name).fill_null("") for name in names], separator="|")


def _as_text(name: str) -> pl.Expr:
    column = pl.col(name)
    if name == "started_at":
        return column.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%dT%H:%M:%S%.fZ")
    if name == "test_speed_kph":
        return column.cast(TEXT).str.strip_suffix(".0")
    # Users' text may hold the separator.
    return column.cast(TEXT).str.replace_many(["\\", "|"], ["\\\\", "\\|"])
