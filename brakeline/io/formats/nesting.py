"""Show a Parquet file's structs, lists and maps as plain columns, with a row for each sample."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from brakeline.io.formats.raw import check_columns
from brakeline.io.notices import note
from brakeline.io.row_messages import clash
from brakeline.io.text import Names, name_key, shown
from brakeline.io.tracks.logger_table import is_text
from brakeline.io.tracks.profile import CHANNEL_UNITS
from brakeline.messages import message
from brakeline.model.batch import Indices
from brakeline.model.channels import DESCRIPTORS
from brakeline.model.user_columns import is_user_fact, users_name

_OURS = {name_key(name): name for name in (*CHANNEL_UNITS, *DESCRIPTORS)}
_LISTS = (pa.ListType, pa.LargeListType, pa.FixedSizeListType)


class _Leaf(NamedTuple):
    """A plain field at any depth."""

    path: tuple[str, ...]
    field: pa.Field
    is_listed: bool


class _Cells(NamedTuple):
    """The values of a leaf in some rows."""

    values: pa.Array
    lengths: Indices | None  # how many each row has; None if it is in no list


class Nesting:
    """The plain columns of one nested file.

    Each is named by its path, such as `vut.x_m`. One whose path ends in a name of ours has that name too.
    """

    def __init__(self, file: pq.ParquetFile, in_utc: Collection[str], asked: Collection[str] = ()) -> None:
        """`asked` has the prefixed names of the user's own columns, which are found as ours are."""
        self._file, self._in_utc = file, in_utc
        self._descriptors = Names([*DESCRIPTORS, *map(users_name, filter(is_user_fact, asked))])
        self._users = Names(name for name in map(users_name, asked) if name_key(name) not in _OURS)
        names = {name_key(name): name for name in map(users_name, asked)} | _OURS
        leaves = [leaf for field in file.schema_arrow for leaf in self._leaves(field, (field.name,), False)]
        check_columns(len(leaves))
        self._columns = [(".".join(leaf.path), [leaf]) for leaf in leaves]
        for ours, found in _by_our_name(leaves, names).items():
            self._add_our_name(ours, found)
        self.schema = pa.schema([_field(name, found) for name, found in self._columns])

    def roots(self, indices: Sequence[int]) -> list[str]:
        """Name the file's own columns that hold these columns of `schema`."""
        return list(dict.fromkeys(leaf.path[0] for index in indices for leaf in self._columns[index][1]))

    def has_lists(self, indices: Sequence[int]) -> bool:
        """Tell whether any of these columns has many samples in a row."""
        return any(leaf.is_listed for index in indices for leaf in self._columns[index][1])

    def flatten(self, table: pa.Table, indices: Sequence[int]) -> tuple[pa.Table, dict[int, str]]:
        """Give these columns from a table of their roots, and the fault of each row that has one."""
        chosen = [self._columns[index] for index in indices]
        cells = {leaf.path: _cells(table, leaf) for _, leaves in chosen for leaf in leaves}
        counts = np.ones(table.num_rows, np.intp)
        for name, leaves in chosen:
            lengths = cells[leaves[0].path].lengths
            if lengths is not None and name not in self._descriptors and name not in self._users:
                counts = np.maximum(counts, lengths)
        columns = []
        faults: dict[int, str] = {}
        for (name, leaves), index in zip(chosen, indices, strict=True):
            is_descriptor = name in self._descriptors
            found: dict[int, str] = {}
            arrays = [_by_sample(name, is_descriptor, cells[leaf.path], counts, found) for leaf in leaves]
            columns.append(_merged(name, leaves, arrays, self.schema.types[index], found))
            if name not in self._users:
                faults = found | faults
            elif found:  # a fault in a user's column costs no run
                columns[-1] = pa.nulls(len(columns[-1]), columns[-1].type)
                note(
                    "unread_column",
                    message("{name} is left out. {cause}", name=shown(name), cause=min(found.values())),
                )
        schema = pa.schema([self.schema.field(index) for index in indices], table.schema.metadata)
        return pa.Table.from_arrays(columns, schema=schema), faults

    def _leaves(self, field: pa.Field, path: tuple[str, ...], is_listed: bool) -> Iterator[_Leaf]:
        kind = field.type
        if pa.types.is_struct(kind):
            for inner in kind:
                yield from self._leaves(inner, (*path, inner.name), is_listed)
        elif pa.types.is_map(kind) and is_text(kind.key_type) and not is_listed:
            for key in self._keys(_Leaf(path, field, False)):
                yield from self._leaves(kind.item_field, (*path, key), False)
        elif isinstance(kind, _LISTS) and not is_listed and not pa.types.is_map(kind):
            yield from self._leaves(field.with_type(kind.value_type), path, True)
        elif ".".join(path) in self._in_utc:
            yield _Leaf(path, field.with_type(pa.timestamp("ns", "UTC")), is_listed)
        else:
            yield _Leaf(path, field, is_listed)

    def _keys(self, leaf: _Leaf) -> list[str]:
        keys: dict[str, None] = {}
        for batch in self._file.iter_batches(columns=[leaf.path[0]], use_threads=False):
            keys |= dict.fromkeys(_cells(pa.table(batch), leaf).values.keys.unique().to_pylist())
            check_columns(len(keys))
        return list(keys)

    def _add_our_name(self, ours: str, found: list[_Leaf]) -> None:
        """Give our name to the leaves whose paths end in it, unless a whole path is that name."""
        whole = [leaf for leaf in found if name_key(".".join(leaf.path)) == name_key(ours)]
        if ours in self._descriptors and len(whole) < len(found) and len(whole) <= 1:
            self._columns = [column for column in self._columns if column[1] != whole]
            self._columns.append((ours, whole + [leaf for leaf in found if leaf not in whole]))
        elif not whole:
            self._columns += [(ours, [leaf]) for leaf in found if len(leaf.path) == len(found[0].path)]


