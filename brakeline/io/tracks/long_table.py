"""Turn a table with a row for each value into one with a row for each sample."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.io.formats.raw import check_values, note_misspelt
from brakeline.io.formats.signals import Signal, is_users_role, resampled, roles_of
from brakeline.io.row_messages import SHAPE_FAULT, clash, with_row_messages
from brakeline.io.text import name_key, shown
from brakeline.io.tracks.channels import as_floats
from brakeline.io.tracks.clock import is_time_of_day, read_time
from brakeline.io.tracks.logger_table import LoggerTable, is_text, stated_unit, with_unit
from brakeline.io.tracks.profile import Channel, LongTable, TrackProfile
from brakeline.io.wild_times import LeftOut, find_wild_in_any_order, sift, with_left_out
from brakeline.messages import message
from brakeline.model.batch import Floats, Indices
from brakeline.model.channels import DESCRIPTORS, FLAGS, RUN_KEY
from brakeline.model.user_columns import is_user_channel, is_user_fact

_DAY_S = 86_400


class _Values(NamedTuple):
    """The rows of a long table."""

    time_s: Floats
    cells: pa.Array
    signal: Indices  # into `fields`
    fields: list[pa.Field]
    roles: list[str]  # our name for each field, or nothing


def has_a_row_per_value(source: LoggerTable, profile: TrackProfile) -> bool:
    """Tell whether a log has the shape that `[long]` describes. A track may have other logs as well."""
    return profile.long is not None and source.has(profile.long.name)


def as_wide(table: pa.Table, profile: TrackProfile, wanted: Callable[[str], bool] | None = None) -> pa.Table:
    """Give each signal of a long table its own column. Any other table is given back as it is.

    The table must hold whole runs, in any order. The signals are those that the profile reads, unless
    `wanted` chooses them. Raises Reject if it lacks a column of `[long]` or the time.
    """
    if profile.long is None or not has_a_row_per_value(source := LoggerTable(table), profile):
        return table
    long = profile.long
    signal, fields = _signals(source, long, wanted or profile.wanted_names.__contains__)
    role_by_key = roles_of(profile.all_channels)
    roles = [role_by_key.get(name_key(field.name), "") for field in fields]
    values = _Values(
        _time_s(source, profile), source.column(long.value).combine_chunks(), signal, fields, roles
    )
    spread = {source.index(name) for name in (long.name, long.value, long.unit) if name}
    others = table.select([index for index in range(table.num_columns) if index not in spread])
    runs = _rows_by_run(source, np.flatnonzero(signal >= 0), profile)
    parts = [_wide_run(values, others, rows, profile.all_channels) for rows in runs]
    return pa.concat_tables(parts, promote_options="default").replace_schema_metadata(table.schema.metadata)


def _signals(
    source: LoggerTable, long: LongTable, is_wanted: Callable[[str], bool]
) -> tuple[Indices, list[pa.Field]]:
    """Give a field for each wanted signal, and each row's place among those fields, or else -1."""
    names = pc.utf8_trim_whitespace(source.column(long.name).cast(pa.string())).fill_null("")
    units = (
        source.column(long.unit).cast(pa.string()).fill_null("") if long.unit else pa.repeat("", len(names))
    )
    rows = pl.DataFrame({"name": names, "unit": units})
    pairs = rows.unique(maintain_order=True)
    is_chosen = pl.Series([bool(name) and is_wanted(name) for name in pairs["name"]], dtype=pl.Boolean)
    wanted = pairs.filter(is_chosen).with_row_index("signal")
    note_misspelt(tuple(wanted["name"]), tuple(pairs.filter(~is_chosen)["name"]))
    if wanted.is_empty():
        text = message(
            "The column {column} names none of Brakeline's channels. Map its signals in the track profile.",
            column=shown(long.name),
        )
        raise Reject("missing_column", text)
    signal = rows.join(wanted, on=["name", "unit"], how="left", maintain_order="left")["signal"]
    kind = pa.string() if is_text(source.column(long.value).type) else pa.float64()
    fields = [with_unit(name, kind, unit.strip()) for _, name, unit in wanted.iter_rows()]
    return signal.cast(pl.Int64).fill_null(-1).to_numpy(), fields


def _time_s(source: LoggerTable, profile: TrackProfile) -> Floats:
    channel = profile.channels.get("time_s", Channel("time_s"))
    with np.errstate(invalid="ignore", over="ignore"):
        time_s, is_absolute, _ = read_time(source, channel, profile.time_zone)
    if is_time_of_day(source, channel) and not is_absolute and (time_s > _DAY_S - 60).any():
        return np.where(time_s < _DAY_S / 2, time_s + _DAY_S, time_s)  # it passes midnight
    return time_s


