"""Columns that say what is wrong with single rows of a log. They are null in all other rows."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from brakeline.errors import Reject
from brakeline.messages import message, parts_json, restored

FAULT = "_fault"  # why the row's run cannot be used
SHAPE_FAULT = "_shape_fault"  # likewise, where no profile could mend it
WILD = "_wild"  # why the row's time cannot be right. The row is left out, and its run stands


def with_row_messages(
    table: pa.Table, name: str, by_row: Mapping[int, str], even_if_none: bool = False
) -> pa.Table:
    """Add or replace such a column, and the one beside it from which its messages are translated."""
    table = table.select([index for index, its in enumerate(table.column_names) if its not in _pair(name)])
    if not by_row and not even_if_none:
        return table
    distinct = {text: number for number, text in enumerate(dict.fromkeys(by_row.values()))}
    numbers = np.full(table.num_rows, -1)
    numbers[list(by_row)] = [distinct[text] for text in by_row.values()]
    indices = pa.array(numbers, mask=numbers < 0)
    for column, texts in zip(_pair(name), (list(distinct), list(map(parts_json, distinct))), strict=True):
        table = table.append_column(column, pa.array(texts, pa.string()).take(indices))
    return table


def row_messages(table: pa.Table, name: str) -> dict[int, str]:
    """Give the messages of such a column by their rows, in order. There are none if the table lacks it."""
    names = table.column_names
    if name not in names:
        return {}
    rows = np.flatnonzero(table[name].is_valid().to_numpy())
    english, parts = (
        table[column].take(rows).to_pylist() if column in names else [None] * len(rows)
        for column in _pair(name)
    )
    stored = list(zip(english, parts, strict=True))
    texts = {pair: restored(str(pair[0]), pair[1]) for pair in set(stored)}
    return dict(zip(rows.tolist(), map(texts.__getitem__, stored), strict=True))


def row_faults(table: pa.Table) -> dict[int, str]:
    """Give the faults of either kind by their rows."""
    return row_messages(table, FAULT) | row_messages(table, SHAPE_FAULT)


def first_fault(table: pa.Table) -> str | None:
    """Give the fault of the first row that has one."""
    return next(iter(row_faults(table).values()), None)


def clash(name: str, one: object, other: object) -> Reject:
    """Reject a run that gives two values for one descriptor."""
    text = message(
        "{name} is both {one} and {other} within one run. Give one value, or each run its own run_id.",
        name=name,
        one=one,
        other=other,
    )
    return Reject("bad_value", text)


def _pair(name: str) -> tuple[str, str]:
    return name, f"{name}_parts"
