"""Read the case columns, which pre-data, points and result sheets share."""

from collections.abc import Mapping
from operator import itemgetter

from brakeline.io.sheets.sheet import Sheet
from brakeline.io.sheets.values import is_blank, parse_word
from brakeline.io.text import fold, id_key, narrow, shown
from brakeline.messages import message
from brakeline.model.case import BASE, SYSTEMS, Case
from brakeline.model.rules.book import RuleBook
from brakeline.model.vehicle import Vehicle

CASE_UNITS = dict.fromkeys(("protocol", "lighting", "scenario", "system", "variant", "target_kind"), "") | {
    "test_speed_kph": "km/h"
}
NEEDED_CASE_COLUMNS = ("protocol", "scenario", "system", "test_speed_kph")
MAX_SPEED_KPH = 200
_CHILD = "child"
# A valid run is within 1 km/h of its closing test speed. A figure this far above it is some other speed.
SPEED_MARGIN_KPH = 5


class CaseReader:
    """Reads a table's cases, each distinct spelling once."""

    def __init__(self, table: Sheet, rules: RuleBook) -> None:
        self._table, self._rules = table, rules
        with_cases = (edition.protocol for edition in rules.all_editions() if edition.cases)
        self._protocols = list(dict.fromkeys(with_cases))
        self._cells = itemgetter(*(table.columns[name] for name in CASE_UNITS if name in table.columns))
        self._seen: dict[object, tuple[str, Case]] = {}

    def read(self, row: int) -> tuple[str, Case]:
        """Give a row's protocol and case."""
        key = self._cells(self._table.grid.rows[row])
        if key not in self._seen:
            protocol = self.protocol(row)
            self._seen[key] = protocol, self._case(row, protocol)
        return self._seen[key]

    def protocol(self, row: int) -> str:
        """Give the stated protocol, or else the only one that has the row's scenario."""
        if is_blank(self._table.text(row, "protocol")) or "protocol" in self._table.merged_in(row):
            scenario = fold(self._table.text(row, "scenario"))
            having = [name for name in self._protocols if scenario in map(fold, self._rules.scenarios(name))]
            if len(having) == 1:
                return having[0]
        return self._table.read(row, "protocol", lambda text: parse_word("protocol", text, self._protocols))

    def _case(self, row: int, protocol: str) -> Case:
        table, rules = self._table, self._rules

        def word(name: str, known: tuple[str, ...]) -> str:
            return table.read(row, name, lambda text: parse_word(name, text, known))

        lightings = rules.lightings(protocol)
        written = "" if "lighting" in table.merged_in(row) else table.text(row, "lighting")
        by_day = is_blank(written) or fold(written) in ("day", "daytime", "昼", "昼間")
        lighting = None if by_day and not lightings else word("lighting", lightings)
        scenario, system = word("scenario", tuple(rules.scenarios(protocol))), word("system", SYSTEMS)
        speed_kph = table.needed_number(row, "test_speed_kph", 1, MAX_SPEED_KPH)
        variants = (BASE, *rules.variants(protocol))
        variant = BASE if is_blank(table.text(row, "variant")) else word("variant", variants)
        if not is_blank(table.text(row, "target_kind")) and word("target_kind", ("adult", _CHILD)) == _CHILD:
            if variant not in (BASE, _CHILD) or _CHILD not in variants:
                raise table.fault(
                    row, "target_kind", message("no such case has a child target. Correct the row.")
                )
            variant = _CHILD
        return Case(lighting, scenario, system, speed_kph, variant)


def is_planned(rules: RuleBook, protocol: str, case: Case) -> bool:
    """Tell whether any edition of the protocol has the case."""
    return any(case in edition.cases for edition in rules.editions[protocol].values())


def closing_speed_kph(rules: RuleBook, protocol: str, case: Case) -> float:
    """Give the test speed, less the speed of a target ahead."""
    return rules.scenarios(protocol)[case.scenario].closing_speed_kph(case.test_speed_kph)


def read_vehicle_id(table: Sheet, row: int, vehicles: Mapping[str, Vehicle]) -> str:
    """Give a row's vehicle id as the vehicles sheet spells it. 7 is not taken for 007."""
    text = table.text(row, "vehicle_id")
    if text in vehicles:
        return text
    if is_blank(text):
        raise table.fault(row, "vehicle_id", message("it is blank. Fill it in."))
    if found := find_vehicle(text, vehicles):
        return found
    dated = {find_vehicle(typed, vehicles) for typed in table.possible_ids(row, "vehicle_id")}
    fitting = sorted(filter(None, dated))
    if len(fitting) == 1:
        return fitting[0]
    if fitting:
        raise table.fault(
            row,
            "vehicle_id",
            message(
                "it is a date, which Excel may have made of {one} or of {other}. Format the column "
                "as text, and type the id again.",
                one=fitting[0],
                other=fitting[1],
            ),
            "ambiguous",
        )
    raise table.fault(row, "vehicle_id", _why_unknown(text, vehicles), "unknown_vehicle")


def _why_unknown(text: str, vehicles: Mapping[str, Vehicle]) -> str:
    for known in vehicles:
        if id_key(known) == id_key(text):
            return message(
                "the vehicle {text} is not in the vehicles sheet. Excel may have changed {known}: "
                "format the column as text.",
                text=shown(text),
                known=known,
            )
    return message(
        "the vehicle {text} is not in the vehicles sheet. Add it there, or correct it here.", text=shown(text)
    )


def find_vehicle(text: str, vehicles: Mapping[str, Vehicle]) -> str | None:
    """Find the one vehicle whose id is the text in another case, width or spacing."""
    for key in (lambda name: narrow(name).casefold(), fold):
        wanted = key(text)
        if len(found := [known for known in vehicles if key(known) == wanted]) == 1:
            return found[0]
    return None