def _rows_by_run(source: LoggerTable, rows: Indices, profile: TrackProfile) -> Iterator[Indices]:
    keys = {}
    for name in RUN_KEY:
        if source.has(column := profile.descriptors.get(name, name)):
            keys[name] = pl.Series(source.column(column).cast(pa.string())).replace("", None).forward_fill()
    if not keys:
        yield rows
        return
    numbered = pl.DataFrame(keys).with_row_index("row")[rows]
    for run_rows in numbered.group_by(list(keys), maintain_order=True).agg("row")["row"]:
        yield run_rows.to_numpy().astype(np.intp)


def _wide_run(values: _Values, others: pa.Table, rows: Indices, channels: Mapping[str, Channel]) -> pa.Table:
    """Spread the rows of one run onto the clock of the vehicle's speed, else of the fullest signal."""
    by_signal, left_out = _in_time_order(values, rows)
    speeds = [
        own
        for own, role in zip(by_signal, values.roles, strict=True)
        if role == "vut_speed_kph" and len(own) > 1
    ]
    samples = max(speeds or by_signal, key=len)
    check_values(len(samples) * len(by_signal))
    faults = {}
    try:
        columns = _signal_columns(values, by_signal, samples, channels, is_vehicles_clock=bool(speeds))
    except Reject as reject:  # it costs this run, and not the file's others
        columns = [pa.nulls(len(samples), field.type) for field in values.fields]
        faults = dict.fromkeys(range(len(samples)), reject.message)
    schema = pa.schema([*others.schema, *values.fields])
    wide = pa.Table.from_arrays([*others.take(samples).columns, *columns], schema=schema)
    return with_left_out(with_row_messages(wide, SHAPE_FAULT, faults), values.time_s[samples], left_out)


def _signal_columns(
    values: _Values,
    by_signal: list[Indices],
    samples: Indices,
    channels: Mapping[str, Channel],
    is_vehicles_clock: bool,
) -> list[pa.Array]:
    """Give each signal's values at the times of the rows `samples`."""
    clock_s = values.time_s[samples]
    columns: dict[int, pa.Array | Floats] = {}
    elsewhere = {}
    for number, (field, role, own) in enumerate(zip(values.fields, values.roles, by_signal, strict=True)):
        cells = values.cells.take(own)
        if np.array_equal(values.time_s[own], clock_s):
            columns[number] = cells if is_text(cells.type) else _numbers(field, role="", cells=cells)
        elif is_user_fact(role):
            columns[number] = _each_value_once(cells, len(samples))
        elif role in DESCRIPTORS or not len(own):
            columns[number] = _throughout(field, cells, len(samples))
        else:
            numbers = _numbers(
                field, role if _is_plain_flag(role, channels) or is_user_channel(role) else "", cells
            )
            elsewhere[number] = Signal(field.name, stated_unit(field), values.time_s[own], numbers)
    on_clock = resampled(list(elsewhere.values()), clock_s, channels, is_vehicles_clock)
    columns |= dict(zip(elsewhere, on_clock, strict=True))
    return [_as_type(columns[number], field.type) for number, field in enumerate(values.fields)]


def _in_time_order(values: _Values, rows: Indices) -> tuple[list[Indices], list[LeftOut]]:
    """Give each signal's rows among those of one run, and list the values whose time is wild."""
    by_signal, left_out = [], []
    for number, field in enumerate(values.fields):
        own = rows[values.signal[rows] == number]
        is_kept, wild = sift(values.time_s[own], find_wild_in_any_order, field.name)
        if not is_kept.any():  # a descriptor needs no time
            by_signal.append(own)
            continue
        by_signal.append(own[is_kept][np.argsort(values.time_s[own][is_kept], kind="stable")])
        if not is_users_role(values.roles[number]):
            left_out += wild
    return by_signal, left_out


def _is_plain_flag(role: str, channels: Mapping[str, Channel]) -> bool:
    channel = channels.get(role, Channel())
    return role in FLAGS and channel.above is None and channel.below is None


def _numbers(field: pa.Field, role: str, cells: pa.Array) -> Floats:
    numbers, not_numbers = as_floats(role or shown(field.name), cells)
    if not_numbers is not None and not_numbers.any() and not is_user_channel(role):
        text = message(
            "{column} holds text such as {cell}, which is no number. Correct it.",
            column=shown(field.name),
            cell=shown(cells[int(not_numbers.argmax())].as_py()),
        )
        raise Reject("bad_value", text)
    return numbers


def _throughout(field: pa.Field, cells: pa.Array, length: int) -> pa.Array:
    """Give a descriptor's one value on every row."""
    given = [cell for cell in cells.unique() if cell.as_py() not in (None, "")]
    if len(given) > 1:
        raise clash(field.name, *given[:2])
    return pa.repeat(given[0], length) if given else pa.nulls(length, field.type)


def _each_value_once(cells: pa.Array, length: int) -> pa.Array:
    """Give a kept column's values on the first rows, where one that varies is found as in any other log."""
    given = cells.unique()[:length]
    return pa.concat_arrays([given, pa.nulls(length - len(given), given.type)])


def _as_type(column: pa.Array | Floats, kind: pa.DataType) -> pa.Array:
    return (column if isinstance(column, pa.Array) else pa.array(column, from_pandas=True)).cast(kind)
