"""Read the vehicles sheet."""

import re
from collections.abc import Callable, Collection
from functools import partial
from itertools import product
from typing import Any

from brakeline.io.faults import Faults
from brakeline.io.notices import note
from brakeline.io.sheets.cases import MAX_SPEED_KPH
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.sheet import Sheet
from brakeline.io.sheets.table import read_tables, stopping_the_job
from brakeline.io.sheets.values import is_blank, parse_flag, parse_moment, parse_word
from brakeline.io.text import fold, narrow, shown
from brakeline.messages import message
from brakeline.model.case import SYSTEMS
from brakeline.model.rules.book import RuleBook
from brakeline.model.vehicle import Vehicle

FLAG_COLUMNS = (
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
BUMPER_COLUMNS = tuple(f"bumper_{point}_mm" for point in "abcdefg")
_FAMILIES = re.compile("edition|startkph|endkph|bumper.?x?(?:m|cm|mm)?$")


def _columns(rules: RuleBook) -> dict[str, str]:
    """Give every column that the sheet may have, with its unit."""
    return (
        dict.fromkeys(("vehicle_id", "name", "scenario_order", *FLAG_COLUMNS, *_DATES, *_FORM_TEXTS), "")
        | {name: unit for name, (unit, _, _) in (_NUMBERS | _FORM_NUMBERS).items()}
        | dict.fromkeys(BUMPER_COLUMNS, "mm")
        | {f"edition_{protocol}": "" for protocol in rules.editions}
        | {
            f"{end}_kph_{scenario}_{system}": "km/h"
            for scenario, system in product(_scenarios(rules), SYSTEMS)
            for end in ("start", "end")
        }
    )


def read_vehicles(
    content: bytes, source: str, rules: RuleBook, faults: Faults | None = None, kept: Collection[str] = ()
) -> dict[str, Vehicle]:
    """Give the vehicles by id. Faults are raised, or else added to `faults`, with defaults in their place."""
    vehicles: dict[str, Vehicle] = {}
    with stopping_the_job(faults) as found:
        for table in read_tables(content, source, Headings(_columns(rules)), ("vehicle_id",), kept=kept):
            _refuse_strays(table)
            for row in table.rows():
                with found.gathering():
                    _add_vehicle(vehicles, table, row, _vehicle(table, row, rules, found), rules)
    return vehicles


def _add_vehicle(
    vehicles: dict[str, Vehicle], table: Sheet, row: int, vehicle: Vehicle, rules: RuleBook
) -> None:
    if vehicles.setdefault(vehicle.vehicle_id, vehicle) != vehicle:
        raise table.fault(
            row,
            "vehicle_id",
            message(
                "{vehicle_id} is listed twice with different values. Keep one row.",
                vehicle_id=shown(vehicle.vehicle_id),
            ),
        )
    if _denies_r152_against_its_dates(vehicle, rules):
        note(
            "declaration_outranks_dates",
            message(
                "{vehicle_id} is declared not to meet UN R152-02 ({place}), though its dates say that it "
                "does. The declaration counts, so no case is credited. If the maker declared nothing, "
                "clear un_r152_02.",
                vehicle_id=vehicle.vehicle_id,
                place=table.grid.place(row),
            ),
            table.grid.source,
        )


def _denies_r152_against_its_dates(vehicle: Vehicle, rules: RuleBook) -> bool:
    if vehicle.un_r152_02 is not False:
        return False
    regulations = [edition.regulation for edition in rules.all_editions() if edition.regulation]
    return any(map(vehicle.dates_imply_r152, regulations))


def _scenarios(rules: RuleBook) -> list[str]:
    return list(dict.fromkeys(name for protocol in rules.editions for name in rules.scenarios(protocol)))


def _vehicle(table: Sheet, row: int, rules: RuleBook, faults: Faults) -> Vehicle:
    """Read each field apart, so that all of a row's faults are named at once."""
    with faults.gathering():
        table.check_row(row)
    if is_blank(table.text(row, "vehicle_id")):
        raise table.fault(row, "vehicle_id", message("it is blank. Fill it in, or remove the row."))
    scenarios = _scenarios(rules)
    parsers: dict[str, Callable[[str], object]] = {
        "name": str,
        "scenario_order": partial(_order, scenarios),
        **dict.fromkeys(FLAG_COLUMNS, parse_flag),
        **dict.fromkeys(_DATES, lambda text: parse_moment(text).date()),
    }
    readers: dict[str, Callable[[], Any]] = {
        **{name: partial(table.optional, row, name, parse) for name, parse in parsers.items()},
        **{name: partial(table.number, row, name, low, high) for name, (_, low, high) in _NUMBERS.items()},
        "bumper_mm": partial(_bumper, table, row),
        "editions": partial(_editions, table, row, rules),
        "form": partial(_form, table, row),
        "kept": partial(table.kept_texts, row),
    }
    fields: dict[str, Any] = {}
    for name, read in readers.items():
        with faults.gathering():
            fields[name] = read()
    with faults.gathering():
        fields |= _speed_ranges(table, row, list(product(scenarios, SYSTEMS)))
    given = {name: value for name, value in fields.items() if value is not None}
    return Vehicle(table.new_id(row, "vehicle_id"), **given)


def _refuse_strays(table: Sheet) -> None:
    for column, heading in enumerate(table.header):
        is_known = table.headings.find(heading) or column in table.kept.values()
        if _FAMILIES.match(fold(heading)) and not is_known:
            table.columns[heading] = column
            raise table.fault(
                table.header_row,
                heading,
                message(
                    "no such column. Write bumper_a_mm to bumper_g_mm, edition_<protocol>, "
                    "start_kph_<scenario>_<system> or end_kph_<scenario>_<system>."
                ),
            )


def _form(table: Sheet, row: int) -> dict[str, str | float]:
    facts: dict[str, str | float | None] = {name: table.optional(row, name, narrow) for name in _FORM_TEXTS}
    facts |= {name: table.number(row, name, low, high) for name, (_, low, high) in _FORM_NUMBERS.items()}
    return {name: value for name, value in facts.items() if value is not None}


def _bumper(table: Sheet, row: int) -> tuple[float, ...]:
    points = {name: table.number(row, name, -2000, 0) for name in BUMPER_COLUMNS}
    if points.pop("bumper_d_mm"):
        raise table.fault(
            row, "bumper_d_mm", message("point D is the origin. Write 0, and measure the others from it.")
        )
    blank = [name for name, x in points.items() if x is None]
    if 0 < len(blank) < len(points):
        raise table.fault(
            row, blank[0], message("{column} is not given. Give all bumper points or none.", column=blank[0])
        )
    if -2 < min(x or 0 for x in points.values()) < 0:
        raise table.fault(
            row, BUMPER_COLUMNS[0], message("the bumper points look like metres. Write millimetres.")
        )
    return tuple(points.get(name) or 0.0 for name in BUMPER_COLUMNS)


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
                row,
                names["start_kph"],
                message("it is above {column}. Correct one of them.", column=names["end_kph"]),
            )
    return ranges


def _order(scenarios: list[str], text: str) -> tuple[str, ...]:
    words = re.findall(r"[^\s,;、>→/|]+", narrow(re.sub("[①-⑨]", " ", text)))
    order = tuple(parse_word("scenario", word, scenarios) for word in words)
    if len(set(order)) < len(order):
        raise ValueError(message("{text} names a scenario twice. Name each once.", text=shown(text)))
    return order
