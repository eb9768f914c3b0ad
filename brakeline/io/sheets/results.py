"""Read the runs that are known only from result sheets."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import PurePosixPath
from typing import TypeVar

from brakeline.errors import Reject
from brakeline.io.sheets import cases, remarks
from brakeline.io.sheets.grid import read_grids
from brakeline.io.sheets.repeats import attempt_number
from brakeline.io.sheets.result_tables import DERIVED, SPEEDS, find_tables
from brakeline.io.sheets.sheet import Sheet, Stated
from brakeline.io.sheets.values import is_blank, parse_moment, parse_word
from brakeline.io.sheets.words import NOT_TESTED, PASSED
from brakeline.io.text import fold, narrow, shown
from brakeline.model.case import AVOIDED, MITIGATED, OUTCOMES, Case
from brakeline.model.rounding import round_half_up
from brakeline.model.rules.book import JAPAN, RuleBook
from brakeline.model.vehicle import Vehicle

T = TypeVar("T")
NO_WARNING = "警報なし / no warning"
_NO_WARNING = {
    fold(word) for word in (NO_WARNING, "no warning", "none", "警報なし", "警報無し", "なし", "無し")
}
_INITIAL, _IMPACT, _REDUCTION = SPEEDS
_NEEDED = (
    "vehicle_id",
    "scenario",
    "system",
    "test_speed_kph",
    "attempt",
    "test_date",
    "outcome",
    *SPEEDS[:2],
)


@dataclass(frozen=True)
class SheetRun:
    """One row of a result sheet. The fields up to `initial_speed_kph` are None only in a rejected row."""

    place: str
    vehicle_id: str | None
    protocol: str | None
    case: Case | None
    attempt: int | None
    test_date: date | None
    outcome: str | None
    initial_speed_kph: float | None
    impact_speed_kph: float | None
    track: str | None = None
    run_id: str | None = None
    warning_known: bool = False
    warning_lead_s: float | None = None
    reject: Reject | None = None


def read_results(
    content: bytes, source: str, rules: RuleBook, vehicles: Mapping[str, Vehicle]
) -> list[SheetRun]:
    """Give each row that is a run. A bad row has a `reject`; a bad file raises one."""
    tables = find_tables(read_grids(content, source), rules)
    if not tables:
        raise Reject(
            "missing_column", f"{source} has no header row. Add one that names {', '.join(_NEEDED)}."
        )
    runs: list[SheetRun] = []
    for table in tables:
        _name_vehicle(table, vehicles)
        table.check_header(_NEEDED)
        reader = cases.CaseReader(table, rules)
        runs += [_run(table, row, reader, rules, vehicles) for row in _driven(table)]
    return runs


def _name_vehicle(table: Sheet, vehicles: Mapping[str, Vehicle]) -> None:
    """Find the vehicle of a table that gives no id: by its model name, or else by the file's name."""
    if "vehicle_id" in table.columns or "vehicle_id" in table.outside:
        return
    name, place = table.outside.get("name", ("", table.grid.place(table.header_row)))
    named = [v.vehicle_id for v in vehicles.values() if v.name and name and fold(v.name) == fold(name)]
    found = named[0] if len(named) == 1 else cases.find_vehicle(name, vehicles)
    if written := found or cases.find_vehicle(PurePosixPath(table.grid.source).stem, vehicles) or name:
        table.outside["vehicle_id"] = Stated(written, place)


def _driven(table: Sheet) -> Iterator[int]:
    """Give the rows that are runs. The form, whose tables have no scenario column, leaves others unfilled."""
    is_plain, comments = "scenario" in table.columns, []
    for row in table.rows():
        mark = table.text(row, "outcome")
        has_speeds = any(not is_blank(table.text(row, name)) for name in (_INITIAL, _IMPACT))
        typed = sum(map(bool, table.grid.rows[row])) - len(table.merged_in(row))
        if mark:
            is_certain = not table.doubt(row, "outcome")
            if _outcome(mark) not in (PASSED, NOT_TESTED) or _has_impact(table, row) or not is_certain:
                yield row
        elif has_speeds or (is_plain and typed > 1):
            yield row
        elif is_plain and not table.text(row, "attempt"):
            comments.append(row)
    remarks.note_unread_rows(table.grid, comments)


def _has_impact(table: Sheet, row: int) -> bool:
    return bool(re.search("[1-9]", narrow(table.text(row, _IMPACT))))


