"""Read the sections above the data of a Racelogic .vbo log."""

import re
from datetime import datetime
from functools import lru_cache, partial

import numpy as np
import pyarrow as pa

from brakeline.io.formats.raw import ColumnFilter, MappedChannels, RawLog, check_columns, unreadable
from brakeline.io.formats.text_log import TextHeader
from brakeline.io.text import fold, place_name
from brakeline.io.tracks.channels import as_floats
from brakeline.io.tracks.logger_table import with_unit
from brakeline.io.tracks.profile import Channel
from brakeline.io.units import factor, is_any_unit, is_unit
from brakeline.messages import message

# [header] and [column names] spell the receiver's own channels differently.
_SHORT_NAMES = {"satellites": "sats", "latitude": "lat", "longitude": "long", "verticalvelocity": "vertvel"}
_SHORT_NAMES |= {"longaccel": "longacc", "lataccel": "latacc", "lng": "long", "lon": "long"}
_OWN = ("time", "velocity", "heading", "height", *_SHORT_NAMES.values())
_STATUS = re.compile(
    r"_.*|(glonass|gps|beidou|galileo)sats|imukalmanfilterstatus|solutiontype|velocityquality"
)
_EVENT = re.compile(r"event\d(time)?|trig(ger)?event(time)?")
_FIXED_UNITS = {"time": "hhmmss", "heading": "°", "longacc": "g", "latacc": "g"}
_PER_MINUTE_DEG = {"lat": 1 / 60, "long": -1 / 60}  # longitude is logged west positive
_STANDARD = {
    "time_s": "time",
    "vut_speed_kph": "velocity",
    "vut_accel_mps2": "longacc",
    "vut_latitude_deg": "lat",
    "vut_longitude_deg": "long",
}
_CREATED = re.compile(r"File created on (\d\d?)/(\d\d?)/(\d{4})\D{1,5}(\d\d?):(\d\d)")

Lines = tuple[str, ...]


def parse_vbo_head(
    wanted: ColumnFilter, mapped: MappedChannels, lines: list[str], is_final: bool
) -> TextHeader | None:
    """Find the columns, their units and the date of a .vbo log."""
    count = next((number + 1 for number, line in enumerate(lines) if line.strip().lower() == "[data]"), 0)
    if not count or not any(map(str.strip, lines[count:])):
        if not is_final:
            return None
        if count:
            raise unreadable(message("Its [data] section is empty. Copy it again, or remove it."))
        raise unreadable(message("It has no [data] section, so it is not a whole .vbo file. Copy it again."))
    sections = _sections(lines[: count - 1])
    columns = _columns(
        *(tuple(sections.get(title, ())) for title in ("header", "column names", "channel units"))
    )
    chosen = {
        i: (name, unit)
        for i, (name, unit) in enumerate(columns)
        if _key(name) in _OWN or wanted(name) or wanted(place_name(i + 1))
    }
    by_key = {_key(name): name for name, _ in reversed(columns)}
    entries = (re.split("[:=]", line, maxsplit=1) for line in sections.get("comments", []))
    about = RawLog(
        "Racelogic .vbo",
        pa.table({}),
        {entry[0].strip(): entry[1].strip() for entry in entries if len(entry) == 2},
        {ours: Channel(by_key[key]) for ours, key in _STANDARD.items() if key in by_key},
        created_at=_created_at("\n".join(lines[:3])),
    )
    said = [*columns, *((channel.column or "", channel.unit or "") for channel in mapped.values())]
    in_degrees = any(unit and _key(name) in _PER_MINUTE_DEG and factor(unit, "°") == 1 for name, unit in said)
    return TextHeader(about, count, " ", len(columns), chosen, convert=partial(_in_plain_units, in_degrees))


def _sections(lines: list[str]) -> dict[str, list[str]]:
    sections: dict[str, list[str]] = {}
    current: list[str] = []
    for line in map(str.strip, lines):
        if line.startswith("[") and line.endswith("]"):
            current = sections.setdefault(line[1:-1].lower(), [])
        else:
            current.append(line)
    return sections


