"""The official result form of each assessment, as a workbook.

`read_results` reads it back. Every run then takes the assessment's first date, as on the official form.
"""

from collections.abc import Iterator
from io import BytesIO
from typing import NamedTuple

import polars as pl

from brakeline.io.sheets.result_tables import REVIEWS_WORKSHEET
from brakeline.messages import term, translate
from brakeline.model.vehicle import Vehicle
from brakeline.report.form import conditions, decisions, results
from brakeline.report.form.sheet import FormSheet, Row, add_styles, in_both
from brakeline.report.sign_off import is_finished
from brakeline.report.spreadsheet import new_book
from brakeline.report.tables import Tables
from brakeline.report.wording import points_text, shown_points

FORM_TABLES = ("runs", "checks", "reviews", "cases", "scores", "totals", "signatures")
_TITLE = "衝突被害軽減制動制御装置 性能試験の試験結果 / Test results of autonomous emergency braking"
_POINTS_BASES = {
    "published": "公表配点 / published points",
    "provisional": "暫定配点 / provisional points",
    "user": "利用者の配点 / user's points",
}
_PROVISIONAL = (
    "※ 暫定配点（公式の得点ではありません）：歩行者の配点は二次資料によるもので、"
    "自転車の配点は仮定した合計点を均等に割り振ったものです。 / "
    "Not official scores: the pedestrian tables are second-hand, and the bicycle total is assumed."
)
_SIMULATED = (
    "シミュレーションデータ：実車の試験結果ではありません / Simulated data: not the result of a real car"
)
_UNFINISHED = "未完了：最終結果ではありません / UNFINISHED: not a final result"
_CHANGED = "署名後に変更あり / CHANGED SINCE IT WAS SIGNED"


class Form(NamedTuple):
    """All that one assessment's form shows. The frames are its rows of the published tables."""

    release_id: str
    vehicle: Vehicle
    is_finished: bool
    ahead: tuple[str, ...]  # the scenarios with a target ahead
    bumper_inset_mm: float
    runs: pl.DataFrame
    checks: pl.DataFrame
    reviews: pl.DataFrame
    cases: pl.DataFrame
    scores: pl.DataFrame
    totals: pl.DataFrame
    signatures: pl.DataFrame

    def workbook(self) -> bytes:
        """Write the form."""
        runs, cases, content = self.runs.to_dicts(), self.cases.to_dicts(), BytesIO()
        # On every printed page: the file's name, which is the vehicle's, the labels and the page number.
        labels = " ・ ".join([*self._alerts(), _POINTS_BASES[self.scores["points_basis"][0]]])
        footer = f"&L&7&F&C&7 {labels}&R&7&P / &N"
        with new_book(content) as book:
            styles, widths = add_styles(book), (width for _, width in results.COLUMNS)
            sheet = FormSheet(book.add_worksheet("試験結果 Results"), styles, widths, footer)
            self._write_summary(sheet)
            conditions.write_vehicle(sheet, self.vehicle)
            sheet.new_page()
            conditions.write_settings(sheet, self.vehicle, cases, runs, self.bumper_inset_mm)
            conditions.write_weather(sheet, runs)
            results.write_results(sheet, cases, runs, self.ahead)
            if self.reviews.height or any(run["status"] != "valid" for run in runs):
                sheet = FormSheet(book.add_worksheet(REVIEWS_WORKSHEET), styles, decisions.WIDTHS, footer)
                decisions.write_decisions(sheet, runs, self.reviews.to_dicts(), self.checks.to_dicts())
        return content.getvalue()

    def _alerts(self) -> list[str]:
        is_changed = self.signatures["changed_since_signed"].any()
        is_simulated = self.scores["simulated"].any()
        return [_SIMULATED] * is_simulated + [_UNFINISHED] * (not self.is_finished) + [_CHANGED] * is_changed

    def _write_summary(self, sheet: FormSheet) -> None:
        scores = self.scores.to_dicts()
        first = scores[0]
        sheet.line(_TITLE, "title")
        for alert in self._alerts():
            sheet.line(alert, "alert")
        sheet.line("車両ID / Vehicle ID:", "bold", self.vehicle.vehicle_id)
        sheet.line(
            "試験種別 / Protocol:",
            "bold",
            first["protocol"],
            translate(term("protocol", first["protocol"]), "ja"),
        )
        sheet.line("版 / Edition:", "bold", first["edition"])
        sheet.line("試験年月日 / Test date:", "bold", f"{first['first_run_on']:%Y/%m/%d}")
        sheet.line(
            "実施場所 / Tested at:", "bold", ", ".join(self.runs["track"].drop_nulls().unique().sort())
        )
        sheet.line("集計ID / Release:", "bold", self.release_id)
        signed = [
            f"{one['signed_by']}, {one['signed_at']:%Y/%m/%d %H:%M}" for one in self.signatures.to_dicts()
        ]
        sheet.line("署名 / Signed by:", "bold", *(signed or ["未署名 / not signed"]))
        for score in scores:
            lighting = score["lighting"] and in_both(term("lighting", score["lighting"]))
            label = " ".join(filter(None, ("得点 / Score:", score["system"], lighting)))
            sheet.line(label, "bold", *_out_of(score), "、".join(_remarks(score)))
        for total in self.totals.to_dicts():
            sheet.line("合計 / Total score:", "bold", *_out_of(total))
        if first["points_basis"] == "provisional":
            sheet.line(_PROVISIONAL, "note")


def _out_of(score: Row) -> tuple[float, str]:
    return shown_points(score["points"]), f"満点 / of {points_text(score['max_points'])}"


def _remarks(score: Row) -> Iterator[str]:
    yield _POINTS_BASES[score["points_basis"]]
    if score["corrected_points"] is not None:
        yield f"部分評価による補正後 / corrected by partial tests: {points_text(score['corrected_points'])}"
    if not score["finished"]:
        yield "未完了 / unfinished"


def form_of(tables: Tables, vehicle_id: str, protocol: str) -> Form:
    """Gather what the form of one assessment shows."""
    frames = {name: tables.rows_of(name, vehicle_id=vehicle_id, protocol=protocol) for name in FORM_TABLES}
    scores, signatures = frames["scores"], frames["signatures"]
    edition = tables.rules.editions[protocol][scores["edition"][0]]
    return Form(
        release_id=tables.release.release_id,
        vehicle=tables.vehicle(vehicle_id),
        is_finished=is_finished(scores, edition),
        ahead=tuple(name for name, scenario in edition.scenarios.items() if scenario.approach == "ahead"),
        bumper_inset_mm=1000 * edition.measuring.bumper_inset_m,
        **frames | {"signatures": signatures.filter("latest") if signatures.height else signatures},
    )
