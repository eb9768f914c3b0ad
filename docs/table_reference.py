"""The page docs/reference/tables.md, written from the tables' own declarations."""

from collections import Counter
from typing import NamedTuple

import polars as pl

from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.keys import published_columns
from brakeline.model.tables.schema import PARTS
from docs.declared import markdown_table

_MAIN = ("vehicles", "totals", "scores", "cases", "runs", "checks")
_SHARED_BY = 5  # a column that this many tables have is described first
# Columns that tables have together, under one name.
_RUN = ("run_id", "track", "started_at", "source")
_CASE = ("vehicle_id", "protocol", "lighting", "scenario", "system", "test_speed_kph", "variant")
_GROUPS = {"the case columns": (*_CASE, "assessment_id", "score_id", "case_id"), "the run columns": _RUN}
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
sentences, a `_parts` column holds what translates it.

`brakeline show TABLE` prints a table, and its table format leaves out keys and empty columns. CSV is UTF-8,
null is empty and booleans are `true` or `false`. In CSV, text that begins with `=`, `+`, `-` or `@` and is
no number gets a leading apostrophe, so that a spreadsheet does not run it.

Each column is described once, and is a float unless a type follows its name. Where a row has several
columns, the words between slashes belong to them in turn.

## Columns that many tables share
"""


class Column(NamedTuple):
    name: str
    type: str
    meaning: str


def reference() -> str:
    """Give the page. Each column is described once, in the first table that has it."""
    names = [*_MAIN, *(name for name in TABLES if name not in _MAIN)]
    columns = {name: _columns(name) for name in names}
    counts = Counter(column for name in names for column in columns[name])
    shared = [column for column, count in counts.items() if count >= _SHARED_BY]
    parts, described = [_INTRODUCTION, _table(shared)], set(shared)
    for label, members in _GROUPS.items():
        parts.append(f"{label.capitalize()} are {', '.join(f'`{name}`' for name in members)}.\n")
    for place, name in enumerate(names):
        known = [column for column in columns[name] if column in described]
        new = [column for column in columns[name] if column not in described]
        earlier = {other: columns[other] for other in names[:place]}
        parts.append(f"## {name}\n\nA row per {TABLES[name].row}.\n{_as_above(known, earlier)}")
        if new:
            parts.append(_table(new))
        described.update(new)
    return "\n".join(parts)


def _columns(table_name: str) -> list[Column]:
    columns = []
    for name, (dtype, meaning) in published_columns(TABLES[table_name]).items():
        if not name.endswith(PARTS):
            columns.append(Column(name, _TYPES[type(dtype)], meaning))
    return columns


def _as_above(known: list[Column], earlier: dict[str, list[Column]]) -> str:
    """Name the columns that are already described, by an earlier table if this one has all of its columns."""
    contained = [name for name, columns in earlier.items() if set(columns) <= set(known)]
    items = []
    if contained:
        widest = max(contained, key=lambda name: len(earlier[name]))
        items.append(f"all of `{widest}`")
        known = [column for column in known if column not in earlier[widest]]
    for label, members in _GROUPS.items():
        if set(members) <= {column.name for column in known}:
            items.append(label)
            known = [column for column in known if column.name not in members]
    items += [f"`{column.name}`" for column in known]
    return f"As above: {', '.join(items)}.\n" if items else ""


def _table(columns: list[Column]) -> str:
    families: list[list[Column]] = []
    for column in columns:
        for family in families:
            if _are_alike([*family, column]):
                family.append(column)
                break
        else:
            families.append([column])
    return markdown_table(["column", "meaning"], map(_row, families))


def _are_alike(family: list[Column]) -> bool:
    """Tell whether columns of one type have the same meaning, or meanings that differ in one word."""
    if len({column.type for column in family}) > 1:
        return False
    before, differing, after = _split_meanings(family)
    if not any(differing):
        return True
    return bool(before or after) and all(len(words) == 1 for words in differing) and _share_a_word(family)


def _share_a_word(family: list[Column]) -> bool:
    return bool(set.intersection(*(set(column.name.split("_")) for column in family)))


def _split_meanings(family: list[Column]) -> tuple[list[str], list[list[str]], list[str]]:
    """Give the words with which all meanings begin, the words of each that differ, and their common end."""
    meanings = [column.meaning.replace(";", " ;").split() for column in family]
    before = _common_start(meanings)
    rests = [words[len(before) :] for words in meanings]
    after = _common_start([words[::-1] for words in rests])[::-1]
    return before, [words[: len(words) - len(after)] for words in rests], after


def _common_start(sentences: list[list[str]]) -> list[str]:
    common = []
    for words in zip(*sentences, strict=False):
        if len(set(words)) > 1:
            break
        common.append(words[0])
    return common


def _row(family: list[Column]) -> list[str]:
    names = ", ".join(f"`{column.name}`" for column in family)
    if family[0].type != "float":
        names += f" ({family[0].type})"
    before, differing, after = _split_meanings(family)
    choices = ["/".join(words[0] for words in differing)] if any(differing) else []
    return [names, " ".join(before + choices + after).replace(" ;", ";")]
