"""The vehicles sheet."""

import re
from functools import partial
from typing import Any

from brakeline.io.sheets.cases import MAX_SPEED_KPH
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.table import Sheet, read_tables, stopping_the_job
from brakeline.io.sheets.values import parse_flag, parse_moment, parse_word
from brakeline.io.text import fold, narrow, shown
from brakeline.model.case import SYSTEMS
from brakeline.model.rules.book import RuleBook
from brakeline.model.vehicle import Vehicle

_FLAGS = (
    "simulated",
    "has_fcws",
    "pedal_moves_itself",
    "fcws_same_as_aebs",
    "un_r152_02",
    "light_freight",
    "opt_out_cold",
    "opt_out_low_light",
)
_DATES = ("type_designated_on", "manufactured_on")
# The unit, and a range wide enough for any car that still catches a wrong unit.
_NUMBERS = {
    "width_mm": ("mm", 500, 3500),
    "antenna_forward_m": ("m", -20, 20),
    "antenna_left_m": ("m", -3, 3),
    "delivery_mass_kg": ("kg", 100, 50_000),
    "delivery_front_axle_pct": ("%", 5, 95),
    "robot_travel_mm": ("mm", 1, 500),
    "robot_speed_mmps": ("mm/s", 1, 5000),
    "robot_force_n": ("N", 1, 2000),
}
_AXLES = ("front", "rear")
_FORM_TEXTS = (
    *("model_type", "frame_number", "sensor_system", "fcws_signals", "activation_timing"),
    *(f"tyre_{fact}_{axle}" for fact in ("size", "brand") for axle in _AXLES),
)
_FORM_NUMBERS = {f"tyre_pressure_{axle}_kpa": ("kPa", 50, 1500) for axle in _AXLES} | {
    f"{when}_load_{axle}_{side}_dan": ("daN", 10, 10_000)
    for when in ("delivery", "test")
    for axle in _AXLES
    for side in ("left", "right")
}
_BUMPER = tuple(f"bumper_{point}_mm" for point in "abcdefg")
_FAMILIES = re.compile("edition|startkph|endkph|bumper.?x?(?:m|cm|mm)?$")


def read_vehicles(content: bytes, source: str, rules: RuleBook) -> dict[str, Vehicle]:
    """The vehicles by id."""
    scenarios = list(dict.fromkeys(name for protocol in rules.editions for name in rules.scenarios(protocol)))
    ladders = [(scenario, system) for scenario in scenarios for system in SYSTEMS]
    headings = Headings(
        dict.fromkeys(("vehicle_id", "name", "scenario_order", *_FLAGS, *_DATES, *_FORM_TEXTS), "")
        | {name: unit for name, (unit, _, _) in (_NUMBERS | _FORM_NUMBERS).items()}
        | dict.fromkeys(_BUMPER, "mm")
        | {f"edition_{protocol}": "" for protocol in rules.editions}
        | {
            f"{end}_kph_{scenario}_{system}": "km/h"
            for scenario, system in ladders
            for end in ("start", "end")
        }
    )
    vehicles: dict[str, Vehicle] = {}
    with stopping_the_job():
        for table in read_tables(content, source, headings, ("vehicle_id",)):
            _refuse_strays(table)
            for row in table.rows():
                table.check_width(row)
                vehicle = Vehicle(
                    **_plain_fields(table, row),
                    **_speed_ranges(table, row, ladders),
                    form=_form(table, row),
                    bumper_mm=_bumper(table, row),
                    editions=_editions(table, row, rules),
                    scenario_order=table.optional(row, "scenario_order", partial(_order, scenarios)) or (),
                )
                if vehicles.setdefault(vehicle.vehicle_id, vehicle) != vehicle:
                    problem = (
                        f"{shown(vehicle.vehicle_id)} is listed twice with different values. Keep one row."
                    )
                    raise table.fault(row, "vehicle_id", problem)
    return vehicles


