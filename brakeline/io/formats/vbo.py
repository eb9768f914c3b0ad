"""Racelogic .vbo logs."""

import re
from datetime import datetime

import numpy as np
import pyarrow as pa

from brakeline.io import limits
from brakeline.io.formats.raw import RawLog, Wanted, check_size, head_lines, unreadable, with_newlines
from brakeline.io.formats.rows import read_rows, single_spaced
from brakeline.io.text import decode, fold
from brakeline.io.tracks.logger_table import LoggerTable, with_unit
from brakeline.io.tracks.profile import Channel
from brakeline.io.units import is_unit

# [header] and [column names] spell the receiver's own channels differently.
_SHORT_NAMES = {"satellites": "sats", "latitude": "lat", "longitude": "long", "verticalvelocity": "vertvel"}
_SHORT_NAMES |= {"longaccel": "longacc", "lataccel": "latacc"}
_OWN = ("time", "velocity", "heading", "height", *_SHORT_NAMES.values())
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


def read_vbo(content: bytes, wanted: Wanted) -> RawLog:
    start = re.search(rb"(?i)\[data\][ \t]*(?:\r*\n|\r)", content)
    if not start:
        raise unreadable("It has no [data] section, so it is not a whole .vbo file. Copy it again.")
    head = with_newlines(decode(content[: start.start()], "The log"))
    sections = _sections(head)
    columns = _columns(sections)
    body = single_spaced(with_newlines(decode(content[start.end() :], "The log")))
    last_line = body[body.rfind("\n") + 1 :]
    if last_line.count(" ") + 1 < len(columns):  # the power went while the logger wrote it
        body = body.removesuffix(last_line)
    if not body.strip():
        raise unreadable("Its [data] section is empty. Copy it again, or remove it.")
    table = read_rows(
        body, head.count("\n") + 2, " ", len(columns), columns, lambda n: fold(n) in _OWN or wanted(n)
    )
    entries = (re.split("[:=]", line, maxsplit=1) for line in sections.get("comments", []))
    return RawLog(
        "Racelogic .vbo",
        _in_plain_units(table),
        {entry[0].strip(): entry[1].strip() for entry in entries if len(entry) == 2},
        {ours: Channel(name) for ours, name in _STANDARD.items() if LoggerTable(table).has(name)},
        created_at=_created_at(head),
    )


def _sections(head: str) -> dict[str, list[str]]:
    sections: dict[str, list[str]] = {}
    current: list[str] = []
    for line, _ in head_lines(head, 4 * limits.MAX_COLUMNS):
        if title := re.fullmatch(r"\[(.+)\]", line.strip()):
            current = sections.setdefault(title[1].lower(), [])
        else:
            current.append(line.strip())
    return sections


def _columns(sections: dict[str, list[str]]) -> list[tuple[str, str]]:
    """Names and units are matched by name: the sections need not list the same channels in one order."""
    described = {}
    for line in filter(None, sections.get("header", [])):
        name, _, unit = line.rpartition(" ")
        name, unit = (name, unit) if name and is_unit(unit) else (line, "")
        described[_key(name)] = unit
    names = " ".join(sections.get("column names", [])).split() or list(described)
    check_size(0, 0, len(names))
    if not names:
        raise unreadable("It has neither [column names] nor [header]. Export it again.")
    listed = _listed_units(names, sections.get("channel units", []))
    return [(n, described.get(_key(n)) or _FIXED_UNITS.get(_key(n)) or listed.get(n, "")) for n in names]


def _key(name: str) -> str:
    return "_" * name.startswith("_") + _SHORT_NAMES.get(fold(name), fold(name))


def _listed_units(names: list[str], units: list[str]) -> dict[str, str]:
    """[channel units] has no names, so it counts only where it has one line for each added channel."""
    for covered in ([name for name in names if _key(name) not in _OWN], names):
        ends_there = units[len(covered) :] == [""] or (len(units) == len(covered) and all(units))
        if ends_there:
            return dict(zip(covered, units, strict=False))
    return {}


def _in_plain_units(table: pa.Table) -> pa.Table:
    """Degrees north and east for total minutes, and the count of satellites without its flags."""
    for index, name in enumerate(table.column_names):
        key = _key(name)
        if key in ("sats", *_PER_MINUTE_DEG):
            values = LoggerTable(table.select([index])).numbers(name)
            with np.errstate(invalid="ignore"):
                values, unit = (values % 64, "") if key == "sats" else (values * _PER_MINUTE_DEG[key], "°")
            table = table.set_column(index, with_unit(name, pa.float64(), unit), pa.array(values))
    return table


def _created_at(head: str) -> datetime | None:
    if not (match := _CREATED.search(head[:200])):
        return None
    day, month, year, hour, minute = map(int, match.groups())
    try:
        return datetime(year, month, day, hour, minute) if 1980 <= year < 2100 else None
    except ValueError:
        return None
