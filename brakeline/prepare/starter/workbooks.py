"""Write the workbooks that people fill in, with a drop-down list and a note on each column."""

import tomllib
from collections.abc import Mapping, Sequence
from datetime import datetime
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from io import BytesIO
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from brakeline.io.sheets.reviews import DECISIONS
from brakeline.io.sheets.vehicles import BUMPER_COLUMNS, FLAG_COLUMNS
from brakeline.messages import ENGLISH, catalogued, label, message, term, translate
from brakeline.model.case import FALSE_REACTION, OUTCOMES, SYSTEMS
from brakeline.model.rules.book import RuleBook

RUNLOG, RESULTS = "runlogs/runlog.xlsx", "results/results.xlsx"
_CASE = ("protocol", "lighting", "scenario", "system", "test_speed_kph", "variant")
_NEEDED_IN_A_CASE = ("protocol", "scenario", "system", "test_speed_kph")
_RESULT = ("outcome", "initial_speed_kph", "impact_speed_kph")
_LAST_ROW = 9_999
_LONGEST_LIST = 255  # characters that Excel allows in a drop-down list
# Text keeps an id such as 007 or 1-2 from becoming a number or a date.
_NUMBER_FORMATS = {
    **dict.fromkeys(("vehicle_id", "run_id", "file", "track", "name", "model_type", "frame_number"), "@"),
    **dict.fromkeys(("test_date", "reviewed_on", "type_designated_on", "manufactured_on"), "yyyy/mm/dd"),
    "started_at": "yyyy/mm/dd hh:mm:ss",
}
_HEADING = {"bold": True, "text_wrap": True, "valign": "top", "border": 1}
_NOTE_BOX = {"width": 300, "height": 110, "font_size": 10}
_TO_FILL = "#FFF2B3"


class WorkbookTemplate(NamedTuple):
    """The columns of one kind of workbook."""

    title: str
    columns: Sequence[str]
    needed: Sequence[str]


def templates(rules: RuleBook) -> dict[str, WorkbookTemplate]:
    """Give the template of each sheet by its path in the data folder."""
    ladders = dict.fromkeys(
        f"{scenario}_{system}"
        for protocol in rules.editions
        if protocol != FALSE_REACTION
        for scenario in rules.scenarios(protocol)
        for system in SYSTEMS
    )
    vehicles = (
        *("vehicle_id", "name", "width_mm", *BUMPER_COLUMNS, "antenna_forward_m", "antenna_left_m"),
        *("has_fcws", "fcws_same_as_aebs", "pedal_moves_itself", "un_r152_02", "type_designated_on"),
        *("manufactured_on", "light_freight", "scenario_order", "opt_out_cold", "opt_out_low_light"),
        *("delivery_mass_kg", "delivery_front_axle_pct", "robot_travel_mm", "robot_speed_mmps"),
        *("robot_force_n", "model_type", "frame_number", "sensor_system"),
        *(f"edition_{protocol}" for protocol in rules.editions),
        *(f"{end}_kph_{ladder}" for ladder in ladders for end in ("start", "end")),
    )
    runlog = (
        *("file", "run_id", "started_at", "vehicle_id", *_CASE[:-1], "brake_temp_c", "foul_reason"),
        *("collision_point_pct", "target_set_speed_kph", "target_kind", "track", "weather", "air_temp_c"),
        "wind_speed_mps",
    )
    review = ("decision", "reason", "reviewer", "reviewed_on")
    return {
        "vehicles.xlsx": WorkbookTemplate("vehicles", vehicles, ("vehicle_id", "width_mm")),
        "predata.xlsx": WorkbookTemplate(
            "predata",
            ("vehicle_id", *_CASE, "speed_reduction_kph"),
            ("vehicle_id", *_NEEDED_IN_A_CASE, "speed_reduction_kph"),
        ),
        "points.xlsx": WorkbookTemplate("points", (*_CASE, "points"), (*_NEEDED_IN_A_CASE, "points")),
        "reviews.xlsx": WorkbookTemplate(
            "reviews",
            ("vehicle_id", "run_id", "started_at", *review, *_RESULT, "video"),
            ("vehicle_id", "run_id", *review),
        ),
        RUNLOG: WorkbookTemplate(
            "runlog", runlog, ("file", "started_at", "vehicle_id", *_NEEDED_IN_A_CASE, "brake_temp_c")
        ),
        RESULTS: WorkbookTemplate(
            "results",
            ("vehicle_id", *_CASE, "attempt", "test_date", *_RESULT),
            ("vehicle_id", *_NEEDED_IN_A_CASE, "attempt", "test_date", "outcome"),
        ),
    }


