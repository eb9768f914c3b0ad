"""Read one run of a result table: its vehicle, its outcome and its speeds."""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import PurePosixPath
from typing import NamedTuple

from brakeline.io.sheets import cases
from brakeline.io.sheets.sheet import OutsideValue, Sheet
from brakeline.io.sheets.values import is_blank, parse_word
from brakeline.io.sheets.words import NOT_DRIVEN_MARK, PASS_MARK
from brakeline.io.text import fold, narrow, shown
from brakeline.messages import joined, message, term
from brakeline.model.case import AVOIDED, MITIGATED, OUTCOMES
from brakeline.model.rounding import round_half_up
from brakeline.model.vehicle import Vehicle

INITIAL, IMPACT, REDUCTION = SPEED_COLUMNS = ("initial_speed_kph", "impact_speed_kph", "speed_reduction_kph")
_ROUNDING_KPH = 0.15  # how far a stated reduction may be from the difference of the rounded speeds


class WrittenSpeeds(NamedTuple):
    """The speeds of a row, in km/h. A blank is None."""

    initial: float | None
    impact: float | None
    reduction: float | None


def name_vehicle(table: Sheet, vehicles: Mapping[str, Vehicle]) -> None:
    """Give a table without an id its vehicle: by its model name, or else by its file's or worksheet's."""
    if "vehicle_id" in table.columns or "vehicle_id" in table.outside:
        return
    model, place = table.outside.get("name", ("", table.grid.place(table.header_row)))
    vehicle_id = (
        _only([vehicle for vehicle in vehicles.values() if model and fold(vehicle.name or "") == fold(model)])
        or cases.find_vehicle(model, vehicles)
        or cases.find_vehicle(PurePosixPath(table.grid.source).stem, vehicles)
        or _only([vehicle for vehicle in vehicles.values() if _is_spelt_out(vehicle, model)])
        or model
        or cases.find_vehicle(table.grid.worksheet() or "", vehicles)
    )
    if vehicle_id:
        table.outside["vehicle_id"] = OutsideValue(vehicle_id, place)


def _only(vehicles: list[Vehicle]) -> str | None:
    return vehicles[0].vehicle_id if len(vehicles) == 1 else None


def _is_spelt_out(vehicle: Vehicle, model: str) -> bool:
    """Tell whether the form's `make・type (model name)` has the vehicle's name in its brackets."""
    bracketed = re.search(r"\(([^()]+)\)$", narrow(model))
    if not bracketed or not vehicle.name or fold(bracketed[1]) != fold(vehicle.name):
        return False
    return fold(str(vehicle.form.get("model_type", ""))) in fold(model)


@lru_cache(maxsize=256)
def outcome_mark(text: str) -> str | None:
    """Read an outcome, or the mark of a run that was passed or not driven. Other text gives None."""
    if is_blank(text):
        return NOT_DRIVEN_MARK
    try:
        return parse_word("outcome", text, (*OUTCOMES, PASS_MARK, NOT_DRIVEN_MARK))
    except ValueError:
        return None


def is_run(table: Sheet, row: int) -> bool:
    """Tell whether a row's outcome or speeds speak of a run that was driven."""
    mark = table.text(row, "outcome")
    if not mark:
        return not (is_blank(table.text(row, INITIAL)) and is_blank(table.text(row, IMPACT)))
    has_impact = bool(re.search("[1-9]", narrow(table.text(row, IMPACT))))
    is_undriven = outcome_mark(mark) in (PASS_MARK, NOT_DRIVEN_MARK)
    return has_impact or not is_undriven or bool(table.doubt(row, "outcome"))


def parse_driven_outcome(text: str) -> str:
    """Read the outcome of a row that `is_run`. Raises ValueError."""
    outcome = outcome_mark(text)
    if outcome in OUTCOMES:
        return outcome
    if not text:
        raise ValueError(message("it is blank. Write ○, △ or ×, or - if the run was not driven."))
    if outcome:
        raise ValueError(
            message(
                "{text} marks a run that was not driven, but it has an impact speed. Correct it.",
                text=shown(text),
            )
        )
    outcomes = joined(term("sheet_word", known) for known in OUTCOMES)
    raise ValueError(
        message(
            "{text} is not an outcome. Write ○, △, ×, P or -, or one of {outcomes}.",
            text=shown(text),
            outcomes=outcomes,
        )
    )


def read_speed(table: Sheet, row: int, name: str) -> float | None:
    """Read one of the speeds. The reduction only confirms the others, so a doubtful cell gives None."""
    if table.doubt(row, name):
        return None
    return table.number(row, name, 0, cases.MAX_SPEED_KPH)


def checked_speeds(
    table: Sheet, row: int, outcome: str, closing_kph: float, written: WrittenSpeeds
) -> tuple[float, float | None]:
    """Give the initial and impact speed with blanks filled. Refuse a row that contradicts itself."""
    initial, impact = _filled(table, row, outcome, closing_kph, written)
    if not 0 < as_recorded(initial) <= closing_kph + cases.SPEED_MARGIN_KPH:
        raise table.fault(
            row,
            INITIAL,
            message(
                "{initial:g} km/h does not fit a closing test speed of {closing_kph:g}. Write closing "
                "speeds.",
                initial=initial,
                closing_kph=closing_kph,
            ),
        )
    reduction = as_recorded(initial) - as_recorded(impact or 0)
    if reduction < 0:
        raise table.fault(
            row,
            IMPACT,
            message("it is above the initial speed, {initial:g} km/h. Correct one of them.", initial=initial),
        )
    if impact is None:
        return initial, impact
    if (outcome == MITIGATED) != (reduction > 0):
        raise table.fault(
            row,
            "outcome",
            message(
                "{outcome} contradicts a reduction of {reduction:.1f} km/h. Correct the outcome or the "
                "speeds.",
                outcome=term("outcome", outcome),
                reduction=reduction,
            ),
        )
    if written.reduction is not None and abs(written.reduction - reduction) > _ROUNDING_KPH:
        raise table.fault(
            row,
            REDUCTION,
            message("the speeds differ by {reduction:.1f} km/h. Correct the row.", reduction=reduction),
        )
    return initial, impact


def _filled(
    table: Sheet, row: int, outcome: str, closing_kph: float, written: WrittenSpeeds
) -> tuple[float, float | None]:
    initial, impact, _ = written
    if outcome == AVOIDED:
        if impact:
            raise table.fault(
                row, IMPACT, message("an avoidance has no impact speed. Clear it, or correct the outcome.")
            )
        return closing_kph if initial is None else initial, None
    if outcome == MITIGATED:
        if initial is None or impact is None:
            blank = IMPACT if initial else INITIAL
            raise table.fault(row, blank, message("a mitigated run needs both speeds. Fill it in."))
        return initial, impact
    given = [speed for speed in (initial, impact) if speed is not None] or [closing_kph]
    return given[0], given[-1]


@lru_cache(maxsize=4096)
def as_recorded(speed_kph: float) -> float:
    """Round a speed as the method records it."""
    return float(round_half_up(speed_kph, 1))
