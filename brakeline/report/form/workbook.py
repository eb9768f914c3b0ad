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
from brakeline.report.form.headings import beside, heading, in_both
from brakeline.report.form.sheet import FormSheet, Row, add_styles
from brakeline.report.sign_off import is_finished
from brakeline.report.spreadsheet import new_book
from brakeline.report.tables import Tables
from brakeline.report.wording import points_text, shown_points

FORM_TABLES = ("runs", "checks", "reviews", "cases", "scores", "totals", "signatures")
_TITLE = beside("title")
_POINTS_BASES = {
    "published": beside("published_points"),
    "provisional": beside("provisional_points"),
    "user": beside("users_points"),
}
_PROVISIONAL = f"※ {beside('provisional_note')}"
_SIMULATED = beside("simulated")
_UNFINISHED = beside("unfinished")
_CHANGED = beside("changed_since_signed")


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
            sheet = FormSheet(book.add_worksheet(in_both(heading("results"), " ")), styles, widths, footer)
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
        alerts = []
        if self.scores["simulated"].any():
            alerts.append(_SIMULATED)
        if not self.is_finished:
            alerts.append(_UNFINISHED)
        if self.signatures["changed_since_signed"].any():
            alerts.append(_CHANGED)
        return alerts

    def _write_summary(self, sheet: FormSheet) -> None:
        scores = self.scores.to_dicts()
        first = scores[0]
        sheet.line(_TITLE, "title")
        for alert in self._alerts():
            sheet.line(alert, "alert")
        sheet.line(beside("vehicle_id"), "bold", self.vehicle.vehicle_id)
        sheet.line(
            beside("protocol"),
            "bold",
            first["protocol"],
            translate(term("protocol", first["protocol"]), "ja"),
        )
        sheet.line(beside("edition"), "bold", first["edition"])
        sheet.line(beside("first_test_date"), "bold", f"{first['first_run_on']:%Y/%m/%d}")
        sheet.line(beside("tested_at"), "bold", ", ".join(self.runs["track"].drop_nulls().unique().sort()))
        sheet.line(beside("release"), "bold", self.release_id)
        signed = [
            f"{one['signed_by']}, {one['signed_at']:%Y/%m/%d %H:%M}" for one in self.signatures.to_dicts()
        ]
        sheet.line(beside("signed_by"), "bold", *(signed or [beside("not_signed")]))
        for score in scores:
            lighting = score["lighting"] and in_both(term("lighting", score["lighting"]))
            label = " ".join(filter(None, (beside("score"), score["system"], lighting)))
            sheet.line(label, "bold", *_out_of(score), "、".join(_remarks(score)))
        for total in self.totals.to_dicts():
            sheet.line(beside("total_score"), "bold", *_out_of(total))
        if first["points_basis"] == "provisional":
            sheet.line(_PROVISIONAL, "note")


def _out_of(score: Row) -> tuple[float, str]:
    return shown_points(score["points"]), f"{beside('out_of')} {points_text(score['max_points'])}"


def _remarks(score: Row) -> Iterator[str]:
    yield _POINTS_BASES[score["points_basis"]]
    if score["corrected_points"] is not None:
        yield f"{beside('corrected')}: {points_text(score['corrected_points'])}"
    if not score["finished"]:
        yield beside("unfinished_score")


def form_of(tables: Tables, vehicle_id: str, protocol: str) -> Form:
    """Gather what the form of one assessment shows."""
    frames = {name: tables.rows_of(name, vehicle_id=vehicle_id, protocol=protocol) for name in FORM_TABLES}
    scores, signatures = frames["scores"], frames["signatures"]
    edition = tables.rules.editions[protocol][scores["edition"][0]]
    return Form(
        release_id=tables.release.release_id,
        vehicle=tables.vehicle(vehicle_id),
        is_finished=is_finished(scores, edition),
        ahead=tuple(name for name, scenario in edition.scenarios.items() if scenario.has_closing_speeds),
        bumper_inset_mm=1000 * edition.measuring.bumper_inset_m,
        **frames | {"signatures": signatures.filter("latest") if signatures.height else signatures},
    )
