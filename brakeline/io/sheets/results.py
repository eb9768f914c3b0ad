"""Read the runs that are known only from result sheets."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import TypeVar

from brakeline.errors import Reject
from brakeline.io.sheets import cases, remarks
from brakeline.io.sheets.formats import read_grids
from brakeline.io.sheets.repeats import attempt_number
from brakeline.io.sheets.result_cells import (
    IMPACT,
    INITIAL,
    REDUCTION,
    SPEED_COLUMNS,
    WrittenSpeeds,
    checked_speeds,
    is_run,
    name_vehicle,
    parse_driven_outcome,
    read_speed,
)
from brakeline.io.sheets.result_tables import DERIVED, MAKER, filled_by, find_tables
from brakeline.io.sheets.sheet import Sheet
from brakeline.io.sheets.values import parse_moment
from brakeline.io.text import fold, shown
from brakeline.messages import joined, message
from brakeline.model.case import Case
from brakeline.model.rules.book import JAPAN, RuleBook
from brakeline.model.vehicle import Vehicle

T = TypeVar("T")
NO_WARNING = "警報なし / no warning"
_NO_WARNING = {
    fold(word) for word in (NO_WARNING, "no warning", "none", "警報なし", "警報無し", "なし", "無し")
}
_NEEDED = (
    "vehicle_id",
    "scenario",
    "system",
    "test_speed_kph",
    "attempt",
    "test_date",
    "outcome",
    INITIAL,
    IMPACT,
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
    kept: Mapping[str, str | None] = field(default_factory=dict)


def read_results(
    content: bytes, source: str, rules: RuleBook, vehicles: Mapping[str, Vehicle], kept: Collection[str] = ()
) -> list[SheetRun]:
    """Give each row that is a run. A bad row has a `reject`; a bad file raises one."""
    tables = find_tables(read_grids(content, source), rules)
    if not tables:
        names = joined(_NEEDED)
        raise Reject(
            "missing_column",
            message("{source} has no header row. Add one that names {names}.", source=source, names=names),
        )
    runs: list[SheetRun] = []
    for table in tables:
        if (place := filled_by(table, MAKER)) and any(is_run(table, row) for row in table.rows()):
            raise Reject(
                "bad_value",
                message(
                    "{source}, {place}: this form holds pre-data. Move it to the folder predata/.",
                    source=source,
                    place=place,
                ),
            )
        if place:
            continue
        table.keep(kept)
        name_vehicle(table, vehicles)
        table.check_header(_NEEDED)
        reader = cases.CaseReader(table, rules)
        runs += [_run(table, row, reader, rules, vehicles) for row in _driven(table)]
    return runs


def _driven(table: Sheet) -> Iterator[int]:
    """Give the rows that are runs. The form, whose tables have no scenario column, leaves others unfilled."""
    is_plain, comments = "scenario" in table.columns, []
    for row in table.rows():
        if is_run(table, row):
            yield row
        elif is_plain and not table.text(row, "outcome"):
            typed_cells = sum(map(bool, table.grid.rows[row])) - len(table.merged_in(row))
            if typed_cells > 1:
                yield row  # to be rejected for its blank outcome
            elif not table.text(row, "attempt"):
                comments.append(row)
    remarks.note_unread_rows(table.grid, comments)


def _run(
    table: Sheet, row: int, reader: cases.CaseReader, rules: RuleBook, vehicles: Mapping[str, Vehicle]
) -> SheetRun:
    """Read all that can be read of a row, so that even a rejected one is shown with its case."""
    faults: list[Reject] = []

    def tried(read: Callable[..., T], *arguments: object) -> T | None:
        try:
            return read(*arguments)
        except Reject as reject:
            faults.append(Reject(reject.reason, reject.message))  # without the traceback's hold on the sheet
            return None

    tried(table.check_row, row, (*DERIVED, "name", REDUCTION))
    vehicle_id = tried(cases.read_vehicle_id, table, row, vehicles) or table.text(row, "vehicle_id") or None
    protocol, case = tried(reader.read, row) or (tried(reader.protocol, row), None)
    attempt = tried(table.read, row, "attempt", _attempt)
    test_date = tried(table.read, row, "test_date", _day)
    outcome = tried(table.read, row, "outcome", parse_driven_outcome)
    written = WrittenSpeeds._make(tried(read_speed, table, row, name) for name in SPEED_COLUMNS)
    had_no_warning = fold(table.text(row, "warning_lead_s")) in _NO_WARNING
    lead_s = None if had_no_warning else tried(table.number, row, "warning_lead_s", 0, 60)
    speeds = None
    if protocol and case and outcome and not faults:
        closing_kph = cases.closing_speed_kph(rules, protocol, case)
        speeds = tried(checked_speeds, table, row, outcome, closing_kph, written)
    initial_kph, impact_kph = speeds or (written.initial, written.impact)
    return SheetRun(
        place=table.grid.place(row),
        vehicle_id=vehicle_id,
        protocol=protocol,
        case=case,
        attempt=attempt,
        test_date=test_date,
        outcome=outcome,
        initial_speed_kph=initial_kph,
        impact_speed_kph=impact_kph,
        track=table.optional(row, "track", str),
        run_id=table.optional(row, "run_id", lambda _: table.new_id(row, "run_id")),
        warning_known=had_no_warning or lead_s is not None,
        warning_lead_s=lead_s,
        reject=faults[0] if faults else None,
        kept=table.kept_texts(row),
    )


@lru_cache(maxsize=256)
def _attempt(text: str) -> int:
    if number := attempt_number(text):
        return number
    raise ValueError(message("{text} is not an attempt's number. Write 1, 2 or 3.", text=shown(text)))


@lru_cache(maxsize=4096)
def _day(text: str) -> date:
    moment = parse_moment(text)
    return (moment.astimezone(JAPAN) if moment.tzinfo else moment).date()