def _refuse_strays(table: Sheet) -> None:
    for column, heading in enumerate(table.header):
        if _FAMILIES.match(fold(heading)) and not table.headings.find(heading):
            table.columns[heading] = column
            raise table.fault(
                table.header_row,
                heading,
                "no such column. Write bumper_a_mm to bumper_g_mm, edition_<protocol>, "
                "start_kph_<scenario>_<system> or end_kph_<scenario>_<system>.",
            )


def _plain_fields(table: Sheet, row: int) -> dict[str, Any]:
    if not table.text(row, "vehicle_id"):
        raise table.fault(row, "vehicle_id", "it is blank. Fill it in, or remove the row.")
    fields = (
        {name: table.text(row, name) or None for name in ("vehicle_id", "name")}
        | {name: table.optional(row, name, parse_flag) for name in _FLAGS}
        | {name: table.optional(row, name, lambda text: parse_moment(text).date()) for name in _DATES}
        | {name: table.number(row, name, low, high) for name, (_, low, high) in _NUMBERS.items()}
    )
    return {name: value for name, value in fields.items() if value is not None}


def _form(table: Sheet, row: int) -> dict[str, str | float]:
    facts: dict[str, str | float | None] = {name: table.optional(row, name, narrow) for name in _FORM_TEXTS}
    facts |= {name: table.number(row, name, low, high) for name, (_, low, high) in _FORM_NUMBERS.items()}
    return {name: value for name, value in facts.items() if value is not None}


def _bumper(table: Sheet, row: int) -> tuple[float, ...]:
    points = {name: table.number(row, name, -2000, 0) for name in _BUMPER}
    if points.pop("bumper_d_mm"):
        raise table.fault(
            row, "bumper_d_mm", "point D is the origin. Write 0, and measure the others from it."
        )
    blank = [name for name, x in points.items() if x is None]
    if 0 < len(blank) < len(points):
        raise table.fault(row, blank[0], f"{blank[0]} is not given. Give all bumper points or none.")
    if -2 < min(x or 0 for x in points.values()) < 0:
        raise table.fault(row, _BUMPER[0], "the bumper points look like metres. Write millimetres.")
    return tuple(points.get(name) or 0.0 for name in _BUMPER)


def _editions(table: Sheet, row: int, rules: RuleBook) -> dict[str, str]:
    pinned = {
        protocol: table.optional(row, f"edition_{protocol}", partial(_edition, list(editions)))
        for protocol, editions in rules.editions.items()
    }
    return {protocol: edition for protocol, edition in pinned.items() if edition}


def _edition(known: list[str], text: str) -> str:
    # A column of years with blanks in it comes out of pandas as 2019.0.
    return parse_word("edition", text if text in known else text.removesuffix(".0"), known)


def _speed_ranges(table: Sheet, row: int, ladders: list[tuple[str, str]]) -> dict[str, Any]:
    ranges: dict[str, dict[tuple[str, str], float]] = {"start_kph": {}, "end_kph": {}}
    for ladder in ladders:
        names = {end: "_".join((end, *ladder)) for end in ranges}
        for end, name in names.items():
            if name in table.columns and (speed := table.number(row, name, 1, MAX_SPEED_KPH)):
                ranges[end][ladder] = speed
        if ranges["start_kph"].get(ladder, 0) > ranges["end_kph"].get(ladder, MAX_SPEED_KPH):
            raise table.fault(
                row, names["start_kph"], f"it is above {names['end_kph']}. Correct one of them."
            )
    return ranges


def _order(scenarios: list[str], text: str) -> tuple[str, ...]:
    words = re.findall(r"[^\s,;、>→/|]+", narrow(re.sub("[①-⑨]", " ", text)))
    order = tuple(parse_word("scenario", word, scenarios) for word in words)
    if len(set(order)) < len(order):
        raise ValueError(f"{shown(text)} names a scenario twice. Name each once.")
    return order
