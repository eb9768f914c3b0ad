"""Find the rows that differ between two releases. `diff`, the jobs and the live feed all use this."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from brakeline.model.tables.schema import ASSESSMENT, CASE
from brakeline.model.tables.scores import SCORES
from brakeline.store.release import DEPENDENCIES, LEDGER, Release

Row = Mapping[str, Any]
RUN_KEY = ("vehicle_id", "started_at", "run_id")


class _Compared(NamedTuple):
    key: tuple[str, ...]  # pairs a row of one release with a row of the other
    values: tuple[str, ...]  # a row has changed if one of these has
    context: tuple[str, ...] = ()  # only helps to describe a change


_SPEEDS = ("initial_speed_kph", "impact_speed_kph")
_TABLES = {
    "runs": _Compared(
        RUN_KEY,
        (
            *list(CASE)[1:],
            "status",
            "failed_checks",
            "warnings",
            "outcome",
            *_SPEEDS,
            "reduction_rate",
            "review",
        ),
        ("source", "joined_sources", "track", "edition", "log_digest", "reviewer", "review_reason"),
    ),
    "false_reaction_runs": _Compared(RUN_KEY, ("result",), ("source", "track", "scenario")),
    "cases": _Compared(
        tuple(CASE), ("basis", "reduction_rate", "points", "max_points"), ("predata_kph", "points_basis")
    ),
    "scores": _Compared(
        SCORES.key,
        ("points", "corrected_points", "max_points", "points_basis", "complete", "finished"),
        ("edition",),
    ),
    "false_reaction_verdicts": _Compared(("vehicle_id",), ("verdict",)),
    "rejects": _Compared(
        ("source", "place", "run_id"), ("reason", "message"), ("vehicle_id", "started_at", "message_parts")
    ),
    "notices": _Compared(("source", "kind", "message"), (), ("message_parts",)),
    "reviews": _Compared(
        (*RUN_KEY, "decision", "reviewer", "reviewed_on"), ("reason", "outcome", *_SPEEDS), ("number",)
    ),
    "signatures": _Compared(
        (*ASSESSMENT, "signed_at"), ("changed_since_signed",), ("signed_by", "latest", "release_id")
    ),
}


@dataclass(frozen=True)
class Snapshot:
    """What is compared of a release. It is held in memory, so it outlives the release's pruning."""

    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    manifest: Mapping[str, Any] = field(default_factory=dict)
    stamps: Mapping[str, str] = field(default_factory=dict)  # of each input file
    dependencies: Mapping[str, Any] = field(default_factory=dict)
    vehicles_sheet: bytes = b""

    @classmethod
    def of(
        cls,
        release: Release | None,
        vehicle_ids: Collection[str] | None = None,
        names: Collection[str] = tuple(_TABLES),
    ) -> "Snapshot":
        """Read a release, or only some vehicles' rows or some tables. No release gives an empty snapshot."""
        if release is None:
            return cls()
        where = None if vehicle_ids is None else pl.col("vehicle_id").is_in(list(vehicle_ids))
        present = release.manifest["tables"].keys() & names
        if where is not None:
            present.discard("notices")  # they belong to no vehicle
        # By a pattern, as an older release lacks some columns. Those are then not compared.
        tables = {
            name: release.frame(name, [f"^({'|'.join(sum(columns, ()))})$"], where)
            for name, columns in _TABLES.items()
            if name in present
        }
        return cls(
            {name: rows.with_columns(pl.col(pl.Float64).round(6)) for name, rows in tables.items()},
            release.manifest,
            dict(release.frame(LEDGER, ["source", "stamp"]).iter_rows()),
            json.loads(release.read(DEPENDENCIES)),
            release.read(f"state/{release.manifest['vehicles_sheet']}"),
        )


class Change(NamedTuple):
    """One row as it was and as it is. It is None in the release that lacks it."""

    old: Row | None
    new: Row | None

    @property
    def row(self) -> Row:
        """The row as it is, or as it was if it is gone."""
        return self.new or self.old or {}

    def differs_in(self, *names: str) -> bool:
        """Tell whether both releases have the row, with different values in one of these columns."""
        old, new = self.old or {}, self.new or {}
        return any(name in old and name in new and old[name] != new[name] for name in names)


class Comparison:
    """The differences between two snapshots. Each table is compared when it is first asked for."""

    def __init__(self, before: Snapshot, after: Snapshot) -> None:
        self.before, self.after = before, after
        self._found: dict[str, list[Change]] = {}

    def changes(self, table: str) -> list[Change]:
        """Give the rows of a table that were changed or added, in its order, and then the removed ones."""
        if table not in self._found:
            self._found[table] = _changes(
                self.before.tables.get(table), self.after.tables.get(table), _TABLES[table]
            )
        return self._found[table]


def values_of(row: Row, names: tuple[str, ...]) -> tuple[Any, ...]:
    """Give some values of a row, to use as a key."""
    return tuple(row.get(name) for name in names)


def _changes(old: pl.DataFrame | None, new: pl.DataFrame | None, compared: _Compared) -> list[Change]:
    if old is not None and new is not None:
        shared = [name for name in (*compared.key, *compared.values) if name in old and name in new]
        # Equal rows go first, so that sheet rows which share a key are not paired with each other.
        old_ids, new_ids = (_row_ids(one.select(shared)) for one in (old, new))
        old, new = (
            old.filter(~old_ids.is_in(new_ids.implode())),
            new.filter(~new_ids.is_in(old_ids.implode())),
        )
    unpaired: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for row in [] if old is None else old.to_dicts():
        unpaired[values_of(row, compared.key)].append(row)
    changes = []
    for row in [] if new is None else new.to_dicts():
        partners = unpaired.get(values_of(row, compared.key))
        changes.append(Change(partners.pop(0) if partners else None, row))
    return changes + [Change(row, None) for rows in unpaired.values() for row in rows]


def _row_ids(rows: pl.DataFrame) -> pl.Series:
    """Hash each row. The second of two equal rows gets another hash than the first."""
    hashes = rows.hash_rows().alias("hash")
    if hashes.n_unique() == len(hashes):
        return hashes
    earlier_copies = pl.int_range(pl.len(), dtype=pl.UInt64).over("hash")
    return hashes.to_frame().select(pl.col("hash") ^ earlier_copies).to_series()