@lru_cache(maxsize=16)  # a logger writes the same sections in each file
def _columns(header: Lines, column_names: Lines, channel_units: Lines) -> list[tuple[str, str]]:
    """Give each column's name and unit. The sections need not list the same channels in one order."""
    described = {}
    for line in filter(None, header):
        name, _, unit = line.rpartition(" ")
        name, unit = (name, unit) if name and is_unit(unit) else (line, "")
        described[_key(name)] = unit
    names = " ".join(column_names).split() or list(described)
    check_columns(len(names))
    if not names:
        raise unreadable(message("It has neither [column names] nor [header]. Export it again."))
    listed = _listed_units(names, list(channel_units))
    return [(n, described.get(_key(n)) or _FIXED_UNITS.get(_key(n)) or listed.get(n, "")) for n in names]


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return "_" * name.startswith("_") + _SHORT_NAMES.get(fold(name), fold(name))


def _listed_units(names: list[str], units: list[str]) -> dict[str, str]:
    """Read [channel units]. It has no names, so it counts only if it fits the channels in one way alone.

    Loggers differ in whether it has lines for the receiver's status and for its event inputs.
    """
    added = [name for name in names if _key(name) not in _OWN]
    measured = [name for name in added if not _STATUS.fullmatch(_key(name))]
    without_events = [name for name in measured if not _EVENT.fullmatch(_key(name))]
    lists = (names, added, measured, without_events)
    whole = [dict(zip(covered, units, strict=False)) for covered in lists if _has_a_line_each(covered, units)]
    if plausible := [listed for listed in whole if all(map(_is_plausible, listed, listed.values()))]:
        return {
            name: unit for name, unit in plausible[0].items() if all(o.get(name) == unit for o in plausible)
        }
    # A blank line too many made it look as if the event inputs had lines.
    count = len(without_events)
    if whole and 0 < count <= len(units) and units[count - 1] and not any(units[count:]):
        return dict(zip(without_events, units, strict=False))
    return {}


def _has_a_line_each(names: list[str], units: list[str]) -> bool:
    return units[len(names) :] == [""] or (len(units) == len(names) and all(units))


def _is_plausible(name: str, unit: str) -> bool:
    """Tell whether a channel could have this unit. An event input logs a time."""
    return not (_EVENT.fullmatch(_key(name)) and is_any_unit(unit) and unit != "-" and not factor(unit, "s"))


def _in_plain_units(said_in_degrees: bool, table: pa.Table) -> pa.Table:
    """Turn total minutes into degrees north and east, and take the flags off the count of satellites."""
    keys = [_key(name) for name in table.schema.names]
    numbers = {
        index: as_floats(key, table.column(index).combine_chunks())[0]
        for index, key in enumerate(keys)
        if key in ("sats", *_PER_MINUTE_DEG)
    }
    with np.errstate(invalid="ignore"):
        # A profile may also say "deg" of an ordinary file, since degrees are what Brakeline makes of it.
        in_degrees = said_in_degrees and not any(
            (np.abs(values) > (90 if keys[index] == "lat" else 180)).any()
            for index, values in numbers.items()
            if keys[index] != "sats"
        )
        for index, values in numbers.items():
            if keys[index] == "sats":
                values, unit = values - 64 * np.floor(values / 64), ""
            else:
                values, unit = values if in_degrees else values * _PER_MINUTE_DEG[keys[index]], "°"
            field = with_unit(table.field(index).name, pa.float64(), unit)
            table = table.set_column(index, field, pa.array(values))
    return table


def _created_at(head: str) -> datetime | None:
    if not (match := _CREATED.search(head[:200])):
        return None
    day, month, year, hour, minute = map(int, match.groups())
    try:
        return datetime(year, month, day, hour, minute) if 1980 <= year < 2100 else None
    except ValueError:
        return None
