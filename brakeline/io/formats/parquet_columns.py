"""Choose the columns to read from a Parquet file, and give ours their own names."""

from collections import Counter
from collections.abc import Collection

import pyarrow as pa
import pyarrow.parquet as pq

from brakeline.errors import Reject
from brakeline.io.formats.raw import check_columns, note_misspelt
from brakeline.io.notices import note
from brakeline.io.row_messages import FAULT, with_row_messages
from brakeline.io.text import Names, name_key, shown
from brakeline.io.tracks.apply import LOGGED_AT
from brakeline.io.tracks.logger_table import stated_unit, with_unit
from brakeline.io.units import factor, is_unit
from brakeline.model.channels import CHANNELS, DESCRIPTORS, NUMBER_DESCRIPTORS

_OURS = {name_key(name): name for name in (*CHANNELS, *DESCRIPTORS, LOGGED_AT)}
_UNITS = CHANNELS | NUMBER_DESCRIPTORS


class Columns:
    """The wanted columns of one file."""

    def __init__(self, schema: pa.Schema, metadata: pq.FileMetaData, wanted: Collection[str]) -> None:
        names = schema.names
        check_columns(len(names))
        self.stored = [name for name in names if name in wanted]
        if len(self.stored) < len(names):
            spellings = wanted if isinstance(wanted, Names) else Names(wanted)
            self.stored = [name for name in names if name in wanted or name in spellings]
            note_misspelt(tuple(self.stored), tuple(name for name in names if name not in self.stored))
        if not self.stored:
            raise Reject(
                "missing_column",
                "It has none of Brakeline's columns. Run `brakeline inspect` on it to draft a track profile.",
            )
        self.is_all = len(self.stored) == len(names)
        self.names = [self._our_name(name) for name in self.stored]
        if len(set(self.names)) < len(self.names):
            repeated = Counter(self.names).most_common(1)[0][0]
            raise Reject(
                "bad_value", f"Two columns are named {repeated}. Remove or rename the one that is not meant."
            )
        fields = [schema.field(name) for name in self.stored]
        self._in_utc = _int96_columns(fields, metadata)
        self._is_ours = self.names == self.stored and not self._in_utc and not any(f.metadata for f in fields)

    def as_ours(self, table: pa.Table) -> pa.Table:
        """Rename our columns. If one's unit contradicts its name, every row gets a `_fault`.

        A profile that maps the column clears that fault, since it checks the unit by itself.
        """
        if self._is_ours:
            return table
        fields = [
            with_unit(
                name,
                pa.timestamp("ns", "UTC") if field.name in self._in_utc else field.type,
                stated_unit(field),
            )
            for name, field in zip(self.names, table.schema, strict=True)
        ]
        columns = [column.cast(field.type) for column, field in zip(table.columns, fields, strict=True)]
        table = pa.Table.from_arrays(columns, schema=pa.schema(fields, table.schema.metadata))
        for field in fields:
            unit, ours = stated_unit(field), _UNITS.get(field.name)
            if ours and is_unit(unit) and factor(unit, ours) != 1:
                text = f"{shown(field.name)} is in {unit}, but is named or mapped as {ours}. Correct one."
                return with_row_messages(table, FAULT, dict.fromkeys(range(table.num_rows), text))
        return table

    def _our_name(self, stored: str) -> str:
        ours = _OURS.get(name_key(stored), stored)
        if ours != stored and ours in self.stored:
            note(
                "unread_column",
                f"The column {shown(stored)} is not read as {ours}, because another column has exactly that "
                "name. Remove or rename the one that is not meant.",
            )
            return stored
        return ours


def _int96_columns(fields: list[pa.Field], metadata: pq.FileMetaData) -> set[str]:
    """Find the timestamps in the old form that Spark and Hive write. It states no zone, but is in UTC."""
    naive = {field.name for field in fields if pa.types.is_timestamp(field.type) and field.type.tz is None}
    stored = map(metadata.schema.column, range(metadata.num_columns)) if naive else ()
    return {column.path for column in stored if column.physical_type == "INT96"} & naive
