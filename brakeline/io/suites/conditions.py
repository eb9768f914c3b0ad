"""Read an expectation's row condition.

Great Expectations hands a condition to pandas as a query, which can call any Python function. So conditions
are read here into comparisons of columns and values, and anything else is refused.
"""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from brakeline.errors import BrakelineError
from brakeline.messages import message

IS_IN, IS_NOT_IN, IS_NULL = "IN", "NOT_IN", "IS_NULL"
_OPERATORS: dict[type, str] = {
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.In: IS_IN,
    ast.NotIn: IS_NOT_IN,
}
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_QUOTED_OR_SIGN = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`([^`]*)`|([&|])""")


@dataclass(frozen=True)
class RowComparison:
    """A test of one column, against a value or another column."""

    column: str
    operator: str
    value: Any = None
    other_column: str | None = None


@dataclass(frozen=True)
class Combination:
    """Conditions under `and`, `or` or `not`."""

    operator: str
    parts: tuple["RowCondition", ...]


RowCondition = RowComparison | Combination


def read_condition(written: Any) -> RowCondition:
    """Read a condition in Great Expectations' JSON, or as text such as `status == "valid"`."""
    try:
        return _from_json(written)
    except (ValueError, TypeError, KeyError, SyntaxError, RecursionError, MemoryError):
        raise BrakelineError(
            message(
                "Its row_condition cannot be used. A condition may only compare columns with values or with "
                "each other, test for null, and join such tests with and, or and not."
            )
        ) from None


def columns_of(condition: RowCondition | None) -> Iterator[str]:
    """Name the columns that a condition reads."""
    if isinstance(condition, Combination):
        for part in condition.parts:
            yield from columns_of(part)
    elif condition:
        yield condition.column
        if condition.other_column:
            yield condition.other_column


def _from_json(written: Any) -> RowCondition:
    match written:
        case str(text) | {"type": "pass_through", "pass_through_filter": str(text)}:
            return _from_syntax(ast.parse(_QUOTED_OR_SIGN.sub(_as_python, text).strip(), mode="eval").body)
        case {"type": "and" | "or" as operator, "conditions": [_, *_] as parts}:
            return Combination(operator, tuple(map(_from_json, parts)))
        case {"type": "nullity", "column": {"name": str(column)}, "is_null": bool(is_null)}:
            return _null_test(column, is_null)
        case {"type": "comparison", "column": {"name": str(column)}}:
            return _with_value(column, written["operator"], written["parameter"])
        case {"column": {"name": str(column)}, "other_column": {"name": str(other_column)}}:
            return _with_column(column, written["operator"], other_column)
    raise ValueError(written)


def _as_python(found: re.Match[str]) -> str:
    """Rewrite what pandas reads in its own way: a name in backticks, and the signs for `and` and `or`."""
    text, column, sign = found.groups()
    if sign:
        return " and " if sign == "&" else " or "
    return text or f"col({column!r})"


def _from_syntax(node: ast.expr) -> RowCondition:
    match node:
        case ast.BoolOp(operator, parts):
            word = "and" if isinstance(operator, ast.And) else "or"
            return Combination(word, tuple(map(_from_syntax, parts)))
        case ast.UnaryOp(ast.Not() | ast.Invert(), part):
            return Combination("not", (_from_syntax(part),))
        case ast.Compare(first, operators, others):
            chain = zip([first, *others], operators, others, strict=False)
            return Combination("and", tuple(_comparison(*link) for link in chain))
        case ast.Call(ast.Attribute(subject, method), arguments, []):
            return _method_test(_column(subject), method, arguments)
    return RowComparison(_column(node), "==", True)


def _method_test(column: str, method: str, arguments: list[ast.expr]) -> RowCondition:
    match method.lower(), arguments:
        case "isnull" | "isna", []:
            return _null_test(column, True)
        case "notnull" | "notna", []:
            return _null_test(column, False)
        case "isin", [values]:
            return _with_value(column, IS_IN, ast.literal_eval(values))
    raise ValueError(method)


def _comparison(left: ast.expr, sign: ast.cmpop, right: ast.expr) -> RowComparison:
    operator = _OPERATORS[type(sign)]
    if not isinstance(left, ast.Name | ast.Call):
        return _with_value(_column(right), _MIRRORED[operator], ast.literal_eval(left))
    if isinstance(right, ast.Name | ast.Call):
        return _with_column(_column(left), operator, _column(right))
    return _with_value(_column(left), operator, ast.literal_eval(right))


def _column(node: ast.expr) -> str:
    match node:
        case ast.Name(name) | ast.Call(ast.Name("col"), [ast.Constant(str(name))], []):
            return name
    raise ValueError(node)


def _null_test(column: str, is_null: bool) -> RowCondition:
    test = RowComparison(column, IS_NULL)
    return test if is_null else Combination("not", (test,))


def _with_value(column: str, operator: str, value: Any) -> RowComparison:
    is_list = isinstance(value, list | tuple)
    values = tuple(value) if is_list else (value,)
    allowed = (IS_IN, IS_NOT_IN) if is_list else tuple(_MIRRORED)
    if operator not in allowed or not all(isinstance(one, str | int | float) for one in values):
        raise ValueError(value)
    return RowComparison(column, operator, values if is_list else value)


def _with_column(column: str, operator: str, other_column: str) -> RowComparison:
    if operator not in _MIRRORED:
        raise ValueError(operator)
    return RowComparison(column, operator, other_column=other_column)
