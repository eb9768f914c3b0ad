"""A release's tables, each read once, whole or by vehicle."""

import polars as pl

from brakeline.report.site.names import with_run_keys
from brakeline.store.release import Release

_OF_RUNS = ("runs", "checks", "false_reaction_runs")


class Tables:
    def __init__(self, release: Release) -> None:
        self.release = release
        self._whole: dict[str, pl.DataFrame] = {}
        self._parts: dict[str, dict[tuple[object, ...], pl.DataFrame]] = {}

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self._whole:
            frame = self.release.table(name)
            self._whole[name] = with_run_keys(frame) if name in _OF_RUNS else frame
        return self._whole[name]

    def of_vehicle(self, name: str, vehicle_id: str) -> pl.DataFrame:
        if name not in self._parts:
            self._parts[name] = self[name].partition_by("vehicle_id", as_dict=True)
        part = self._parts[name].get((vehicle_id,))
        return self[name].clear() if part is None else part

    def assessments(self) -> list[tuple[str, str]]:
        return self["scores"].select("vehicle_id", "protocol").unique(maintain_order=True).rows()
