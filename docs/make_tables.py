"""Write docs/reference/tables.md from the tables' own declarations. `make docs` runs it."""

from collections import Counter

import polars as pl

from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.keys import published_columns
from brakeline.model.tables.schema import PARTS, Table

_MAIN = ("vehicles", "totals", "scores", "cases", "runs", "checks")
_SHARED_BY = 5  # a column that this many tables have is described first
_TYPES = {
    pl.String: "text",
    pl.Float64: "float",
    pl.Int64: "integer",
    pl.Boolean: "boolean",
    pl.Date: "date",
    pl.Datetime: "timestamp",
}
_INTRODUCTION = """# Published tables

<!-- Written by `make docs` from the tables' declarations. -->

Most users need six tables. Each joins to the one above it on one key, which is text, never null, and the
same in every release.

| table | a row per | its own key | joins upward on |
|---|---|---|---|
| [`vehicles`](#vehicles) | vehicle | `vehicle_id` | |
| [`totals`](#totals) | assessment: a vehicle under one protocol | `assessment_id` | `vehicle_id` |
| [`scores`](#scores) | lighting and system of an assessment | `score_id` | `assessment_id` |
| [`cases`](#cases) | scenario, speed and variant of a score | `case_id` | `score_id` |
| [`runs`](#runs) | run | `run_key` | `case_id` |
| [`checks`](#checks) | finding about a run | | `run_key` |

A false-reaction run, or a run that left the test plan, has no row in `cases`. Where a table has `is_total`,
add up only the rows in which it is false.

Each table is plain Parquet; [Read the results](../guides/use-it-from-beam-or-a-bi-tool.md#read-the-results)
says how to open it safely. Every field has a `description`, and a `unit` if it has one, in the file's Arrow
metadata. A column with no meaning for a row is null. Timestamps are in Japan time. Beside a column of
sentences, a `_parts` column holds what translates it. Later versions may add tables and columns, but never
remove one.

`brakeline show TABLE` prints a table, and its table format leaves out keys and empty columns. CSV is UTF-8,
null is empty and booleans are `true` or `false`. In CSV, text that begins with `=`, `+`, `-` or `@` and is
no number gets a leading apostrophe, so that a spreadsheet does not run it.

## Columns that many tables share
"""

Column = tuple[str, str, str]  # name, type and meaning


def reference() -> str:
    """Give the page. Each column is described once, in the first table that has it."""
    names = [*_MAIN, *(name for name in TABLES if name not in _MAIN)]
    counts = Counter(column for name in names for column in _columns(TABLES[name]))
    shared = [column for column, count in counts.items() if count >= _SHARED_BY]
    lines, described = [_INTRODUCTION, *_rows(shared)], set(shared)
    for name in names:
        columns = _columns(TABLES[name])
        lines += ["", f"## {name}", "", f"A row per {TABLES[name].row}."]
        if known := [f"`{column[0]}`" for column in columns if column in described]:
            lines.append(f"As above: {', '.join(known)}.")
        if new := [column for column in columns if column not in described]:
            lines += ["", *_rows(new)]
        described.update(columns)
    return "\n".join(lines) + "\n"


def _columns(table: Table) -> list[Column]:
    columns = []
    for name, (dtype, meaning) in published_columns(table).items():
        if not name.endswith(PARTS):
            columns.append((name, _TYPES[type(dtype)], meaning))
    return columns


def _rows(columns: list[Column]) -> list[str]:
    rows = [f"`{name}` | {kind} | {meaning}" for name, kind, meaning in columns]
    return ["| column | type | meaning |", "|---|---|---|", *(f"| {row} |" for row in rows)]


if __name__ == "__main__":
    print(reference(), end="")
