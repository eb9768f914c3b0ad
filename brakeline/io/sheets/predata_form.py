"""Read the maker's official pre-data form: attached table 3 of the bicycle method.

The form lists up to three runs of each case. The case's pre-data is the reduction of the run that would
decide it in a real test.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from brakeline.errors import Reject
from brakeline.io.faults import Faults
from brakeline.io.notices import note
from brakeline.io.sheets import cases
from brakeline.io.sheets.grid import Grid
from brakeline.io.sheets.result_cells import (
    IMPACT,
    INITIAL,
    REDUCTION,
    WrittenSpeeds,
    as_recorded,
    checked_speeds,
    is_run,
    name_vehicle,
    outcome_mark,
    parse_driven_outcome,
    read_speed,
)
from brakeline.io.sheets.result_tables import DERIVED, LAB, filled_by, find_tables
from brakeline.io.sheets.sheet import Sheet
from brakeline.io.sheets.values import number_readings
from brakeline.io.sheets.words import PASS_MARK
from brakeline.io.text import narrow
from brakeline.messages import message
from brakeline.model.case import AVOIDED, MITIGATED, Case
from brakeline.model.rounding import round_half_up
from brakeline.model.rules.book import RuleBook
from brakeline.model.vehicle import Vehicle


class DeclaredReduction(NamedTuple):
    """What a maker declares for one case, and the row that says so."""

    table: Sheet
    row: int
    vehicle_id: str
    protocol: str
    case: Case
    reduction_kph: float


class _MakersRun(NamedTuple):
    rate: float  # first, so that runs sort by it
    is_avoided: bool
    reduction_kph: float
    impact_kph: float
    row: int


def read_form(
    grids: Sequence[Grid], rules: RuleBook, vehicles: Mapping[str, Vehicle], faults: Faults
) -> Iterator[DeclaredReduction]:
    """Give the reduction of each case that the form's tables fill in. Faults are added to `faults`."""
    for table in _makers_tables(find_tables(grids, rules), grids[0].source):
        with faults.gathering():
            yield from _read_table(table, rules, vehicles, faults)


def _makers_tables(tables: Sequence[Sheet], source: str) -> list[Sheet]:
    """Give the filled tables, less those of the lab's own results, which may be in the same workbook."""
    filled = [table for table in tables if any(_is_filled(table, row) for row in table.rows())]
    makers = [table for table in filled if not filled_by(table, LAB)]
    place = next(filter(None, (filled_by(table, LAB) for table in filled)), None)
    if place and not makers:
        raise Reject(
            "bad_value",
            message(
                "{source}, {place}: this form holds the lab's results. Move it to the folder results/. If "
                "the maker used it for pre-data, delete that line.",
                source=source,
                place=place,
            ),
        )
    if place:
        note(
            "unread_worksheet",
            message(
                "The form of the lab's results ({place}) is not read as pre-data. If its runs should "
                "count, put it in the folder results/.",
                place=place,
            ),
            source,
        )
    if not filled:
        note("empty_sheet", message("The sheet has no runs yet. Fill it in, or remove it."), source)
    return makers


def _read_table(
    table: Sheet, rules: RuleBook, vehicles: Mapping[str, Vehicle], faults: Faults
) -> Iterator[DeclaredReduction]:
    name_vehicle(table, vehicles)
    if "vehicle_id" not in table.columns and "vehicle_id" not in table.outside:
        raise Reject(
            "missing_column",
            message(
                "{source} names no vehicle. Write its name or id on the line "
                "車名・型式（通称名）, or name the file after its id.",
                source=table.grid.source,
            ),
        )
    table.check_header(("scenario", "system", "test_speed_kph"))
    reader = cases.CaseReader(table, rules)
    rows_of_case: dict[tuple[str, str, Case], list[int]] = defaultdict(list)
    for row in table.rows():
        if _is_filled(table, row):
            with faults.gathering():
                table.check_row(row, (*DERIVED, "name", REDUCTION))
                rows_of_case[cases.read_vehicle_id(table, row, vehicles), *reader.read(row)].append(row)
    for (vehicle_id, protocol, case), rows in rows_of_case.items():
        with faults.gathering():
            run = _deciding_run(table, rows, rules, protocol, case)
            yield DeclaredReduction(table, run.row, vehicle_id, protocol, case, run.reduction_kph)


