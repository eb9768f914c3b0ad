"""Read the makers' advance results, from a plain table or from the official form."""

from collections.abc import Iterator, Mapping
from functools import cache

from brakeline.errors import Reject
from brakeline.io.faults import Faults
from brakeline.io.sheets import cases
from brakeline.io.sheets.formats import read_grids
from brakeline.io.sheets.grid import Grid
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.predata_form import DeclaredReduction, read_form
from brakeline.io.sheets.result_cells import REDUCTION
from brakeline.io.sheets.result_tables import has_table_of_runs
from brakeline.io.sheets.sheet import Sheet
from brakeline.io.sheets.table import first_table, stopping_the_job, tables_in
from brakeline.messages import message, term
from brakeline.model.case import Case, Predata
from brakeline.model.rules.book import RuleBook
from brakeline.model.vehicle import Vehicle

_HEADINGS = Headings({"vehicle_id": "", **cases.CASE_UNITS, REDUCTION: "km/h"})
_NEEDED = ("vehicle_id", *cases.NEEDED_CASE_COLUMNS, REDUCTION)


def read_predata(
    content: bytes,
    source: str,
    rules: RuleBook,
    vehicles: Mapping[str, Vehicle],
    faults: Faults | None = None,
) -> Predata:
    """Read one file as `read_predata_files` does."""
    return read_predata_files({source: content}, rules, vehicles, faults)


def read_predata_files(
    files: Mapping[str, bytes], rules: RuleBook, vehicles: Mapping[str, Vehicle], faults: Faults | None = None
) -> dict[str, dict[str, dict[Case, float]]]:
    """Give the speed reduction by vehicle id, protocol and case. A blank reduction is no pre-data.

    `files` maps paths to their content. Faults are raised, or else added to `faults`.
    """
    collected = _Collected(rules)
    with stopping_the_job(faults) as found:
        for source in sorted(files):
            with found.gathering():
                for declared in _read_file(files[source], source, rules, vehicles, found):
                    collected.add(declared, found)
    return collected.predata


def _read_file(
    content: bytes, source: str, rules: RuleBook, vehicles: Mapping[str, Vehicle], faults: Faults
) -> Iterator[DeclaredReduction]:
    grids = read_grids(content, source)
    plain: list[Grid] = []
    others: list[Grid] = []
    for grid in grids:
        (plain if _is_plain(grid) else others).append(grid)
    if any(map(has_table_of_runs, others)):
        yield from read_form(others, rules, vehicles, faults)
        grids = plain
    if grids:
        for table in tables_in(grids, source, _HEADINGS, _NEEDED):
            yield from _read_plain_table(table, rules, vehicles, faults)


def _is_plain(grid: Grid) -> bool:
    table = first_table(grid, _HEADINGS)
    return table is not None and table.columns.keys() >= set(_NEEDED)


def _read_plain_table(
    table: Sheet, rules: RuleBook, vehicles: Mapping[str, Vehicle], faults: Faults
) -> Iterator[DeclaredReduction]:
    reader = cases.CaseReader(table, rules)
    vehicle_ids: dict[str, str] = {}  # by how they are written
    for row in table.rows():
        try:
            table.check_row(row)
            if (written := table.text(row, "vehicle_id")) not in vehicle_ids:
                vehicle_ids[written] = cases.read_vehicle_id(table, row, vehicles)
            protocol, case = reader.read(row)
            reduction_kph = table.number(row, REDUCTION, 0, cases.MAX_SPEED_KPH)
        except Reject as reject:
            faults.append(reject.message)
            continue
        if reduction_kph is not None:
            yield DeclaredReduction(table, row, vehicle_ids[written], protocol, case, reduction_kph)


class _Collected:
    """The pre-data of all files so far."""

    def __init__(self, rules: RuleBook) -> None:
        self.predata: dict[str, dict[str, dict[Case, float]]] = {}
        self._first_sources: dict[tuple[str, str, Case], str] = {}
        self._is_planned = cache(lambda protocol, case: cases.is_planned(rules, protocol, case))
        self._closing_kph = cache(lambda protocol, case: cases.closing_speed_kph(rules, protocol, case))

    def add(self, declared: DeclaredReduction, faults: Faults) -> None:
        """Keep a reduction, or add to `faults` why it cannot be right."""
        try:
            self._check(declared)
            self._keep(declared)
        except Reject as reject:
            faults.append(reject.message)

    def _check(self, declared: DeclaredReduction) -> None:
        table, row, _, protocol, case, reduction = declared
        if not self._is_planned(protocol, case):
            raise table.fault(
                row,
                "test_speed_kph",
                message(
                    "{case} is no case of {protocol}. Correct the row.",
                    case=case,
                    protocol=term("protocol", protocol),
                ),
            )
        closing_kph = self._closing_kph(protocol, case)
        if reduction > closing_kph + cases.SPEED_MARGIN_KPH:
            raise table.fault(
                row,
                REDUCTION,
                message(
                    "{reduction:g} is above the closing test speed. For an avoidance write {closing_kph:g}.",
                    reduction=reduction,
                    closing_kph=closing_kph,
                ),
            )

    def _keep(self, declared: DeclaredReduction) -> None:
        table, row, vehicle_id, protocol, case, reduction = declared
        earlier = self.predata.setdefault(vehicle_id, {}).setdefault(protocol, {}).setdefault(case, reduction)
        file = self._first_sources.setdefault((vehicle_id, protocol, case), table.grid.source)
        if earlier == reduction:
            return
        if file == table.grid.source:
            raise table.fault(
                row,
                REDUCTION,
                message("an earlier row gives {earlier:g} for {case}. Keep one.", earlier=earlier, case=case),
            )
        raise table.fault(
            row,
            REDUCTION,
            message("{file} gives {earlier:g} for {case}. Keep one.", file=file, earlier=earlier, case=case),
        )
