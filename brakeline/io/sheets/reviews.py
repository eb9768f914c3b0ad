"""Read the reviews sheet: people's decisions about runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from brakeline.errors import Reject
from brakeline.io.notices import note
from brakeline.io.sheets import cases
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.sheet import Sheet
from brakeline.io.sheets.table import read_tables, stopping_the_job
from brakeline.io.sheets.values import is_blank, parse_moment, parse_word
from brakeline.messages import message
from brakeline.model.case import OUTCOMES
from brakeline.model.rules.book import JAPAN
from brakeline.model.vehicle import Vehicle

VOID, ACCEPT, CORRECT = DECISIONS = ("void", "accept", "correct")
COLUMNS = {  # and the unit of each
    "vehicle_id": "",
    "run_id": "",
    "started_at": "",
    "decision": "",
    "reason": "",
    "reviewer": "",
    "reviewed_on": "",
    "outcome": "",
    "initial_speed_kph": "km/h",
    "impact_speed_kph": "km/h",
    "video": "",
    "log_digest": "",
}
_CORRECTED = ("outcome", "initial_speed_kph", "impact_speed_kph")
_HEADINGS = Headings(COLUMNS)


@dataclass(frozen=True)
class Decision:
    """What one row decides, about which run."""

    started_at: datetime | None  # naive unless the sheet gives a zone
    decision: str
    reason: str
    reviewer: str
    reviewed_at: datetime  # in Japan; midnight where only the day is given
    outcome: str | None
    initial_speed_kph: float | None
    impact_speed_kph: float | None
    video: str | None
    log_digest: str | None

    @property
    def reviewed_on(self) -> date:
        """The day of the review."""
        return self.reviewed_at.date()


@dataclass(frozen=True)
class Review:
    """One row of the sheet. It has either a decision or a reject."""

    source: str
    place: str
    vehicle_id: str | None
    run_id: str | None
    decided: Decision | None
    reject: Reject | None = None
    other_run_ids: tuple[str, ...] = ()  # where `run_id` is a date: the ids that Excel could have made it of


def read_reviews(content: bytes, source: str, vehicles: Mapping[str, Vehicle]) -> tuple[Review, ...]:
    """Read every row. A sheet that cannot be read stops the job, as its voided runs would count again."""
    if not content.removeprefix(b"\xef\xbb\xbf").strip():
        return ()
    with stopping_the_job():
        sheets = read_tables(content, source, _HEADINGS, ("vehicle_id", "run_id", "decision"))
        return tuple(_review(sheet, row, vehicles) for sheet in sheets for row in sheet.rows())


def row_to_paste(run: Mapping[str, Any]) -> dict[str, str]:
    """Give a row of the sheet for a row of `runs`, with the reviewer's own cells left blank."""
    return dict.fromkeys(COLUMNS, "") | {
        "vehicle_id": run["vehicle_id"],
        "run_id": run["run_id"],
        "started_at": run["started_at"].astimezone(JAPAN).isoformat(timespec="seconds"),
        "log_digest": run.get("log_digest") or "",
    }


def _review(sheet: Sheet, row: int, vehicles: Mapping[str, Vehicle]) -> Review:
    source, place = sheet.grid.source, sheet.grid.place(row)
    vehicle_id = sheet.text(row, "vehicle_id") or None
    run_id, *other_run_ids = sheet.possible_ids(row, "run_id")
    try:
        sheet.check_row(row)
        vehicle_id = cases.read_vehicle_id(sheet, row, vehicles)
        _needed(sheet, row, "run_id")
        return Review(source, place, vehicle_id, run_id, _decision(sheet, row), None, tuple(other_run_ids))
    except Reject as reject:
        # A new exception, as the traceback of this one would keep the whole sheet in memory.
        return Review(source, place, vehicle_id, run_id or None, None, Reject(reject.reason, reject.message))


def _decision(sheet: Sheet, row: int) -> Decision:
    decision = sheet.read(row, "decision", lambda text: parse_word("decision", text, DECISIONS))
    reason, reviewer, _ = (_needed(sheet, row, name) for name in ("reason", "reviewer", "reviewed_on"))
    reviewed_at = sheet.read(row, "reviewed_on", parse_moment)
    outcome, initial_kph, impact_kph = _correction(sheet, row, decision)
    return Decision(
        started_at=sheet.optional(row, "started_at", parse_moment),
        decision=decision,
        reason=reason,
        reviewer=reviewer,
        reviewed_at=reviewed_at.astimezone(JAPAN).replace(tzinfo=None) if reviewed_at.tzinfo else reviewed_at,
        outcome=outcome,
        initial_speed_kph=initial_kph,
        impact_speed_kph=impact_kph,
        video=sheet.optional(row, "video", str),
        log_digest=sheet.optional(row, "log_digest", str.lower),
    )


def _needed(sheet: Sheet, row: int, name: str) -> str:
    text = sheet.text(row, name)
    if is_blank(text):
        raise sheet.fault(row, name, message("a review needs its {name}. Fill it in.", name=name))
    return text


def _correction(sheet: Sheet, row: int, decision: str) -> tuple[str | None, float | None, float | None]:
    is_given = not all(is_blank(sheet.text(row, name)) for name in _CORRECTED)
    if decision != CORRECT:
        if is_given:
            place = sheet.grid.place(row)
            note(
                "review_values_ignored",
                message(
                    "The outcome and speeds in {place} are not used, because the decision is {decision}. "
                    "To change the result, add a row whose decision is correct.",
                    place=place,
                    decision=decision,
                ),
                sheet.grid.source,
            )
        return None, None, None
    if not is_given:
        raise sheet.fault(row, "decision", message("a correction needs an outcome or a speed. Fill one in."))
    return (
        sheet.optional(row, "outcome", lambda text: parse_word("outcome", text, OUTCOMES)),
        sheet.number(row, "initial_speed_kph", 0, cases.MAX_SPEED_KPH),
        sheet.number(row, "impact_speed_kph", 0, cases.MAX_SPEED_KPH),
    )