def _is_filled(table: Sheet, row: int) -> bool:
    if is_run(table, row) or _is_passed(table, row):
        return True
    # In a row that nobody filled in, the formulas give 0 or an error.
    figures = (_figure(table, row, name) for name in (REDUCTION, "reduction_rate", "median_rate"))
    return not table.text(row, "outcome") and any(figures)


def _is_passed(table: Sheet, row: int) -> bool:
    return outcome_mark(table.text(row, "outcome")) == PASS_MARK


def _figure(table: Sheet, row: int, name: str) -> float | None:
    """Read a cell that a formula may fill. What is no number gives None."""
    text = narrow(table.text(row, name))
    try:
        number = number_readings(text.removesuffix("%"), table.headings.units[name])["."]
    except ValueError:
        return None
    return number / 100 if text.endswith("%") else number


def _deciding_run(table: Sheet, rows: list[int], rules: RuleBook, protocol: str, case: Case) -> _MakersRun:
    """Take the only run, the median of three, or the lower of two that settle the case."""
    closing_kph = cases.closing_speed_kph(rules, protocol, case)
    driven = [row for row in rows if is_run(table, row) or _figure(table, row, REDUCTION)]
    runs = sorted(_read_run(table, row, closing_kph) for row in driven[:3])
    if not runs and _is_passed(table, rows[0]):
        return _MakersRun(1.0, True, closing_kph, 0.0, rows[0])
    if not runs:
        raise table.fault(
            rows[0],
            "outcome",
            message("the case has only a rate. Fill in the outcome and the speeds of its runs."),
        )
    if len(runs) != 2:
        return runs[len(runs) // 2]
    lower, higher = runs
    scorings = [edition.scoring for edition in rules.editions[protocol].values() if edition.scoring]
    both_hit_hard = min(lower.impact_kph, higher.impact_kph) >= scorings[-1].stop_impact_kph
    if lower.rate == higher.rate or both_hit_hard:
        return lower
    stated_rates = {_figure(table, row, "median_rate") for row in rows}
    for run in runs:
        if run.rate in stated_rates:
            return run
    raise table.fault(
        driven[1],
        "outcome",
        message(
            "the two runs of {case} differ, so they have no median. Add the third run, or write the rate "
            "of the one that counts as the median.",
            case=case,
        ),
    )


def _read_run(table: Sheet, row: int, closing_kph: float) -> _MakersRun:
    written = WrittenSpeeds(read_speed(table, row, INITIAL), read_speed(table, row, IMPACT), None)
    mark = table.text(row, "outcome")
    if not mark or outcome_mark(mark) == MITIGATED:
        written = written._replace(reduction=read_speed(table, row, REDUCTION))
    if written.reduction and written.impact is None:  # the maker gives only the difference
        initial_kph = as_recorded(written.initial or 0) or closing_kph
        return _hit(row, initial_kph, initial_kph - written.reduction)
    outcome = table.read(row, "outcome", parse_driven_outcome)
    if outcome == MITIGATED and written.initial is None and written.impact and written.reduction:
        written = written._replace(initial=written.impact + written.reduction)
    initial_kph, impact_kph = checked_speeds(table, row, outcome, closing_kph, written)
    if outcome == AVOIDED:
        return _MakersRun(1.0, True, closing_kph, 0.0, row)
    return _hit(row, initial_kph, impact_kph or 0.0)


def _hit(row: int, initial_kph: float, impact_kph: float) -> _MakersRun:
    reduction_kph = as_recorded(as_recorded(initial_kph) - as_recorded(impact_kph))
    rate = float(round_half_up(reduction_kph / as_recorded(initial_kph), 2))
    return _MakersRun(rate, False, reduction_kph, impact_kph, row)
