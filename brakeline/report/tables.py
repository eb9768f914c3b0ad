"""A release's tables as the pages, forms and exports see them: each read once, whole or for one maker."""

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import polars as pl

from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.schema import CASE, PARTS, TEXT, with_columns
from brakeline.model.user_columns import UserColumns
from brakeline.model.vehicle import Vehicle
from brakeline.report.redaction import Redaction
from brakeline.report.what_if.tables import current_tables
from brakeline.store.release import LEDGER, Release
from brakeline.store.signing import signed_tables

# A pack leaves these out, since one file or recording may hold several vehicles.
ABOUT_FILES = ("source", "joined_sources", "recording_offset_s", "recording_length_s", "approach_number")
_OF_RUNS = ("runs", "checks", "reviews", "false_reaction_runs")
# Codes and keys. All other text in a pack is struck, so a column that is added later is safe at once.
_CODES = frozenset(
    {*CASE, "key", "assessment_id", "score_id", "case_id", "release_id"}
    | {"kind", "edition", "status", "outcome", "end_reason"}
    | {"failed_checks", "warnings", "check", "severity", "unit", "basis", "points_basis", "flag", "decision"}
    | {"review", "measured_status", "measured_outcome", "result", "verdict", "target_kind", "log_digest"}
    | {"scenarios_passed", "scenarios_failed", "scenarios_open"}
    | {"inputs_sha256", "rules_sha256", "code_sha256"}
)


class Tables:
    """Every declared table and column. Those that an older release lacks are empty or null.

    With `only`, the tables are a maker's pack: they hold those vehicles, and nothing about any other.
    """

    def __init__(self, release: Release, only: Collection[str] | None = None) -> None:
        self.release = release
        self.only = None if only is None else tuple(only)
        self._stored: dict[str, pl.DataFrame] = {}
        self._shown: dict[str, pl.DataFrame] = {}
        self._parts: dict[tuple[str, ...], dict[tuple[object, ...], pl.DataFrame]] = {}

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self._shown:
            self._shown[name] = self._read(name) if self.only is None else self._cut(name, self.only)
        return self._shown[name]

    @cached_property
    def rules(self) -> RuleBook:
        """The rule book of the release."""
        return self.release.rules()

    @cached_property
    def vehicles(self) -> Mapping[str, Vehicle]:
        """The release's whole vehicles sheet, whatever `only` is."""
        return self.release.vehicles()

    @property
    def whole_runs(self) -> pl.DataFrame:
        """The release's whole `runs`, whatever `only` is."""
        return self._read("runs")

    @cached_property
    def stored_runs(self) -> pl.DataFrame:
        """The rows of `runs` with their file names, by which logs and measurements are looked up."""
        runs = self.whole_runs
        return runs if self.only is None else runs.filter(pl.col("vehicle_id").is_in(self.only))

    def vehicle(self, vehicle_id: str) -> Vehicle:
        """Give a vehicle's row of the sheet as it may be shown."""
        vehicle = self.vehicles[vehicle_id]
        form = dict(vehicle.form)
        for name, value in form.items():
            if isinstance(value, str):
                form[name] = self.without_others(value)
        return replace(vehicle, name=vehicle.name and self.without_others(vehicle.name), form=form)

    def rows_of(self, name: str, **values: str) -> pl.DataFrame:
        """Return the rows of a table that have these values. It is quick to ask again for other values."""
        key = (name, *values)
        if key not in self._parts:
            self._parts[key] = self[name].partition_by(*values, as_dict=True) | {(): self[name].clear()}
        return self._parts[key].get(tuple(values.values()), self._parts[key][()])

    def assessments(self) -> list[tuple[str, str]]:
        """List each vehicle and protocol that has a score."""
        return self["scores"].select("vehicle_id", "protocol").unique(maintain_order=True).rows()

    def _read(self, name: str) -> pl.DataFrame:
        if name not in self._stored:
            frame = self._current[name] if name in self._current else self._published(name)
            self._stored[name] = with_run_keys(frame) if name in _OF_RUNS else frame
        return self._stored[name]

    def _published(self, name: str) -> pl.DataFrame:
        return self.release.rows(self.user_columns.added_to(TABLES[name]))

    @cached_property
    def user_columns(self) -> UserColumns:
        """The release's metrics and kept columns. In a pack, their meanings are struck."""
        columns = self.release.user_columns()
        return UserColumns(replace(one, meaning=self.without_others(one.meaning)) for one in columns)

    @cached_property
    def _current(self) -> dict[str, pl.DataFrame]:
        """The tables that an older release must have worked out, and those that a signature changes."""
        return signed_tables(self.release) | current_tables(self.release)

    def _cut(self, name: str, vehicle_ids: Collection[str]) -> pl.DataFrame:
        """Keep some vehicles' rows, less rejects and the facts of whole files, and strike their text."""
        frame = self._read(name)
        if "vehicle_id" not in frame.columns or name == "rejects":
            return frame.clear()
        return self.struck(frame.filter(pl.col("vehicle_id").is_in(vehicle_ids)))

    def struck(self, frame: pl.DataFrame) -> pl.DataFrame:
        """In a pack, strike all text of a frame but its codes, and blank the facts of whole files."""
        if self.only is None:
            return frame
        columns, codes = [], _CODES - {one.name for one in self.user_columns}
        for column in frame.iter_columns():
            if column.name in ABOUT_FILES:
                column = column.clear(len(column))
            elif column.name.endswith(PARTS) and column.name.removesuffix(PARTS) in frame.columns:
                column = column.replace({text: self._struck_parts(text) for text in column.drop_nulls()})
            elif column.dtype == TEXT and column.name not in codes:
                column = column.replace({text: self.without_others(text) for text in column.drop_nulls()})
            columns.append(column)
        return pl.DataFrame(columns)

    def without_others(self, text: str) -> str:
        """In a pack, strike from a text the lab's paths and the names of other vehicles."""
        return text if self.only is None else self._redaction.strike(text)

    def _struck_parts(self, stored_parts: str) -> str:
        return json.dumps(self._redaction.strike_parts(json.loads(stored_parts)), ensure_ascii=False)

    @cached_property
    def _redaction(self) -> Redaction:
        sources = self.release.frame(LEDGER, ["source"]).to_series()
        paths = [self.release.manifest["data"], self.release.folder.url, *sources]
        return Redaction(self.only or (), self.vehicles, paths)


def with_run_keys(runs: pl.DataFrame) -> pl.DataFrame:
    """Add `key`, which names a run in a link and stays the same from release to release."""
    place = pl.col("place")
    identities = with_columns(runs, {"place": TEXT}).select(
        "vehicle_id",
        pl.col("started_at").dt.epoch("us"),
        "run_id",
        pl.when(place.is_not_null()).then("source"),
        place,
    )
    keys = [hashlib.sha256(ascii(identity).encode()).hexdigest()[:12] for identity in identities.iter_rows()]
    return runs.with_columns(key=pl.Series(keys, dtype=TEXT))
