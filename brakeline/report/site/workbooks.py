"""The result form of each assessment."""

from typing import NamedTuple

import polars as pl

from brakeline.report.site.form_writer import write_form
from brakeline.report.site.tables import Tables


class Form(NamedTuple):
    runs: pl.DataFrame
    cases: pl.DataFrame
    scores: pl.DataFrame
    vehicle_name: str | None

    def workbook(self) -> bytes:
        return write_form(self.runs, self.cases, self.scores, self.vehicle_name)


def form_of(tables: Tables, vehicle_id: str, protocol: str) -> Form:
    runs, cases, scores = (
        tables.of_vehicle(name, vehicle_id).filter(pl.col("protocol") == protocol)
        for name in ("runs", "cases", "scores")
    )
    return Form(runs, cases, scores, tables.of_vehicle("vehicles", vehicle_id)["name"].item())
