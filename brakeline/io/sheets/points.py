"""Read the user's points table."""

from brakeline.io.faults import Faults
from brakeline.io.sheets import cases
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.sheet import Sheet
from brakeline.io.sheets.table import read_tables, stopping_the_job
from brakeline.messages import message, term
from brakeline.model.case import Case
from brakeline.model.rules.book import RuleBook

_HEADINGS = Headings({**cases.CASE_UNITS, "points": "points"})
_MAX_POINTS = 1000
_Points = dict[str, dict[Case, float]]


def read_points(content: bytes, source: str, rules: RuleBook, faults: Faults | None = None) -> _Points:
    """Give the points by protocol and case. Faults are raised, or else added to `faults`."""
    points: _Points = {}
    with stopping_the_job(faults) as found:
        for table in read_tables(content, source, _HEADINGS, (*cases.NEEDED_CASE_COLUMNS, "points")):
            reader = cases.CaseReader(table, rules)
            for row in table.rows():
                with found.gathering():
                    table.check_row(row)
                    _add(points, table, row, *reader.read(row), rules)
    return points


def _add(points: _Points, table: Sheet, row: int, protocol: str, case: Case, rules: RuleBook) -> None:
    given = table.needed_number(row, "points", 0, _MAX_POINTS)
    if given and not cases.is_planned(rules, protocol, case):
        problem = message(
            "{case} is no case of {protocol}, so it cannot earn points. Correct the row.",
            case=case,
            protocol=term("protocol", protocol),
        )
        raise table.fault(row, "test_speed_kph", problem)
    earlier = points.setdefault(protocol, {}).setdefault(case, given)
    if earlier != given:
        raise table.fault(
            row,
            "points",
            message("an earlier row gives {earlier:g} for {case}. Keep one.", earlier=earlier, case=case),
        )
