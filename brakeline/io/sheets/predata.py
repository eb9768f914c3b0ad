"""Read the makers' advance results."""

from collections.abc import Mapping

from brakeline.errors import Reject
from brakeline.io.faults import Faults
from brakeline.io.sheets import cases
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.sheet import Sheet
from brakeline.io.sheets.table import read_tables, stopping_the_job
from brakeline.model.case import Case
from brakeline.model.rules.book import RuleBook
from brakeline.model.vehicle import Vehicle

Predata = dict[str, dict[str, dict[Case, float]]]
_REDUCTION = "speed_reduction_kph"
_HEADINGS = Headings({"vehicle_id": "", **cases.CASE_UNITS, _REDUCTION: "km/h"})


def read_predata(
    content: bytes,
    source: str,
    rules: RuleBook,
    vehicles: Mapping[str, Vehicle],
    faults: Faults | None = None,
) -> Predata:
    """Give the speed reduction by vehicle id, protocol and case. A blank reduction is no pre-data.

    Faults are raised, or else added to `faults`.
    """
    predata: Predata = {}
    with stopping_the_job(faults) as found:
        needed = ("vehicle_id", *cases.NEEDED_CASE_COLUMNS, _REDUCTION)
        for table in read_tables(content, source, _HEADINGS, needed):
            found += _add_rows(predata, table, rules, vehicles)
    return predata


def _add_rows(predata: Predata, table: Sheet, rules: RuleBook, vehicles: Mapping[str, Vehicle]) -> list[str]:
    reader = cases.CaseReader(table, rules)
    closing_kph: dict[tuple[str, Case], float] = {}
    ids: dict[str, str] = {}

    def add(row: int) -> None:
        table.check_row(row)
        if (written := table.text(row, "vehicle_id")) not in ids:
            ids[written] = cases.read_vehicle_id(table, row, vehicles)
        protocol, case = key = reader.read(row)
        reduction = table.number(row, _REDUCTION, 0, cases.MAX_SPEED_KPH)
        if reduction is None:
            return
        if key not in closing_kph:
            if not cases.is_planned(rules, protocol, case):
                raise table.fault(row, "test_speed_kph", f"{case} is no case of {protocol}. Correct the row.")
            closing_kph[key] = cases.closing_speed_kph(rules, protocol, case)
        if reduction > closing_kph[key] + cases.SPEED_MARGIN_KPH:
            problem = (
                f"{reduction:g} is above the closing test speed. For an avoidance write {closing_kph[key]:g}."
            )
            raise table.fault(row, _REDUCTION, problem)
        earlier = predata.setdefault(ids[written], {}).setdefault(protocol, {}).setdefault(case, reduction)
        if earlier != reduction:
            raise table.fault(row, _REDUCTION, f"an earlier row gives {earlier:g} for {case}. Keep one.")

    faults = []
    for row in table.rows():
        try:
            add(row)
        except Reject as reject:
            faults.append(reject.message)
    return faults
