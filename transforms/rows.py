"""Leave Brakeline's chunks for plain rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any

import apache_beam as beam
import polars as pl
import pyarrow as pa
from apache_beam.pvalue import PCollection

from brakeline.errors import BrakelineError
from brakeline.io.folders.locate import open_folder
from brakeline.io.layout import RUN_FOLDERS
from brakeline.io.scan import scan
from brakeline.io.settings import read_settings
from brakeline.io.settings_files import read_settings_files
from brakeline.messages import message
from brakeline.model.plugins import find_plugins
from brakeline.model.tables.catalogue import TABLES, VEHICLE_TABLES
from brakeline.model.tables.descriptions import describe_columns, described_schema
from brakeline.model.tables.keys import published_schema, with_keys
from brakeline.model.tables.schema import Table
from transforms.elements import Chunk, K

_VALIDATED = ("runs", "checks", "rejects", "expectations", "notices")


class Rows(beam.PTransform):
    """Turn `(key, Chunk)` into one dict for each row of a table, for any Beam transform or sink.

    Args:
        table: The name of a published table. The dicts have its published columns, the user's own included.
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
        """Give the rows' Arrow schema, which `beam.io.WriteToParquet` asks for. See also `schema_for`."""
        return _arrow_schema(TABLES[self.table])

    def schema_for(self, data: str | PathLike[str], plugins: Sequence[str | PathLike[str]] = ()) -> pa.Schema:
        """Give the rows' Arrow schema with the user's metrics and kept columns, which `schema` lacks.

        Args:
            data: The data folder, as `FindFiles` is given it.
            plugins: The plug-ins, likewise.

        Raises:
            BrakelineError: The folder's settings or a plug-in cannot be read.
        """
        folder = open_folder(fspath(data))
        listing = replace(scan(folder, without=RUN_FOLDERS), plugins=find_plugins(map(str, plugins)))
        settings = read_settings(read_settings_files(folder, listing))
        return _arrow_schema(settings.user_columns.added_to(TABLES[self.table]))

    def expand(self, chunks: PCollection[tuple[K, Chunk]]) -> PCollection[dict[str, Any]]:
        return chunks | beam.FlatMap(_rows, self.table)


def _arrow_schema(table: Table) -> pa.Schema:
    return described_schema(
        pl.DataFrame(schema=published_schema(table)).to_arrow().schema, describe_columns(table)
    )


def _rows(element: tuple[Any, Chunk], name: str) -> Iterator[dict[str, Any]]:
    table = TABLES[name]
    maker = "ScoreVehicles" if table in VEHICLE_TABLES else "SummariseProgramme"
    rows = element[1].need(name, "ValidateRuns" if name in _VALIDATED else maker)
    rows = read_settings(element[1].settings).user_columns.conform(table, rows)
    return with_keys(table, table.ordered(rows)).iter_rows(named=True)
