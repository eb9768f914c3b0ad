"""Leave Brakeline's chunks for plain rows."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
import polars as pl
import pyarrow as pa
from apache_beam.pvalue import PCollection

from brakeline.errors import BrakelineError
from brakeline.messages import message
from brakeline.model.tables.catalogue import TABLES, VEHICLE_TABLES
from brakeline.model.tables.keys import published_schema, with_keys
from transforms.elements import Chunk, K

_VALIDATED = ("runs", "checks", "rejects", "expectations", "notices")


class Rows(beam.PTransform):
    """Turn `(key, Chunk)` into one dict for each row of a table, for any Beam transform or sink.

    Args:
        table: The name of a published table. The dicts have exactly its published columns.
    """

    def __init__(self, table: str) -> None:
        if table not in TABLES:
            raise BrakelineError(
                message(
                    "There is no table {table!r}. Choose from {tables}.",
                    table=table,
                    tables=", ".join(TABLES),
                )
            )
        super().__init__(f"Rows({table})")
        self.table = table

    @property
    def schema(self) -> pa.Schema:
        """Give the rows' Arrow schema, which `beam.io.WriteToParquet` asks for."""
        return pl.DataFrame(schema=published_schema(TABLES[self.table])).to_arrow().schema

    def expand(self, chunks: PCollection[tuple[K, Chunk]]) -> PCollection[dict[str, Any]]:
        return chunks | beam.FlatMap(_rows, self.table)


def _rows(element: tuple[Any, Chunk], name: str) -> Iterator[dict[str, Any]]:
    table = TABLES[name]
    maker = "ScoreVehicles" if table in VEHICLE_TABLES else "SummariseProgramme"
    rows = element[1].need(name, "ValidateRuns" if name in _VALIDATED else maker)
    return with_keys(table, table.ordered(table.conform(rows))).iter_rows(named=True)
