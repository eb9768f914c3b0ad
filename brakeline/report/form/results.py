"""Section 4 of the form: a table of runs for each scenario and system."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

from brakeline.io.sheets.results import NO_WARNING
from brakeline.messages import term, translate
from brakeline.model.case import AVOIDED, BASE, MARKS, Case
from brakeline.report.form.decisions import DECISIONS
from brakeline.report.form.sheet import FormSheet, Row
from brakeline.report.wording import shown_points

COLUMNS = (  # heading, width
    ("速度条件\nVelocity Conditions", 10),
    ("試験回数\nNumber of Tests", 12),
    ("回避可否 (*)\nAvoided or Not", 10),
    ("初期速度 [km/h]\nInitial Velocity", 12),
    ("衝突速度 [km/h]\nSpeed at Collision", 13),
    ("速度低減量 [km/h]\nVelocity Reduction Amount", 12),
    ("速度低減率\nVelocity Reduction Rate", 12),
    ("速度低減率 中央値\nVelocity Reduction Rate Median", 12),
    ("得点\nPoints", 10),
    ("根拠\nBasis", 15),
    ("警報から衝突まで [s]\nWarning to Contact", 13),
    ("走行ID\nRun ID", 14),
    ("走行日\nDriven on", 11),
    ("場所\nPlace", 10),
    ("審査\nReview", 12),
)
_CLOSING_HEADINGS = {
    3: "初期速度差 [km/h]\nInitial Velocity Difference",
    4: "衝突時相対速度 [km/h]\nRelative Speed at Collision",
}
_ARITHMETIC = {3: "(a)", 4: "(b)", 5: "(c)=(a)-(b)", 6: "(d)=(c)/(a)"}
_ATTEMPTS = ("1回目 / 1st", "2回目 / 2nd", "3回目 / 3rd")
_BASES = {
    "driven": "実施 / driven",
    "incomplete": "未完了 / incomplete",
    "passed": "パス / passed",
    "regulation": "UN R152-02",
    "from_aebs": "AEBS の結果 / as AEBS",
    "not_tested": "未実施 / not tested",
}
_LEGEND = (
    "(*) ○：衝突回避 Collision avoidance、P：パス（回避扱い） Pass、△：速度低減 Velocity reduction、"
    "×：不作動 Not activated、-：未実施 Not implemented"
)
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
    sheet.section("4. 試験結果 / Test results")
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
    japanese, english = f"{case.scenario} の {case.system} 試験", f"{case.system} test for {case.scenario}"
    if case.lighting:
        japanese, english = (
            f"{japanese} {translate(term('lighting', case.lighting), 'ja')}",
            f"{english}, {case.lighting}",
        )
    if case.variant != BASE:
        japanese, english = f"{japanese} 部分評価", f"{english}, partial test {case.variant}"
    return f"{japanese} / {english}"


def _write_headings(sheet: FormSheet, replaced: Mapping[int, str]) -> None:
    for column, (heading, _) in enumerate(COLUMNS):
        sheet.put(column, _ARITHMETIC.get(column, heading), "heading", rows=1 if column in _ARITHMETIC else 2)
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
