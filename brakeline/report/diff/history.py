"""Keep `history`: each change of a score, with its cause. Every release holds all of it."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import polars as pl

from brakeline.messages import message
from brakeline.model.tables.descriptions import encode_table
from brakeline.model.tables.history import HISTORY
from brakeline.model.tables.scores import SCORES
from brakeline.report.diff.causes import Causes
from brakeline.report.diff.comparison import Change, Comparison, Snapshot
from brakeline.store.release import DamagedRelease, Release
from brakeline.store.releases import Store, new_release_id
from brakeline.store.rollbacks import keep_history, rolled_back_history

_VALUES = ("points", "corrected_points", "max_points")
_DECIMALS = 6  # the last bits of a sum are no change
MOST_EXPLAINED = 500  # changes of one release. Finding a cause takes some milliseconds
Explain = Callable[[Change], str]


def history_of(store: Store, release: Release | None) -> pl.DataFrame:
    """Give the history while a release is current. Without one that has it, the kept releases give it."""
    if release and (stored := _stored(release)) is not None:
        return stored
    history, before = HISTORY.from_rows([]), None
    for kept in reversed(store.releases()):
        with suppress(DamagedRelease):
            stored = _stored(kept)
            history = _with_release(history, before, kept) if stored is None else stored
            before = kept
    return history


def next_history(
    store: Store,
    parent: Release | None,
    frames: Mapping[str, pl.DataFrame],
    inputs: Snapshot,
    release_id: str,
) -> pl.DataFrame:
    """Give the history of a release that is being made. `inputs` is its snapshot, but for the tables.

    `parent` is the release that it is built on, which is an earlier one if the current one is damaged.
    """
    current = store.current_if_known()
    history = history_of(store, current)
    changes = _changes(history, frames["scores"])
    if not changes:
        return history
    explain: Explain = _unexplained
    if parent and parent == current:
        vehicle_ids = _vehicles_to_explain(changes)
        before = Snapshot.of(parent, vehicle_ids)
        tables = {}
        for name in before.tables.keys() & frames.keys():
            tables[name] = _like(frames[name], before.tables[name], vehicle_ids)
        explain = _explainer(before, replace(inputs, tables=tables), vehicle_ids)
    return _with_changes(history, changes, explain, release_id, _time_of(release_id), inputs.manifest["mode"])


def roll_back(store: Store, release: Release) -> None:
    """Make a kept release current again, and keep the history with the changes that this makes."""
    with store.locked():
        rollback_id = new_release_id()
        history = history_of(store, store.current_if_known())
        # First as it is, so that nothing is lost if this process ends just after the switch.
        keep_history(store.folder, rollback_id, encode_table(history))
        store.roll_back(release)
        cause = message("The output was rolled back to the release {release}.", release=release.release_id)
        changes = _changes(history, release.rows(SCORES))
        history = _with_changes(
            history, changes, lambda _: cause, release.release_id, _time_of(rollback_id), "rollback"
        )
        keep_history(store.folder, rollback_id, encode_table(history))


def _stored(release: Release) -> pl.DataFrame | None:
    if (history := rolled_back_history(release)) is not None:
        return history
    with suppress(DamagedRelease):
        if HISTORY.name in release.manifest["tables"]:
            return release.rows(HISTORY)
    return None


def _with_release(history: pl.DataFrame, before: Release | None, release: Release) -> pl.DataFrame:
    """Add the changes of a release that is older than the `history` table."""
    changes = _changes(history, release.rows(SCORES))
    if not changes:
        return history
    explain: Explain = _unexplained
    if before:
        vehicle_ids = _vehicles_to_explain(changes)
        explain = _explainer(Snapshot.of(before, vehicle_ids), Snapshot.of(release, vehicle_ids), vehicle_ids)
    release_id = release.release_id
    return _with_changes(
        history, changes, explain, release_id, _time_of(release_id), release.manifest["mode"]
    )


def _changes(history: pl.DataFrame, scores: pl.DataFrame) -> list[Change]:
    """Compare scores with the last row that the history has of each."""
    columns = (*SCORES.key, *_VALUES, "points_basis", "simulated")
    last = history.unique(SCORES.key, keep="last", maintain_order=True).drop_nulls("points").select(columns)
    now = scores.select(columns).with_columns(pl.col(_VALUES).round(_DECIMALS))
    compared = [*SCORES.key, *_VALUES]
    old = _by_score(last.join(now, compared, "anti", nulls_equal=True))
    new = _by_score(now.join(last, compared, "anti", nulls_equal=True))
    return [Change(old.get(key), new.get(key)) for key in old | new]


def _by_score(rows: pl.DataFrame) -> dict[tuple[Any, ...], dict[str, Any]]:
    return rows.rows_by_key(SCORES.key, named=True, include_key=True, unique=True)


def _like(rows: pl.DataFrame, earlier: pl.DataFrame, vehicle_ids: Collection[str]) -> pl.DataFrame:
    """Cut a table down to what a snapshot holds of it."""
    shared = [name for name in earlier.columns if name in rows.columns]
    concerned = rows.select(shared).filter(pl.col("vehicle_id").is_in(list(vehicle_ids)))
    return concerned.with_columns(pl.col(pl.Float64).round(_DECIMALS))


def _vehicles_to_explain(changes: list[Change]) -> set[str]:
    """Choose the vehicles whose causes are looked for. A score that moved comes before one that is new."""
    moved_first = sorted(changes, key=lambda change: change.old is None)
    return {change.row["vehicle_id"] for change in moved_first[:MOST_EXPLAINED]}


def _explainer(before: Snapshot, after: Snapshot, vehicle_ids: Collection[str]) -> Explain:
    causes = Causes(Comparison(before, after))
    one_of_many = message(
        "Too many scores changed at once to record each cause. "
        "`brakeline diff` gives it while both releases are kept."
    )

    def explain(change: Change) -> str:
        return causes.of("scores", change) if change.row["vehicle_id"] in vehicle_ids else one_of_many

    return explain


def _unexplained(change: Change) -> str:
    if change.old is None:
        return message("It is the first result on record.")
    return message("The release before this one was lost or damaged, so the cause is not known.")


def _with_changes(
    history: pl.DataFrame,
    changes: list[Change],
    explain: Explain,
    release_id: str,
    changed_at: datetime,
    mode: str,
) -> pl.DataFrame:
    rows = []
    for change in changes:
        row, old, new = change.row, change.old or {}, change.new or {}
        score = [row[name] for name in SCORES.key]
        values = [old.get("points"), *(new.get(name) for name in _VALUES), row["points_basis"]]
        rows.append((*score, None, release_id, changed_at, mode, *values, explain(change), row["simulated"]))
    whole = pl.concat([history, HISTORY.from_rows(rows)])
    return HISTORY.ordered(whole.with_columns(number=pl.int_range(1, pl.len() + 1).over(SCORES.key)))


def _time_of(release_id: str) -> datetime:
    return datetime.strptime(release_id.partition("-")[0], "%Y%m%dT%H%M%S.%fZ").replace(tzinfo=UTC)
