"""Run one of the user's expectations on a whole table."""

import operator
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import reduce
from typing import Any

import polars as pl

from brakeline.errors import BrakelineError
from brakeline.io.faults import Faults
from brakeline.io.suites.conditions import IS_IN, IS_NOT_IN, IS_NULL, Combination, RowCondition, columns_of
from brakeline.io.suites.read import UserExpectation, noting_faults
from brakeline.io.text import did_you_mean
from brakeline.messages import message
from brakeline.model.rules.book import JAPAN
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.keys import with_keys
from expectations.adapter import ExpectationError, Verdict, build_expectation, run_expectations

_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_EXAMPLE_COUNT = 20
_ABOUT_SHAPE = ("expect_table_", "expect_column_to_exist")
# For these a null is an answer, and not a lack of one.
_NEED_NO_VALUE = (
    "expect_column_values_to_be_null",
    "expect_column_values_to_not_be_null",
    "expect_column_proportion_of_non_null_values_to_be_between",
    "expect_column_type_to_be",
)


@dataclass(frozen=True)
class Evaluation:
    """What one expectation found in its table."""

    expectation: UserExpectation
    verdict: Verdict
    rows: pl.DataFrame  # that meet its row condition
    is_missing: pl.Series  # for each of them: it lacks a value, and so was not judged

    @property
    def failing_rows(self) -> pl.DataFrame:
        """Give the rows that made it fail. There are none while `mostly` allows for them."""
        if self.verdict.success or self.verdict.unexpected is None:
            return self.rows.clear()
        return self.rows.filter(self.verdict.unexpected)


def evaluate_all(
    expectations: Iterable[UserExpectation], tables: Mapping[str, pl.DataFrame]
) -> list[Evaluation]:
    """Run each expectation on its table. Those that cannot be run are raised as one `BrakelineError`."""
    evaluations, faults = [], Faults()
    for expectation in expectations:
        with noting_faults(faults, expectation.source, expectation.number):
            rows = with_keys(TABLES[expectation.table], tables[expectation.table])
            evaluations.append(evaluate(expectation, rows))
    faults.hand_to(None)
    return evaluations


def evaluate(expectation: UserExpectation, table: pl.DataFrame) -> Evaluation:
    """Run an expectation on the rows that meet its condition."""
    check_columns(expectation, table.columns)
    rows = _meeting(expectation.condition, table)
    arguments = dict(expectation.configuration["kwargs"])
    for name in ("row_condition", "condition_parser"):
        arguments.pop(name, None)
    # The library takes a digest of all that it is given, so it gets only the columns that it reads.
    reads_shape = not expectation.columns or expectation.type.startswith(_ABOUT_SHAPE)
    frame = rows if reads_shape else rows.select(rows[name] for name in expectation.columns)
    try:
        built = build_expectation({"type": expectation.type, "kwargs": arguments})
        (verdict,) = run_expectations(
            expectation.suite_name, [built], frame.to_arrow().to_pandas(), _EXAMPLE_COUNT
        )
    except ExpectationError as error:
        raise library_error(error) from None
    return Evaluation(expectation, verdict, rows, _is_missing(expectation, rows, verdict))


def check_columns(expectation: UserExpectation, known: Collection[str]) -> None:
    """Refuse an expectation that names a column which its table lacks."""
    for column in (*expectation.columns, *columns_of(expectation.condition)):
        if column not in known:
            cause = message(
                "{table} has no column {column!r}. Correct the name.", table=expectation.table, column=column
            )
            raise BrakelineError(cause + did_you_mean(column, known))


def library_error(error: ExpectationError) -> BrakelineError:
    """Give the error for an expectation that Great Expectations refuses."""
    return BrakelineError(
        message(
            "Great Expectations cannot run it ({cause}). Check its arguments, and the column's type.",
            cause=str(error)[:300],
        )
    )


def _is_missing(expectation: UserExpectation, rows: pl.DataFrame, verdict: Verdict) -> pl.Series:
    """Mark the rows that the library passed over because of a null."""
    is_missing = pl.repeat(False, rows.height, eager=True)
    if expectation.type in _NEED_NO_VALUE or expectation.type.startswith(_ABOUT_SHAPE):
        return is_missing
    for name in expectation.columns:
        column = rows[name]
        is_missing |= (column.fill_nan(None) if column.dtype.is_float() else column).is_null()
    if verdict.unexpected is not None and not verdict.success:
        is_missing &= pl.Series(~verdict.unexpected)
    return is_missing


def _meeting(condition: RowCondition | None, table: pl.DataFrame) -> pl.DataFrame:
    if condition is None:
        return table
    try:
        return table.filter(_holds(condition, table))
    except (pl.exceptions.PolarsError, ValueError, TypeError, OverflowError):
        raise BrakelineError(
            message(
                "Its row_condition compares a column with a value of another type. "
                "Put text and dates in quotes, and numbers without."
            )
        ) from None


def _holds(condition: RowCondition, table: pl.DataFrame) -> pl.Series:
    """Test each row. As in Great Expectations, a null differs from every value and meets no other test."""
    if isinstance(condition, Combination):
        parts = [_holds(part, table) for part in condition.parts]
        if condition.operator == "not":
            return ~parts[0]
        return reduce(operator.and_ if condition.operator == "and" else operator.or_, parts)
    column = table[condition.column]
    if condition.operator == IS_NULL:
        return column.is_null()
    if condition.other_column:
        return _COMPARISONS[condition.operator](column, table[condition.other_column]).fill_null(False)
    if condition.operator in (IS_IN, IS_NOT_IN):
        is_in = pl.repeat(False, table.height, eager=True)
        for value in condition.value:
            is_in |= _compared(column, "==", value)
        return is_in if condition.operator == IS_IN else ~is_in
    return _compared(column, condition.operator, condition.value)


def _compared(column: pl.Series, sign: str, value: Any) -> pl.Series:
    if column.dtype == pl.Date:
        value = date.fromisoformat(value)
    elif column.dtype == pl.Datetime:
        moment = datetime.fromisoformat(value)
        value = moment.astimezone(JAPAN) if moment.tzinfo else moment.replace(tzinfo=JAPAN)
    elif isinstance(value, str) != (column.dtype == pl.String):
        raise TypeError(value)
    compared = pl.select(_COMPARISONS[sign](pl.lit(column), pl.lit(value))).to_series()
    return compared.fill_null(sign == "!=")
