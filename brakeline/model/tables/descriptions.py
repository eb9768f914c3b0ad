"""What each published column means, and its unit, for a Parquet file's metadata and a database's comments."""

import io
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from brakeline.model.tables.keys import published_columns, with_keys
from brakeline.model.tables.schema import Table

if TYPE_CHECKING:
    import pyarrow as pa

# Where a column is no fact, its name holds its unit as a word, as in `run_reduction_pct_low`.
_UNITS = {
    "kph": "km/h",
    "mps2": "m/s²",
    "mps": "m/s",
    "dps": "°/s",
    "deg": "°",
    "pct": "%",
    "mm": "mm",
    "m": "m",
    "s": "s",
    "hz": "Hz",
    "points": "points",
    "error": "points",
}


class ColumnDescription(NamedTuple):
    """What a column means, and its unit if it has one."""

    meaning: str
    unit: str | None = None


def describe_columns(table: Table) -> dict[str, ColumnDescription]:
    """Describe each published column of a table."""
    descriptions = {}
    for name, (dtype, meaning) in published_columns(table).items():
        unit = table.units.get(name, _unit(name) if dtype.is_float() else None)
        descriptions[name] = ColumnDescription(meaning, unit or None)
    return descriptions


def _unit(name: str) -> str | None:
    return next((_UNITS[word] for word in reversed(name.split("_")) if word in _UNITS), None)


def described_schema(schema: "pa.Schema", descriptions: Mapping[str, ColumnDescription]) -> "pa.Schema":
    """Put `description` and `unit` into the metadata of an Arrow schema's fields."""
    for place, field in enumerate(schema):
        if description := descriptions.get(field.name):
            metadata = {"description": description.meaning}
            if description.unit:
                metadata["unit"] = description.unit
            schema = schema.set(place, field.with_metadata(metadata))
    return schema


def encode_table(rows: pl.DataFrame, table: Table | None = None) -> bytes:
    """Encode a frame of a release. The rows of a published table get their keys and descriptions."""
    content, schema = io.BytesIO(), None
    if table:
        rows = with_keys(table, rows)
        schema = described_schema(rows.schema.to_arrow(), describe_columns(table))
    rows.write_parquet(content, compression="zstd", compression_level=1, arrow_schema=schema)
    return content.getvalue()
