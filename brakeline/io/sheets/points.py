"""The user's points table."""

from brakeline.io.sheets import cases
from brakeline.io.sheets.headings import Headings
from brakeline.io.sheets.table import read_tables, stopping_the_job
from brakeline.model.case import Case
from brakeline.model.rules.book import RuleBook

_HEADINGS = Headings({**cases.CASE_UNITS, "points": "points"})
_MAX_POINTS = 1000


def read_points(content: bytes, source: str, rules: RuleBook) -> dict[str, dict[Case, float]]:
    """The points by protocol and case."""
    tables: dict[str, dict[Case, float]] = {}
    with stopping_the_job():
        for table in read_tables(content, source, _HEADINGS, (*cases.NEEDED_CASE_COLUMNS, "points")):
            reader = cases.CaseReader(table, rules)
            for row in table.rows():
                table.check_width(row)
                protocol, case = reader.read(row)
                points = table.needed_number(row, "points", 0, _MAX_POINTS)
                if points and not cases.is_planned(rules, protocol, case):
                    problem = f"{case} is no case of {protocol}, so it cannot earn points. Correct the row."
                    raise table.fault(row, "test_speed_kph", problem)
                earlier = tables.setdefault(protocol, {}).setdefault(case, points)
                if earlier != points:
                    raise table.fault(
                        row, "points", f"an earlier row gives {earlier:g} for {case}. Keep one."
                    )
    return tables