def _by_our_name(leaves: Sequence[_Leaf], names: dict[str, str]) -> dict[str, list[_Leaf]]:
    """Group the leaves whose paths end in one of our names, the least deep first."""
    found: dict[str, list[_Leaf]] = {}
    for leaf in sorted(leaves, key=lambda leaf: len(leaf.path)):
        endings = (name_key(".".join(leaf.path[start:])) for start in range(len(leaf.path)))
        if key := next((key for key in endings if key in names), None):
            found.setdefault(names[key], []).append(leaf)
    return found


def _field(name: str, leaves: Sequence[_Leaf]) -> pa.Field:
    field = leaves[0].field.with_name(name).with_nullable(True)
    return field if len(leaves) == 1 else field.with_type(pa.string())


def _cells(table: pa.Table, leaf: _Leaf) -> _Cells:
    values, lengths = table[leaf.path[0]].combine_chunks(), None
    steps = list(leaf.path[1:])
    while steps or (leaf.is_listed and lengths is None):
        if pa.types.is_struct(values.type):
            values = pc.struct_field(values, [values.type.get_all_field_indices(steps.pop(0))[0]])
        elif pa.types.is_map(values.type):
            values = pc.map_lookup(values, pa.scalar(steps.pop(0), values.type.key_type), "last")
        else:
            lengths = pc.list_value_length(values).fill_null(0).to_numpy().astype(np.intp)
            values = pc.list_flatten(values)
    return _Cells(values.cast(leaf.field.type) if pa.types.is_timestamp(values.type) else values, lengths)


def _by_sample(
    name: str, is_descriptor: bool, cells: _Cells, counts: Indices, faults: dict[int, str]
) -> pa.Array:
    """Give a value for each of the `counts` samples of each row. A list that is too short is a fault."""
    values, lengths = cells
    if lengths is None:
        return (
            values
            if counts.sum() == len(counts)
            else _take(values, np.repeat(np.arange(len(counts)), counts))
        )
    if np.array_equal(lengths, counts):
        return values
    row = np.repeat(np.arange(len(counts)), counts)
    sample = np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    holds_throughout = (lengths == 1) & is_descriptor
    sample[holds_throughout[row]] = 0
    for uneven in np.flatnonzero((lengths != counts) & (lengths > 0) & ~holds_throughout).tolist():
        text = message(
            "The list {column} has {length:,} values, but another list of its row has {count:,}. "
            "Give each channel a value, or a null, for every time.",
            column=shown(name),
            length=int(lengths[uneven]),
            count=int(counts[uneven]),
        )
        faults.update(dict.fromkeys(np.flatnonzero(row == uneven).tolist(), text))
    return _take(values, pa.array((np.cumsum(lengths) - lengths)[row] + sample, mask=sample >= lengths[row]))


def _take(values: pa.Array, indices: Indices | pa.Array) -> pa.Array:
    if pa.types.is_string_view(values.type):  # Arrow cannot take from these
        return values.cast(pa.string()).take(indices).cast(values.type)
    return values.take(indices)


def _merged(
    name: str, leaves: Sequence[_Leaf], arrays: Sequence[pa.Array], kind: pa.DataType, faults: dict[int, str]
) -> pa.Array:
    """Take a descriptor from the least deep field that has it. Two that are as deep must agree."""
    if len(arrays) == 1:
        return arrays[0]
    merged = pa.nulls(len(arrays[0]), kind)
    depth = np.zeros(len(merged), np.intp)  # of the field that gave each value
    for leaf, array in zip(leaves, arrays, strict=True):
        text = pc.utf8_trim_whitespace(array.cast(kind))
        text = pc.if_else(pc.equal(text, ""), None, text)
        differs = pc.not_equal(merged, text).fill_null(False).to_numpy(zero_copy_only=False)
        if len(rows := np.flatnonzero(differs & (depth == len(leaf.path)))):
            fault = clash(name, merged[rows[0]], text[rows[0]]).message
            faults.update(dict.fromkeys(rows.tolist(), fault))
        depth[merged.is_null().to_numpy(zero_copy_only=False)] = len(leaf.path)
        merged = pc.coalesce(merged, text)
    return merged
