"""One assessment as a workbook in the layout of the bicycle method's attached table 2.

`read_results` reads it back. Every run then takes the assessment's first date, as on the official form.
"""

from collections.abc import Sequence
from datetime import datetime
from io import BytesIO
from itertools import groupby
from typing import Any

import polars as pl

from brakeline.io.sheets.results import NO_WARNING
from brakeline.model.case import AVOIDED, BASE, MARKS, Case
from brakeline.model.rules.book import JAPAN

Row = dict[str, Any]

_COLUMNS = (  # heading, width
    ("速度条件\nVelocity Conditions", 12),
    ("試験回数\nNumber of Tests", 12),
    ("回避可否 (*)\nAvoided or Not", 12),
    ("初期速度 [km/h]\nInitial Velocity", 17),
    ("衝突速度 [km/h]\nSpeed at Collision", 18),
    ("速度低減量 [km/h]\nVelocity Reduction Amount", 19),
    ("速度低減率\nVelocity Reduction Rate", 15),
    ("速度低減率 中央値\nVelocity Reduction Rate Median", 19),
    ("得点\nPoints", 9),
    ("根拠\nBasis", 20),
    ("警報から衝突まで [s]\nWarning to Contact", 21),
    ("走行ID\nRun ID", 24),
    ("走行日\nDriven on", 12),
    ("場所\nPlace", 14),
)
_ARITHMETIC = {3: "(a)", 4: "(b)", 5: "(c)=(a)-(b)", 6: "(d)=(c)/(a)"}
_ATTEMPTS = ("1回目 / 1st", "2回目 / 2nd", "3回目 / 3rd")
_LIGHTINGS = {"lit": "街灯あり", "unlit": "街灯なし"}
_BASES = {
    "driven": "実施 / driven",
    "incomplete": "未完了 / incomplete",
    "passed": "パス / passed",
    "regulation": "UN R152-02",
    "from_aebs": "AEBS の結果 / as AEBS",
    "not_tested": "未実施 / not tested",
}
_POINTS_BASES = {
    "published": "公表配点 / published points",
    "provisional": "暫定配点 / provisional points",
    "user": "利用者の配点 / user's points",
}
_SIMULATED = (
    "シミュレーションデータ：実車の試験結果ではありません / Simulated data: not the result of a real car"
)
_LEGEND = (
    "(*) ○：衝突回避 Collision avoidance、P：パス（回避扱い） Pass、△：速度低減 Velocity reduction、"
    "×：不作動 Not activated、-：未実施 Not implemented"
)
_CLOSING = (
    "※ 前方ターゲットでは相対速度 / With a target ahead, initial and collision speeds are closing speeds."
)
_CELL = {"border": 1, "align": "center", "valign": "vcenter"}
_STYLES: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 14},
    "bold": {"bold": True},
    "alert": {"bold": True, "font_color": "#B3261E"},
    "note": {"font_size": 9},
    "plain": {"align": "left"},
    "score": {"num_format": "0.00", "align": "left"},
    "heading": _CELL | {"bold": True, "text_wrap": True, "bg_color": "#E8EAED"},
    "text": _CELL | {"shrink": True},
    "speed": _CELL | {"num_format": "0.0"},
    "rate": _CELL | {"num_format": "0.00"},
}


def write_form(
    runs: pl.DataFrame, cases: pl.DataFrame, scores: pl.DataFrame, vehicle_name: str | None
) -> bytes:
    """The frames are one assessment's rows of the published tables."""
    from xlsxwriter import Workbook

    content = BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same results give the same bytes
        form = _Form(book)
        form.summary(scores.sort("lighting", "system").to_dicts(), vehicle_name)
        by_case = _runs_by_case(runs)
        ladders = groupby(sorted(cases.to_dicts(), key=_order), key=lambda case: _order(case)[:-1])
        shown = (_shown(list(ladder), by_case) for _, ladder in ladders)
        for number, ladder in enumerate(filter(None, shown), 1):
            form.ladder(number, ladder, by_case)
        form.finish()
    return content.getvalue()


def _case(row: Row) -> Case:
    return Case(*(row[name] for name in Case._fields))


def _order(row: Row) -> tuple[object, ...]:
    case = _case(row)
    return (
        case.lighting or "",
        case.variant != BASE,
        case.scenario,
        case.variant,
        case.system,
        case.test_speed_kph,
    )


def _runs_by_case(runs: pl.DataFrame) -> dict[Case, list[Row]]:
    """The runs that decided each case. A case that no run decided shows its first valid ones."""
    by_case: dict[Case, list[Row]] = {}
    valid = runs.filter(pl.col("status") == "valid").sort("used_as", "attempt", "started_at", "run_id")
    for run in valid.to_dicts():
        by_case.setdefault(_case(run), []).append(run)
    return {
        case: [run for run in found if run["used_as"]] or found[: len(_ATTEMPTS)]
        for case, found in by_case.items()
    }


def _shown(ladder: list[Row], by_case: dict[Case, list[Row]]) -> list[Row]:
    """All base cases, and the partial tests that were driven or passed."""
    return [c for c in ladder if c["variant"] == BASE or _case(c) in by_case or c["basis"] != "not_tested"]


