"""docs/reference/tables.md, written from the tables' own declarations by `make docs`."""

from collections.abc import Iterator

import polars as pl

from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.runs import RUN
from brakeline.model.tables.schema import CASE, EDITION, SIMULATED, Columns

_SHARED = CASE | RUN | EDITION | SIMULATED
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

Each table is plain Parquet at `OUT/current/<table>.parquet`, sorted by its key. A column with no meaning for
a row is null. Timestamps are in Japan time. Later versions may add tables and columns, but never remove one.

```sh
brakeline show scores --out OUT
brakeline show runs --out OUT --where status=foul --columns run_id,failed_checks --format csv
```

`--format` is `table`, `csv` or `json`. The table format leaves out columns that are all null. CSV is UTF-8,
null is empty and booleans are `true` or `false`. In CSV, text that begins with `=`, `+`, `-` or `@` and
is no number gets a leading apostrophe, so that a spreadsheet does not run it.
JSON and Parquet hold it as it is.

## Columns that many tables share
"""


def reference() -> str:
    lines = [_INTRODUCTION, *_rows(_SHARED)]
    for table in TABLES.values():
        shared = [name for name, column in table.columns.items() if _SHARED.get(name) == column]
        lines += ["", f"## {table.name}", "", f"A row per {table.row}."]
        lines += [f"Shared columns: {', '.join(f'`{name}`' for name in shared)}."] if shared else []
        lines += ["", *_rows({name: column for name, column in table.columns.items() if name not in shared})]
    return "\n".join(lines) + "\n"


def _rows(columns: Columns) -> Iterator[str]:
    yield "| column | type | meaning |\n|---|---|---|"
    for name, (dtype, meaning) in columns.items():
        yield f"| `{name}` | {_TYPES[type(dtype)]} | {meaning} |"


if __name__ == "__main__":
    print(reference(), end="")
