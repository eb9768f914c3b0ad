"""Choose the columns to read from a Parquet file, and give ours their own names."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from brakeline.errors import Reject
from brakeline.io.formats.nesting import Nesting
from brakeline.io.formats.raw import check_columns, note_misspelt
from brakeline.io.notices import note
from brakeline.io.row_messages import FAULT, SHAPE_FAULT, with_row_messages
from brakeline.io.text import Names, name_key, place_name, shown
from brakeline.io.tracks.apply import LOGGED_AT
from brakeline.io.tracks.logger_table import stated_unit, unit_clash, with_unit
from brakeline.io.units import factor, is_unit
from brakeline.messages import message
from brakeline.model.channels import CHANNELS, DESCRIPTORS, NUMBER_DESCRIPTORS, TEXT_DESCRIPTORS

_OURS = {name_key(name): name for name in (*CHANNELS, *DESCRIPTORS, LOGGED_AT)}
_UNITS = CHANNELS | NUMBER_DESCRIPTORS
_TEXT = (pa.string(), pa.large_string())
_LIST_LEVELS = re.compile(r"\.list\.(element|item)\b")  # in the path of a column that lies in a list


class WithOwnColumns(Names):
    """Wanted columns, among which are some of the user's own."""

    asked: Collection[str] = ()  # their prefixed names


