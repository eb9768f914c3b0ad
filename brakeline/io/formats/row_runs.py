"""Tell which run each row of a log belongs to, as its pieces come."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.model.batch import Indices
from brakeline.model.channels import RUN_KEY

RunKey = tuple[str, ...]


def filled_down(column: pa.ChunkedArray, above: str) -> pa.Array:
    """Give a column as text in which a blank takes the value above it. `above` is that before the first."""
    text = column.cast(pa.string()).combine_chunks()
    return pc.fill_null_forward(pc.if_else(pc.equal(text, ""), None, text)).fill_null(above)


def with_filled_keys(table: pa.Table, last: dict[str, str]) -> dict[str, pa.Array]:
    """Give the columns that tell runs apart. A value holds for the blank rows under it.

    `last` has the values of the row before the table, and is brought up to date.
    """
    keys = {}
    for name in RUN_KEY if table.num_rows else ():
        if name in table.schema.names:
            keys[name] = filled_down(table[name], last.get(name, ""))
            last[name] = keys[name][-1].as_py()
    return keys


def rows_by_run(keys: dict[str, pa.Array], row_count: int) -> Iterator[tuple[RunKey, Indices]]:
    """Give the rows of each run, in file order."""
    if not keys:
        yield (), np.arange(row_count)
        return
    run = np.zeros(row_count, np.intp)
    for text in keys.values():
        codes = text.dictionary_encode()
        if len(codes.dictionary) > 1:
            run = np.unique(run * row_count + codes.indices.to_numpy(), return_inverse=True)[1]
    order = np.argsort(run, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(run[order])) + 1) if run.any() else [order]:
        yield tuple(text[rows[0]].as_py() for text in keys.values()), rows