def _title(case: Case) -> str:
    japanese, english = f"{case.scenario} の {case.system} 試験", f"{case.system} test for {case.scenario}"
    if case.lighting:
        japanese, english = f"{japanese} {_LIGHTINGS.get(case.lighting, '')}", f"{english}, {case.lighting}"
    if case.variant != BASE:
        japanese, english = f"{japanese} 部分評価", f"{english}, partial test {case.variant}"
    return f"{japanese} / {english}"


class _Form:
    def __init__(self, book: Any) -> None:
        self._sheet = book.add_worksheet("試験結果 Results")
        self._styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        self._row = 0
        self._page_breaks: list[int] = []

    def _put(self, row: int, column: int, value: str | float | None, style: str) -> None:
        """Never through `write`, which would make a formula or a link of some text."""
        if value is None or value == "":
            self._sheet.write_blank(row, column, None, self._styles[style])
        elif isinstance(value, str):
            self._sheet.write_string(row, column, value, self._styles[style])
        else:
            self._sheet.write_number(row, column, value, self._styles[style])

    def _merged(self, rows: int, column: int, value: str | float | None, style: str) -> None:
        self._sheet.merge_range(self._row, column, self._row + rows - 1, column, "", self._styles[style])
        self._put(self._row, column, value, style)

    def _line(self, text: str, style: str, *values: str | float | None) -> None:
        self._put(self._row, 0, text, style)
        for column, value in enumerate(values, 3):
            self._put(self._row, column, value, "score" if isinstance(value, float) else "plain")
        self._row += 1

    def summary(self, scores: Sequence[Row], vehicle_name: str | None) -> None:
        first, simulated = scores[0], any(score["simulated"] for score in scores)
        self._line(
            "衝突被害軽減制動制御装置 性能試験の試験結果 / Test results of autonomous emergency braking",
            "title",
        )
        self._line(_SIMULATED if simulated else "", "alert")
        self._line("車両ID / Vehicle ID:", "bold", first["vehicle_id"])
        self._line("車名・型式（通称名） / Model name:", "bold", vehicle_name)
        self._line("試験種別 / Protocol:", "bold", first["protocol"])
        self._line("版 / Edition:", "bold", first["edition"])
        self._line("試験年月日 / Test date:", "bold", f"{first['first_run_on']:%Y/%m/%d}")
        for score in scores:
            remarks = [
                _POINTS_BASES[score["points_basis"]],
                *[_BASES["incomplete"]] * (not score["complete"]),
            ]
            label = " ".join(filter(None, ("得点 / Score:", score["system"], score["lighting"])))
            self._line(
                label, "bold", score["points"], f"満点 / of {score['max_points']:.2f}", "、".join(remarks)
            )
        self._line(_CLOSING, "note")
        labels = [_SIMULATED] * simulated + [_POINTS_BASES[first["points_basis"]]]
        # On every printed page: the file's name, which is the vehicle's, the labels and the page number.
        self._sheet.set_footer("&L&F&C" + "\n".join(labels) + "&R&P / &N")

    def ladder(self, number: int, ladder: list[Row], by_case: dict[Case, list[Row]]) -> None:
        self._row += 1
        self._page_breaks += [self._row] * (number > 1 and ladder[0]["variant"] == BASE)
        self._line(f"({number}) {_title(_case(ladder[0]))}", "bold")
        for column, (heading, _) in enumerate(_COLUMNS):
            if column in _ARITHMETIC:
                self._put(self._row, column, _ARITHMETIC[column], "heading")
                self._put(self._row + 1, column, heading, "heading")
            else:
                self._merged(2, column, heading, "heading")
        self._sheet.set_row(self._row + 1, 48)
        self._row += 2
        for case in ladder:
            self._case(case, by_case.get(_case(case), []))
        self._line(_LEGEND, "note")

    def _case(self, case: Row, runs: list[Row]) -> None:
        rows = len(_ATTEMPTS)
        self._merged(rows, 0, f"{case['test_speed_kph']:g}km/h", "text")
        self._merged(rows, 7, case["reduction_rate"], "rate")
        self._merged(rows, 8, case["points"], "rate")
        self._merged(rows, 9, _BASES[case["basis"]], "text")
        undriven = {"mark": "P" if case["basis"] in ("passed", "regulation") and not runs else "-"}
        for index, attempt in enumerate(_ATTEMPTS):
            run = _written(runs[index]) if index < len(runs) else undriven
            self._put(self._row, 1, attempt, "text")
            for column, name, style in _RUN_CELLS:
                self._put(self._row, column, run.get(name), style)
            self._row += 1

    def finish(self) -> None:
        for column, (_, width) in enumerate(_COLUMNS):
            self._sheet.set_column(column, column, width)
        self._sheet.set_default_row(22)
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.set_paper(9)  # A4
        self._sheet.fit_to_pages(1, 0)
        self._sheet.set_h_pagebreaks(self._page_breaks)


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
)


def _written(run: Row) -> Row:
    unwarned = run["warning_known"] and run["warning_lead_s"] is None and run["outcome"] != AVOIDED
    return run | {
        "mark": MARKS[run["outcome"]],
        "warning_lead_s": NO_WARNING if unwarned else run["warning_lead_s"],
        "driven_on": f"{run['started_at'].astimezone(JAPAN):%Y/%m/%d}",
    }