def write_workbook(
    template: WorkbookTemplate, rules: RuleBook, language: str, rows: Sequence[Mapping[str, object]] = ()
) -> bytes:
    """Write a workbook with these rows. In a row, None marks a cell that someone must fill in."""
    columns = list(dict.fromkeys([*template.columns, *(name for row in rows for name in row)]))
    content = BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(content, options) as book:
        sheet = book.add_worksheet(template.title)
        for column, name in enumerate(columns):
            _write_heading(book, sheet, column, name, name in template.needed, language)
            _add_list(sheet, column, choices(name, rules), language)
            style = {"num_format": _NUMBER_FORMATS.get(name, "General")}
            filled, to_fill = book.add_format(style), book.add_format(style | {"bg_color": _TO_FILL})
            least_width = 20 if name in _NUMBER_FORMATS else 15
            sheet.set_column(column, column, max(len(name) + 3, least_width), filled)
            for number, row in enumerate(rows, 1):
                if name in row:
                    _write_cell(sheet, number, column, row[name], to_fill if row[name] is None else filled)
        sheet.set_row(0, 20 if language == ENGLISH else 48)
        sheet.freeze_panes(1, 1)
    return content.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    # Excel's dates have no zone, so one that has is kept as text.
    is_zoned = isinstance(value, datetime) and value.tzinfo is not None
    sheet.write(row, column, str(value) if is_zoned else value, style)


def _write_heading(book: Any, sheet: Any, column: int, name: str, is_needed: bool, language: str) -> None:
    style = book.add_format(_HEADING | {"bg_color": _TO_FILL if is_needed else "#E8EAED"})
    heading = name
    if pattern := _pattern_of(name):
        if language != ENGLISH:  # our own name stays on the second line, as messages and the manual use it
            heading = f"{_heading_in_words(pattern, name, language)}\n{name}"
        note = catalogued(_notes()[pattern]["note"])
        if is_needed:
            note = message("Needed. {note}", note=note)
        sheet.write_comment(0, column, translate(note, language), _NOTE_BOX)
    sheet.write_string(0, column, heading, style)


def _pattern_of(name: str) -> str | None:
    """Give the key under which a column is described, such as `edition_*`."""
    return next((pattern for pattern in _notes() if fnmatchcase(name, pattern)), None)


def _heading_in_words(pattern: str, name: str, language: str) -> str:
    start, _, end = pattern.partition("*")
    part = name.removeprefix(start).removesuffix(end)
    part = part.upper() if len(part) == 1 else _listed_word(part, language).replace("_", " ")
    return translate(term("sheet_heading", pattern), language).replace("*", part)


def _listed_word(word: str, language: str) -> str:
    code = {"yes": "true", "no": "false"}.get(word, word)
    return translate(label("sheet_word", code), language)


def choices(name: str, rules: RuleBook) -> Sequence[str]:
    """Give the words of a column's drop-down list, if it has one."""
    if name in FLAG_COLUMNS:
        return ("yes", "no")
    if name.startswith("edition_"):
        return list(rules.editions[name.removeprefix("edition_")])
    by_protocol = {"lighting": rules.lightings, "scenario": rules.scenarios, "variant": rules.variants}
    if name in by_protocol:
        return list(
            dict.fromkeys(word for protocol in rules.editions for word in by_protocol[name](protocol))
        )
    fixed: dict[str, Sequence[str]] = {
        "protocol": list(rules.editions),
        "system": SYSTEMS,
        "outcome": OUTCOMES,
        "decision": DECISIONS,
        "target_kind": ("adult", "child"),
    }
    return fixed.get(name, ())


def _add_list(sheet: Any, column: int, words: Sequence[str], language: str) -> None:
    shown = [_listed_word(word, language) for word in words]
    if shown and len(",".join(shown)) <= _LONGEST_LIST:
        # Only a warning, since other spellings and ditto marks are read too.
        rule = {"validate": "list", "source": shown, "error_type": "warning"}
        sheet.data_validation(1, column, _LAST_ROW, column, rule)


@cache
def _notes() -> dict[str, Any]:
    return tomllib.loads((files("brakeline.prepare.starter") / "columns.toml").read_text(encoding="utf-8"))
