"""Draft the line of each channel but the time, from the names of a log's columns."""

from collections.abc import Collection, Iterable

import pyarrow as pa

from brakeline.io.text import name_key
from brakeline.io.tracks.profile import BODIES, CHANNEL_UNITS, GEOGRAPHIC
from brakeline.io.units import factor
from brakeline.model.channels import FLAGS, NEEDED_CHANNELS, TARGET_RANGE
from brakeline.prepare.drafts.lines import Blank, ChannelLine, toml_value
from brakeline.prepare.drafts.usual_names import USUAL_NAMES, NamedColumn, columns_named

_MOST_ALTERNATIVES = 3

_Candidates = dict[str, list[NamedColumn]]  # by channel, the likeliest first


def draft_channels(fields: Iterable[pa.Field], found: Collection[str]) -> dict[str, ChannelLine]:
    """Draft a line for each channel that a column's name fits, and for each needed one that none fits.

    `found` are the channels that the log gives already, by our names or by its format.
    """
    free = [field for field in fields if field.name not in CHANNEL_UNITS]
    candidates = {name: _candidates(name, free) for name in CHANNEL_UNITS if name in USUAL_NAMES}
    candidates = {name: columns for name, columns in candidates.items() if name not in found}
    for body in BODIES:
        for name in _needless_positions(body, candidates, found):
            candidates.pop(name, None)
    in_degrees = "vut_x_m" not in found and "vut_x_m" not in candidates
    lines = {}
    for name, columns in candidates.items():
        if columns:
            lines[name] = _line(name, columns, in_degrees)
        elif name in (*NEEDED_CHANNELS, *TARGET_RANGE):
            lines[name] = line_to_fill(name, "not found")
            if name.startswith("target"):
                lines[name].remarks.append(
                    "if it stands, write { value = ... }; if it has its own log, delete this"
                )
    return lines


def line_to_fill(channel: str, remark: str) -> ChannelLine:
    """Give the line of a channel for which no column was found."""
    settings = ("column",) if channel in FLAGS else ("column", "unit")
    return ChannelLine(dict.fromkeys(settings, Blank()), [remark])


def _candidates(channel: str, fields: Iterable[pa.Field]) -> list[NamedColumn]:
    columns = columns_named(USUAL_NAMES[channel], fields)
    if channel in FLAGS:
        return columns
    return sorted(columns, key=lambda column: not factor(column.unit, CHANNEL_UNITS[channel]))


def _needless_positions(body: str, candidates: _Candidates, found: Collection[str]) -> list[str]:
    """Choose one way to locate a body: metres, degrees or a range. Give the channels of the others."""
    metres = (f"{body}_x_m", f"{body}_y_m")
    ways = [metres, tuple(name for name in GEOGRAPHIC if name.startswith(body))]
    if body == "target":
        ways.append(TARGET_RANGE)
    is_there = {name: name in found or bool(candidates.get(name)) for way in ways for name in way}
    whole = [way for way in ways if all(is_there[name] for name in way)]
    # Metres whose direction depends on the logger's set-up give way to degrees.
    has_known_axes = all(column.sign for name in metres for column in candidates.get(name, [])[:1])
    if metres in whole and not has_known_axes:
        whole.append(whole.pop(0))
    best = whole[0] if whole else metres
    return [name for way in ways if way != best for name in way]


def _line(channel: str, columns: list[NamedColumn], in_degrees: bool) -> ChannelLine:
    column, *others = columns
    line = ChannelLine({"column": column.name})
    if channel not in FLAGS:
        ours = CHANNEL_UNITS[channel]
        line.settings["unit"] = column.unit if factor(column.unit, ours) else Blank(ours)
    elif column.unit.lower() in ("v", "mv", "volts"):
        line.settings["above"] = Blank()
        line.remarks.append("the level at which it comes on; write below if it steps down")
    if column.sign is None:
        line.settings["sign"] = Blank(1)
        line.remarks.append("sign is 1 if the left is positive, and else -1")
    elif column.sign < 0:
        line.settings["sign"] = -1
    if channel == "target_range_x_m":
        line.settings["offset"] = Blank(0)
        line.remarks.append("offset is the metres to add, to get from the nose to the target's centre")
    if channel.endswith("heading_deg"):
        _add_compass(line, name_key(column.name), in_degrees)
    if others:
        names = (toml_value(other.name) for other in others[:_MOST_ALTERNATIVES])
        line.remarks.append(f"or {', '.join(names)}")
    return line


def _add_compass(line: ChannelLine, key: str, in_degrees: bool) -> None:
    line.settings["compass"] = True if in_degrees and "head" in key else Blank()
    line.remarks.append("compass is true if clockwise from north, false if anticlockwise from x")
    if in_degrees and "yaw" in key:
        line.remarks.append("if anticlockwise from north, write compass = false, offset = 90")
