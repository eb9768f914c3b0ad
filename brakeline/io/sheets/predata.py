"""The makers' advance results."""

from collections.abc import Mapping

from brakeline.io.sheets import cases
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.table import Sheet, read_tables, stopping_the_job
from brakeline.model.case import Case
from brakeline.model.rules.book import RuleBook
from brakeline.model.vehicle import Vehicle

Predata = dict[str, dict[str, dict[Case, float]]]
_REDUCTION = "speed_reduction_kph"
_HEADINGS = Headings({"vehicle_id": "", **cases.CASE_UNITS, _REDUCTION: "km/h"})


def read_predata(content: bytes, source: str, rules: RuleBook, vehicles: Mapping[str, Vehicle]) -> Predata:
    """The speed reduction by vehicle id, protocol and case. A blank reduction is no pre-data."""
    predata: Predata = {}
    with stopping_the_job():
        needed = ("vehicle_id", *cases.NEEDED_CASE_COLUMNS, _REDUCTION)
        for table in read_tables(content, source, _HEADINGS, needed):
            _add_rows(predata, table, rules, vehicles)
    return predata


def _add_rows(predata: Predata, table: Sheet, rules: RuleBook, vehicles: Mapping[str, Vehicle]) -> None:
    reader = cases.CaseReader(table, rules)
    closing_kph: dict[tuple[str, Case], float] = {}
    ids: dict[str, str] = {}
    for row in table.rows():
        table.check_width(row)
        if (written := table.text(row, "vehicle_id")) not in ids:
            ids[written] = cases.read_vehicle_id(table, row, vehicles)
        protocol, case = key = reader.read(row)
        reduction = table.number(row, _REDUCTION, 0, cases.MAX_SPEED_KPH)
        if reduction is None:
            continue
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
