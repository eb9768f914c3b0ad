"""A release's tables as the pages see them: each read once, whole or by vehicle."""

import re
from collections.abc import Mapping
from functools import cached_property

import polars as pl

from brakeline.model.rules.book import RuleBook
from brakeline.model.tables.catalogue import TABLES
from brakeline.model.tables.schema import TEXT
from brakeline.model.vehicle import Vehicle
from brakeline.report.site.names import with_run_keys
from brakeline.report.what_if.tables import current_tables
from brakeline.store.release import Release
from brakeline.store.signing import signed_tables

_OF_RUNS = ("runs", "checks", "reviews", "false_reaction_runs")
# Text that people wrote, or that quotes a file's name or a worksheet's.
_FREE_TEXT = ("run_id", "place", "message", "note", "detail", "reason", "review_reason", "reviewer", "video")
# One file or recording may hold several vehicles.
_OF_FILES = ("source", "joined_sources", "recording_offset_s", "recording_length_s", "approach_number")
_STRUCK = "[…]"


class Tables:
    """Every declared table and column. Those that an older release lacks are empty or null.

    With `only`, the tables hold that one vehicle and nothing about any other: see `_cut`.
    """

    def __init__(self, release: Release, only: str | None = None) -> None:
        self.release, self.only = release, only
        self._stored: dict[str, pl.DataFrame] = {}
        self._shown: dict[str, pl.DataFrame] = {}
        self._parts: dict[tuple[str, ...], dict[tuple[object, ...], pl.DataFrame]] = {}

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self._shown:
            self._shown[name] = self._read(name) if self.only is None else self._cut(name)
        return self._shown[name]

    @cached_property
    def rules(self) -> RuleBook:
        """The rule book of the release."""
        return self.release.rules()

    @cached_property
    def vehicles(self) -> Mapping[str, Vehicle]:
        """The release's whole vehicles sheet, whatever `only` is."""
        return self.release.vehicles()

    @cached_property
    def stored_runs(self) -> pl.DataFrame:
        """The rows of `runs` with their file names, by which logs and measurements are looked up."""
        runs = self._read("runs")
        return runs if self.only is None else runs.filter(pl.col("vehicle_id") == self.only)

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
            frame = self._current[name] if name in self._current else self.release.rows(TABLES[name])
            self._stored[name] = with_run_keys(frame) if name in _OF_RUNS else frame
        return self._stored[name]

    @cached_property
    def _current(self) -> dict[str, pl.DataFrame]:
        """The tables that an older release must have worked out, and those that a signature changes."""
        return signed_tables(self.release) | current_tables(self.release)

    def _cut(self, name: str) -> pl.DataFrame:
        """Keep one vehicle's rows, less rejects and the facts of whole files, and strike others' names."""
        frame = self._read(name)
        if "vehicle_id" not in frame.columns or name == "rejects":
            return frame.clear()
        own = frame.filter(pl.col("vehicle_id") == self.only)
        struck = [
            pl.Series(column, [text and self.without_others(text) for text in own[column]], TEXT)
            for column in _FREE_TEXT
            if column in own.columns
        ]
        blanked = [
            pl.lit(None, own.schema[column]).alias(column) for column in _OF_FILES if column in own.columns
        ]
        return own.with_columns(*struck, *blanked)

    def without_others(self, text: str) -> str:
        """Strike from a text the ids and names of all vehicles but `only`."""
        if self.only is None:
            return text
        return self._mentions.sub(lambda found: found[0] if found["own"] else _STRUCK, text)

    @cached_property
    def _mentions(self) -> re.Pattern[str]:
        names = {vehicle_id: {vehicle_id, vehicle.name} for vehicle_id, vehicle in self.vehicles.items()}
        own = {name for name in names.get(self.only or "", ()) if name}
        # An id such as 30 cannot be told from a speed or a count, and by itself says nothing of its vehicle.
        every = {
            name for both in names.values() for name in both if name and not re.fullmatch(r"\d{1,3}", name)
        }

        def any_of(texts: set[str]) -> str:
            return "|".join(map(re.escape, sorted(texts, key=len, reverse=True))) or "(?!)"

        # The longest name wins, so that of two cars "Aqua" and "Aqua GR", each keeps only its own.
        longer = {name for name in every - own if any(mine.lower() in name.lower() for mine in own)}
        choices = f"{any_of(longer)}|(?P<own>{any_of(own)})|{any_of(every - own)}"
        return re.compile(f"(?<![A-Za-z0-9])(?:{choices})(?![A-Za-z0-9])", re.IGNORECASE)
