"""Find which run each row belongs to, and what the descriptor columns say of each run."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.io.row_messages import clash
from brakeline.io.tracks.channels import is_numeric, widened
from brakeline.messages import message
from brakeline.model.batch import Indices
from brakeline.model.channels import RUN_KEY
from brakeline.model.user_columns import VARIES, is_user_fact

ColumnDescriptors = dict[
    str, Any
]  # the descriptors that are not null, and `table`: the table that holds the run
FaultsByRun = dict[int, Reject]

_NULL = -1
# Beyond these Python holds no date. They are far outside any year that is accepted later.
_EARLIEST_US, _LATEST_US = -6 * 10**16, 2 * 10**17


class _Coded(NamedTuple):
    codes: Indices  # into `values`; _NULL picks the None at their end
    values: list[Any]


def find_runs(
    descriptors: Mapping[str, pa.Array], table_lengths: list[int]
) -> tuple[list[ColumnDescriptors], Indices, FaultsByRun]:
    """Give the runs in order of appearance, and the run of each row. A null contradicts nothing."""
    # Descriptors seldom change from row to row, so all is done on stretches of rows in which none does.
    table_starts = np.cumsum([0, *table_lengths[:-1]])
    starts = np.unique(np.concatenate([table_starts, *map(_changes, descriptors.values())]))
    table = np.searchsorted(table_starts, starts, side="right") - 1
    taken = pa.array(starts)
    coded = {name: _coded(name, column.take(taken)) for name, column in descriptors.items()}
    key = [table, *(_filled(coded[name].codes, table) for name in RUN_KEY if name in coded)]
    firsts, run = _numbered(key)

    found: list[ColumnDescriptors] = [{"table": number} for number in table[firsts].tolist()]
    faults: FaultsByRun = {}
    for name, (codes, values) in coded.items():
        clashes: FaultsByRun = {}
        own = codes if len(firsts) == len(starts) else _one_per_run(name, codes, values, run, clashes)
        for described, code in zip(found, own.tolist(), strict=True):
            if code != _NULL:
                described[name] = values[code]
        for number, fault in clashes.items():
            if is_user_fact(name):
                found[number][name] = VARIES
            else:
                faults.setdefault(number, fault)
    return found, np.repeat(run, np.diff(starts, append=sum(table_lengths))), faults


def moments(column: pa.Array) -> list[datetime]:
    """Convert timestamps or dates without nulls. They are naive unless the column has a zone."""
    zone = UTC if getattr(column.type, "tz", None) else None
    micros = column.cast(pa.timestamp("us", zone and "UTC"), safe=False).view(pa.int64()).to_numpy()
    epoch = datetime(1970, 1, 1, tzinfo=zone)
    return [epoch + timedelta(microseconds=us) for us in micros.clip(_EARLIEST_US, _LATEST_US).tolist()]


def _changes(column: pa.Array) -> Indices:
    """Find the rows at which a column's value changes."""
    if pa.types.is_dictionary(column.type):
        column = column.indices
    if not column.null_count and pa.types.is_primitive(column.type) and column.type.bit_width in (32, 64):
        bits = column.view(pa.int64() if column.type.bit_width == 64 else pa.int32()).to_numpy()
        return np.flatnonzero(bits[1:] != bits[:-1]) + 1  # several times quicker than Arrow
    try:
        return pc.run_end_encode(column).run_ends.to_numpy()[:-1]
    except pa.ArrowNotImplementedError:
        return np.arange(len(column))


def _coded(name: str, column: pa.Array) -> _Coded:
    try:
        encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
        distinct = _plain(encoded.dictionary)
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid, UnicodeDecodeError):
        text = message(
            "The column {name} ({type}) is neither UTF-8 text, a number nor a date. Convert it.",
            name=name,
            type=column.type,
        )
        raise Reject("bad_value", text) from None
    codes: dict[Any, int] = {}
    merged = [_NULL if value is None else codes.setdefault(value, len(codes)) for value in distinct]
    indices = encoded.indices
    indices = indices.cast(pa.int64()).fill_null(_NULL) if indices.null_count else indices
    return _Coded(np.array([*merged, _NULL])[indices.to_numpy()], [*codes, None])


def _plain(values: pa.Array) -> list[Any]:
    """Convert to Python values. Blank text and NaN become None."""
    kind = values.type
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return list(moments(values))
    if pa.types.is_integer(kind):
        return list(values.to_pylist())
    if is_numeric(kind):
        numbers = values.cast(pa.float64()).to_numpy(zero_copy_only=False)
        numbers = widened(numbers) if pa.types.is_float32(kind) else numbers
        return [number if number == number else None for number in numbers.tolist()]
    return [(text or "").strip() or None for text in values.cast(pa.string()).to_pylist()]


def _filled(codes: Indices, table: Indices) -> Indices:
    """Where a file gives one value on some rows only, it holds for all of them."""
    given = codes != _NULL
    if given.all():
        return codes
    lowest, highest = np.full(table[-1] + 1, len(codes)), np.full(table[-1] + 1, _NULL)
    np.minimum.at(lowest, table[given], codes[given])
    np.maximum.at(highest, table[given], codes[given])
    return np.where((lowest == highest)[table], highest[table], codes)


def _numbered(key: list[Indices]) -> tuple[Indices, Indices]:
    """Give the first stretch of each distinct key, ascending, and each stretch's place among those."""
    combined = np.zeros(len(key[0]), np.intp)
    for codes in key:
        _, firsts, combined = np.unique(combined * (codes.max() + 2) + codes + 1, True, True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[combined]


def _one_per_run(name: str, codes: Indices, values: list[Any], run: Indices, faults: FaultsByRun) -> Indices:
    given = np.flatnonzero(codes != _NULL)[::-1]  # reversed, so that each run's first is written last
    own = np.full(run.max() + 1, _NULL)
    own[run[given]] = codes[given]
    clashes = given[codes[given] != own[run[given]]]
    for clashing, code in dict(zip(run[clashes].tolist(), codes[clashes].tolist(), strict=True)).items():
        faults.setdefault(clashing, clash(name, values[own[clashing]], values[code]))
    return own
