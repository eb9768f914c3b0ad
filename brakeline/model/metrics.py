"""Users' metrics: functions of a measured run, each of which becomes a column of `runs`."""

import inspect
import math
import numbers
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, overload

import numpy as np
import polars as pl

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.plugins import Addition, Function, mark
from brakeline.model.user_columns import UserColumn

METRIC = "metric"
MetricValue = float | int | bool | str | None

# In this order, since a bool is also an int, and an int a real number.
_PYTHON_TYPES: dict[str, type | tuple[type, ...]] = {
    "bool": (bool, np.bool_),
    "int": numbers.Integral,
    "float": numbers.Real,
    "str": str,
}
_INTEGER_LIMIT = 2**63


@dataclass(frozen=True)
class MetricRun:
    """What a metric is given. Each call has its own copy.

    Attributes:
        samples: The run's channels from the start to the end of measuring, a row for each sample.
        row: What was measured, the run's descriptors and its kept columns, by their names in the tables.
    """

    samples: pl.DataFrame
    row: dict[str, Any]


@overload
def metric(function: Function, /) -> Function: ...
@overload
def metric(*, unit: str | None = None, channels: Sequence[str] = ()) -> Callable[[Function], Function]: ...
def metric(function: Any = None, /, *, unit: str | None = None, channels: Sequence[str] = ()) -> Any:
    """Mark a function as a metric. It becomes a column of `runs`, with its name and its docstring.

    Args:
        function: Takes a run, with `samples` (a polars frame from start to end) and `row` (a dict of what
            was measured). Returns a value or None. Its return annotation gives the column's type: `float`
            (the default), `int`, `bool` or `str`.
        unit: The unit of the value, such as "km/h".
        channels: More of the log's columns that `run.samples` should have.

    Returns:
        The same function, or without `function` a decorator.

    Raises:
        TypeError: An argument is of the wrong type.
    """
    names = (channels,) if isinstance(channels, str) else tuple(channels)
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise TypeError(message("channels must be a list of column names"))
    if not isinstance(unit, str | None) or not (function is None or callable(function)):
        raise TypeError(message('give the unit as in unit="km/h"'))

    def decorate(marked: Function) -> Function:
        return mark(marked, METRIC, unit=unit or None, channels=names)

    return decorate if function is None else decorate(function)


class UnfitValue(ValueError):
    """A metric has returned something that its column cannot hold."""


@dataclass(frozen=True)
class Metric:
    """A metric that has been loaded."""

    column: UserColumn
    addition: Addition

    @staticmethod
    def of(addition: Addition) -> "Metric":
        """Declare the column of a marked function. Raises BrakelineError if it cannot be a metric."""
        _check_signature(addition)
        plugin = addition.source.short_name
        meaning = addition.summary or f"a metric of {plugin}"
        unit = addition.options["unit"]
        column = UserColumn("runs", addition.name, _column_type(addition), meaning, unit, plugin)
        return Metric(column, addition)

    @property
    def channels(self) -> tuple[str, ...]:
        """The further columns of the log that it asks for."""
        return tuple(self.addition.options["channels"])

    def value_for(self, run: MetricRun) -> MetricValue:
        """Call the function. Raises `UnfitValue`, or whatever the function raises."""
        value = self.addition.function(run)
        if value is None:
            return None
        returned, declared = _type_name(type(value)), self.column.type
        if returned == "float" and not math.isfinite(value):
            raise UnfitValue(message("It returned {value}. Return None where it has no value.", value=value))
        if returned == declared == "str":
            return str.encode(value).decode()  # fails here, and not in the table, for half a character
        if returned == declared == "bool":
            return bool(value)
        if returned in ("bool", "int", "float"):
            if declared == "float":
                return float(value)
            if declared == "int" and value == int(value) and abs(int(value)) < _INTEGER_LIMIT:
                return int(value)
        raise UnfitValue(
            message(
                "It returned {value}, but its column holds values of the type {type}. Correct the value or "
                "the return annotation.",
                value=reprlib.repr(value) if returned else type(value).__name__,
                type=declared,
            )
        )


def _type_name(kind: object) -> str | None:
    for name, bases in _PYTHON_TYPES.items():
        if isinstance(kind, type) and issubclass(kind, bases):
            return name
    return None


def _check_signature(addition: Addition) -> None:
    try:
        inspect.signature(addition.function).bind("run")
    except TypeError:
        text = message("{place}: a metric takes one argument, the run. Correct it.", place=addition.place())
        raise BrakelineError(text) from None


def _column_type(addition: Addition) -> str:
    function = inspect.unwrap(addition.function)
    # The annotation of `run` is left alone, as it may name a type that is imported only for checking.
    returns = SimpleNamespace(__annotations__={"return": function.__annotations__.get("return", float)})
    try:
        names = set(map(_type_name, _alternatives(get_type_hints(returns, function.__globals__)["return"])))
    except (NameError, AttributeError, SyntaxError, TypeError):
        names = set()
    if names == {"int", "float"}:
        return "float"
    if len(names) == 1 and (name := names.pop()):
        return name
    raise BrakelineError(
        message(
            "{place}: a metric returns float, int, bool or str, or else None. Correct the return annotation.",
            place=addition.place(),
        )
    )


def _alternatives(annotation: object) -> list[object]:
    """List the types that an annotation allows, besides None."""
    if get_origin(annotation) is Literal:
        return [type(value) for value in get_args(annotation) if value is not None]
    if get_origin(annotation) in (Union, UnionType):
        return [kind for part in get_args(annotation) for kind in _alternatives(part)]
    return [] if annotation is NoneType else [annotation]