def _run(
    table: Sheet, row: int, reader: cases.CaseReader, rules: RuleBook, vehicles: Mapping[str, Vehicle]
) -> SheetRun:
    faults: list[Reject] = []

    def tried(read: Callable[..., T], *arguments: object) -> T | None:
        try:
            return read(*arguments)
        except Reject as reject:
            faults.append(Reject(reject.reason, reject.message))  # without the traceback's hold on the sheet
            return None

    tried(table.check_row, row, (*DERIVED, "name", _REDUCTION))
    vehicle_id = tried(cases.read_vehicle_id, table, row, vehicles) or table.text(row, "vehicle_id") or None
    protocol, case = tried(reader.read, row) or (tried(reader.protocol, row), None)
    attempt = tried(table.read, row, "attempt", _attempt)
    test_date = tried(table.read, row, "test_date", _day)
    outcome = tried(table.read, row, "outcome", _driven_outcome)
    # The reduction is only a cross-check, so an uncalculated formula there does no harm.
    initial, impact, reduction = (
        None if table.doubt(row, name) else tried(table.number, row, name, 0, cases.MAX_SPEED_KPH)
        for name in SPEEDS
    )
    silent = fold(table.text(row, "warning_lead_s")) in _NO_WARNING
    lead_s = None if silent else tried(table.number, row, "warning_lead_s", 0, 60)
    if protocol and case and outcome and not faults:
        closing = cases.closing_speed_kph(rules, protocol, case)
        speeds = tried(_speeds, table, row, outcome, closing, initial, impact, reduction)
        initial, impact = speeds or (initial, impact)
    track, run_id = (table.optional(row, name, str) for name in ("track", "run_id"))
    facts = (vehicle_id, protocol, case, attempt, test_date, outcome, initial, impact, track, run_id)
    return SheetRun(
        table.grid.place(row), *facts, silent or lead_s is not None, lead_s, next(iter(faults), None)
    )


def _speeds(
    table: Sheet,
    row: int,
    outcome: str,
    closing: float,
    initial: float | None,
    impact: float | None,
    stated_reduction: float | None,
) -> tuple[float, float | None]:
    """Give the initial and impact speed with blanks filled. Refuse a row that contradicts itself."""
    if outcome == AVOIDED:
        if impact:
            raise table.fault(
                row, _IMPACT, "an avoidance has no impact speed. Clear it, or correct the outcome."
            )
        initial, impact = closing if initial is None else initial, None
    elif outcome != MITIGATED:
        given = [speed for speed in (initial, impact) if speed is not None] or [closing]
        initial, impact = given[0], given[-1]
    elif initial is None or impact is None:
        raise table.fault(
            row, _IMPACT if initial else _INITIAL, "a mitigated run needs both speeds. Fill it in."
        )
    if not 0 < _recorded(initial) <= closing + cases.SPEED_MARGIN_KPH:
        problem = f"{initial:g} km/h does not fit a closing test speed of {closing:g}. Write closing speeds."
        raise table.fault(row, _INITIAL, problem)
    reduction = _recorded(initial) - _recorded(impact or 0)
    if reduction < 0:
        raise table.fault(
            row, _IMPACT, f"it is above the initial speed, {initial:g} km/h. Correct one of them."
        )
    if outcome != AVOIDED and (outcome == MITIGATED) != (reduction > 0):
        problem = (
            f"{outcome} contradicts a reduction of {reduction:.1f} km/h. Correct the outcome or the speeds."
        )
        raise table.fault(row, "outcome", problem)
    if impact is not None and stated_reduction is not None and abs(stated_reduction - reduction) > 0.15:
        raise table.fault(row, _REDUCTION, f"the speeds differ by {reduction:.1f} km/h. Correct the row.")
    return initial, impact


@lru_cache(maxsize=4096)
def _recorded(speed_kph: float) -> float:
    return float(round_half_up(speed_kph, 1))


@lru_cache(maxsize=256)
def _outcome(text: str) -> str | None:
    try:
        return NOT_TESTED if is_blank(text) else parse_word("outcome", text, (*OUTCOMES, PASSED, NOT_TESTED))
    except ValueError:
        return None


def _driven_outcome(text: str) -> str:
    outcome = _outcome(text)
    if outcome in OUTCOMES:
        return outcome
    if not text:
        raise ValueError("it is blank. Write ○, △ or ×, or - if the run was not driven.")
    if outcome:
        raise ValueError(
            f"{shown(text)} marks a run that was not driven, but it has an impact speed. Correct it."
        )
    raise ValueError(
        f"{shown(text)} is not an outcome. Write ○, △, ×, P or -, or one of {', '.join(OUTCOMES)}."
    )


@lru_cache(maxsize=256)
def _attempt(text: str) -> int:
    if number := attempt_number(text):
        return number
    raise ValueError(f"{shown(text)} is not an attempt's number. Write 1, 2 or 3.")


@lru_cache(maxsize=4096)
def _day(text: str) -> date:
    moment = parse_moment(text)
    return (moment.astimezone(JAPAN) if moment.tzinfo else moment).date()
