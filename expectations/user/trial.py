"""Try each of the user's expectations on an invented row, so that its faults show before a job measures."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from typing import Any

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.faults import Faults
from brakeline.io.settings import Settings
from brakeline.io.suites.conditions import columns_of
from brakeline.io.suites.read import FOUL, UserExpectation, noting_faults
from brakeline.io.text import did_you_mean
from brakeline.messages import joined, message
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.keys import published_schema
from brakeline.model.tables.suites import SUITE_RESULTS
from expectations.adapter import ExpectationError, build_expectation, expectation_types
from expectations.user.evaluate import check_columns, evaluate, library_error
from expectations.user.findings import DECIDED_LATER

_NEED_A_DATABASE = (
    "unexpected_rows_expectation",
    "expect_query_results_to_match_comparison",
    "expect_table_row_count_to_equal_other_table",
)
_INVENTED: dict[type, Any] = {
    str: "1",
    float: 1.0,
    int: 1,
    bool: True,
    date: date(2020, 1, 1),
    datetime: datetime(2020, 1, 1),
}
_passed: set[str] = set()  # the stream plans an update for each file, and need not try them each time


def known_schemas(settings: Settings) -> dict[str, pl.Schema]:
    """Give the columns of each table that a suite may name, as a job with these settings publishes them."""
    tables = [table for table in TABLES.values() if table is not SUITE_RESULTS]
    return {table.name: published_schema(settings.user_columns.added_to(table)) for table in tables}


def try_suites(settings: Settings) -> list[str]:
    """Give a message for each suite on an unknown table, and each expectation that cannot be run."""
    faults, schemas = Faults(), known_schemas(settings)
    for suite in settings.suites:
        with noting_faults(faults, suite.source):
            schema = _schema_of(suite.table, schemas)
            for expectation in suite.expectations:
                with noting_faults(faults, suite.source, expectation.number):
                    _try_expectation(expectation, schema)
    return faults


def _schema_of(table: str, schemas: Mapping[str, pl.Schema]) -> pl.Schema:
    if table not in schemas:
        raise BrakelineError(
            message("There is no table {table!r}. Choose from {tables}.", table=table, tables=joined(schemas))
        )
    return schemas[table]


def _try_expectation(expectation: UserExpectation, schema: pl.Schema) -> None:
    trial = repr((expectation, schema))
    if trial in _passed:
        return
    _check_type(expectation.type)
    check_columns(expectation, schema.names())
    try:
        build_expectation(expectation.configuration)
    except ExpectationError as error:
        raise library_error(error) from None
    row = pl.DataFrame({name: [_INVENTED.get(dtype.to_python())] for name, dtype in schema.items()}, schema)
    evaluate(expectation, row)
    # The invented row seldom meets a row condition.
    judges_rows = evaluate(replace(expectation, condition=None), row).verdict.unexpected is not None
    if expectation.effect == FOUL:
        _check_foul(expectation, judges_rows)
    _passed.add(trial)


def _check_type(name: str) -> None:
    if name in _NEED_A_DATABASE:
        raise BrakelineError(
            message(
                "{type} needs a database, and no SQL of a suite is run. Use a row_condition, "
                "or ask the question with `brakeline sql`.",
                type=name,
            )
        )
    if "like_pattern" in name:
        raise BrakelineError(message("LIKE patterns need a database. Use a regular expression instead."))
    if name not in expectation_types():
        cause = message("Great Expectations has no expectation {type!r}. Correct the type.", type=name)
        raise BrakelineError(cause + did_you_mean(name, expectation_types()))


def _check_foul(expectation: UserExpectation, judges_rows: bool) -> None:
    if not judges_rows:
        raise BrakelineError(
            message(
                "{type} gives one verdict on the whole table, so it names no run as a foul. "
                "Write warn or block.",
                type=expectation.type,
            )
        )
    for column in (*expectation.columns, *columns_of(expectation.condition)):
        if column in DECIDED_LATER:
            raise BrakelineError(
                message(
                    "{column} is decided after the fouls, so no foul can depend on it. Write warn or block.",
                    column=column,
                )
            )
