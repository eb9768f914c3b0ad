"""Section 4 of the form: a table of runs for each scenario and system."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

from brakeline.io.sheets.results import NO_WARNING
from brakeline.messages import message, term
from brakeline.model.case import AVOIDED, BASE, MARKS, Case
from brakeline.report.form.decisions import DECISIONS
from brakeline.report.form.headings import beside, heading, in_both, stacked
from brakeline.report.form.sheet import FormSheet, Row
from brakeline.report.wording import shown_points

COLUMNS = (  # heading, width
    (stacked("velocity_conditions"), 10),
    (stacked("number_of_tests"), 12),
    (stacked("avoided_or_not"), 10),
    (stacked("initial_velocity"), 12),
    (stacked("speed_at_collision"), 13),
    (stacked("velocity_reduction_amount"), 12),
    (stacked("velocity_reduction_rate"), 12),
    (stacked("velocity_reduction_rate_median"), 12),
    (stacked("points"), 10),
    (stacked("basis"), 15),
    (stacked("warning_to_contact"), 13),
    (stacked("run_id"), 14),
    (stacked("driven_on"), 11),
    (stacked("place"), 10),
    (stacked("review"), 12),
)
_CLOSING_HEADINGS = {
    3: stacked("initial_velocity_difference"),
    4: stacked("relative_speed_at_collision"),
}
_ARITHMETIC = {3: "(a)", 4: "(b)", 5: "(c)=(a)-(b)", 6: "(d)=(c)/(a)"}
_ATTEMPTS = (beside("first"), beside("second"), beside("third"))
_BASES = {
    "driven": beside("driven"),
    "incomplete": beside("incomplete"),
    "passed": beside("passed"),
    "regulation": "UN R152-02",
    "from_aebs": beside("as_aebs"),
    "not_tested": beside("not_tested"),
}
_MARKS = {
    "○": "mark_avoided",
    "P": "mark_passed",
    "△": "mark_mitigated",
    "×": "mark_not_activated",
    "-": "mark_not_tested",
}
_LEGEND = "(*) " + "、".join(f"{mark}：{in_both(heading(code), ' ')}" for mark, code in _MARKS.items())
_RUN_CELLS = (
    (2, "mark", "text"),
    (3, "initial_speed_kph", "speed"),
    (4, "impact_speed_kph", "speed"),
    (5, "speed_reduction_kph", "speed"),
    (6, "reduction_rate", "rate"),
    (10, "warning_lead_s", "rate"),
    (11, "run_id", "text"),
    (12, "driven_on", "text"),
    (13, "track", "text"),
    (14, "review", "text"),
)
_FORM_ORDER = ("CBL", "CBF", "CBNO")
_ROWS_PER_PAGE = 36


def write_results(
    sheet: FormSheet, cases: Sequence[Row], runs: Sequence[Row], ahead: Collection[str]
) -> None:
    """Write section 4. `ahead` names the scenarios whose speeds are closing speeds."""
    by_case = _runs_by_case(runs)
    ladders = groupby(sorted(cases, key=_order), key=lambda case: _order(case)[:-1])
    shown = filter(None, (_shown(list(ladder), by_case) for _, ladder in ladders))
    sheet.new_page()
    page_from = sheet.row
    sheet.section(f"4. {beside('test_results')}")
    for number, ladder in enumerate(shown, 1):
        # No table is split between pages.
        if number > 1 and sheet.row - page_from + len(_ATTEMPTS) * len(ladder) + 5 > _ROWS_PER_PAGE:
            sheet.new_page()
            page_from = sheet.row
        sheet.line(f"({number}) {_title(_case(ladder[0]))}", "bold")
        _write_headings(sheet, _CLOSING_HEADINGS if ladder[0]["scenario"] in ahead else {})
        for case in ladder:
            _write_case(sheet, case, by_case.get(_case(case), []))
        sheet.line(_LEGEND, "note")


def scenario_order(scenario: str) -> tuple[int, str]:
    """Sort the bicycle scenarios as the form does, and others by name."""
    return (*_FORM_ORDER, scenario).index(scenario), scenario


def _case(row: Row) -> Case:
    return Case(*(row[name] for name in Case._fields))


def _order(row: Row) -> tuple[object, ...]:
    case = _case(row)
    ladder = (case.variant != BASE, scenario_order(case.scenario), case.variant, case.system)
    return case.lighting or "", *ladder, case.test_speed_kph


def _runs_by_case(runs: Sequence[Row]) -> dict[Case, list[Row]]:
    """Give the runs that decided each case. A case that no run decided shows its first valid ones."""
    by_case: dict[Case, list[Row]] = {}
    for run in sorted(runs, key=lambda run: (run["used_as"] or 0, run["attempt"] or 0, run["started_at"])):
        if run["status"] == "valid":
            by_case.setdefault(_case(run), []).append(run)
    return {
        case: [run for run in found if run["used_as"]] or found[: len(_ATTEMPTS)]
        for case, found in by_case.items()
    }


def _shown(ladder: list[Row], by_case: dict[Case, list[Row]]) -> list[Row]:
    """Keep all base cases, and the partial tests that were driven or passed."""
    return [c for c in ladder if c["variant"] == BASE or _case(c) in by_case or c["basis"] != "not_tested"]


def _title(case: Case) -> str:
    title = message("{system} test for {scenario}", system=case.system, scenario=case.scenario)
    if case.lighting:
        title = message("{test}, {lighting}", test=title, lighting=term("lighting", case.lighting))
    if case.variant == BASE:
        return in_both(title)
    return f"{in_both(message('{test}, partial test', test=title))} {case.variant}"  # the code is read back


def _write_headings(sheet: FormSheet, replaced: Mapping[int, str]) -> None:
    for column, (name, _) in enumerate(COLUMNS):
        sheet.put(column, _ARITHMETIC.get(column, name), "heading", rows=1 if column in _ARITHMETIC else 2)
    sheet.row += 1
    sheet.set_lines(4)
    for column in _ARITHMETIC:
        sheet.put(column, replaced.get(column, COLUMNS[column][0]), "heading")
    sheet.row += 1


def _write_case(sheet: FormSheet, case: Row, runs: list[Row]) -> None:
    rows = len(_ATTEMPTS)
    sheet.put(0, f"{case['test_speed_kph']:g}km/h", "text", rows)
    sheet.put(7, case["reduction_rate"], "rate", rows)
    sheet.put(8, case["points"] and shown_points(case["points"]), "rate", rows)
    sheet.put(9, _BASES[case["basis"]], "text", rows)
    undriven = {"mark": "P" if case["basis"] in ("passed", "regulation") and not runs else "-"}
    for index, attempt in enumerate(_ATTEMPTS):
        run = _written(runs[index]) if index < len(runs) else undriven
        sheet.put(1, attempt, "text")
        for column, name, style in _RUN_CELLS:
            sheet.put(column, run.get(name), style)
        sheet.row += 1


def _written(run: Row) -> Row:
    lead_s = run["warning_lead_s"]
    if run["outcome"] == AVOIDED:
        lead_s = None
    elif run["warning_known"] and lead_s is None:
        lead_s = NO_WARNING
    return {
        **run,
        "mark": MARKS[run["outcome"]],
        "warning_lead_s": lead_s,
        "driven_on": f"{run['started_at']:%Y/%m/%d}",
        "review": DECISIONS.get(run["review"]),
    }
