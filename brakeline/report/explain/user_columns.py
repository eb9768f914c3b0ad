"""The user's metrics and kept columns in an explanation."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from brakeline.messages import message
from brakeline.model.tables.schema import Table
from brakeline.report.explain.layout import heading, table
from brakeline.report.printing import printable
from brakeline.store.release import Release


def user_column_lines(release: Release, published: Table, row: Mapping[str, Any]) -> Iterator[str]:
    """Give the lines that show the user's columns of one row of a table. There are none if it has none."""
    columns = release.user_columns().of(published.name)
    if not columns:
        return
    is_same = pl.all_horizontal(pl.col(name).eq_missing(row[name]) for name in published.key)
    values = release.frame(published.name, where=is_same).row(0, named=True)
    lines = []
    for column in columns:
        value = _written(values[column.name], column.unit)
        lines.append((column.name, printable(value), printable(column.meaning) if column.plugin else ""))
    yield from heading(message("Your own metrics and columns"))
    yield from table(lines)


def _written(value: object, unit: str | None) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return f"{text} {unit}" if unit else text
