"""The case columns, which pre-data, points and result sheets share."""

from collections.abc import Mapping
from operator import itemgetter

from brakeline.io.sheets.table import Sheet
from brakeline.io.sheets.values import is_blank, parse_word
from brakeline.io.text import fold, narrow, shown
from brakeline.model.case import BASE, SYSTEMS, Case
from brakeline.model.rules.book import RuleBook
from brakeline.model.vehicle import Vehicle

CASE_UNITS = dict.fromkeys(("protocol", "lighting", "scenario", "system", "variant"), "") | {
    "test_speed_kph": "km/h"
}
NEEDED_CASE_COLUMNS = ("protocol", "scenario", "system", "test_speed_kph")
MAX_SPEED_KPH = 200
# A valid run is within 1 km/h of its closing test speed. A figure this far above it is some other speed.
SPEED_MARGIN_KPH = 5


class CaseReader:
    """Reads a table's cases, each distinct spelling once."""

    def __init__(self, table: Sheet, rules: RuleBook) -> None:
        self._table, self._rules = table, rules
        self._protocols = [
            p for p, editions in rules.editions.items() if any(e.cases for e in editions.values())
        ]
        self._cells = itemgetter(*(table.columns[name] for name in CASE_UNITS if name in table.columns))
        self._seen: dict[object, tuple[str, Case]] = {}

    def read(self, row: int) -> tuple[str, Case]:
        cells = self._table.grid.rows[row]
        key = self._cells(cells) if len(cells) >= len(self._table.header) else tuple(cells)
        if key not in self._seen:
            protocol = self.protocol(row)
            self._seen[key] = protocol, self._case(row, protocol)
        return self._seen[key]

    def protocol(self, row: int) -> str:
        """As given, else the only one that has the scenario: the official form has no such column."""
        if not self._table.text(row, "protocol"):
            scenario = fold(self._table.text(row, "scenario"))
            having = [p for p in self._protocols if scenario in map(fold, self._rules.scenarios(p))]
            if len(having) == 1:
                return having[0]
        return self._table.read(row, "protocol", lambda text: parse_word("protocol", text, self._protocols))

    def _case(self, row: int, protocol: str) -> Case:
        table, rules = self._table, self._rules

        def word(name: str, known: tuple[str, ...]) -> str:
            return table.read(row, name, lambda text: parse_word(name, text, known))

        lightings = rules.lightings(protocol)
        by_day = is_blank(table.text(row, "lighting")) or fold(table.text(row, "lighting")) in ("day", "昼間")
        return Case(
            None if by_day and not lightings else word("lighting", lightings),
            word("scenario", tuple(rules.scenarios(protocol))),
            word("system", SYSTEMS),
            table.needed_number(row, "test_speed_kph", 1, MAX_SPEED_KPH),
            BASE
            if is_blank(table.text(row, "variant"))
            else word("variant", (BASE, *rules.variants(protocol))),
        )


def is_planned(rules: RuleBook, protocol: str, case: Case) -> bool:
    return any(case in edition.cases for edition in rules.editions[protocol].values())


def closing_speed_kph(rules: RuleBook, protocol: str, case: Case) -> float:
    return rules.scenarios(protocol)[case.scenario].closing_speed_kph(case.test_speed_kph)


def read_vehicle_id(table: Sheet, row: int, vehicles: Mapping[str, Vehicle]) -> str:
    """The id as the vehicles sheet spells it. Case and width may differ, but 7 is not 007."""
    text = table.text(row, "vehicle_id")
    if text in vehicles:
        return text
    if not text:
        raise table.fault(row, "vehicle_id", "it is blank. Fill it in.")
    if found := find_vehicle(text, vehicles):
        return found
    padded = next((known for known in vehicles if known.lstrip("0") == text.lstrip("0")), None)
    hint = f" Excel may have changed {padded}: format the column as text." if padded else ""
    problem = (
        f"the vehicle {shown(text)} is not in the vehicles sheet. Add it there, or correct it here.{hint}"
    )
    raise table.fault(row, "vehicle_id", problem, "unknown_vehicle")


def find_vehicle(text: str, vehicles: Mapping[str, Vehicle]) -> str | None:
    wanted = narrow(text).casefold()
    found = [known for known in vehicles if narrow(known).casefold() == wanted]
    return found[0] if len(found) == 1 else None
