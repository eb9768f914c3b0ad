"""Take the user's own columns from a logger's table. A fault in one gives a notice, and costs no run."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from brakeline.errors import Reject
from brakeline.io.notices import note
from brakeline.io.text import shown
from brakeline.io.tracks.channels import as_floats
from brakeline.io.tracks.logger_table import LoggerTable, is_text
from brakeline.io.tracks.profile import Channel, TrackProfile
from brakeline.io.units import factor, unit_in_name
from brakeline.messages import message
from brakeline.model.batch import Floats
from brakeline.model.channels import FLAGS
from brakeline.model.user_columns import is_user_channel, is_user_fact, users_name


def with_own_columns(table: pa.Table, profile: TrackProfile) -> pa.Table:
    """Add the user's columns under their prefixed names, to a table that needs no other conversion."""
    source = LoggerTable(table)
    for name, values in (asked_channels(source, profile) | kept_columns(source, profile)).items():
        table = table.append_column(name, [values] if isinstance(values, np.ndarray) else values)
    return table


def kept_columns(source: LoggerTable, profile: TrackProfile) -> dict[str, pa.ChunkedArray]:
    """Give those of the kept columns that the table has, as text."""
    return _read_each(source, profile, is_user_fact, _as_text)


def asked_channels(source: LoggerTable, profile: TrackProfile) -> dict[str, Floats]:
    """Give those of the channels that metrics ask for which the table has, as numbers."""
    return _read_each(source, profile, is_user_channel, _as_numbers)


def _read_each(
    source: LoggerTable,
    profile: TrackProfile,
    is_chosen: Callable[[str], bool],
    read: Callable[[LoggerTable, str, Channel], pa.ChunkedArray | Floats],
) -> dict[str, pa.ChunkedArray | Floats]:
    columns = {}
    for prefixed in filter(is_chosen, profile.asked):
        name, channel = users_name(prefixed), profile.all_channels[prefixed]
        if not source.has(channel.column or name):
            channel = Channel(name)  # another of the track's loggers may use the user's own name
        try:
            if source.has(channel.column or name):
                columns[prefixed] = read(source, name, channel)
        except Reject as reject:
            text = message("{name} is left out. {cause}", name=shown(name), cause=reject.message)
            note("unread_column", text)
    return columns


def _as_text(source: LoggerTable, name: str, channel: Channel) -> pa.ChunkedArray:
    column = source.table.column(source.index(channel.column or name))
    if is_text(column.type) or (pa.types.is_dictionary(column.type) and is_text(column.type.value_type)):
        return column
    try:
        if pa.types.is_floating(column.type):
            column = pc.if_else(pc.is_nan(column), None, column)
        return column.cast(pa.string())
    except pa.ArrowException:
        text = message("It is of type {kind}. Store it as text.", kind=column.type)
        raise Reject("bad_value", text) from None


def _as_numbers(source: LoggerTable, name: str, channel: Channel) -> Floats:
    logged_name = channel.column or name
    column = source.column(logged_name).combine_chunks()
    if pa.types.is_boolean(column.type):
        column = column.cast(pa.int8())
    values, not_numbers = as_floats(shown(name), column)
    if not_numbers is not None and not_numbers.any():
        as_flag, not_flags = as_floats(FLAGS[0], column)  # reads words such as true and off
        values = np.where(not_numbers, as_flag, values)
        if not_flags is not None and not_flags.any():
            text = message("{name} holds text that is no number. Metrics see null there.", name=shown(name))
            note("unread_column", text)
    # A name such as radar_range_m promises a unit, whatever each track's logger uses.
    scale = factor(channel.unit or source.unit(logged_name), unit_in_name(name)) or 1.0
    return values * (scale * channel.sign) + channel.offset