class ParquetColumns:
    """The wanted columns of one file."""

    def __init__(self, file: pq.ParquetFile, wanted: Collection[str]) -> None:
        fields = list(file.schema_arrow)
        check_columns(len(fields))
        self._nesting = None
        if any(field.type.num_fields for field in fields):
            asked = wanted.asked if isinstance(wanted, WithOwnColumns) else ()
            self._nesting = Nesting(file, _int96_columns(file.metadata), asked)
            fields = list(self._nesting.schema)
        self._indices = _chosen([field.name for field in fields], wanted)
        self._is_all = len(self._indices) == len(fields) and not self._nesting
        self._fields = fields = [fields[index] for index in self._indices]
        self._stored = [field.name for field in fields]
        self.names = [
            self._our_name(name, index) for name, index in zip(self._stored, self._indices, strict=True)
        ]
        if len(set(self.names)) < len(self.names):
            text = message(
                "Two columns are named {name}. Remove or rename the one that is not meant.",
                name=Counter(self.names).most_common(1)[0][0],
            )
            raise Reject("bad_value", text)
        naive = {field.name for field in fields if pa.types.is_timestamp(field.type) and not field.type.tz}
        self._in_utc = naive and naive & _int96_columns(file.metadata)
        self._is_ours = (
            self.names == self._stored and not self._in_utc and not any(f.metadata for f in fields)
        )
        self._is_ours &= not (isinstance(wanted, Names) and wanted.has_places)  # renaming notes the places
        self.sample_count = file.metadata.num_rows
        if self._nesting and self._nesting.has_lists(self._indices):
            self.sample_count = _most_values(file.metadata, self._nesting.roots(self._indices))

    @property
    def repeated_text(self) -> list[str]:
        """The file's own columns that hold a descriptor as text."""
        pairs = zip(self._fields, self.names, strict=True)
        return (
            []
            if self._nesting
            else [f.name for f, name in pairs if name in TEXT_DESCRIPTORS and f.type in _TEXT]
        )

    def read(self, file: pq.ParquetFile) -> pa.Table:
        """Read the whole file."""
        stored = None if self._is_all else self._roots(self._indices)
        return self._as_ours(file.read(stored, use_threads=False))

    def pieces(self, file: pq.ParquetFile, sample_count: int) -> Iterator[pa.Table]:
        """Read about so many samples at a time, in file order."""
        rows = max(sample_count * file.metadata.num_rows // self.sample_count, 1)
        for batch in file.iter_batches(rows, columns=self._roots(self._indices), use_threads=False):
            yield self._as_ours(pa.Table.from_batches([batch]))

    def values(self, file: pq.ParquetFile, name: str) -> Iterator[pa.ChunkedArray]:
        """Read the descriptor that has one of `names`, piece by piece."""
        indices = [self._indices[self.names.index(name)]]
        for batch in file.iter_batches(columns=self._roots(indices), use_threads=False):
            table = pa.Table.from_batches([batch])
            yield (self._nesting.flatten(table, indices)[0] if self._nesting else table).column(0)

    def _roots(self, indices: Sequence[int]) -> list[str]:
        if self._nesting:
            return self._nesting.roots(indices)
        return [name for name, index in zip(self._stored, self._indices, strict=True) if index in indices]

    def _as_ours(self, table: pa.Table) -> pa.Table:
        if not self._nesting:
            return self._renamed(table)
        table, faults = self._nesting.flatten(table, self._indices)
        return with_row_messages(self._renamed(table), SHAPE_FAULT, faults)

    def _renamed(self, table: pa.Table) -> pa.Table:
        """Rename our columns. If one's unit contradicts its name, every row gets a `_fault`.

        A profile that maps the column clears that fault, since it checks the unit by itself.
        """
        if self._is_ours:
            return table
        fields = []
        for name, field, index in zip(self.names, table.schema, self._indices, strict=True):
            kind = pa.timestamp("ns", "UTC") if field.name in self._in_utc else field.type
            fields.append(with_unit(name, kind, stated_unit(field), index + 1))
        columns = [column.cast(field.type) for column, field in zip(table.columns, fields, strict=True)]
        table = pa.Table.from_arrays(columns, schema=pa.schema(fields, table.schema.metadata))
        for field in fields:
            unit, ours = stated_unit(field), _UNITS.get(field.name)
            if ours and is_unit(unit) and factor(unit, ours) != 1:
                fault = unit_clash(field.name, unit, ours)
                return with_row_messages(table, FAULT, dict.fromkeys(range(table.num_rows), fault))
        return table

    def _our_name(self, stored: str, index: int) -> str:
        ours = _OURS.get(name_key(stored), stored or place_name(index + 1))
        if ours != stored and ours in self._stored:
            text = message(
                "The column {column} is not read as {ours}, because another column has exactly that "
                "name. Remove or rename the one that is not meant.",
                column=shown(stored),
                ours=ours,
            )
            note("unread_column", text)
            return stored
        return ours


def _chosen(names: Sequence[str], wanted: Collection[str]) -> list[int]:
    """Find the columns that are wanted, in any spelling or by their place."""
    indices = [index for index, name in enumerate(names) if name in wanted]
    if len(indices) == len(names):
        return indices
    spellings = wanted if isinstance(wanted, Names) else Names(wanted)
    is_chosen = [
        name in wanted or name in spellings or (spellings.has_places and place_name(place) in spellings)
        for place, name in enumerate(names, 1)
    ]
    indices = [index for index, its in enumerate(is_chosen) if its]
    unread = tuple(name for name, its in zip(names, is_chosen, strict=True) if not its)
    note_misspelt(tuple(names[index] for index in indices), unread)
    if not indices:
        text = message(
            "It has none of Brakeline's columns. Run `brakeline inspect` on it to draft a track profile."
        )
        raise Reject("missing_column", text)
    return indices


def _int96_columns(metadata: pq.FileMetaData) -> set[str]:
    """Find the timestamps in the old form that Spark and Hive write. It states no zone, but is in UTC."""
    stored = map(metadata.schema.column, range(metadata.num_columns))
    return {_LIST_LEVELS.sub("", column.path) for column in stored if column.physical_type == "INT96"}


def _most_values(metadata: pq.FileMetaData, roots: Collection[str]) -> int:
    """Count the values of the fullest column among some of the file's own, from its footer."""
    counts: Counter[str] = Counter()
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            if chunk.path_in_schema.startswith(tuple(roots)):
                counts[chunk.path_in_schema] += chunk.num_values
    return max([int(metadata.num_rows), *counts.values()])
